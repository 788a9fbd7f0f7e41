"""The catchments of points with their attributes: the computing step of `watershed`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import pandas as pd

from headrace.basins import filled_basins, snapping
from headrace.basins.outlines import outline_area_km2, trace_outlines
from headrace_kernels.arrays import Indices

if TYPE_CHECKING:
    from headrace.basins.prepared import Terrain
    from headrace.process.context import Context
    from headrace_catalog.rasters import Raster

FLAGS = snapping.FLAGS | {
    "edge_cut": "The catchment touches the DEM's edge, so its area may be too small.",
    "filled_basin": filled_basins.MEANING,
    "inflow": "The area includes a declared inflow; the outline and the means do not.",
    "shared_outlet": "Another point was placed on the same cell, and has the same catchment.",
    "raster_gap": "A raster has no data on part of the catchment; its mean is of the rest.",
}
_FULL_COVERAGE_PCT = 99.9
_INFLOW_SHARE = 0.002


def delineate(
    terrain: Terrain,
    points: pd.DataFrame,
    context: Context,
    *,
    rasters: Mapping[str, Raster] | None = None,
    max_snap_m: float | None = None,
) -> gpd.GeoDataFrame:
    """One row for each point, in their order. A point that reaches no river has only its flag.

    Each of `rasters` lies on the terrain's grid, and gives `<name>_mean` and `<name>_coverage_pct`.
    """
    rasters = rasters or {}
    points = points.reset_index(drop=True)
    snapped = snapping.snap(terrain, points, max_snap_m=max_snap_m)
    vertex = snapped["vertex"]
    vertices = np.unique(vertex[vertex != snapping.UNPLACED].to_numpy())

    found = _attributes(terrain, vertices)
    for name, raster in rasters.items():
        mean, share = terrain.upstream_mean(raster, context)
        found[f"{name}_mean"] = mean[vertices].astype(float)
        found[f"{name}_coverage_pct"] = 100 * share[vertices].astype(float)
    outlines = trace_outlines(terrain, vertices, context) if len(vertices) else np.empty(0, object)
    coverage = found[[f"{name}_coverage_pct" for name in rasters]]
    raised = pd.DataFrame(
        {
            "edge_cut": terrain.network.edge_cut[vertices],
            "filled_basin": filled_basins.below_filled_basin(terrain, vertices),
            "inflow": found["area_km2"] > outline_area_km2(outlines) * (1 + _INFLOW_SHARE),
            "shared_outlet": vertex.value_counts().reindex(vertices) > 1,
            "raster_gap": ~(coverage >= _FULL_COVERAGE_PCT).all(axis=1),
        },
        index=vertices,
    ).reindex(vertex, fill_value=False)

    table = points.reindex(columns=["id", "name", "lon", "lat"]).join(
        found.reindex(vertex).reset_index(drop=True)
    )
    table["published_area_km2"] = points.get("area_km2", np.nan)
    table[["area_mismatch_pct", "snap_m"]] = snapped[["area_mismatch_pct", "snap_m"]]
    names = raised.columns.to_numpy()
    table["flags"] = [
        ";".join(filter(None, [earlier, *names[row]]))
        for earlier, row in zip(snapped["flags"], raised.to_numpy(bool), strict=True)
    ]
    geometry = gpd.GeoSeries(outlines, index=vertices).reindex(vertex).to_numpy()
    return gpd.GeoDataFrame(table, geometry=geometry, crs="EPSG:4326")


def _attributes(terrain: Terrain, vertices: Indices) -> pd.DataFrame:
    network = terrain.network
    lon, lat = terrain.lonlat(vertices)
    columns = {"outlet_lon": lon, "outlet_lat": lat, "area_km2": network.area_km2[vertices]}
    table = pd.DataFrame(columns | terrain.attributes.at(vertices), index=vertices, dtype=float)
    first = network.first_upstream[vertices]
    start = first.min(initial=len(network))
    before_m = np.append(0, np.cumsum(network.step_m[start : vertices.max(initial=0)], dtype=float))
    total_m = before_m[vertices - start] - before_m[first - start]
    table.insert(table.columns.get_loc("stream_slope_pct"), "total_stream_km", total_m / 1000)
    table["strahler"] = pd.array(network.strahler[vertices], dtype="Int32")
    return table
