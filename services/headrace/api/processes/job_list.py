"""The job list: its filters and its pages."""

import re
from datetime import UTC, datetime
from typing import Any
from urllib.parse import urlencode

from werkzeug.datastructures import MultiDict

from headrace.api.jobs.job import STATUSES
from headrace.api.processes.job_documents import status_document
from headrace.api.results.addresses import JSON, link
from headrace.api.results.parameters import PageSizes, read_page, read_times
from headrace.api.service import Service
from headrace_catalog.errors import InputError

PAGES = PageSizes(100, 1000)

_LISTS = ("type", "processID", "status")
_SINGLE = ("datetime", "minDuration", "maxDuration", "limit", "offset", "before", "f")
_MOST_VALUES = 100


def job_list(service: Service, owner: str | None, query: MultiDict[str, str]) -> dict[str, Any]:
    """The newest first. A page goes on from the last job, so that new jobs do not shift it."""
    _check_names(query)
    types, processes, statuses = (_values(query, name) for name in _LISTS)
    if unknown := [status for status in statuses if status not in STATUSES]:
        raise InputError(f"There is no status {unknown[0]!r}. Choose from {', '.join(STATUSES)}.")
    created_from, created_until = _period(query.get("datetime"))
    page, before = read_page(PAGES), _number(query, "before")
    jobs = service.jobs.list(
        owner=owner,
        processes=processes,
        statuses=statuses,
        created_from=created_from,
        created_until=created_until,
        min_duration_s=_number(query, "minDuration"),
        max_duration_s=_number(query, "maxDuration"),
        before=None if before is None else int(before),
        offset=page.offset,
        limit=page.limit + 1,
    )
    if types and "process" not in types:
        jobs = []

    base_url = service.base_url()
    asked = list(query.items(multi=True))
    links = [link("self", f"{base_url}/jobs?{urlencode(asked)}".rstrip("?"), JSON)]
    if len(jobs) > page.limit:
        filters = [pair for pair in asked if pair[0] not in ("before", "offset")]
        following = urlencode([*filters, ("before", jobs[page.limit - 1].number)])
        links.append(link("next", f"{base_url}/jobs?{following}", JSON))
    documents = [status_document(service, job, base_url) for job in jobs[: page.limit]]
    return {"jobs": documents, "links": links}


def _check_names(query: MultiDict[str, str]) -> None:
    for name, values in query.lists():
        if name not in _LISTS + _SINGLE:
            choices = ", ".join(_LISTS + _SINGLE)
            raise InputError(f"There is no parameter {name!r} here. Choose from {choices}.")
        if name in _SINGLE and len(values) > 1:
            raise InputError(f"The parameter {name} is given {len(values)} times. Give it once.")


def _values(query: MultiDict[str, str], name: str) -> list[str]:
    values = [one for text in query.getlist(name) for one in text.split(",") if one]
    if len(values) > _MOST_VALUES:
        raise InputError(f"{name} has more than {_MOST_VALUES} values. Give fewer.")
    return values


def _number(query: MultiDict[str, str], name: str) -> float | None:
    if (text := query.get(name)) is None:
        return None
    if not re.fullmatch(r"[0-9]{1,100}(\.[0-9]+)?", text):
        raise InputError(f"{name} is {text!r}. Give a number of 0 or more.")
    return float(text)


def _period(text: str | None) -> tuple[datetime | None, datetime | None]:
    if text is None:
        return None, None
    span = read_times("datetime", text)
    return span.low and span.low.replace(tzinfo=UTC), span.high and span.high.replace(tzinfo=UTC)
