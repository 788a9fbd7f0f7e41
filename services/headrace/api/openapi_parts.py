"""The pieces from which each part of the API describes its routes."""

from typing import Any

Document = dict[str, Any]

TEXT: Document = {"type": "string"}
COUNT: Document = {"type": "integer", "minimum": 0}
BINARY: Document = TEXT | {"format": "binary"}


def shared(name: str) -> Document:
    return {"$ref": f"#/components/schemas/{name}"}


def array(items: Document, **bounds: int) -> Document:
    return {"type": "array", "items": items, **bounds}


def one_of(*words: str) -> Document:
    return TEXT | {"enum": list(words)}


def record(**members: Document) -> Document:
    """An object that has all of these."""
    return {"type": "object", "required": list(members), "properties": members}


def parameter(name: str, text: str, schema: Document = TEXT, place: str = "query") -> Document:
    required = place == "path"
    return {"name": name, "in": place, "required": required, "description": text, "schema": schema}


def problems(reasons: dict[str, str]) -> Document:
    """The responses that are problem details, from the reason for each status."""
    content = {"application/problem+json": {"schema": shared("problem")}}
    return {status: {"description": why, "content": content} for status, why in reasons.items()}
