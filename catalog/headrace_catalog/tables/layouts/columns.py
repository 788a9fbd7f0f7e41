"""The columns of a table with a row for each time: stations, values, units and flags."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from headrace_catalog.errors import InputError
from headrace_catalog.tables import names
from headrace_catalog.tables.dates import looks_like_date
from headrace_catalog.tables.labels import read_label
from headrace_catalog.tables.layouts.runs import Run, read_values
from headrace_catalog.tables.layouts.time_columns import TimeColumns
from headrace_catalog.tables.numbers import holds_numbers, read_numbers
from headrace_catalog.tables.series import ReadOptions
from headrace_catalog.tables.table import Table
from headrace_catalog.tables.titles import with_unit_footers
from headrace_catalog.tables.units import AREA_TO_KM2, parse_unit

_FLAG_WORDS = {
    *("flag", "flags", "quality", "qual", "qc", "qualifier", "qualifiers", "cd", "code", "codes"),
    *("symbol", "sym", "status", "remark", "remarks", "comment", "comments", "note", "notes"),
    *("grade", "approval", "qualitat", "qualite", "qflag", "filled"),
}
_VOID_FLAG = "missing|no ?data|gap|invalid|bad"
_ROW_NUMBERS = ("no", "sn", "sno", "index", "row", "n", "nr", "unnamed0", "objectid", "fid")
_SUMMARY = r"annual|(annual |yearly |monthly |\d{4} )?(mean|average|sum|total|max|min)\w*( \d{4})?"
_STATION_ROW = r"(lat|lon|elev|alt|unit|(catchment |drainage )?area).*"
_PLACES = {
    "lon": (names.LON[:7], names.DEGREES),
    "lat": (names.LAT[:6], names.DEGREES),
    "elevation_m": (names.ELEVATION, ("", "m", "masl")),
    "area_km2": (names.AREA, tuple(unit for unit, km2 in AREA_TO_KM2.items() if km2 == 1)),
}


def table_runs(
    table: Table, times: TimeColumns, titles: tuple[str, ...], options: ReadOptions
) -> list[Run]:
    """A run for each station and column of values."""
    table, facts = _without_station_rows(_without_summaries(table, times))
    titles = with_unit_footers(titles, table.footers)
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

    _refuse_second_dates(table, times, columns)
    read_times = cache(lambda: times.read(table, columns, options))
    read_column = cache(partial(_values, table, read_times, flags))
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
                column=f"{first[element]} {column}" if element else column,
                load=partial(_rows_of, read_column, column, rows),
                station=first[station] if station else "",
                name=table.text[name].iloc[rows[0]] if name else "",
                titles=(*titles, *facts.get(column, ())),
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
    is_summary = pd.Series(False, table.text.index)
    for column in times.names():
        is_summary |= table.text[column].str.fullmatch(_SUMMARY, case=False)
    if not is_summary.any():
        return table
    table.notes.append(
        f"{table.url}, {table.row_word} {is_summary.idxmax()}: left out this and any other summary."
    )
    return replace(table, text=table.text[~is_summary])


def _without_station_rows(table: Table) -> tuple[Table, dict[str, tuple[str, ...]]]:
    """Rows of latitudes, areas and the like may stand under the names of the stations."""
    labels = table.text.iloc[:6, 0]
    count = int(labels.str.fullmatch(_STATION_ROW, case=False).astype(int).cumprod().sum())
    if count in (0, len(table.text)):
        return table, {}
    facts = {c: tuple(labels[:count] + ": " + table.text[c][:count]) for c in table.text}
    return replace(table, text=table.text.iloc[count:]), facts


def _refuse_second_dates(table: Table, times: TimeColumns, columns: list[str]) -> None:
    """Records pasted side by side each have their own dates."""
    header = list(table.text.columns)
    if times.date is None:
        return
    for column in header[header.index(columns[0]) + 1 : header.index(columns[-1])]:
        text, is_date = table.text[column], names.words(column)[:1] == names.words(times.date)[:1]
        if column not in (*columns, *times.names()) and (is_date or looks_like_date(text.iloc[0])):
            table.refuse(
                (text != table.text[times.date]) & text.str.contains(r"\d\W\w+\W\d"),
                column,
                "is another date than the first in its row. Give all columns one column of dates.",
            )


def _filled_down(text: pd.Series) -> pd.Series:
    return text.mask(text == "").ffill().fillna("")


def _places(table: Table, columns: dict[str, str]) -> dict[str, pd.Series]:
    return {key: read_numbers(table, c) for key, c in columns.items() if holds_numbers(table, c)}


def _station_columns(table: Table, times: TimeColumns) -> tuple[str | None, str | None]:
    name = table.find(names.NAME)
    if name and names.key(name) in ("gauge", "gage", "label") and _is_measured(table, name, times):
        name = None
    for key in names.ID:
        column = table.find((key,))
        if column and not (key in ("id", "code") and _is_not_a_station(table, column, times)):
            return column, name
    return name, None


def _is_measured(table: Table, column: str, times: TimeColumns) -> bool:
    """Whether a column called gauge holds its readings, which change from row to row."""
    text = table.text[column]
    is_restless = (text != text.shift()).sum() > 2 * text.nunique() and not _repeats(table, times)
    return holds_numbers(table, column) and (is_restless or bool(text.str.contains("[.,]").any()))


def _repeats(table: Table, times: TimeColumns) -> bool:
    return bool(table.text[times.names()].duplicated().mean() > 0.1)


def _is_not_a_station(table: Table, column: str, times: TimeColumns) -> bool:
    """Whether a column called id numbers the rows, or one called code flags them."""
    text = table.text[column]
    if names.key(column) == "id":
        if len(text) <= 2 or not text.is_unique or not text.str.isdecimal().all():
            return False
        # One day's readings name each gauge once too.
        is_one_time = len(table.text[times.names()].drop_duplicates()) == 1
        is_count = bool((text.astype(float).diff().iloc[1:].abs() == 1).mean() > 0.5)
        return not is_one_time and (is_count or not _repeats(table, times))
    return not _repeats(table, times) and text.str.len().max() < 4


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
    values, quality = read_values(table, column)
    if column in flags:
        quality = (table.text[flags[column]] + " " + quality).str.strip()
        is_void = values.notna() & quality.str.fullmatch(_VOID_FLAG, case=False)
        if is_void.any():
            table.note(
                f"{table.url}, {table.row_word} {is_void.idxmax()}: this and any other value of "
                f"{column!r} that is flagged {quality[is_void].iloc[0]!r} was taken as it stands. "
                "If it is a gap, empty the cell."
            )
    return read_times()[0].reindex(table.text.index).assign(value=values, quality=quality)


def _rows_of(read: Callable[[str], pd.DataFrame], column: str, rows: np.ndarray) -> pd.DataFrame:
    return read(column).iloc[rows]
