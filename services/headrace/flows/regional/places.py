"""The targets of a run: a table's points, on a DEM's rivers or off them, or every reach."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from headrace.basins import filled_basins, snapping, watersheds
from headrace.flows.flags import with_flags
from headrace.flows.placing import MAX_MISMATCH_PCT
from headrace.flows.targets import OFF_NETWORK, Targets
from headrace.report.formatting import listed
from headrace_catalog.errors import InputError
from headrace_kernels.arrays import Array, Indices

if TYPE_CHECKING:
    from headrace.basins.prepared import Terrain
    from headrace_catalog.tables.targets import TargetTable

FLAGS = snapping.FLAGS | {
    "edge_cut": watersheds.FLAGS["edge_cut"],
    "filled_basin": watersheds.FLAGS["filled_basin"],
    "shared_outlet": watersheds.FLAGS["shared_outlet"],
    "off_network": (
        "The point is on no river of the DEM that fits its area, so its flow rests on the area and "
        "attributes in the table. For a small stream, lower --min-area-km2."
    ),
    "no_area": "The point reaches no river and has no area_km2, so it gets no flow.",
}


@dataclass(frozen=True)
class Places:
    """Row for row: what the results say of each place, and what the flow methods are told."""

    table: pd.DataFrame  # id, the place, area_km2 and flags
    targets: Targets  # with only a table's own attributes; the area is NaN where there is none
    warnings: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.table)

    @property
    def answerable(self) -> Targets:
        return self.targets[np.isfinite(self.targets.area_km2)]


def table_places(source: TargetTable) -> Places:
    points = source.points
    if (lacking := points["area_km2"].isna()).any():
        raise InputError(
            f"{source.url}: target {listed(points['id'][lacking])} has no area. Give area_km2, or "
            "a --dem to measure it on."
        )
    lon, lat, area_km2 = (points[name].to_numpy(float) for name in ("lon", "lat", "area_km2"))
    targets = Targets.off_network(lon, lat, area_km2, source.attributes)
    return Places(points.assign(flags=""), targets, source.warnings)


def snapped_places(source: TargetTable, terrain: Terrain, max_snap_m: float) -> Places:
    """As with gauges, a point takes the DEM's area unless that is far from the one it states."""
    points, network = source.points, terrain.network
    snapped = snapping.snap(terrain, points, max_snap_m=max_snap_m)
    wrong_river = snapped["area_mismatch_pct"].abs() > MAX_MISMATCH_PCT
    placed = ((snapped["vertex"] != snapping.UNPLACED) & ~wrong_river).to_numpy()
    vertex = np.where(placed, snapped["vertex"], OFF_NETWORK)
    area_km2 = np.where(placed, snapped["dem_area_km2"], points["area_km2"])
    if np.isnan(area_km2).all():
        raise InputError(
            f"{source.url}: target {listed(points['id'])} has no area, and lies outside the DEM or "
            f"over {max_snap_m:,.0f} m from its rivers. Check the coordinates, give area_km2, "
            "raise --max-snap-m or lower --min-area-km2."
        )

    on_river = vertex[placed]
    lon, lat = (points[name].to_numpy(float, copy=True) for name in ("lon", "lat"))
    lon[placed], lat[placed] = terrain.lonlat(on_river)
    first, reach = np.full((2, len(points)), OFF_NETWORK)
    first[placed], reach[placed] = network.first_upstream[on_river], network.reach[on_river]
    raised = {
        "shared_outlet": placed & pd.Series(vertex).duplicated(keep=False).to_numpy(),
        "off_network": ~placed & np.isfinite(area_km2),
        "no_area": np.isnan(area_km2),
    }
    flags = with_flags(snapped["flags"].to_numpy(), raised)
    flags[placed] = _with_catchment_flags(flags[placed], terrain, on_river)
    table = points.drop(columns="area_km2").assign(
        outlet_lon=np.where(placed, lon, np.nan),
        outlet_lat=np.where(placed, lat, np.nan),
        snap_m=snapped["snap_m"].where(placed),
        reach_id=pd.Series(reach, dtype="Int32").where(placed),
        published_area_km2=points["area_km2"],
        area_mismatch_pct=snapped["area_mismatch_pct"],
        area_km2=area_km2,
        flags=flags,
    )
    targets = Targets(lon, lat, area_km2, vertex, first, source.attributes)
    return Places(table, targets, source.warnings)


def reach_places(terrain: Terrain) -> Places:
    """Each reach at its last cell, whose area the terrain's table of reaches gives."""
    network = terrain.network
    last = network.reach_bounds[1:] - 1
    if not len(last):
        raise InputError(
            f"No river of the DEM drains {terrain.min_area_km2:g} km² or more. Lower "
            "--min-area-km2."
        )
    lon, lat = terrain.lonlat(last)
    area_km2 = network.area_km2[last].astype(float)
    table = pd.DataFrame(
        {
            "id": pd.Series(network.reach[last]).astype(str),
            "lon": lon,
            "lat": lat,
            "area_km2": area_km2,
            "flags": _with_catchment_flags(np.full(len(last), "", object), terrain, last),
        }
    )
    return Places(table, Targets(lon, lat, area_km2, last, network.first_upstream[last]))


def _with_catchment_flags(flags: Array, terrain: Terrain, vertices: Indices) -> Array:
    raised = {
        "edge_cut": terrain.network.edge_cut[vertices],
        "filled_basin": filled_basins.below_filled_basin(terrain, vertices),
    }
    return with_flags(flags, raised)
