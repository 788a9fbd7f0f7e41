"""One variable over every sub-basin, from the best source that has a value on each day."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import cKDTree

from headrace.flows.targets import in_space_km
from headrace.report.formatting import listed
from headrace.runoff.basin import Basin
from headrace.runoff.weather.daily import Readings, check_size, on_days, spoken
from headrace.runoff.weather.definitions import WeatherOptions
from headrace.runoff.weather.denesting import denest, nesting_of
from headrace.runoff.weather.files import Source
from headrace.runoff.weather.footprints import Footprints
from headrace.runoff.weather.generator import retimed
from headrace.runoff.weather.interpolation import StationAverager, reporting_together
from headrace_catalog.tables.series import Variable
from headrace_kernels.arrays import Floats, Indices

_WAYS = {"thiessen": "Thiessen polygons", "inverse-distance": "inverse distance"}
PLAIN_MEAN = "the stations' plain mean"
_ONE_SERIES = "one series for all the land"
_FAR_KM = 100
_NOTABLE_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class Measured:
    """Screened readings. Those of a grid have no source, and a row for each sub-basin."""

    readings: Readings
    source: Source | None = None
    share: Floats = field(default_factory=lambda: np.zeros(1))  # of the basin's days, once spread


@dataclass(kw_only=True)
class Spreader:
    basin: Basin
    footprints: Callable[[], Footprints | None]
    options: WeatherOptions
    days: pd.DatetimeIndex
    warnings: list[str]
    ways: dict[str, list[Variable]] = field(default_factory=dict)  # how each one was spread
    # The gauges' sub-basins that keep their whole catchment's mean. Found where it is not given.
    kept_whole: dict[Variable, list[int]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        table = self.basin.subbasins
        self._area_km2 = table["area_km2"].to_numpy(float)
        self._land = self._area_km2 / self._area_km2.sum()
        self._elevation_m = table["elevation_m"].to_numpy(float)

    def spread(self, measured: list[Measured]) -> Floats:
        """[sub-basins, days], with NaN where no source has a value."""
        variable = measured[0].readings.variable
        check_size(max(len(self.basin), len(measured)), len(self.days))
        result = np.full((len(self.basin), len(self.days)), np.nan)
        for way, layer in self._layers(measured, lambda: np.isnan(result)):
            fills = np.isnan(result) & np.isfinite(layer)
            if fills.any():
                np.copyto(result, layer, where=fills)
                self.ways.setdefault(way, []).append(variable)
            if not np.isnan(result).any():
                break
        return result

    def _layers(
        self, measured: list[Measured], gaps: Callable[[], np.ndarray]
    ) -> Iterator[tuple[str, Floats]]:
        """The best first. A layer is only worked out if those before it left gaps."""
        for are_normals in (False, True):
            own = [m for m in measured if (m.readings.step == "normals") == are_normals]
            means = [m for m in own if m.source and m.source.subbasin >= 0]
            stations = [m for m in own if m.source and m.source.subbasin < 0]
            placed = [m for m in stations if np.isfinite(sum(_place(m)[:2]))]
            placed = placed if placed and self.footprints() is not None else []
            if means:
                yield "the mean over each gauge's catchment", self._of_gauges(means, gaps())
            for grid in (m for m in own if m.source is None):
                values = self._on_days(grid)
                grid.share[0] = self._land @ (gaps() & np.isfinite(values)).mean(axis=1)
                yield "the grid's mean over each sub-basin", values
            if placed:
                way = _WAYS[self.options.interpolation] if len(placed) > 1 else _ONE_SERIES
                yield way, self._of_stations(placed, gaps(), by_distance=len(placed) > 1)
            if rest := [m for m in stations if not placed or np.isnan(sum(_place(m)[:2]))]:
                way = PLAIN_MEAN if len(rest) > 1 else _ONE_SERIES
                yield way, self._of_stations(rest, gaps(), by_distance=False)
            if means:
                yield "the nearest gauge's catchment", self._of_nearest_gauge(means, gaps())

    def _on_days(self, measured: Measured) -> Floats:
        return on_days(measured.readings, self.days, self.options.seed)

    def _lapsed(self, variable: Variable, values: Floats, rise_m: Floats) -> Floats:
        rise_km = np.nan_to_num(rise_m)[:, None] / 1000
        if "temperature" in variable:
            return values - self.options.temperature_lapse_c_per_km * rise_km
        if variable == "rain":
            return values * np.maximum(1 + self.options.rain_lapse_pct_per_km / 100 * rise_km, 0)
        return values

    def _of_stations(self, stations: list[Measured], gaps: np.ndarray, by_distance: bool) -> Floats:
        variable = stations[0].readings.variable
        values = np.vstack([self._on_days(station) for station in stations])
        is_daily = np.array([station.readings.step == "daily" for station in stations])
        if variable == "rain" and is_daily.any() and not is_daily.all():
            pattern = pd.DataFrame(values[is_daily]).mean().to_numpy()
            values[~is_daily] = retimed(values[~is_daily], pattern, self.days)
        lon, lat, height_m = np.array([_place(station) for station in stations]).T
        footprints = self.footprints() if np.isfinite(lon + lat).all() else None
        if footprints is not None:
            self._doubt_distance(variable, lon, lat)
        if by_distance and footprints is not None:
            averager = StationAverager(lon, lat, footprints, self.options.interpolation)
            groups = averager.by_day(values)
        else:
            # A series of no stated height is taken as the mean over all the land.
            height_m = np.where(np.isnan(height_m), self._land @ self._elevation_m, height_m)
            groups = (
                (rows, days, sparse.csr_array(np.full((len(self.basin), len(rows)), 1 / len(rows))))
                for rows, days in reporting_together(values)
            )
        layer, shares = np.full(gaps.shape, np.nan), np.zeros(len(stations))
        for rows, days, weights in groups:
            heights = height_m[rows]
            rise_m = self._elevation_m * (weights @ np.isfinite(heights).astype(float))
            rise_m -= weights @ np.nan_to_num(heights)
            layer[:, days] = self._lapsed(variable, weights @ values[np.ix_(rows, days)], rise_m)
            shares[rows] += (self._land * gaps[:, days].sum(axis=1)) @ weights
        for station, share in zip(stations, shares / len(self.days), strict=True):
            station.share[0] = share
        return layer

    def _doubt_distance(self, variable: Variable, lon: Floats, lat: Floats) -> None:
        table = self.basin.subbasins
        middles = in_space_km(*table[["lon", "lat"]].to_numpy(float).T)
        km = cKDTree(in_space_km(lon, lat)).query(middles)[0]
        if km.max() > _FAR_KM and variable in ("rain", "pet", "temperature", "max_temperature"):
            self.warnings.append(
                f"The nearest station with {spoken(variable)} is up to {km.max():,.0f} km from "
                f"{listed(table['id'][km > _FAR_KM])}. Check the positions of both."
            )

    def _catchment_means(
        self, means: list[Measured]
    ) -> tuple[Indices, Floats, list[list[Measured]]]:
        by_gauge: dict[int, list[Measured]] = {}
        for mean in means:
            assert mean.source is not None
            by_gauge.setdefault(mean.source.subbasin, []).append(mean)
        gauged = np.array(sorted(by_gauge))
        groups = [by_gauge[row] for row in gauged]
        values = [pd.DataFrame(np.vstack(list(map(self._on_days, g)))).mean() for g in groups]
        return gauged, np.array(values), groups

    def _of_gauges(self, means: list[Measured], gaps: np.ndarray) -> Floats:
        variable = means[0].readings.variable
        gauged, values, groups = self._catchment_means(means)
        nesting = nesting_of(self.basin.downstream, self._area_km2, gauged)
        settled = self.kept_whole.get(variable)
        too_unlike = None if settled is None else np.isin(gauged, settled)
        own = denest(values, nesting, signed="temperature" in variable, too_unlike=too_unlike)
        if means[0].readings.step != "normals":
            self.kept_whole.setdefault(variable, gauged[own.is_whole].tolist())
        names = np.array([group[0].source.name for group in groups if group[0].source])
        if (notable := own.added > _NOTABLE_SHARE).any():
            shares = [
                f"{n} ({a:.0%})" for n, a in zip(names[notable], own.added[notable], strict=True)
            ]
            self.warnings.append(
                f"Taking out the catchments above leaves {spoken(variable)} below zero on some "
                f"days. Raising those to zero adds to the total at {listed(shares)}."
            )
        if own.is_whole.any():
            self.warnings.append(
                f"The own land of {listed(names[own.is_whole])} has the {spoken(variable)} of its "
                "whole catchment: it is too small, or the series too unlike, to tell them apart."
            )
        inside = np.flatnonzero(nesting.owner >= 0)
        owner = nesting.owner[inside]
        height_m = (
            np.bincount(owner, (self._area_km2 * self._elevation_m)[inside]) / nesting.own_km2
        )
        layer = np.full(gaps.shape, np.nan)
        rise_m = self._elevation_m[inside] - height_m[owner]
        layer[inside] = self._lapsed(variable, own.values[owner], rise_m)
        filled = self._land * (gaps & np.isfinite(layer)).mean(axis=1)
        for group, share in zip(groups, np.bincount(owner, filled[inside]), strict=True):
            for mean in group:
                mean.share[0] = share / len(group)
        return layer

    def _of_nearest_gauge(self, means: list[Measured], gaps: np.ndarray) -> Floats:
        variable, table = means[0].readings.variable, self.basin.subbasins
        gauged, values, _ = self._catchment_means(means)
        middles = in_space_km(*np.nan_to_num(table[["lon", "lat"]].to_numpy(float).T))
        layer = np.full(gaps.shape, np.nan)
        for rows, days in reporting_together(values):
            nearest = rows[cKDTree(middles[gauged[rows]]).query(middles)[1]]
            layer[:, days] = values[np.ix_(nearest, days)]
        if (borrowed := (gaps & np.isfinite(layer)).sum(axis=1)).any():
            self.warnings.append(
                f"The sub-basins {listed(table['id'][borrowed > 0])} lack {spoken(variable)} on up "
                f"to {borrowed.max():,} days, and take that of the nearest gauge's catchment."
            )
        return layer


def _place(measured: Measured) -> tuple[float, float, float]:
    assert measured.source is not None
    return measured.source.lon, measured.source.lat, measured.source.elevation_m
