"""Tables with a row for each time: one or many stations, in rows or side by side."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from headrace_catalog.errors import InputError
from headrace_catalog.tables import names
from headrace_catalog.tables.blocks import Row
from headrace_catalog.tables.cells import Cells
from headrace_catalog.tables.dates import looks_like_date, read_year
from headrace_catalog.tables.labels import read_label
from headrace_catalog.tables.layouts.runs import Run, table_of, title_of
from headrace_catalog.tables.layouts.time_columns import TimeColumns, find_time_columns
from headrace_catalog.tables.numbers import holds_numbers, read_flagged, read_numbers
from headrace_catalog.tables.series import ReadOptions
from headrace_catalog.tables.table import Table, table_in
from headrace_catalog.tables.units import AREA_TO_KM2, is_unit, parse_unit

_FLAG_WORDS = {
    *("flag", "flags", "quality", "qual", "qc", "qualifier", "qualifiers", "cd", "code", "codes"),
    *("symbol", "sym", "status", "remark", "remarks", "comment", "comments", "note", "notes"),
    *("grade", "approval", "qualitat", "qualite", "qflag", "filled"),
}
_ROW_NUMBERS = ("no", "sn", "sno", "index", "row", "n", "nr", "unnamed0", "objectid", "fid")
_PLACES = {
    "lon": (names.LON[:7], names.DEGREES),
    "lat": (names.LAT[:6], names.DEGREES),
    "elevation_m": (names.ELEVATION, ("", "m", "masl")),
    "area_km2": (names.AREA, tuple(unit for unit, km2 in AREA_TO_KM2.items() if km2 == 1)),
}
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
    return table_runs(
        table_of(cells, header, body), times, _titles(cells, rows[:first], 0), options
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
    if len(row) < 2 or row[0].endswith(":") or find_time_columns(row) is None:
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


def table_runs(
    table: Table, times: TimeColumns, titles: tuple[str, ...], options: ReadOptions
) -> list[Run]:
    """A run for each station and column of values."""
    table = _without_summaries(table, times)
    station, name = _station_columns(table, times)
    element, unit = table.find(names.ELEMENT), table.find(names.UNIT)
    places = {key: found for key, how in _PLACES.items() if (found := table.find(*how))}
    taken = {*times.names(), station, name, element, unit, *places.values()}
    columns, flags = _value_columns(table, [c for c in table.text if c not in taken], options)
    if not columns:
        raise InputError(
            f"{table.url} has dates but no column of numbers beside them. Its columns are "
            f"{', '.join(table.text.columns)[:300]}."
        )

    read_times = cache(lambda: times.read(table, columns, options))
    read_values = cache(partial(_values, table, read_times, flags))
    keys = [column for column in (station, element) if column]
    labels = pd.DataFrame({key: _filled_down(table.text[key]) for key in keys})
    groups = labels.groupby(keys, sort=False).indices if keys else {(): np.arange(len(table.text))}
    located = _places(table, places)
    runs = []
    for rows in groups.values():
        first = labels.iloc[rows[0]] if keys else pd.Series()
        stated = _stated_unit(table, unit, rows)
        place = {
            key: float(v.iloc[rows[0]]) for key, v in located.items() if v.iloc[rows].nunique() == 1
        }
        runs += [
            Run(
                header=f"{first[element]} {column}" if element else column,
                column=column,
                load=partial(_rows_of, read_values, column, rows),
                station=first[station] if station else "",
                name=table.text[name].iloc[rows[0]] if name else "",
                titles=titles,
                sheet=table.sheet or "",
                unit=stated,
                step=lambda: read_times()[1],
                is_maxima=names.key(times.names()[0]) in ("peakdate", "dateofpeak"),
                place=place,
                notes=table.notes,
            )
            for column in columns
        ]
    return runs


def _without_summaries(table: Table, times: TimeColumns) -> Table:
    """Without the summary rows that may follow each year."""
    first = table.text[times.names()[0]]
    is_summary = first.str.fullmatch(r"(annual |yearly )?(mean|average|sum|max|min)\w*", case=False)
    if not is_summary.any():
        return table
    table.notes.append(
        f"{table.url}, {table.row_word} {is_summary.idxmax()}: left out this and any other summary."
    )
    return replace(table, text=table.text[~is_summary])


def _filled_down(text: pd.Series) -> pd.Series:
    return text.mask(text == "").ffill().fillna("")


def _places(table: Table, columns: dict[str, str]) -> dict[str, pd.Series]:
    return {key: read_numbers(table, c) for key, c in columns.items() if holds_numbers(table, c)}


def _station_columns(table: Table, times: TimeColumns) -> tuple[str | None, str | None]:
    name = table.find(names.NAME)
    if name and names.key(name) in ("gauge", "gage", "label") and _is_measured(table, name):
        name = None
    for key in names.ID:
        column = table.find((key,))
        if column and not (key in ("id", "code") and _is_not_a_station(table, column, times)):
            return column, name
    return name, None


def _is_measured(table: Table, column: str) -> bool:
    return holds_numbers(table, column) and bool(table.text[column].str.contains("[.,]").any())


def _is_not_a_station(table: Table, column: str, times: TimeColumns) -> bool:
    """Whether a column called id numbers the rows, or one called code flags them."""
    text = table.text[column]
    if names.key(column) == "id":
        return len(text) > 2 and text.is_unique and bool(text.str.isdigit().all())
    repeats_times = table.text[times.names()].duplicated().mean() > 0.1
    return not repeats_times and text.str.len().max() < 4


def _value_columns(
    table: Table, others: list[str], options: ReadOptions
) -> tuple[list[str], dict[str, str]]:
    """The columns of values, and for each the column of its flags."""
    columns: list[str] = []
    flags: dict[str, str] = {}
    for column in others:
        is_chosen = names.key(column) == names.key(options.column or options.station or "-")
        is_flag = not _FLAG_WORDS.isdisjoint(names.words(column))
        if not is_chosen and (names.key(column) in _ROW_NUMBERS or _is_index(table, column)):
            continue
        label = read_label(column)
        is_named = bool(label.variable or label.unit) and not label.name
        if is_chosen or (not is_flag and (is_named or _is_mostly_numbers(table, column))):
            columns.append(column)
        elif columns and (is_flag or _holds_letters(table, column)):
            flags.setdefault(_flagged_by(column, columns), column)
    if len(columns) > 1:
        totals = ("total", "sum", "mean", "average", "avg")
        stations = [c for c in columns if names.key(c) not in totals]
        if len(stations) > 1 and all(read_label(c).name for c in stations):
            return [c for c in columns if c in stations or c == options.column], flags
    return columns, flags


def _holds_letters(table: Table, column: str) -> bool:
    return table.text[column].str.len().max() <= 3 and not table.missing(column).all()


def _flagged_by(flag: str, columns: list[str]) -> str:
    """The column that a column of flags is named after, else the one to its left."""
    words = set(names.words(flag)) - _FLAG_WORDS
    return next((c for c in columns[::-1] if words and words <= set(names.words(c))), columns[-1])


def _is_index(table: Table, column: str) -> bool:
    if names.key(column) not in ("id", "column1"):
        return False
    return bool(table.text[column].str.isdigit().all())


def _is_mostly_numbers(table: Table, column: str) -> bool:
    """A column with a slip in it is still one of values, so that the slip gets its message."""
    given = table.text[column][~table.missing(column)].iloc[:2000]
    return (
        not given.empty
        and given.str.fullmatch(r"\W{0,2}\d[\d.,' ]*(?:[eE][-+]?\d+)? ?\S{0,3}").mean() > 0.5
        and not looks_like_date(given.iloc[0].replace(" ", ""))
        and ":" not in given.iloc[0]
    )


def _stated_unit(table: Table, column: str | None, rows: np.ndarray) -> str:
    if column is None:
        return ""
    spelled = [
        text for text in table.text[column].iloc[rows].unique() if names.key(text) or text == "%"
    ]
    if len({parse_unit(text) or text for text in spelled}) > 1:
        raise InputError(
            f"{table.url}: column {column!r} gives both {spelled[0]!r} and {spelled[-1]!r} for one "
            "station. Convert the values to one unit."
        )
    return spelled[0] if spelled else ""


def _values(
    table: Table,
    read_times: Callable[[], tuple[pd.DataFrame, object]],
    flags: dict[str, str],
    column: str,
) -> pd.DataFrame:
    values, quality = read_flagged(table, column)
    if column in flags:
        quality = (table.text[flags[column]] + " " + quality).str.strip()
    return read_times()[0].reindex(table.text.index).assign(value=values, quality=quality)


def _rows_of(read: Callable[[str], pd.DataFrame], column: str, rows: np.ndarray) -> pd.DataFrame:
    return read(column).iloc[rows]
