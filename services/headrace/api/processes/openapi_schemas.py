"""The shapes of what the process and job routes take and give."""

from typing import Any

from headrace.api.jobs.job import STATUSES
from headrace.api.openapi_parts import (
    TEXT,
    array,
    one_of,
    shared,
)
from headrace.api.processes.descriptions import output_descriptions
from headrace.api.processes.execute_request import CALLBACKS
from headrace.api.processes.schemas import Schema, option_schemas, takes_files
from headrace.process.definition import Process

_TIME = TEXT | {"format": "date-time"}
_OBJECT: Schema = {"type": "object"}


def _record(required: dict[str, Schema], /, **optional: Schema) -> Schema:
    needed = {"required": list(required)} if required else {}
    return _OBJECT | needed | {"properties": required | optional}


def shared_schemas() -> dict[str, Schema]:
    links = array(shared("link"))
    summary = {"id": TEXT, "version": TEXT, "jobControlOptions": array(TEXT), "links": links}
    described = _OBJECT | {"additionalProperties": _record({"schema": _OBJECT}, description=TEXT)}
    values = [shared("link"), shared("value"), TEXT, array(TEXT)]
    return {
        "link": _record({"href": TEXT}, rel=TEXT, type=TEXT, title=TEXT),
        "value": _record(
            {"value": {}}, mediaType=TEXT, encoding=one_of("utf-8", "base64"), filename=TEXT
        ),
        "file": {
            "description": "The href of an upload, of a result or of a place that the operator "
            "allows; a run's id; or the file's own content, as text or in base64.",
            "anyOf": [TEXT, shared("link"), shared("value")],
        },
        "output": _record(
            {},
            transmissionMode=one_of("value", "reference") | {"default": "value"},
            format=_record({}, mediaType=TEXT),
        ),
        "subscriber": _record({}, **dict.fromkeys(CALLBACKS.values(), TEXT | {"format": "uri"})),
        "problem": _record(
            {"type": TEXT, "title": TEXT, "status": {"type": "integer"}, "detail": TEXT},
            instance=TEXT,
        ),
        "landingPage": _record({"links": links}, title=TEXT, description=TEXT),
        "conformance": _record({"conformsTo": array(TEXT)}),
        "processList": _record({"processes": array(_record(summary)), "links": links}),
        "process": _record(summary | {"inputs": described, "outputs": described}, example=_OBJECT),
        "status": _record(
            {
                "type": one_of("process"),
                "processID": TEXT,
                "jobID": TEXT,
                "status": one_of(*STATUSES),
                "message": TEXT,
                "progress": {"type": "integer", "minimum": 0, "maximum": 100},
                "created": _TIME,
                "updated": _TIME,
                "links": links,
            },
            started=_TIME,
            finished=_TIME,
        ),
        "jobList": _record({"jobs": array(shared("status")), "links": links}),
        "results": _OBJECT | {"additionalProperties": {"anyOf": values}},
    }


def execute_schema(process: Process) -> Schema:
    fields, options = process.fields(), {}
    for name, schema in option_schemas(process).items():
        forms: list[Any] = [schema, shared("value"), shared("link")]
        if takes_files(fields[name]):
            others = [one for one in schema.get("oneOf", ()) if one["type"] != "string"]
            several = [array(shared("file"))] if schema.get("type") == "array" else []
            forms = [shared("file"), *several, *others]
        options[name] = {"description": fields[name].description or "", "anyOf": forms}
    required = {name: options.pop(name) for name in fields if fields[name].is_required()}
    closed = {"additionalProperties": False}
    outputs = dict.fromkeys(output_descriptions(process), shared("output"))
    return _OBJECT | {
        "properties": {
            "inputs": _record(required, **options) | closed,
            "outputs": _OBJECT | closed | {"properties": outputs},
            "response": one_of("raw", "document"),
            "subscriber": shared("subscriber"),
        }
    }
