"""Finds the features that a query asks for."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from numpy.typing import NDArray

from headrace.api.results.layer import SIDES, Layer, Rows, take
from headrace_catalog.items import Bbox

Mask = NDArray[np.bool_]

_SHAPES_AT_ONCE = 10_000


@dataclass(frozen=True)
class Span:
    """From `low` to `high`, both included. None leaves an end open."""

    low: Any
    high: Any


@dataclass(frozen=True, kw_only=True)
class Query:
    bbox: Bbox | None = None
    time: Span | None = None
    filters: Mapping[str, Span | str] = field(default_factory=dict)  # In text, * is any text.
    order: Sequence[tuple[str, str]] = ()  # Columns, each "ascending" or "descending".


def select(layer: Layer, query: Query) -> Rows:
    """The rows that match, in order. Ties keep the file's order, so that pages never overlap."""
    kept = np.ones(len(layer), bool)
    for name, wanted in query.filters.items():
        kept &= _matches(layer.properties[name], wanted)
    if query.time and layer.time_column:
        times = layer.properties[layer.time_column]
        kept &= _matches(times, query.time) | _mask(times.is_null())
    if query.bbox:
        kept &= _touches(layer, query.bbox, kept) | _mask(layer.shapes["wkb"].is_null())
    rows = np.flatnonzero(kept)
    if query.order and rows.size:
        keys = layer.properties.select([name for name, _ in query.order]).filter(kept)
        # By position, since Arrow reads a dot at the start of a name as a path.
        by = [(pc.field(at), direction) for at, (_, direction) in enumerate(query.order)]
        rows = rows[pc.sort_indices(keys.combine_chunks(), by).to_numpy()]
    return rows


def find(layer: Layer, feature_id: str) -> Rows:
    """The row with that id, or none."""
    ids = layer.properties[layer.id_column] if layer.id_column else None
    if ids is not None and pa.types.is_string(ids.type):
        return np.flatnonzero(_mask(pc.equal(ids, feature_id)))
    if not re.fullmatch(r"0|-?[1-9][0-9]{0,17}", feature_id):
        return np.empty(0, np.int64)
    numbers = np.arange(1, len(layer) + 1) if ids is None else ids.to_numpy()
    return np.flatnonzero(numbers == int(feature_id))


def _mask(truths: pa.ChunkedArray) -> Mask:
    return np.asarray(truths.fill_null(False).to_numpy(), bool)


def _matches(column: pa.ChunkedArray, wanted: Span | str) -> Mask:
    if isinstance(wanted, str):
        pattern = re.sub(r"[\\%_]", r"\\\g<0>", wanted).replace("*", "%")
        return _mask(pc.match_like(column, pattern) if "*" in wanted else pc.equal(column, wanted))
    if pa.types.is_integer(column.type):
        column = column.cast(pa.float64(), safe=False)
    kept = _mask(column.is_valid())
    for compare, end in ((pc.greater_equal, wanted.low), (pc.less_equal, wanted.high)):
        if end is not None:
            # In the column's own type, so that 0.1 finds the 32-bit number that is shown as 0.1.
            kept = kept & _mask(compare(column, pa.scalar(end, column.type)))
    return kept


def _touches(layer: Layer, bbox: Bbox, among: Mask) -> Mask:
    """Bounds decide for most shapes. Only those that straddle the box's edge are opened."""
    west, south, east, north = (layer.shapes[side].to_numpy() for side in SIDES)
    touches = np.zeros(len(layer), bool)
    for box in _boxes(bbox):
        near = among & (west <= box[2]) & (east >= box[0]) & (south <= box[3]) & (north >= box[1])
        inside = near & (west >= box[0]) & (east <= box[2]) & (south >= box[1]) & (north <= box[3])
        touches |= inside
        doubtful = np.flatnonzero(near & ~inside)
        # The hull, since a box with no width is not a valid polygon.
        area = shapely.convex_hull(shapely.box(*box))
        shapely.prepare(area)
        for start in range(0, doubtful.size, _SHAPES_AT_ONCE):
            rows = doubtful[start : start + _SHAPES_AT_ONCE]
            shapes = shapely.from_wkb(take(layer.shapes.select(["wkb"]), rows)["wkb"].to_numpy())
            touches[rows] |= shapely.intersects(area, shapes)
    return touches


def _boxes(bbox: Bbox) -> Iterator[Bbox]:
    """A box may cross the antimeridian, and so may a basin, with longitudes past 180."""
    west, south, east, north = bbox
    for turn in (-360, 0, 360):
        yield west + turn, south, east + turn + (360 if west > east else 0), north
