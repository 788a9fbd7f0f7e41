"""The documents that describe a collection."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import quote

import pyarrow as pa
import pyarrow.compute as pc

from headrace.api.results.addresses import (
    CRS84,
    GEOJSON,
    JSON,
    JSON_SCHEMA,
    file_url,
    link,
    run_url,
)
from headrace.api.results.geojson import column_schemas
from headrace.api.results.layer import Layer
from headrace.api.results.library import Collection
from headrace.api.results.parameters import RESERVED
from headrace.process.definition import Process
from headrace_catalog.items import Run, media_type

_QUERYABLES = "http://www.opengis.net/def/rel/ogc/1.0/queryables"
_DIALECT = "https://json-schema.org/draft/2020-12/schema"


def collection_url(base_url: str, collection: Collection) -> str:
    return f"{base_url}/collections/{quote(collection.id)}"


def title_of(collection: Collection) -> str:
    name, run = collection.name.replace("_", " ").capitalize(), collection.run
    return f"{name} ({run.process}, {run.created:%Y-%m-%d %H:%M:%S} UTC)"


def output_text(processes: Mapping[str, Process], run: Run, file: str) -> str | None:
    """What the process says of that file, if it is offered here."""
    return processes[run.process].outputs.get(file) if run.process in processes else None


def describe_collection(base_url: str, collection: Collection) -> dict[str, Any]:
    run, file, url = collection.run, collection.file, collection_url(base_url, collection)
    extent = {"spatial": {"bbox": [collection.bbox], "crs": CRS84}}
    return {
        "id": collection.id,
        "title": title_of(collection),
        "description": f"The features in {file} of the run {run.id}",
        "itemType": "feature",
        **({"extent": extent} if collection.bbox else {}),
        "crs": [CRS84],
        "run_id": run.id,
        "process": run.process,
        "links": [
            link("self", url, JSON),
            link("items", f"{url}/items", GEOJSON, "The features"),
            link("describedby", f"{url}/feature-schema", JSON_SCHEMA, "A feature's schema"),
            link("describedBy", f"{url}/feature-schema", JSON_SCHEMA),  # as GDAL 3.6 spells it
            link(_QUERYABLES, f"{url}/queryables", JSON_SCHEMA, "What can be filtered"),
            link("enclosure", file_url(base_url, run.id, file), media_type(file), file),
            link("via", run_url(base_url, run.id), GEOJSON, "The run"),
        ],
    }


def queryables(base_url: str, collection: Collection, layer: Layer) -> dict[str, Any]:
    columns = column_schemas(layer)
    return _schema(base_url, collection, "queryables") | {
        "properties": {name: one for name, one in columns.items() if name not in RESERVED},
        "additionalProperties": False,
    }


def feature_schema(base_url: str, collection: Collection, layer: Layer) -> dict[str, Any]:
    """From this GDAL takes the columns' types, which it would else guess from the first page."""
    columns = {
        name: _as_gdal_reads(one, layer.properties[name])
        for name, one in column_schemas(layer).items()
        if name != "id"  # GDAL adds that itself, and would then have it twice.
    }
    return _schema(base_url, collection, "feature-schema") | {
        "required": ["type", "id", "geometry", "properties"],
        "properties": {
            "type": {"type": "string", "enum": ["Feature"]},
            "properties": {"type": "object", "properties": columns},
        },
    }


def _as_gdal_reads(schema: dict[str, Any], column: pa.ChunkedArray) -> dict[str, Any]:
    """It takes a choice of types for text, so null is told as in OpenAPI. Integers have 32 bits."""
    if schema["type"] == "integer":
        ends = pc.min_max(column).as_py().values()
        if any(abs(end or 0) >= 2**31 for end in ends):
            schema = schema | {"type": "number"}
    return schema | {"nullable": True} if column.null_count else schema


def _schema(base_url: str, collection: Collection, name: str) -> dict[str, Any]:
    return {
        "$schema": _DIALECT,
        "$id": f"{collection_url(base_url, collection)}/{name}",
        "title": title_of(collection),
        "type": "object",
    }
