"""OGC process descriptions, derived from the definitions."""

from typing import Any

from pygeoapi.process.base import BaseProcessor

import headrace
from headrace.process.definition import Process
from headrace_catalog.items import media_type

_RUN_OUTPUTS = {
    "run_id": ("The run's id, by which a later request can name it", {"type": "string"}),
    "summary": ("The main figures", {"type": "object"}),
    "warnings": ("What is doubtful", {"type": "array", "items": {"type": "string"}}),
}


class DescribedProcessor(BaseProcessor):  # type: ignore[misc]
    """Tells pygeoapi about a process. Running it is the business of `Jobs`."""

    def __init__(self, processor_def: dict[str, Any]) -> None:
        super().__init__(processor_def, processor_def["description"])


def describe(process: Process) -> dict[str, Any]:
    return {
        "id": process.name,
        "version": headrace.__version__,
        "title": process.name.replace("-", " ").capitalize(),
        "description": process.summary,
        "jobControlOptions": ["sync-execute", "async-execute"],
        "outputTransmission": ["value", "reference"],
        "inputs": _input_descriptions(process),
        "outputs": output_descriptions(process),
        "example": {"inputs": dict(process.example)},
    }


def output_descriptions(process: Process) -> dict[str, Any]:
    files = {
        name: (text, {"type": "string", "contentMediaType": media_type(name)})
        for name, text in process.outputs.items()
    }
    return {
        name: {"title": name, "description": text, "schema": schema}
        for name, (text, schema) in (_RUN_OUTPUTS | files).items()
    }


def _input_descriptions(process: Process) -> dict[str, Any]:
    whole = process.inputs.model_json_schema()
    described = {}
    for name, field in process.fields().items():
        schema = _as_openapi_3_0(whole["properties"][name], whole.get("$defs", {}))
        schema.pop("description", None)
        many = schema.get("type") == "array" and "items" in schema
        described[name] = {
            "title": name,
            "description": field.description or "",
            "schema": schema["items"] if many else schema,
            "minOccurs": int(field.is_required()),
            "maxOccurs": schema.get("maxItems", "unbounded") if many else 1,
        }
    return described


def _as_openapi_3_0(schema: dict[str, Any], definitions: dict[str, Any]) -> dict[str, Any]:
    """The standard's schemas are those of OpenAPI 3.0: no null type, and other exclusive bounds."""
    schema = {key: value for key, value in schema.items() if key != "title" and value is not None}
    if reference := schema.pop("$ref", None):
        schema |= _as_openapi_3_0(definitions[reference.rpartition("/")[2]], definitions)
    members = [
        _as_openapi_3_0(member, definitions)
        for member in schema.pop("anyOf", ())
        if member.get("type") != "null"
    ]
    if members:
        schema |= members[0] if len(members) == 1 else {"anyOf": members}
    if "items" in schema:
        schema["items"] = _as_openapi_3_0(schema["items"], definitions)
    if "properties" in schema:
        properties = schema["properties"].items()
        schema["properties"] = {key: _as_openapi_3_0(one, definitions) for key, one in properties}
    if "const" in schema:
        schema["enum"] = [schema.pop("const")]
    for exclusive, bound in (("exclusiveMinimum", "minimum"), ("exclusiveMaximum", "maximum")):
        if not isinstance(schema.get(exclusive, True), bool):
            schema[bound], schema[exclusive] = schema[exclusive], True
    return schema
