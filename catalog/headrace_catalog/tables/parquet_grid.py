"""A Parquet file as a grid of text, with its column names as the first row."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from headrace_catalog.errors import InputError
from headrace_catalog.tables import limits
from headrace_catalog.tables.blocks import BLOCK_CELLS, STRING, Block, Row, in_blocks

READS_BOTH_WAYS = r"[+-]?[1-9][0-9]{0,2}\.[0-9]{3}"

_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")


class ParquetGrid:
    def __init__(self, data: bytes, url: str) -> None:
        self.url = url
        self.notes: list[str] = []
        self.spelled: set[str] = set()
        with self._reading():
            file = pq.ParquetFile(pa.BufferReader(data))
            fields = [field for field in file.schema_arrow if _is_shown(field)]
            # Text stays packed until its size is known: one long value may fill every row.
            texts = [field.name for field in fields if _is_text(field.type)]
            self._file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=texts)
        if not fields:
            raise InputError(f"{url} has no column of numbers, dates or text. Give a plain table.")
        about = file.metadata
        limits.check_size(url, about.num_rows, len(fields))
        size = sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups))
        limits.check_unpacked(url, size, limits.MAX_BYTES)
        # pandas stores its index last, though it is the first column to its users.
        index = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        fields.sort(key=lambda field: field.name not in index)
        self._names = [field.name for field in fields]
        self._header = [_title(field) for field in fields]

    def __iter__(self) -> Iterator[Row]:
        return (row for block in self._blocks(20_000) for row in block)

    def blocks(self) -> Iterator[Block]:
        return self._blocks(BLOCK_CELLS)

    def _blocks(self, cells: int) -> Iterator[Block]:
        yield from in_blocks([(1, self._header)])
        width, first, size = len(self._names), 2, 0
        with self._reading():
            for batch in self._file.iter_batches(max(cells // width, 1), columns=self._names):
                size += sum(map(_text_bytes, batch.columns))
                limits.check_unpacked(self.url, size, limits.MAX_BYTES)
                columns = [self._as_text(column) for column in batch.columns]
                by_row = np.arange(width * len(batch)).reshape(width, -1).T.ravel()
                lines, counts = first + np.arange(len(batch)), np.full(len(batch), width)
                yield Block.of(lines, counts, pa.concat_arrays(columns).take(by_row))
                first += len(batch)

    def _as_text(self, column: pa.Array) -> pa.Array:
        if pa.types.is_dictionary(column.type):
            return self._as_text(column.dictionary).take(column.indices).fill_null("")
        if pa.types.is_timestamp(column.type):
            local = pc.local_timestamp(column) if column.type.tz else column
            seconds = pc.round_temporal(local, unit="second").cast(pa.timestamp("s"))
            text = pc.replace_substring(seconds.cast(STRING), " 00:00:00", "")
        else:
            text = column.cast(STRING)
        if pa.types.is_floating(column.type):
            text = pc.if_else(pc.is_nan(column), pa.scalar("", STRING), text)
        elif _is_text(column.type):
            doubtful = text.filter(pc.match_substring_regex(text, f"^{READS_BOTH_WAYS}$"))
            self.spelled.update(doubtful.unique().to_pylist())
        return text.fill_null("")

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (pa.ArrowException, OSError) as error:
            raise InputError(
                f"{self.url} cannot be read as Parquet ({str(error).split('.')[0][:80]}). Fetch "
                "or write it again."
            ) from None


def _is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), STRING, pa.string_view())


def _is_shown(field: pa.Field) -> bool:
    kind = field.type
    if _UNNAMED_INDEX.fullmatch(field.name) and pa.types.is_integer(kind):
        return False
    plain = pa.types.is_primitive(kind) or pa.types.is_decimal(kind) or pa.types.is_null(kind)
    return bool(plain or _is_text(kind) or pa.types.is_dictionary(kind))


def _title(field: pa.Field) -> str:
    if _UNNAMED_INDEX.fullmatch(field.name):
        return "date" if pa.types.is_temporal(field.type) else ""
    return str(field.name)


def _text_bytes(column: pa.Array) -> int:
    if not (pa.types.is_dictionary(column.type) and _is_text(column.type.value_type)):
        return 0
    return int(pc.sum(pc.binary_length(column.dictionary).take(column.indices)).as_py() or 0)
