"""Weather files of SWAT and SWAT+: one for each station and variable, and indexes of them."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np
import pandas as pd

from headrace_catalog import locations
from headrace_catalog.errors import InputError, NotFoundError
from headrace_catalog.tables import names
from headrace_catalog.tables.blocks import Row
from headrace_catalog.tables.cells import SPACES, Cells, read_cells
from headrace_catalog.tables.dates import read_dates
from headrace_catalog.tables.layouts.runs import Run, table_of
from headrace_catalog.tables.layouts.time_columns import TimeColumns
from headrace_catalog.tables.numbers import read_numbers
from headrace_catalog.tables.series import ReadOptions, Variable
from headrace_catalog.tables.table import Table

_IN_NAMES: dict[Variable, str] = {
    "rain": r"pcp|prec|rain|^p[\d_-]",
    "temperature": r"tmp|temp|\.tem$|^t[\d_-]",
    "humidity": r"hmd|hum|^rh|rh\.|^r[\d_-]",
    "wind": r"wnd|wind|^w[\d_-]",
    "radiation": r"slr|solar|sol\.|srad|^s[\d_-]",
    "pet": r"pet\.|\.pet$",
    "flow": r"flow|discharge",
}
_UNITS = {"rain": "mm", "pet": "mm", "temperature": "°C", "wind": "m/s", "radiation": "MJ/m2/day"}
_PLUS_HEADER = ["nbyr", "tstep", "lat", "lon", "elev"]
_MAX_STATIONS = 5000
_MAX_INDEX_BYTES = 1_000_000

_Stations = Iterator[tuple[int, str, dict[str, float]]]  # each one's line, name and place


def swat_runs(cells: Cells, top: list[Row], options: ReadOptions) -> list[Run]:
    if (stations := _listed_stations(cells, top)) is not None:
        return _indexed(cells, stations, options)
    return _station_runs(cells, _variable_in(cells.url), options)


def station_files(url: str) -> list[str]:
    """The files that a SWAT index names, and none for any other file."""
    with suppress(InputError):
        head = locations.read_bytes(url, limit=_MAX_INDEX_BYTES)[:2000].replace(b"\0", b"")
        if re.search(rb"(?i)elevation|filename", head):
            for cells in read_cells(url):
                top = list(islice(cells, 2))
                if top and (stations := _listed_stations(cells, top)) is not None:
                    files = [file for file, _, _, _ in _located(cells, stations)]
                    return [file for file in files if locations.is_file(file)]
    return []


def _listed_stations(cells: Cells, top: list[Row]) -> _Stations | None:
    first = [names.key(cell) for cell in top[0][1]]
    if first in (
        ["id", "name", "lat", "long", "elevation"],
        ["id", "name", "xpr", "ypr", "elevation"],
    ):
        return _stations(cells, first)
    if [row for _, row in top[1:2]] == [["filename"]]:
        return ((line, row[0], {}) for line, row in islice(cells, 2, None))
    return None


def _variable_in(url: str) -> Variable | None:
    name = locations.name_of(url).lower()
    found = [variable for variable, pattern in _IN_NAMES.items() if re.search(pattern, name)]
    return found[0] if len(found) == 1 else None


def _stations(cells: Cells, header: list[str]) -> _Stations:
    table = table_of(cells, header, list(islice(cells, 1, _MAX_STATIONS + 2)))
    columns = {"lat": "lat", "long": "lon", "elevation": "elevation_m"}
    places = {key: read_numbers(table, name) for name, key in columns.items() if name in header}
    for line, name in table.text["name"].items():
        yield line, name, {key: float(values[line]) for key, values in places.items()}


def _located(index: Cells, stations: _Stations) -> Iterator[tuple[str, str, str, dict[str, float]]]:
    """Each station's file, where the index names it, its name and its place."""
    for count, (line, name, place) in enumerate(stations):
        where = f"{index.url}, {index.row_word} {line}"
        if count == _MAX_STATIONS or re.search(r"[/\\:]|^\.|^$", name):
            raise InputError(
                f"{where}: a SWAT index names up to {_MAX_STATIONS:,} files in its own folder, "
                f"and cannot name {name[:60]!r}. Correct it."
            )
        file = name if re.search(r"\.[A-Za-z]{3}$", name) else f"{name}.txt"
        yield locations.beside(index.url, file), where, name, place


