"""The probes and the metrics, and a line in the log for every request."""

import logging
import re
import time

from flask import Blueprint, Response, g, request
from flask.typing import ResponseReturnValue
from prometheus_client.exposition import choose_encoder

from headrace.api.operations.metrics import Metrics
from headrace.api.operations.readiness import Readiness
from headrace.api.service import Service
from headrace_catalog.errors import UnavailableError

_POLLED = ("/health", "/ready", "/metrics")
_JOB_ID = re.compile(r"/jobs/([0-9a-f-]{36})")
_NOT_STORED = {"Cache-Control": "no-store"}
_log = logging.getLogger("headrace.requests")


def blueprint(service: Service) -> Blueprint:
    routes = Blueprint("operations", __name__)
    metrics, readiness = Metrics(service), Readiness(service)

    @routes.get("/health")
    def health() -> ResponseReturnValue:
        return {"status": "ok"}, _NOT_STORED

    @routes.get("/ready")
    def ready() -> ResponseReturnValue:
        if name := readiness.failing():
            raise UnavailableError(f"The {name} does not answer. The server's log has the details.")
        return {"status": "ok"}, _NOT_STORED

    @routes.get("/metrics")
    def exposition() -> ResponseReturnValue:
        encode, media_type = choose_encoder("")  # The text format, which every scraper reads.
        return Response(encode(metrics.registry), content_type=media_type, headers=_NOT_STORED)

    @routes.before_app_request
    def start_clock() -> None:
        g.started = time.perf_counter()

    @routes.after_app_request
    def record(response: Response) -> Response:
        duration_s, status = time.perf_counter() - g.started, response.status_code
        route = request.url_rule.rule if request.url_rule else "unknown"
        metrics.count_request(request.method, route, status, duration_s)
        naming_job = (request.path, response.location or "", response.headers.get("Link", ""))
        job = _JOB_ID.search(" ".join(naming_job))
        # No query and no header, since either may hold a secret.
        fields = {
            "method": request.method[:20],
            "path": request.path[:300],
            "status": status,
            "duration_ms": round(1000 * duration_s, 1),
            "client": request.remote_addr,
            "caller": g.caller.name if "caller" in g else None,
            "job_id": job and job[1],
        }
        level = logging.DEBUG if route in _POLLED and status < 400 else logging.INFO
        _log.log(level, "Answered", extra=fields)
        return response

    return routes
