"""A layer made ready for queries: columns in a temporary file that is mapped into memory.

Only the columns that a query touches are paged in, and the system may drop them again, so a
million reaches cost disk and not memory. The file has no name and goes with its last user.
"""

import mmap
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from numpy.typing import NDArray

from headrace_catalog.items import Bbox
from headrace_catalog.run_layers import Batch
from headrace_catalog.store_failures import writing

Rows = NDArray[np.int64]

SIDES = ("west", "south", "east", "north")
_ID_COLUMNS = ("site_id", "id", "reach_id")
_TIME_COLUMNS = ("time", "peak_time")
_UNFIT_FOR_A_URL = r"^\.*$|[/\\[:cntrl:]]"


@dataclass(frozen=True, eq=False)
class Layer:
    properties: pa.Table
    shapes: pa.Table  # wkb, its size in bytes, and the four sides of its bounds
    id_column: str | None  # Without one, features are numbered from 1.
    size_bytes: int

    def __len__(self) -> int:
        return len(self.shapes)

    @property
    def time_column(self) -> str | None:
        times = [f.name for f in self.properties.schema if pa.types.is_timestamp(f.type)]
        return next((name for name in _TIME_COLUMNS if name in times), None)

    def bbox(self) -> Bbox | None:
        west, south = (pc.min(self.shapes[side]).as_py() for side in SIDES[:2])
        east, north = (pc.max(self.shapes[side]).as_py() for side in SIDES[2:])
        return None if west is None else (west, south, east, north)


def prepare(batches: Iterable[Batch]) -> Layer:
    tables = map(_as_stored, batches)
    first = next(tables)
    with writing("The server's temporary folder"), tempfile.TemporaryFile() as file:
        with pa.ipc.new_file(file, first.schema) as writer:
            writer.write_table(first)
            for table in tables:
                writer.write_table(table)
        file.flush()
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    whole = pa.ipc.open_file(pa.py_buffer(mapped)).read_all()
    # By position, since users' columns may bear any name.
    ours, count = 2 + len(SIDES), whole.num_columns
    properties = whole.select(range(ours, count))
    return Layer(properties, whole.select(range(ours)), _id_column(properties), len(mapped))


def take(table: pa.Table, rows: Rows) -> pa.Table:
    """Like `Table.take`, which would first copy each whole column into one piece."""
    if not rows.size or not table.num_columns:
        return table.slice(0, rows.size)
    order = np.argsort(rows, kind="stable")
    rising, start, pieces = rows[order], 0, []
    for batch in table.to_batches():
        first, last = np.searchsorted(rising, (start, start + len(batch)))
        if last > first:
            pieces.append(batch.take(rising[first:last] - start))
        start += len(batch)
    return pa.Table.from_batches(pieces).take(np.argsort(order))


def _as_stored(batch: Batch) -> pa.Table:
    bounds = shapely.bounds(batch.shapes)
    placed = np.isfinite(bounds).all(axis=1)
    wkb = pa.array(shapely.to_wkb(batch.shapes), pa.binary(), mask=~placed)
    columns = [wkb, pc.binary_length(wkb).fill_null(0)]
    columns += [pa.array(side, mask=~placed) for side in bounds.T]
    names = ["wkb", "bytes", *SIDES]
    for name, column in zip(batch.properties.column_names, batch.properties.columns, strict=True):
        if (plain := _plain(column)) is not None:
            columns.append(plain)
            names.append(name)
    return pa.table(columns, names=names)


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray | None:
    """As a number, truth value, time or text, with null for NaN. Blobs and lists are left out."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _plain(column.cast(kind.value_type))
    if pa.types.is_float32(kind) or pa.types.is_float64(kind):
        return pc.if_else(pc.is_finite(column), column, None)
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return _plain(column.cast(pa.float64()))
    if pa.types.is_integer(kind) or pa.types.is_boolean(kind):
        return column
    if pa.types.is_timestamp(kind):
        return column.cast(pa.timestamp("us", "UTC" if kind.tz else None), safe=False)
    is_text = pa.types.is_string(kind) or pa.types.is_large_string(kind)
    if is_text or pa.types.is_null(kind) or pa.types.is_date(kind) or pa.types.is_time(kind):
        return column.cast(pa.string())
    return None


def _id_column(properties: pa.Table) -> str | None:
    for name in _ID_COLUMNS:
        if name not in properties.column_names:
            continue
        column = properties[name]
        if pa.types.is_string(column.type):
            fits = not pc.any(pc.match_substring_regex(column, _UNFIT_FOR_A_URL)).as_py()
        else:
            fits = pa.types.is_integer(column.type)
        if fits and pc.count_distinct(column).as_py() == len(column):
            return name
    return None