def _indexed(index: Cells, stations: _Stations, options: ReadOptions) -> list[Run]:
    runs = []
    for url, where, name, place in _located(index, stations):
        try:
            cells = read_cells(url)[0]
        except NotFoundError:
            raise NotFoundError(
                f"{where}: this lists stations as a SWAT index does, but there is no "
                f"{locations.name_of(url)} beside it. Put each station's file in the same folder."
            ) from None
        found = _station_runs(cells, _variable_in(index.url) or _variable_in(cells.url), options)
        if not found:
            raise InputError(
                f"{cells.url}, named in {where}, is no SWAT weather file. Its first line must be "
                "its first day, like 19900101."
            )
        station = re.sub(r"\.[A-Za-z]{3}$", "", name)
        runs += [replace(run, station=station, place=run.place | place) for run in found]
    return runs


def _station_runs(cells: Cells, variable: Variable | None, options: ReadOptions) -> list[Run]:
    top = [row for _, row in islice(cells, 3)]
    place: dict[str, float] = {}
    if len(top) > 1 and re.fullmatch(r"(1[789]|2[01])\d\d[01]\d[0-3]\d", " ".join(top[0])):
        table, times = _days_in_turn(cells, options)
    elif len(top) > 2 and " ".join(top[1]).lower().split() == _PLUS_HEADER:
        table, times, place = _numbered_days(replace(cells, separator=SPACES), options)
    else:
        return []

    def run(kind: Variable | None, *columns: str) -> Run:
        return Run(
            header="",
            column=" and ".join(columns),
            load=partial(_rows, table, times, columns),
            variable=kind,
            unit=_UNITS.get((kind or "").removeprefix("max_").removeprefix("min_"), ""),
            step=lambda: "daily",
            place=place,
            notes=table.notes,
        )

    if "value" in table.text:
        return [run(variable, "value")]
    if variable not in (None, "temperature"):
        raise InputError(
            f"{cells.url} has two values on a line, which only a SWAT temperature file has. "
            "Write decimals with a point."
        )
    mean = run("temperature", "max", "min")
    note = f"{cells.url}: the temperature is the mean of each day's highest and lowest."
    mean = replace(mean, notes=[*table.notes, note])
    return [run("max_temperature", "max"), run("min_temperature", "min"), mean]


def _value_table(cells: Cells, rows: list[Row], keys: list[str]) -> Table:
    width = max((len(row) for _, row in rows), default=0) - len(keys)
    if width not in (1, 2):
        raise InputError(
            f"{cells.url}: a daily SWAT weather file has one value on each line, or two "
            "temperatures. Give daily values."
        )
    return table_of(cells, keys + (["value"] if width == 1 else ["max", "min"]), rows)


def _days_in_turn(cells: Cells, options: ReadOptions) -> tuple[Table, Callable[[], pd.DataFrame]]:
    first, *rows = cells
    table = _value_table(cells, rows, [])
    gaps = np.diff(table.text.index)
    if len(set(gaps)) > 1:
        raise InputError(
            f"{cells.url}, line {table.text.index[gaps.argmax()] + 1} is empty, and in a SWAT file "
            "each line is a day. Write -99 for a day without a value, or remove the line."
        )
    heading = table_of(cells, ["start"], [first])
    start = read_dates(heading, "start", heading.text["start"], options)[0]["time"].iloc[0]
    days = np.datetime64(start, "D") + np.arange(len(rows)).astype("timedelta64[D]")
    return table, lambda: pd.DataFrame({"time": days.astype("datetime64[s]")}, table.text.index)


def _numbered_days(
    cells: Cells, options: ReadOptions
) -> tuple[Table, Callable[[], pd.DataFrame], dict[str, float]]:
    rows = list(cells)
    heading = table_of(cells, _PLUS_HEADER, rows[2:3])
    columns = {"lat": "lat", "lon": "lon", "elevation_m": "elev"}
    place = {key: float(read_numbers(heading, name).iloc[0]) for key, name in columns.items()}
    table = _value_table(cells, rows[3:], ["year", "day"])
    return (
        table,
        lambda: TimeColumns(year="year", day_of_year="day").read(table, [], options)[0],
        place,
    )


def _rows(
    table: Table, times: Callable[[], pd.DataFrame], columns: tuple[str, ...]
) -> pd.DataFrame:
    return times().assign(
        value=sum(read_numbers(table, column) for column in columns) / len(columns)
    )
