"""The OpenAPI paths of the probes and the metrics."""

from typing import Any

_OK = {
    "application/json": {
        "schema": {
            "type": "object",
            "required": ["status"],
            "properties": {"status": {"type": "string", "enum": ["ok"]}},
        }
    }
}
_PROBLEM = {"application/problem+json": {"schema": {"type": "object"}}}
_TEXT = {"text/plain": {"schema": {"type": "string"}}}


def openapi_paths() -> dict[str, Any]:
    return {
        "/health": _get("getHealth", "Whether the server answers", _OK, security=[]),
        "/ready": _get("getReady", "Whether its database and catalog answer", _OK, security=[]),
        "/metrics": _get("getMetrics", "Requests and jobs, for Prometheus", _TEXT),
    }


def _get(name: str, summary: str, content: dict[str, Any], **more: Any) -> dict[str, Any]:
    responses = {
        "200": {"description": summary, "content": content},
        "default": {"description": "A problem", "content": _PROBLEM},
    }
    operation = {"operationId": name, "summary": summary, "tags": ["operations"]}
    return {"get": {**operation, "responses": responses, **more}}
