"""Many rows of text at once, so that a long table needs no Python object for each cell."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Row = tuple[int, list[str]]  # its line number, and its cells

BLOCK_CELLS = 500_000
STRING = pa.large_string()


@dataclass(frozen=True)
class Block:
    """Row i is the `widths[i]` cells from `starts[i]` on, the last of which is not empty."""

    lines: NDArray[np.int64]
    starts: NDArray[np.int64]
    widths: NDArray[np.int64]
    cells: pa.Array

    @classmethod
    def of(cls, lines: NDArray[np.int64], counts: NDArray[np.int64], cells: pa.Array) -> "Block":
        """Trim the cells, of which each row has at least one, and leave out the empty rows."""
        cells = pc.utf8_trim_whitespace(cells)
        starts = np.cumsum(counts) - counts
        filled = pc.binary_length(cells).to_numpy() > 0
        ends = np.maximum.reduceat(filled * np.arange(1, len(cells) + 1), starts)
        return cls(lines, starts, ends - starts, cells).where(ends > 0)

    def where(self, kept: NDArray[np.bool_]) -> "Block":
        return Block(self.lines[kept], self.starts[kept], self.widths[kept], self.cells)

    def column(self, position: int) -> pa.Array:
        places = pa.array(self.starts + position, mask=self.widths <= position)
        return self.cells.take(places).fill_null("")

    def row(self, index: int) -> list[str]:
        return list(self.cells.slice(self.starts[index], self.widths[index]).to_pylist())

    def __iter__(self) -> Iterator[Row]:
        return ((int(line), self.row(index)) for index, line in enumerate(self.lines))


def in_blocks(rows: Iterable[Row], size: float = BLOCK_CELLS) -> Iterator[Block]:
    lines: list[int] = []
    counts: list[int] = []
    cells: list[str] = []
    for line, row in rows:
        lines.append(line)
        counts.append(len(row))
        cells += row
        if len(cells) >= size:
            yield Block.of(np.array(lines), np.array(counts), pa.array(cells, STRING))
            lines, counts, cells = [], [], []
    if lines:
        yield Block.of(np.array(lines), np.array(counts), pa.array(cells, STRING))


def trimmed(cells: Iterable[str]) -> list[str]:
    row = [cell.strip() for cell in cells]
    while row and not row[-1]:
        row.pop()
    return row
