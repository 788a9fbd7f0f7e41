"""The weather in tables: every variable of every station, each read only when it is needed."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial

from headrace_catalog.errors import InputError, LimitError, NotFoundError
from headrace_catalog.tables import meaning, names
from headrace_catalog.tables.layouts.finding import find_runs
from headrace_catalog.tables.layouts.runs import Run
from headrace_catalog.tables.meaning import Candidate
from headrace_catalog.tables.reading import NO_OPTIONS, series_of
from headrace_catalog.tables.series import ReadOptions, Series, Variable
from headrace_catalog.tables.titles import place_in
from headrace_catalog.weather.normals import normal_runs

_NOT_WEATHER = (None, "flow", "level")
_ABOUT_OPTIONS = re.compile(
    r"(,? with --unit or in the gauge table's unit column|; --column chooses another)"
)
_ADVICE = {
    "Choose one with --column.": "Keep only one of them.",
    "Give it with --unit, or convert": "Convert",
    "Correct the header or --unit, or choose another column with --column.": "Correct the header.",
}


@dataclass(frozen=True, kw_only=True)
class WeatherColumn:
    url: str
    station: str  # the file's stem if it names none
    variable: Variable
    is_normal: bool  # twelve long-term means, dated in a year that means nothing
    place: dict[str, float]  # any of lon, lat and elevation_m that the file gives
    load: Callable[[], Series | None]  # None if it is empty


class NoWeatherError(InputError):
    """The file is a table of something else."""


def read_weather_table(url: str, options: ReadOptions = NO_OPTIONS) -> list[WeatherColumn]:
    stem = meaning.stem_of(url)
    return [
        WeatherColumn(
            url=url,
            station=station or stem,
            variable=variable,
            is_normal=normal,
            place=place_in(group[0].run.titles) | group[0].run.place,
            load=cache(partial(load_column, url, group, station or stem)),
        )
        for (station, variable, normal), group in weather_groups(url, options).items()
    ]


def weather_groups(
    url: str, options: ReadOptions, runs: list[Run] | None = None
) -> dict[tuple[str, Variable, bool], list[Candidate]]:
    """The columns by station, variable and whether they are normals. `runs` may be at hand."""
    normals: list[Run] = []
    if runs is None:
        # Whatever is wrong with the file, the reader of dated tables says it best.
        with suppress(InputError):
            normals = normal_runs(url)
        runs = normals if normals and not normals[0].sheet else _with_dated(url, options, normals)
    found = meaning.candidates_of(url, runs, options)
    is_normal = {id(run) for run in normals}
    groups: dict[tuple[str, Variable, bool], list[Candidate]] = {}
    for candidate in _weather_among(found):
        assert candidate.variable is not None
        key = (candidate.station, candidate.variable, id(candidate.run) in is_normal)
        groups.setdefault(key, []).append(candidate)
    if not groups:
        raise NoWeatherError(
            f"{url} holds no weather that is named as such, only "
            f"{meaning.listed(c.column for c in found)}. Name the columns like rain_mm, pet_mm "
            "and temperature_c, or name the file after its variable."
        )
    _doubt_snow(url, found)
    return groups


def _with_dated(url: str, options: ReadOptions, normals: list[Run]) -> list[Run]:
    """A workbook may have normals on some sheets and dated weather on others."""
    try:
        dated = find_runs(url, options)
    except (LimitError, NotFoundError):
        raise
    except InputError:
        if not normals:
            raise
        dated = []
    sheets = {run.sheet for run in normals}
    return [*(run for run in dated if run.sheet not in sheets), *normals]


def _doubt_snow(url: str, found: list[Candidate]) -> None:
    snow = [c for c in found if names.key(c.column).startswith(("snowfall", "snowmm"))]
    rain = [c for c in found if c.variable == "rain" and "rain" in names.key(c.column)]
    if snow and rain:
        rain[0].run.notes.append(
            f"{url}: column {snow[0].column!r} is not read. If {rain[0].column!r} leaves the snow "
            "out, add its water to it: the model needs all precipitation."
        )


def _symbol(candidate: Candidate) -> str:
    return (
        "".join(names.words(candidate.run.header)[:1])
        if candidate.label.name in ("", "E", "e")
        else ""
    )


def _weather_among(found: list[Candidate]) -> list[Candidate]:
    if {"p", "e"} <= {_symbol(c) for c in found}:  # as the GR models write rain and PET
        found = [
            replace(c, variable="pet", is_named=True, station="") if _symbol(c) == "e" else c
            for c in found
        ]
    usable = [c for c in found if c.variable not in _NOT_WEATHER and not c.label.is_foreign]
    if not any(c.is_named for c in found):
        return usable
    # Beside named columns, the file's own name says nothing about an unnamed one.
    named = {(c.run.sheet, c.run.titles) for c in found if c.is_named and not c.label.name}
    return [c for c in usable if c.is_named or (c.run.sheet, c.run.titles) not in named]


def load_column(url: str, group: list[Candidate], station: str) -> Series | None:
    try:
        (parts,) = meaning.best_of_each(url, group, None)
        series = series_of(url, parts, station, None, math.nan, is_strict=True)
    except InputError as error:
        raise type(error)(without_record_options(str(error))) from None
    if series is None:
        return None
    return replace(series, warnings=tuple(map(without_record_options, series.warnings)))


def without_record_options(message: str) -> str:
    """--unit and --column are about a flow record, and would mislead here."""
    for advice, own in _ADVICE.items():
        message = message.replace(advice, own)
    return _ABOUT_OPTIONS.sub("", message)
