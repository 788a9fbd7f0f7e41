"""Mean flows from a depth of runoff."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from headrace.flows.definitions import MAX_RUNOFF_MM
from headrace.flows.gauges import M3S_PER_MM_KM2, Gauges
from headrace.flows.targets import OFF_NETWORK
from headrace.records.checks.balance import PLAUSIBLE_RUNOFF_MM
from headrace.report.formatting import listed
from headrace_catalog.errors import InputError
from headrace_kernels.arrays import Floats, Indices, Mask

if TYPE_CHECKING:
    from headrace.basins.prepared import Terrain
    from headrace.process.context import Context

FULL_COVER = 0.95
LEAST_COVER = 0.5
_GAUGE_TOLERANCE = 0.2


@dataclass(frozen=True)
class RunoffFlows:
    mean_m3s: Floats  # per vertex
    partial: Mask  # the raster has gaps in the vertex's catchment
    assumption: tuple[str, str]
    warnings: list[str]

    def describe(self, vertices: Indices) -> pd.DataFrame:
        flags = np.where(self.partial[vertices], "no_curve;runoff_gaps", "no_curve")
        return pd.DataFrame({"flow_source": "runoff", "flags": flags}, dtype=str)

    def compare_with(self, gauges: Gauges) -> list[str]:
        placed = gauges.table[gauges.table["vertex"] != OFF_NETWORK]
        placed = placed.assign(from_runoff=self.mean_m3s[placed["vertex"].to_numpy()])
        apart = placed[(placed["from_runoff"] / placed["mean_m3s"] - 1).abs() > _GAUGE_TOLERANCE]
        warnings = ["Mean flows come from --runoff-mm; the gauges give only the curves' shapes."]
        if len(apart):
            pairs = [
                f"{row.id} ({row.from_runoff:.3g} m³/s against {row.mean_m3s:.3g} measured)"
                for row in apart.itertuples()
            ]
            warnings.append(
                f"The runoff disagrees with gauge {listed(pairs)}. Leave out "
                "--runoff-mm to follow the gauges."
            )
        return warnings


def runoff_flows(runoff_mm: float | str, terrain: Terrain, context: Context) -> RunoffFlows:
    area_km2 = terrain.network.area_km2
    depth_mm: Floats
    if isinstance(runoff_mm, str):
        depth_mm, partial, warnings = _from_raster(runoff_mm, terrain, context)
        source = f"the catchment's mean of {runoff_mm}, in mm a year"
    else:
        depth_mm, partial, warnings = np.array([runoff_mm]), np.zeros(len(area_km2), bool), []
        source = f"{runoff_mm:g} mm a year"
    typical = float(np.nanmedian(depth_mm)) if len(depth_mm) else PLAUSIBLE_RUNOFF_MM[0]
    if not PLAUSIBLE_RUNOFF_MM[0] <= typical <= PLAUSIBLE_RUNOFF_MM[1]:
        warnings.append(
            f"Hardly any climate has a runoff of {typical:,.3g} mm a year. Check that --runoff-mm "
            "is not in metres, or for a day or a month."
        )
    mean_m3s = np.multiply(area_km2, depth_mm, dtype=np.float32)
    mean_m3s *= M3S_PER_MM_KM2
    return RunoffFlows(mean_m3s, partial, ("Mean flows", f"Area times {source}."), warnings)


def _from_raster(url: str, terrain: Terrain, context: Context) -> tuple[Floats, Mask, list[str]]:
    from headrace_catalog.rasters import open_on_grid

    raster = open_on_grid(url, terrain.grid)
    depth_mm, cover = terrain.upstream_mean(raster, context)
    known, partial = cover >= LEAST_COVER, ~(cover >= FULL_COVER)
    if len(known) and not known.any():
        raise InputError(
            f"{url} has no runoff for most of any river's catchment. Give a raster that covers "
            "the DEM, and check its coordinate system."
        )
    depth_mm = np.where(known, depth_mm, np.nan)
    if (wrong := (depth_mm < -0.01) | (depth_mm > MAX_RUNOFF_MM)).any():
        vertex = int(wrong.argmax())
        lon, lat = terrain.lonlat(np.array([vertex]))
        raise InputError(
            f"{url} gives {depth_mm[vertex]:,.0f} mm a year above lon {lon[0]:.4f}, lat "
            f"{lat[0]:.4f}. Runoff lies between 0 and {MAX_RUNOFF_MM:,} mm a year: check the "
            "raster's unit, and declare its nodata value."
        )
    warnings = list(raster.warnings)
    if partial.any():
        warnings.append(
            f"{url} has gaps in the catchments of {100 * partial.mean():.2g} % of the river cells; "
            "the mean of the covered part is used there. Where under half is covered "
            f"({100 * (~known).mean():.2g} % of the river cells), there is no flow and no site."
        )
    return np.maximum(depth_mm, 0), partial, warnings
