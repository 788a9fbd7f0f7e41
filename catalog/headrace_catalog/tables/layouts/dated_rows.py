"""Finds a table with a row for each time, by its header or else by its dates."""

import re

from headrace_catalog.errors import InputError
from headrace_catalog.tables.blocks import Row
from headrace_catalog.tables.cells import Cells
from headrace_catalog.tables.dates import looks_like_date, read_year
from headrace_catalog.tables.layouts.columns import table_runs
from headrace_catalog.tables.layouts.runs import Run, table_of, title_of
from headrace_catalog.tables.layouts.time_columns import TimeColumns, find_time_columns
from headrace_catalog.tables.series import ReadOptions
from headrace_catalog.tables.table import table_in
from headrace_catalog.tables.units import is_unit

_NEEDS = "dates and values"


def named_runs(cells: Cells, top: list[Row], options: ReadOptions) -> list[Run]:
    """The runs of a table whose header names its dates."""
    rows = [row for _, row in top]
    headers = [n for n, row in enumerate(rows) if _is_header(row)]
    # "Period, from, to" in a title block has no dates below it.
    real = [n for n in headers if _has_times_below(rows[n], rows[n + 1 : n + 4])] or headers
    if not real:
        return []
    false = [rows[n] for n in headers if n not in real]
    table = table_in([cells], lambda row: _is_header(row) and row not in false, _NEEDS)
    times = find_time_columns(list(table.text.columns))
    if times is None:
        return []
    return table_runs(table, times, _titles(cells, rows[: real[0]], len(rows[real[0]])), options)


def bare_runs(cells: Cells, top: list[Row], options: ReadOptions) -> list[Run]:
    """The runs of a table with dates in its first column, under any header or none."""
    rows = [row for _, row in top]
    dated = [_starts_with_time(row) for row in rows]
    first = next((n for n, row in enumerate(rows) if len(row) > 1 and all(dated[n : n + 3])), None)
    if first is None:
        return []
    while first and dated[first - 1]:
        first -= 1
    width = max(len(row) for row in rows[first:])
    # What stands beyond an empty column of a sheet is somebody's notes.
    used = {position for row in rows[first:] for position, cell in enumerate(row) if cell}
    width = min(set(range(2, width + 1)) - used) if cells.sheet else width
    above = first - 1 - (first > 1 and all(is_unit(c) for c in rows[first - 1][1:] or [""]))
    if above >= 0 and len(rows[above]) >= width and not re.search("^#|[:=]$", rows[above][0]):
        table = table_in([cells], lambda row: row[1:2] == rows[above][1:2] and len(row) > 1, _NEEDS)
        times = TimeColumns(date=table.text.columns[0])
        return table_runs(table, times, _titles(cells, rows[:above], width), options)

    body = [(line, row) for line, row in cells if line >= top[first][0] and row[0][:1] != "#"]
    is_split = cells.separator == "," and _is_split(body)
    for line, row in body:
        if (len(row) > width and not cells.sheet) or (len(row) > 2 and is_split):
            raise InputError(
                f"{cells.url}, {cells.row_word} {line}: cannot tell what the {len(row)} cells "
                "are. Add a header row that names each column."
            )
    header = [f"column {number}" for number in range(1, width + 1)]
    has_clock = re.fullmatch(r"\d\d?:\d\d(:\d\d)?", "".join(rows[first][1:2]))
    times = TimeColumns(date=header[0], clock=header[1] if has_clock else None)
    if width > 2 and not has_clock and not looks_like_date(rows[first][0]):
        times = _parts_of_dates(cells, header, body)
    return table_runs(
        table_of(cells, header, body), times, _titles(cells, rows[:first], 0), options
    )


def _parts_of_dates(cells: Cells, header: list[str], body: list[Row]) -> TimeColumns:
    """Years, months and perhaps days that count upwards, before one column of values."""
    keys = [row[: len(header) - 1] for _, row in body]
    if len(header) <= 4 and all(cell.isdecimal() for key in keys for cell in key):
        dates = [tuple(map(int, key)) for key in keys]
        repeats_years = len({date[0] for date in dates}) < len(dates)
        if repeats_years and dates == sorted(dates):
            return TimeColumns(**dict(zip(("year", "month", "day"), header[:-1], strict=False)))
    raise InputError(
        f"{cells.url}, {cells.row_word} {body[0][0]}: cannot tell whether the columns after the "
        "year are months, stations or something else. Add a header row that names each."
    )


def _is_split(body: list[Row]) -> bool:
    """Whether two columns of whole numbers may be one with a decimal comma."""
    return all(len(row) <= 3 and "".join(row[1:]).isdecimal() for _, row in body[:50])


def _starts_with_time(row: list[str]) -> bool:
    return looks_like_date(row[0]) or (len(row[0]) > 3 and read_year(row[0]) is not None)


def _titles(cells: Cells, rows: list[list[str]], width: int) -> tuple[str, ...]:
    # A row with an empty first cell that spans the columns is the upper part of the header.
    return tuple(
        title_of(cells, row) for row in rows if row[0] or sum(map(bool, row)) < 2 or not width
    )


def _is_header(row: list[str]) -> bool:
    words = [cell for cell in row if not cell[:1].isdigit()]
    if len(row) < 2 or row[0].endswith(":") or find_time_columns(words) is None:
        return False
    return not any(
        looks_like_date(cell) for cell in row[:4] if not re.fullmatch(r"[\d_-]{6,}", cell)
    )


def _has_times_below(header: list[str], rows: list[list[str]]) -> bool:
    times = find_time_columns(header)
    assert times is not None
    place = header.index(times.names()[0])
    cells = [row[place] for row in rows if len(row) > place]
    return any(re.search(r"\d", cell) for cell in cells) and not any(map(_is_header, rows[:1]))
