"""Finds the weather in the files and folders of a run, and where each series belongs."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from headrace.records.checks.places import Place, PlaceIndex
from headrace.report.formatting import listed
from headrace.runoff.catchments.building import BuiltBasin
from headrace.runoff.weather.definitions import WeatherOptions
from headrace.runoff.weather.gridded import WeatherGrids
from headrace_catalog import locations
from headrace_catalog.errors import InputError, LimitError, NotFoundError
from headrace_catalog.tables import ReadOptions
from headrace_catalog.tables.layouts.swat import station_files
from headrace_catalog.tables.names import RECORD
from headrace_catalog.tables.stations import read_stations
from headrace_catalog.tables.unpacking import table_fingerprint
from headrace_catalog.weather.grids import is_zarr, may_be_grid
from headrace_catalog.weather.tables import NoWeatherError, WeatherColumn, read_weather_table

_MAX_FILES = 25_000
_IN_FOLDERS = re.compile(r"(?i)[^.~].*\.(csv|tsv|txt|dat|xlsx?|ods|parquet|gz|cli|nc4?|zarr)")
UNDATED = "has no column of dates"


@dataclass(frozen=True, kw_only=True)
class Source:
    column: WeatherColumn
    name: str
    lon: float = math.nan
    lat: float = math.nan
    elevation_m: float = math.nan
    subbasin: int = -1  # where the catchment ends whose mean this is; -1 for a station


@dataclass
class WeatherFiles:
    grids: WeatherGrids
    options: ReadOptions
    sources: list[Source] = field(default_factory=list)
    station_tables: list[pd.DataFrame] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    _read: dict[str, list[WeatherColumn]] = field(default_factory=dict)

    def columns_in(self, url: str) -> list[WeatherColumn]:
        """Grids and tables of stations are put aside."""
        if url not in self._read:
            is_folder = locations.is_folder(url) and not is_zarr(url)
            self._read[url] = self._in_folder(url) if is_folder else self._in_file(url)
        return self._read[url]

    def add_stations(self, url: str) -> None:
        if url not in self.checksums:
            self.station_tables.append(read_stations(url, ("weather", *RECORD)))
            self.warnings += self.station_tables[-1].attrs["warnings"]
            self.checksums[url] = table_fingerprint(url)

    def _in_file(self, url: str) -> list[WeatherColumn]:
        if may_be_grid(url):
            checksum = locations.fingerprint(url)
            if self.grids.add(url):
                self.checksums[url] = checksum
                return []
        try:
            columns = read_weather_table(url, self.options)
        except InputError as error:
            if UNDATED not in str(error) or not _lists_places(url):
                raise
            self.add_stations(url)
            return []
        self.checksums[url] = table_fingerprint(url)
        return columns

    def _in_folder(self, url: str) -> list[WeatherColumn]:
        columns: list[WeatherColumn] = []
        left_out = read_folder(url, lambda file: columns.extend(self.columns_in(file)))
        self.warnings += left_out
        return columns


def read_folder(url: str, read: Callable[[str], None]) -> list[str]:
    """Reads each file of weather, and returns a warning if there were others."""
    files = {name: locations.join(url, name) for name in weather_names(url)}
    tables = [file for file in files.values() if not may_be_grid(file)]
    indexed = {locations.name_of(named) for file in tables for named in station_files(file)}
    skipped = []
    for name in (name for name in files if name not in indexed):
        try:
            read(files[name])
        except InputError as error:
            if not is_other_table(error):
                raise
            skipped.append(name)
    if len(skipped) == len(files):
        raise NotFoundError(f"{url} holds no weather files. Name the folder that has them.")
    return [f"{url}: left out {listed(skipped)}, without named weather."] if skipped else []


def is_other_table(error: InputError) -> bool:
    return isinstance(error, NoWeatherError) or UNDATED in str(error)


def weather_names(folder: str) -> list[str]:
    names = [name for name in locations.names_in(folder) if _IN_FOLDERS.fullmatch(name)]
    if len(names) > _MAX_FILES:
        raise LimitError(f"{folder} holds more than {_MAX_FILES:,} files. Keep those needed.")
    return names


def _lists_places(url: str) -> bool:
    try:
        stations = read_stations(url)
    except InputError:
        return False
    return bool(stations["lon"].notna().any())


def find_weather(inputs: WeatherOptions, built: BuiltBasin, grids: WeatherGrids) -> WeatherFiles:
    # These two are options of the record, whose files are likely to be dated like the weather's.
    dates = {name: getattr(inputs, name, None) for name in ("date_order", "calendar")}
    files = WeatherFiles(grids, ReadOptions(**{k: v for k, v in dates.items() if v}))
    if inputs.stations:
        files.add_stations(inputs.stations)
    own = {gauge: files.columns_in(url) for gauge, url in _gauge_files(built).items()}
    free = [column for url in dict.fromkeys(inputs.weather) for column in files.columns_in(url)]
    stations = _Stations(files)
    sources = {id(column): stations.source(column) for column in free}
    for row in stations.rows.values():
        if row["record"] and not _is_gauge_table(built, row):
            for column in _of_name(files.columns_in(row["record"]), row["id"]):
                sources[id(column)] = stations.source(column, row["id"])

    points = built.basin.points
    subbasins = dict(zip(points["id"].astype(str), points["subbasin"], strict=True))
    taken = set()
    for gauge, columns in own.items():
        columns = _of_name(columns, gauge)
        for column in columns:
            source = stations.source(column)
            has_others = sum(c.variable == column.variable for c in columns) > 1
            if has_others and _has_place(source):
                sources.setdefault(id(column), source)
            else:
                taken.add(id(column))
                files.sources.append(Source(column=column, name=gauge, subbasin=subbasins[gauge]))
    gauges = PlaceIndex([Place(id=name) for name in subbasins if built.gauges is not None])
    for key, source in sources.items():
        # A series that is named after a gauge, and has no position, is its catchment's mean.
        found = None if _has_place(source) else gauges.find(source.column.station)
        if found:
            source = Source(column=source.column, name=found.id, subbasin=subbasins[found.id])
        if key not in taken:
            files.sources.append(source)
    return files


def _is_gauge_table(built: BuiltBasin, row: pd.Series) -> bool:
    """A gauge table that serves as --stations names records of flow."""
    return built.gauges is not None and any(row["record"] == g.record for g in built.gauges.rows)


def _has_place(source: Source) -> bool:
    return not math.isnan(source.lon + source.lat)


def _gauge_files(built: BuiltBasin) -> dict[str, str]:
    if built.gauges is None or "weather" not in built.gauges.attributes:
        return {}
    pairs = zip(built.gauges.points["id"], built.gauges.attributes["weather"], strict=True)
    inside = set(built.basin.points["id"])
    return {
        str(gauge): url for gauge, url in pairs if url and isinstance(url, str) and gauge in inside
    }


def _of_name(columns: list[WeatherColumn], name: str) -> list[WeatherColumn]:
    """The columns of one station, where a file holds several and one has this name."""
    index = PlaceIndex([Place(id=name)])
    own = [column for column in columns if index.find(column.station)]
    named = {column.variable for column in own}
    return own + [column for column in columns if column.variable not in named]


class _Stations:
    def __init__(self, files: WeatherFiles) -> None:
        self.rows: dict[str, pd.Series] = {}
        for table in files.station_tables:
            for _, row in table.iterrows():
                self.rows.setdefault(row["id"], row)
        self._index = PlaceIndex([Place(id=i, name=row["name"]) for i, row in self.rows.items()])

    def source(self, column: WeatherColumn, name: str = "") -> Source:
        """The table's position comes before the file's own."""
        found = self._index.find(name or column.station)
        place = dict(column.place)
        if found:
            place |= self.rows[found.id][["lon", "lat", "elevation_m"]].dropna().to_dict()
        return Source(
            column=column,
            name=found.id if found else column.station,
            lon=place.get("lon", math.nan),
            lat=place.get("lat", math.nan),
            elevation_m=place.get("elevation_m", math.nan),
        )
