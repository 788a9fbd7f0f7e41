"""A layer's rows as GeoJSON, and its columns as JSON Schema."""

import json
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from headrace.api.results.layer import Layer, Rows, take

MOST_SHAPE_BYTES = 8_000_000  # of one page, as WKB; the text is two or three times as long
_ROWS_AT_ONCE = 1000

encode = json.JSONEncoder(
    ensure_ascii=False, allow_nan=False, separators=(",", ":"), default=datetime.isoformat
).encode


def within_budget(layer: Layer, rows: Rows) -> Rows:
    """As many of the rows as make a page of bounded size, but at least one."""
    sizes = take(layer.shapes.select(["bytes"]), rows)["bytes"].to_numpy()
    return rows[: max(1, int(np.searchsorted(np.cumsum(sizes), MOST_SHAPE_BYTES, "right")))]


def features(layer: Layer, rows: Rows, names: Sequence[str]) -> Iterator[str]:
    for start in range(0, rows.size, _ROWS_AT_ONCE):
        part = rows[start : start + _ROWS_AT_ONCE]
        ids = (part + 1).tolist()
        if layer.id_column:
            ids = take(layer.properties.select([layer.id_column]), part)[0].to_pylist()
        shapes = shapely.from_wkb(take(layer.shapes.select(["wkb"]), part)["wkb"].to_numpy())
        geometries = shapely.to_geojson(shapely.orient_polygons(shapes))
        columns = map(_values, take(layer.properties.select(names), part).columns)
        for key, geometry, *values in zip(ids, geometries, *columns, strict=True):
            properties = encode(dict(zip(names, values, strict=True)))
            yield (
                f'{{"type":"Feature","id":{encode(key)},'
                f'"geometry":{geometry or "null"},"properties":{properties}}}'
            )


def with_member(document: str, name: str, value: str) -> str:
    """Add a member to a JSON object, both being text already."""
    return f'{document[:-1]},"{name}":{value}}}'


def column_schemas(layer: Layer) -> dict[str, dict[str, Any]]:
    return {f.name: {"title": f.name} | _schema(f.type) for f in layer.properties.schema}


def _values(column: pa.ChunkedArray) -> list[Any]:
    if pa.types.is_float32(column.type):  # By way of text, or 0.1 would read 0.10000000149.
        column = column.cast(pa.string()).cast(pa.float64())
    return list(column.to_pylist())


def _schema(kind: pa.DataType) -> dict[str, str]:
    if pa.types.is_timestamp(kind):
        return {"type": "string", "format": "date-time"}
    if pa.types.is_boolean(kind):
        return {"type": "boolean"}
    if pa.types.is_integer(kind):
        return {"type": "integer"}
    return {"type": "number" if pa.types.is_floating(kind) else "string"}
