"""From a file to grids of text cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from headrace_catalog.errors import InputError, LimitError
from headrace_catalog.tables import limits
from headrace_catalog.tables.blocks import STRING, Block, Row, in_blocks, trimmed
from headrace_catalog.tables.decoding import decode
from headrace_catalog.tables.unpacking import split_sheet, unpack

#: The separator of a workbook or Parquet file, whose number cells always have a decimal point.
TYPED = ""
SPACES = " "
WIDE_SPACES = "  "  # two or more, so that a cell may hold single ones

_SEPARATORS = ("\t", ";", "|", ",")
_SAMPLE_ROWS = 400
_PIECE_CHARACTERS = 1 << 21
_STATED_SEPARATOR = re.compile(r'"?sep=(.)"?[,;\t ]*(?=\n)', re.IGNORECASE)


class TypedGrid(Protocol):
    """A sheet or a Parquet file. What it has to say is complete once it has been walked."""

    notes: list[str]
    spelled: set[str]  # text cells such as 1.234, whose point may be a thousands mark

    def __iter__(self) -> Iterator[Row]: ...

    def blocks(self) -> Iterator[Block]: ...


@dataclass(frozen=True)
class Cells:
    """One way to read a file as a grid. It can be walked more than once."""

    url: str
    text: str  # empty for a workbook or Parquet
    separator: str
    decoding_notes: tuple[str, ...] = ()
    sheet: str | None = None
    grid: TypedGrid | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self.decoding_notes, *(self.grid.notes if self.grid else ()))

    @property
    def row_word(self) -> str:
        """What stands before a row's number in a message."""
        return f"sheet {self.sheet!r}, row" if self.sheet else "row" if self.grid else "line"

    def __iter__(self) -> Iterator[Row]:
        """Each row that holds anything, trimmed, with its line number."""
        return iter(self.grid) if self.grid else self._parsed()

    def blocks(self) -> Iterator[Block]:
        """The same rows, many at a time."""
        if self.grid:
            yield from self.grid.blocks()
        elif self.separator in (SPACES, WIDE_SPACES) or not self._quotes_are_plain():
            yield from in_blocks(self)
        else:
            yield from self._split()

    def lines(self, first: int, last: int) -> dict[int, str]:
        """The lines of text with these numbers, as they stand in the file."""
        found: dict[int, str] = {}
        start = 1
        for piece in self._pieces():
            end = start + piece.count("\n") + 1
            if start <= last and end > first:
                found.update(enumerate(piece.split("\n"), start))
            start = end
        return found

    def _pieces(self) -> Iterator[str]:
        """Runs of whole lines, without the last line end."""
        start = 0
        while start < len(self.text):
            end = self.text.find("\n", start + min(start + 20_000, _PIECE_CHARACTERS))
            end = len(self.text) - self.text.endswith("\n") if end < 0 else end
            if end - start > 2 * _PIECE_CHARACTERS:
                raise LimitError(
                    f"{self.url} has a line of over {_PIECE_CHARACTERS:,} characters. Give a "
                    "table with one row on each line."
                )
            yield self.text[start:end]
            start = end + 1

    def _parsed(self) -> Iterator[Row]:
        lines = (f"{line}\n" for piece in self._pieces() for line in piece.split("\n"))
        delimiter = self.separator
        if delimiter == WIDE_SPACES:
            lines, delimiter = (re.sub(r"\s{2,}", "\t", line.strip()) for line in lines), "\t"
        elif delimiter == SPACES:
            lines = (line.replace("\t", " ") for line in lines)
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        line = 1
        try:
            for raw in reader:
                row = raw and trimmed(raw)
                if len(row) > limits.MAX_COLUMNS:
                    limits.check_size(self.url, 1, len(row))
                if reader.line_num > line and raw[-1].endswith("\n") and self._quote_is_open():
                    raise csv.Error
                if row:
                    yield line, row
                line = reader.line_num + 1
        except csv.Error:
            raise InputError(
                f"{self.url}, line {line}: a cell does not end. Close its quotation mark."
            ) from None

    def _quote_is_open(self) -> bool:
        return self.text.count('"') % 2 == 1

    def _quotes_are_plain(self) -> bool:
        """Whether quotation marks only wrap cells that would do without them."""
        if '"' not in self.text:
            return True
        mark = re.escape(self.separator)
        cell = rf'("[^"{mark}\n]*"|[^"{mark}\n]*)'
        pattern = rf"^{cell}([{mark}\n]{cell})*$"
        return all(
            pc.match_substring_regex(pa.scalar(piece, STRING), pattern).as_py()
            for piece in self._pieces()
        )

    def _split(self) -> Iterator[Block]:
        first = 1
        for piece in self._pieces():
            lines = pc.split_pattern(pa.array([piece.replace('"', "")], STRING), "\n").flatten()
            rows = pc.split_pattern(lines, self.separator)
            counts = pc.list_value_length(rows).to_numpy().astype(np.int64)
            yield Block.of(first + np.arange(len(lines)), counts, rows.flatten())
            first += len(lines)


def read_cells(url: str, *, sheet: str | None = None) -> list[Cells]:
    """The ways to read a file as a grid, likeliest first. The header settles which is right.

    A workbook gives one for each visible sheet, or only for `sheet` or the one in `file#sheet`.
    """
    file, named = split_sheet(url)
    data, kind = unpack(file)
    if kind == "parquet":
        from headrace_catalog.tables.parquet_grid import ParquetGrid

        return [Cells(url, "", TYPED, grid=ParquetGrid(data, url))]
    if kind != "text":
        from headrace_catalog.tables.workbooks import open_sheets

        sheets = open_sheets(data, kind, file, named or sheet)
        return [Cells(url, "", TYPED, sheet=grid.name, grid=grid) for grid in sheets]

    limits.check_size(url, data.count(b"\n") - 1, 1)
    text, notes = decode(data, url)
    if not text or text.isspace():
        raise InputError(f"{url} is empty. It needs a header row and at least one row below it.")
    if not text.endswith("\n"):
        text += "\n"
    separators: tuple[str, ...] = _SEPARATORS
    if stated := _STATED_SEPARATOR.match(text):
        text, separators = text[stated.end() :], tuple(dict.fromkeys((stated[1], *separators)))
    readings = [Cells(url, text, separator, notes) for separator in separators]
    readings.sort(key=_regular_rows, reverse=True)
    spaced = [Cells(url, text, separator, notes) for separator in (WIDE_SPACES, SPACES)]
    return [*readings, *sorted(spaced, key=_regular_rows, reverse=True)]


def _regular_rows(cells: Cells) -> int:
    sample = replace(cells, text=cells.text[:100_000])
    try:
        widths = Counter(len(row) for _, row in islice(sample, _SAMPLE_ROWS) if len(row) > 1)
    except InputError:
        return int(cells.separator in sample.text)
    return max(widths.values(), default=0)
