"""Tables whose columns are months, days or years, in one block or many."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from headrace_catalog import locations
from headrace_catalog.errors import InputError
from headrace_catalog.tables import calendars
from headrace_catalog.tables.blocks import Row
from headrace_catalog.tables.cells import SPACES, WIDE_SPACES, Cells
from headrace_catalog.tables.dates import ETHIOPIAN_HINT, ethiopian_months, read_year
from headrace_catalog.tables.labels import statistic_in, units_in, variables_in
from headrace_catalog.tables.layouts.matrix_blocks import MatrixBlock, matrix_blocks
from headrace_catalog.tables.layouts.matrix_headers import matrix_header
from headrace_catalog.tables.layouts.runs import Run, read_values, table_of
from headrace_catalog.tables.layouts.time_columns import no_years
from headrace_catalog.tables.series import ReadOptions, Step
from headrace_catalog.tables.titles import about_values, station_in, with_unit_footers

_YEAR = r"(?<![\d.])((?:18|19|20)\d\d(?:[-/](?:\d{4}|\d\d))?)(?!\d|[./-]\d)"
_LONG_MONTHS = (1, 3, 5, 7, 8, 10, 12)


class _Line(NamedTuple):
    """One row of values. The part of the date that runs across it is a placeholder."""

    line: int
    cells: list[str]
    run: int
    year: int
    month: int
    day: int
    is_split_year: bool  # written like 1990/91


def matrix_runs(cells: Cells, top: list[Row], options: ReadOptions) -> list[Run]:
    calendar = options.calendar
    if not any(matrix_header(row, calendar) for _, row in top):
        _refuse_other_calendar(cells, top, calendar)
        return []
    notes: list[str] = []
    blocks = list(matrix_blocks(cells, calendar, notes))
    notes += cells.notes
    lines: dict[tuple[str, ...], tuple[MatrixBlock, list[_Line]]] = {}
    read = cache(lambda: _melted(cells, list(lines.values()), calendar, notes))
    numbers: dict[tuple[object, ...], int] = {}
    runs: list[Run] = []
    station, subject = "", tuple[str, ...]()
    for block in blocks:
        header = block.header
        station = station_in(block.titles)[0] or station
        # A later block often repeats only its year, so what the values are carries over.
        subject = block.titles if any(_subject(block.titles)) else subject
        year = "" if "year" in (header.axis, *header.roles) else _year_of(cells, block, len(blocks))
        said = _subject(subject)
        for line, keys, row in block.rows:
            key = (keys.get("station", station), keys.get("element"), keys.get("unit"), said)
            if key not in numbers:
                numbers[key] = len(runs)
                first, last = (header.cells[end(header.periods)] for end in (min, max))
                says = keys.get("element") or said[2]
                titles = tuple(dict.fromkeys((*subject, *block.titles, *header.corner)))
                runs.append(
                    Run(
                        header=f"{says} {header.says}".strip(),
                        column=f"{says} {first} to {last}".strip(),
                        load=partial(_part, read, len(runs)),
                        station=keys.get("station", station),
                        titles=with_unit_footers(titles, (*header.cells, *blocks[-1].footers)),
                        sheet=cells.sheet or "",
                        unit=keys.get("unit", ""),
                        step=partial(_step, block),
                        notes=notes,
                    )
                )
            number, is_split = read_year(keys.get("year", year)) or (0, False)
            month = calendars.month_number(keys.get("month", "1"), calendar) or 1
            day = int(float(keys.get("day", "1")))
            values = _values(cells, block, line, row, day, month, number)
            shape = (*header.cells[len(header.corner) :], *header.roles)
            lines.setdefault(shape, (block, []))[1].append(
                _Line(line, values, numbers[key], number, month, day, is_split)
            )
    return runs


def _refuse_other_calendar(cells: Cells, top: list[Row], calendar: str) -> None:
    other = "ethiopian" if calendar == "gregorian" else "gregorian"
    for line, row in top:
        if matrix_header(row, other):
            fix = ETHIOPIAN_HINT if other == "ethiopian" else "Leave out --calendar."
            raise InputError(
                f"{cells.url}, {cells.row_word} {line}: these are not the months of the "
                f"{calendar.title()} calendar. {fix}"
            )


def _subject(titles: tuple[str, ...]) -> tuple[frozenset[object], frozenset[object], str]:
    text = " ; ".join(about_values(titles))
    return frozenset(variables_in(text)), frozenset(units_in(text)), statistic_in(text)


def _step(block: MatrixBlock) -> Step:
    parts = {block.header.axis, *block.header.roles}
    return "daily" if "day" in parts else "monthly" if "month" in parts else "annual"


def _year_of(cells: Cells, block: MatrixBlock, count: int) -> str:
    """The year of a block, from the first place that names just one."""
    if _step(block) != "daily":
        raise no_years(cells.url)
    text = " ; ".join(block.titles)
    places = (
        re.findall(_YEAR, " ; ".join(block.header.corner)),
        re.findall(rf"(?i)\b(?:year|jahr|ann[ée]e|a[ñn]o|wy)\W*{_YEAR}", text),
        [title for title in block.titles if len(title) > 3 and read_year(title)][-1:],
        re.findall(_YEAR, cells.sheet or "") * (count == 1),
        re.findall(_YEAR, " ; ".join(about_values(block.titles))),
        re.findall(_YEAR, locations.name_of(cells.url)) * (count == 1),
    )
    for years in places:
        if len(set(years)) == 1 and read_year(years[0]):
            return str(years[0])
    raise InputError(
        f"{cells.url}, {cells.row_word} {block.line}: cannot tell the year of this table of days. "
        'Write it above the table, like "Year: 1990", or add a Year column.'
    )


def _values(
    cells: Cells, block: MatrixBlock, line: int, row: list[str], day: int, month: int, year: int
) -> list[str]:
    """The cell of each period. Between spaces, an empty cell leaves no trace."""
    header = block.header
    periods, start = header.periods, len(header.corner)
    if cells.separator in (SPACES, WIDE_SPACES) and start < len(row) <= max(periods):
        given = row[start:]
        months = [m for m in periods.values() if m != 2 and (day < 31 or m in _LONG_MONTHS)]
        if header.axis == "month" and day > 28 and len(given) == len(months):
            placed = dict(zip(months, given, strict=True))
            return [placed.get(m, "") for m in periods.values()]
        length = (31 if month in _LONG_MONTHS else 30) if month != 2 else 28 + (year % 4 == 0)
        if header.axis != "day" or len(given) != length:
            raise InputError(
                f"{cells.url}, line {line}: {len(given)} values under {len(periods)} "
                f"{header.axis}s, and spaces do not show which are missing. Write NA in the gaps."
            )
    if len(row) > len(header.cells) and cells.separator == ",":
        raise InputError(
            f"{cells.url}, line {line}: {len(row)} cells under a header of {len(header.cells)}. "
            "Name every column, and put quotes round any number that holds a comma."
        )
    return [row[position] if position < len(row) else "" for position in periods]


def _melted(
    cells: Cells, groups: list[tuple[MatrixBlock, list[_Line]]], calendar: str, notes: list[str]
) -> dict[int, pd.DataFrame]:
    """The times and values of each run."""
    melted = pd.concat([_melt(cells, *group, calendar, notes) for group in groups])
    return {int(run): rows.drop(columns="run") for run, rows in melted.groupby("run")}


def _part(read: Callable[[], dict[int, pd.DataFrame]], run: int) -> pd.DataFrame:
    return read().get(run, pd.DataFrame({"time": [], "value": []}))


def _melt(
    cells: Cells, block: MatrixBlock, lines: list[_Line], calendar: str, notes: list[str]
) -> pd.DataFrame:
    header = block.header
    columns = [header.cells[position] for position in header.periods]
    if len(set(header.periods.values())) < len(columns):
        raise InputError(
            f"{cells.url}, {cells.row_word} {block.line}: a {header.axis} heads two columns. Put "
            "tables that stand side by side below each other."
        )
    columns = [c if columns.count(c) == 1 else f"{c} ({n})" for n, c in enumerate(columns, 1)]
    table = table_of(cells, columns, [(line.line, line.cells) for line in lines])
    table = replace(table, is_matrix=True)
    read = [read_values(table, column) for column in columns]
    notes += table.notes
    value, quality = (
        np.column_stack([pair[n].to_numpy() for pair in read]).ravel() for n in (0, 1)
    )

    rows = pd.DataFrame(lines).drop(columns="cells")
    parts = {name: rows[name].to_numpy().repeat(len(columns)) for name in rows}
    parts[header.axis] = np.tile(list(header.periods.values()), len(lines))
    year, month, day = calendars.full_years(parts["year"], calendar), parts["month"], parts["day"]
    if header.axis == "year":
        parts["is_split_year"] = np.tile([(read_year(c) or (0, 0))[1] for c in columns], len(lines))
    if _step(block) == "annual":
        time = calendars.year_starts(year, calendar)
    else:
        order = list(dict.fromkeys(month.tolist()))
        year = year + _year_shift(cells, block, order, month, parts["is_split_year"], notes)
        time = calendars.calendar_days(year, month, day, calendar)
    frame = pd.DataFrame({"time": time, "value": value, "quality": quality, "run": parts["run"]})
    if calendar == "ethiopian" and _step(block) == "monthly":
        frame["days"] = ethiopian_months(frame["time"], year, month)["days"]
    # Spreadsheets often hold a zero for 30 February.
    for index in np.flatnonzero(np.isnat(time) & (np.nan_to_num(value) != 0))[:1]:
        raise table.error(
            parts["line"][index],
            columns[index % len(columns)],
            f"stands at day {day[index]} of month {month[index]} of {year[index]}, which has no "
            "such day. Check the year and the row, or leave the cell empty.",
        )
    return frame[~np.isnat(time)]


def _year_shift(
    cells: Cells,
    block: MatrixBlock,
    order: list[int],
    month: np.ndarray,
    is_split: np.ndarray,
    notes: list[str],
) -> np.ndarray | int:
    """What to add to the year where the months run through New Year, as a water year's do."""
    steps = [later - earlier for earlier, later in pairwise(order)]
    is_by_row = block.header.axis == "day"
    if is_by_row and is_split.any():
        raise InputError(
            f"{cells.url}, {cells.row_word} {block.line}: water years leave the date of each row "
            "open. Give calendar years."
        )
    if is_by_row or 1 not in order[1:] or sum(step != 1 for step in steps) != 1:
        return 0
    is_named_by_end = ~is_split.astype(bool) & (order[0] > 7)
    if not is_split.all():
        end = "ends" if order[0] > 7 else "starts"
        note = (
            f"{cells.url}: the year runs from month {order[0]}, and its number was taken as the "
            f"calendar year in which it {end}. If that is wrong, write years like 1990/91."
        )
        notes += [note] * (note not in notes)
    return np.asarray((month < order[0]).astype(int) - is_named_by_end)
