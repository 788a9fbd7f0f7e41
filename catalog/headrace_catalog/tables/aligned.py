"""Tables set out with spaces, where only its place on the line says which cell is empty."""

import re

import numpy as np

from headrace_catalog.errors import InputError
from headrace_catalog.tables.blocks import Block, in_blocks
from headrace_catalog.tables.cells import SPACES, Cells
from headrace_catalog.tables.headers import Header

_SAMPLE_ROWS = 200
_NUMBER = re.compile(r"[-+]?[0-9.,]*[0-9]")

Span = tuple[int, int]


def realigned(block: Block, cells: Cells, header: Header) -> Block:
    """Move the cells of short rows under their columns, and make one cell of a closing remark."""
    width = len(header.names)
    if (block.widths == width).all():
        return block
    rows = list(block)
    lines = cells.lines(rows[0][0], rows[-1][0])
    full = [(line, row) for line, row in rows if len(row) == width][:_SAMPLE_ROWS]
    columns = _columns([_spans(lines[line], row) for line, row in full])
    # A last column of flags or remarks is often left off.
    needed = max(
        (n for _, row in full for n, c in enumerate(row, 1) if _NUMBER.fullmatch(c)), default=0
    )
    last = max((line for line, _ in full), default=rows[-1][0])
    for line, row in rows:
        if len(row) in (1, width):
            continue
        if line > last and not row[0][0].isdigit() and not _NUMBER.fullmatch(row[1]):
            row[:] = [" ".join(row)]
        elif len(row) < width:
            places = [_under(span, columns) for span in _spans(lines[line], row)]
            if min(places) >= 0 and len(set(places)) == len(row):
                placed = dict(zip(places, row, strict=True))
                row[:] = [placed.get(position, "") for position in range(width)]
            elif len(row) < needed and (line < last or row[0][0].isdigit()):
                gaps = "spaces" if cells.separator == SPACES else "runs of spaces"
                raise InputError(
                    f"{cells.url}, line {line}: {len(row)} cells under a header of {width}, and "
                    f"{gaps} do not show which is missing. Write NA in each empty cell."
                )
    (moved,) = in_blocks(rows, size=np.inf)
    return moved


def _spans(line: str, row: list[str]) -> list[Span]:
    line, spans, end = line.expandtabs(), [], 0
    for cell in row:
        start = max(line.find(cell, end), end)
        end = start + len(cell)
        spans.append((start, end))
    return spans


def _columns(rows: list[list[Span]]) -> list[Span]:
    """Where each column lies, or nothing if the rows are not padded to line up."""
    if not rows:
        return []
    spans = np.array(rows)
    starts, ends = spans[:, :, 0].min(axis=0), spans[:, :, 1].max(axis=0)
    is_padded = (spans[:, 1:, 0] - spans[:, :-1, 1] > 1).any()
    if not is_padded or (starts[1:] < ends[:-1]).any():
        return []
    return list(zip(starts.tolist(), ends.tolist(), strict=True))


def _under(span: Span, columns: list[Span]) -> int:
    found = [n for n, (start, end) in enumerate(columns) if span[0] < end and start < span[1]]
    return found[0] if len(found) == 1 else -1
