"""Prometheus metrics. A label holds only values that the service chose, never a client's text."""

import logging
from collections.abc import Iterator

import sqlalchemy as sa
from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from headrace.api.jobs.database import JOBS
from headrace.api.jobs.job import STATUSES
from headrace.api.service import Service
from headrace_catalog.errors import UnavailableError

_METHODS = ("GET", "HEAD", "POST", "PUT", "DELETE", "OPTIONS")
_BUCKETS_S = (0.01, 0.05, 0.25, 1, 5, 30, 120, 600)
_RECENT_S = 3600
_log = logging.getLogger("headrace.api")


class Metrics:
    def __init__(self, service: Service) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.registry.register(_JobCollector(service))
        self._requests = Counter(
            "headrace_http_requests",
            "Requests that this replica has answered.",
            ["method", "route", "status"],
            registry=self.registry,
        )
        self._durations = Histogram(
            "headrace_http_request_duration_seconds",
            "The time until an answer began.",
            ["route"],
            buckets=_BUCKETS_S,
            registry=self.registry,
        )

    def count_request(self, method: str, route: str, status: int, duration_s: float) -> None:
        self._requests.labels(method if method in _METHODS else "other", route, status).inc()
        self._durations.labels(route).observe(duration_s)


class _JobCollector(Collector):
    """Read from the database, so the figures cover every worker and each replica gives the same."""

    def __init__(self, service: Service) -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        try:
            yield from self._gauges()
            is_up = True
        except UnavailableError as error:
            _log.warning("The jobs could not be counted: %s", error)
            is_up = False
        yield GaugeMetricFamily("headrace_database_up", "Whether the database answers.", is_up)

    def _gauges(self) -> list[Metric]:
        database = self._service.jobs.database
        is_recent = JOBS.c.finished_s > database.now - _RECENT_S
        query = sa.select(
            JOBS.c.process,
            JOBS.c.status,
            sa.func.count().label("kept"),
            sa.func.count().filter(is_recent).label("recent"),
            sa.func.max(database.now - JOBS.c.created_s).label("age_s"),
            sa.func.avg(JOBS.c.finished_s - JOBS.c.started_s).filter(is_recent).label("duration_s"),
        ).group_by(JOBS.c.process, JOBS.c.status)
        rows = {(row.process, row.status): row for row in database.read(query)}

        def gauge(name: str, text: str, column: str, statuses: tuple[str, ...]) -> Metric:
            family = GaugeMetricFamily(f"headrace_{name}", text, labels=["process", "status"])
            for process in self._service.processes:
                for status in statuses:
                    value = getattr(rows.get((process, status)), column, None)
                    family.add_metric([process, status], float(value or 0))
            return family

        ended, waiting = ("successful", "failed"), ("accepted", "running")
        return [
            gauge("jobs", "The jobs that are kept.", "kept", STATUSES),
            gauge("jobs_ended", "The jobs that ended in the last hour.", "recent", ended),
            gauge("job_duration_seconds", "The mean time that those ran.", "duration_s", ended),
            gauge("oldest_job_seconds", "The time since the oldest was sent.", "age_s", waiting),
        ]
