"""Finds the weather in the files and folders of a forecast."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import pandas as pd

from headrace.forecast.weather.grid_tracks import GridReader
from headrace.forecast.weather.places import Places
from headrace.forecast.weather.remarks import Remarks
from headrace.runoff.weather.files import is_other_table, read_folder
from headrace_catalog import locations
from headrace_catalog.errors import InputError
from headrace_catalog.tables import ReadOptions
from headrace_catalog.tables.names import RECORD
from headrace_catalog.tables.stations import read_stations
from headrace_catalog.tables.unpacking import table_fingerprint
from headrace_catalog.weather.grids import is_zarr, may_be_grid
from headrace_catalog.weather.member_tables import MemberColumn, read_member_table
from headrace_catalog.weather.tables import NoWeatherError

_UNORDERED = "may have the day or the month first"


@dataclass(kw_only=True)
class Files:
    grids: GridReader
    places: Places
    options: ReadOptions
    wanted: set[str]
    remarks: Remarks
    now: pd.Timestamp  # of the model's state
    columns: list[tuple[MemberColumn, str, bool]] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)

    def add(self, url: str, owner: str = "", *, in_folder: bool = False) -> None:
        if url in self.checksums:
            return
        if locations.is_folder(url) and not is_zarr(url):
            for line in read_folder(url, partial(self.add, in_folder=True)):
                self.remarks.warn(line)
            return
        if may_be_grid(url):
            checksum = locations.fingerprint(url)
            if self.grids.add(url, self.wanted):
                self.checksums[url] = checksum
                return
        try:
            columns = self._columns(url, in_folder)
        except InputError as error:
            if not is_other_table(error) or not self._lists_places(url):
                raise
            self.add_stations(url, with_files=not in_folder)
            return
        self.checksums[url] = table_fingerprint(url)
        owner = owner if len({column.station for column in columns}) == 1 else ""
        self.columns += [(c, owner, in_folder) for c in columns if c.variable in self.wanted]

    def _columns(self, url: str, in_folder: bool) -> list[MemberColumn]:
        try:
            return self._dated(url, as_rain=False)
        except NoWeatherError:
            columns = [] if in_folder else self._dated(url, as_rain=True)
            if not columns or not all(c.member or self.places.knows(c.station) for c in columns):
                raise
        self.remarks.warn(f"{url} does not say what its columns hold. They were taken as rain.")
        return columns

    def _dated(self, url: str, *, as_rain: bool) -> list[MemberColumn]:
        """A few days cannot show whether the day or the month is first, but they are no months."""

        def read(options: ReadOptions) -> tuple[list[MemberColumn], pd.Series]:
            columns = read_member_table(url, options, as_rain=as_rain)
            rain = [c for c in columns if c.variable == "rain" and not c.is_normal]
            return columns, rain[0].load().rows["time"] if rain else pd.Series()

        try:
            return read(self.options)[0]
        except InputError as error:
            if _UNORDERED not in str(error):
                raise
        orders: tuple[Literal["day-first", "month-first"], ...] = ("day-first", "month-first")
        readings = [read(replace(self.options, date_order=order)) for order in orders]
        columns, time = min(
            readings, key=lambda one: (one[1].max() - one[1].min(), abs(one[1].min() - self.now))
        )
        self.remarks.warn(
            f"{url}: its dates may have the day or the month first. They were taken to run from "
            f"{time.min():%Y-%m-%d} to {time.max():%Y-%m-%d}. Writing YYYY-MM-DD settles it."
        )
        return columns

    def _lists_places(self, url: str) -> bool:
        try:
            stations = read_stations(url, ("weather", *RECORD))
        except InputError:
            return False
        return bool(stations["lon"].notna().any() or (stations["record"] != "").any())

    def add_stations(self, url: str, *, with_files: bool) -> None:
        """A gauge table may name no files, and stand beside those that have its ids as names."""
        stations = read_stations(url, ("weather", *RECORD))
        self.places.add(stations)
        self.checksums[url] = table_fingerprint(url)
        for name, file in zip(stations["id"], stations["record"], strict=True):
            beside = url.removesuffix(locations.name_of(url)) + f"{name}.csv"
            if not file and with_files and "/" not in name and locations.is_file(beside):
                self.add(beside, name)
            elif file:
                try:
                    self.add(file, name)
                except NoWeatherError:
                    self.remarks.warn(f"{url}: left out {file}, without named weather.")
