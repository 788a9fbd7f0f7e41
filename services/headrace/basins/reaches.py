"""The river network as a table of reaches."""

import geopandas as gpd
import numpy as np
import pandas as pd

from headrace.basins.prepared import Terrain
from headrace_kernels.network.tree import OUTLET

_ALL = slice(None)


def reach_table(terrain: Terrain, rows: slice = _ALL) -> gpd.GeoDataFrame:
    """One row per reach, headwaters first. A line runs on to the confluence below its reach."""
    network = terrain.network
    first, last = network.reach_bounds[:-1][rows], network.reach_bounds[1:][rows] - 1
    below = network.downstream[last]
    end = np.where(below == OUTLET, last, below)
    length_m = network.distance_m[first] - network.distance_m[end]
    top, bottom = network.elevation_m[first], network.elevation_m[end]
    downstream_id = pd.Series(network.reach[end], dtype="Int32").mask(below == OUTLET)
    slope = np.divide(
        100 * (top - bottom), length_m, out=np.full(len(first), np.nan), where=length_m > 0
    )
    columns = {
        "reach_id": network.reach[first],
        "downstream_id": downstream_id,
        "strahler": network.strahler[first].astype(np.int16),
        "length_m": length_m,
        "slope_pct": slope,
        "upstream_area_km2": network.area_km2[last],
        "top_elevation_m": top,
        "bottom_elevation_m": bottom,
        "edge_cut": network.edge_cut[last],
    }
    return gpd.GeoDataFrame(columns, geometry=terrain.lines(first, end), crs="EPSG:4326")
