"""The OpenAPI paths of the probes and the metrics."""

from typing import Any

from headrace.api.openapi_parts import (
    TEXT,
    one_of,
    problems,
    record,
)

_OK = {"application/json": {"schema": record(status=one_of("ok"))}}
_METRICS = {"text/plain": {"schema": TEXT}}


def openapi_paths() -> dict[str, Any]:
    return {
        "/health": _get("getHealth", "Whether the server answers", _OK, security=[]),
        "/ready": _get("getReady", "Whether its database and catalog answer", _OK, security=[]),
        "/metrics": _get("getMetrics", "Requests and jobs, for Prometheus", _METRICS),
    }


def _get(name: str, summary: str, content: dict[str, Any], **more: Any) -> dict[str, Any]:
    responses = {
        "200": {"description": summary, "content": content},
        **problems({"default": "A problem"}),
    }
    operation = {"operationId": name, "summary": summary, "tags": ["operations"]}
    return {"get": {**operation, "responses": responses, **more}}
