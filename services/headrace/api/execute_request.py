"""Reads the body of an execute request."""

import json
from typing import Any, NamedTuple

from headrace.api.descriptions import output_descriptions
from headrace.process.definition import SHARED_OPTIONS, Process
from headrace.process.inputs import Inputs
from headrace.process.validation import validate
from headrace_catalog.errors import InputError
from headrace_catalog.runs import Catalog

_MEMBERS = ("inputs", "outputs", "response")


class ExecuteRequest(NamedTuple):
    inputs: Inputs
    outputs: tuple[str, ...]


def read_execute_request(body: bytes, process: Process, catalog: Catalog) -> ExecuteRequest:
    try:
        document = json.loads(body)
    except (ValueError, RecursionError) as error:
        raise InputError(f"The body is not valid JSON: {error}.") from error
    if not isinstance(document, dict):
        raise InputError('The body must be a JSON object, such as {"inputs": {...}}.')
    for name in (*SHARED_OPTIONS, "subscriber"):
        if name in document:
            raise InputError(f"A request cannot set {name}. It may have {', '.join(_MEMBERS)}.")
    if document.get("response", "document") != "document":
        raise InputError('This server answers with documents only. Set "response" to "document".')

    given, outputs = (_object(document, name) for name in ("inputs", "outputs"))
    if chosen := sorted(SHARED_OPTIONS.keys() & given.keys()):
        raise InputError(f"A request cannot set {chosen[0]}: the server decides it. Leave it out.")
    offered = output_descriptions(process)
    if unknown := sorted(outputs.keys() - offered.keys()):
        raise InputError(f"There is no output {unknown[0]!r}. Choose from {', '.join(offered)}.")
    options = {
        name: [_unwrap(item) for item in value] if isinstance(value, list) else _unwrap(value)
        for name, value in given.items()
    }
    return ExecuteRequest(validate(process.inputs, options, catalog), tuple(outputs))


def _object(document: dict[str, Any], name: str) -> dict[str, Any]:
    member = document.get(name, {})
    if not isinstance(member, dict):
        raise InputError(f'"{name}" must be a JSON object, with one member for each.')
    return member


def _unwrap(value: Any) -> Any:
    """The standard lets a value come bare, as {"value": ...}, or as a link."""
    return value.get("value", value.get("href", value)) if isinstance(value, dict) else value
