"""Rain and other quantities that cover the land: their values at places and over catchments."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from headrace.flows.attribute_names import MAX_RAIN_MM, RAIN
from headrace.flows.station_weights import Interpolation, StationWeights
from headrace.report.formatting import counted
from headrace_catalog import locations
from headrace_catalog.errors import InputError
from headrace_catalog.rasters import open_on_grid
from headrace_catalog.rasters.point_values import open_raster, values_at_places
from headrace_kernels.arrays import Floats

if TYPE_CHECKING:
    from headrace.basins.prepared import Terrain
    from headrace.process.context import Context

FULL_COVER = 0.95
LEAST_COVER = 0.5
FAR_STATION_KM = 100
_SAMPLED_VERTICES = 2000


class Surface(ABC):
    """Both methods return float32 values, NaN where unknown, and warnings."""

    source: str  # for the report

    @abstractmethod
    def at_places(self, lon: Floats, lat: Floats) -> tuple[Floats, list[str]]: ...

    @abstractmethod
    def catchment_means(self, terrain: Terrain, context: Context) -> tuple[Floats, list[str]]:
        """For every vertex. This takes a pass over the whole grid."""


class RasterSurface(Surface):
    def __init__(self, url: str, *, is_rain: bool) -> None:
        self.source, self._is_rain = url, is_rain
        self.raster = open_raster(url)

    def at_places(self, lon: Floats, lat: Floats) -> tuple[Floats, list[str]]:
        values = values_at_places(self.raster, lon.astype(float), lat.astype(float))
        self._refuse_impossible(values)
        gaps = np.flatnonzero(np.isnan(values))
        if not len(gaps):
            return values, []
        return values, [
            f"{self.source} has no value at {len(gaps):,} of {counted(len(lon), 'place')}, such "
            f"as lon {lon[gaps[0]]:.4f}, lat {lat[gaps[0]]:.4f}."
        ]

    def catchment_means(self, terrain: Terrain, context: Context) -> tuple[Floats, list[str]]:
        context.share([url for url in self.raster.checksums if locations.is_local(url)])
        means, cover = terrain.upstream_mean(open_on_grid(self.source, terrain.grid), context)
        unknown, partial = ~(cover >= LEAST_COVER), ~(cover >= FULL_COVER)
        if len(unknown) and unknown.all():
            raise InputError(
                f"{self.source} covers less than half of every catchment. Give a raster that "
                "covers the DEM, and check its coordinate system."
            )
        means = means.astype(np.float32)
        means[unknown] = np.nan
        self._refuse_impossible(means)
        if not partial.any():
            return means, []
        return means, [
            f"{self.source} misses part of the catchment of {100 * partial.mean():.3g} % of the "
            "river cells, where the mean of the rest is used. For "
            f"{100 * unknown.mean():.3g} % it misses over half, and the attribute is unknown."
        ]

    def _refuse_impossible(self, values: Floats) -> None:
        if self._is_rain and (wrong := (values < 0) | (values > MAX_RAIN_MM)).any():
            raise InputError(
                f"{self.source} gives {values[wrong.argmax()]:,.0f} mm of rain a year, but rain "
                f"lies between 0 and {MAX_RAIN_MM:,}. Check the raster's unit, and declare its "
                "nodata value."
            )


class StationSurface(Surface):
    def __init__(self, url: str, stations: pd.DataFrame, interpolation: Interpolation) -> None:
        lon, lat, self._rain_mm = (stations[n].to_numpy(float) for n in ("lon", "lat", RAIN))
        self._url, self._weights = url, StationWeights(lon, lat, interpolation)
        way = "Thiessen polygons" if interpolation == "thiessen" else "inverse distance"
        self.source = f"{counted(len(stations), 'station')} of {url}, spread by {way}"

    def at_places(self, lon: Floats, lat: Floats) -> tuple[Floats, list[str]]:
        rain_mm = self._weights.spread(self._rain_mm, lon, lat)
        return rain_mm.astype(np.float32), self._far(lon, lat, "gauges or targets")

    def catchment_means(self, terrain: Terrain, context: Context) -> tuple[Floats, list[str]]:
        count = len(terrain.network)
        sample = np.arange(0, count, count // _SAMPLED_VERTICES + 1)
        warnings = self._far(*terrain.lonlat(sample), "rivers")
        grid = self._weights.on_grid(self._rain_mm, terrain.grid)
        return terrain.upstream_mean(grid, context)[0].astype(np.float32), warnings

    def _far(self, lon: Floats, lat: Floats, places: str) -> list[str]:
        km = self._weights.nearest_km(lon, lat)
        if not (far := km > FAR_STATION_KM).any():
            return []
        return [
            f"{100 * far.mean():.3g} % of the {places} lie over {FAR_STATION_KM} km, and up to "
            f"{km.max():,.0f} km, from the nearest rain station of {self._url}, so their rain is "
            "a guess. Add stations, or check that lon and lat are not swapped."
        ]
