"""Catchment attributes, worked out alike for gauges and for targets.

The columns are RAIN, RAIN_PROFILE, REGION, the DEM's, one for each of --rasters, and the numbers
that the user's tables share. `predictors` names those that a method may fit on.

Apart from any gauge, `Attributes.rain_stations` (also on `Layers`) is None or a frame with id, lon,
lat, RAIN, years and, if their records are monthly or finer, RAIN_PROFILE. `Attributes.regions` is
None or the polygons of --regions, in longitude and latitude, with a REGION column.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from headrace.flows.gauges import Gauges
from headrace.flows.method_options import MethodOptions
from headrace.flows.targets import Targets
from headrace_kernels.arrays import Indices

if TYPE_CHECKING:
    from headrace.basins.prepared import Terrain
    from headrace.process.context import Context

RAIN = "rain_mm"
RAIN_PROFILE = [f"rain_pct_{month}" for month in range(1, 13)]
REGION = "region"


def predictors(frame: pd.DataFrame) -> list[str]:
    """The columns of an attribute table that a method may fit on."""
    numbers = frame.select_dtypes("number")
    return [name for name in numbers if name not in (REGION, *RAIN_PROFILE)]


@dataclass(frozen=True)
class Layers:
    """The rain, regions and rasters that the options name, checked before any terrain is made."""

    checksums: dict[str, str] = field(default_factory=dict)
    rain_stations: pd.DataFrame | None = None


def read_layers(options: MethodOptions) -> Layers:
    return Layers()


class Attributes:
    def __init__(self, layers: Layers, terrain: Terrain | None, context: Context) -> None:
        self._terrain = terrain
        self.rain_stations = layers.rain_stations
        self.regions: pd.DataFrame | None = None
        self.warnings: list[str] = []
        self.assumptions: list[tuple[str, str]] = []

    def at_vertices(self, vertices: Indices) -> Targets:
        assert self._terrain is not None
        network = self._terrain.network
        lon, lat = self._terrain.lonlat(vertices)
        area_km2 = network.area_km2[vertices].astype(float)
        bare = Targets(lon, lat, area_km2, vertices, network.first_upstream[vertices])
        return self.complete(bare)

    def complete(self, targets: Targets) -> Targets:
        """Add what the DEM and the layers say to the attributes that a table gave."""
        table = targets.attributes.reindex(range(len(targets)))
        if self._terrain is not None:
            for name in ("mean_elevation_m", "mean_slope_pct"):
                values = getattr(self._terrain.network, name)[targets.vertex]
                table[name] = np.where(targets.on_network, values, table.get(name, np.nan))
        return replace(targets, attributes=table)

    def for_fitting(self, donors: Gauges, targets: Targets) -> tuple[Gauges, list[str]]:
        """The donors with the attributes that the completed `targets` have too, and warnings."""
        table = self.complete(donors.targets()).attributes.select_dtypes("number")
        shared = [name for name in table if name in targets.attributes]
        return replace(donors, attributes=pd.DataFrame(table[shared])), []
