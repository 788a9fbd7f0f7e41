"""Moving gauges and outlets on to the DEM's rivers."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyproj
from scipy.ndimage import maximum_filter
from scipy.spatial import cKDTree

from headrace_kernels.arrays import Floats, Indices

if TYPE_CHECKING:
    from headrace.basins.prepared import Terrain
    from headrace_catalog.grid import Grid

UNPLACED = -1
MISMATCH_PCT = 10.0
# Moving the whole reach must improve the match of areas by this share to be worth it.
_COST_OF_REACH = 0.1
_MUCH_LARGER = 3.0

FLAGS = {
    "outside_dem": "The point lies outside the DEM.",
    "no_river_near": "No river of the DEM lies within --max-snap-m of the point.",
    "area_mismatch": f"The DEM's area is more than {MISMATCH_PCT:g} % off the published one.",
    "far_from_river": (
        "No area is given, and the point moved over half of --max-snap-m. It may belong to a "
        "smaller stream (lower --min-area-km2), or the DEM's river may be astray (give --rivers)."
    ),
    "larger_river_near": (
        f"No area is given, and a river over {_MUCH_LARGER:g} times as large passes close by."
    ),
}


def default_reach_m(grid: Grid) -> float:
    return max(1000.0, 3 * grid.cell_size_m)


def inside(grid: Grid, points: pd.DataFrame) -> pd.Series:
    """Whether each point lies within the grid's rectangle."""
    rows, cols = grid.position(points["lon"].to_numpy(float), points["lat"].to_numpy(float))
    within = (rows >= 0) & (rows < grid.height) & (cols >= 0) & (cols < grid.width)
    return pd.Series(within, index=points.index)


def snap(
    terrain: Terrain, points: pd.DataFrame, *, max_snap_m: float | None = None
) -> pd.DataFrame:
    """Place each point (lon, lat, perhaps area_km2) on a river within `max_snap_m`.

    The result has the index of `points`, and vertex (UNPLACED if there is none), snap_m,
    dem_area_km2, area_mismatch_pct (positive where the DEM's area is larger) and flags.
    """
    reach_m = default_reach_m(terrain.grid) if max_snap_m is None else max_snap_m
    lon, lat = points["lon"].to_numpy(float), points["lat"].to_numpy(float)
    published = points.reindex(columns=["area_km2"])["area_km2"].to_numpy(float, na_value=np.nan)
    published = np.where(published > 0, published, np.nan)
    within = inside(terrain.grid, points).to_numpy()

    vertex = np.full(len(points), UNPLACED, np.int64)
    snap_m, area_km2 = np.full((2, len(points)), np.nan)
    larger_near = np.zeros(len(points), bool)
    nearby = _vertices_near(terrain, lon[within], lat[within], reach_m)
    if len(nearby):
        rivers = _in_space(*terrain.lonlat(nearby))
        areas = terrain.network.area_km2[nearby].astype(float)
        tree = cKDTree(rivers, balanced_tree=False, compact_nodes=False)
        places = _in_space(lon[within], lat[within])
        for point, place in zip(np.flatnonzero(within), places, strict=True):
            found = np.array(tree.query_ball_point(place, reach_m, return_sorted=True), np.intp)
            if len(found):
                distance = np.linalg.norm(rivers[found] - place, axis=1)
                best, larger_near[point] = _choose(
                    distance / reach_m, areas[found], published[point]
                )
                vertex[point], area_km2[point] = nearby[found[best]], areas[found[best]]
                snap_m[point] = distance[best]

    mismatch_pct = 100 * (area_km2 / published - 1)
    raised = {
        "outside_dem": ~within,
        "no_river_near": within & (vertex == UNPLACED),
        "area_mismatch": np.abs(mismatch_pct) > MISMATCH_PCT,
        "far_from_river": np.isnan(published) & (snap_m > reach_m / 2),
        "larger_river_near": larger_near,
    }
    flags = [";".join(flag for flag in raised if raised[flag][i]) for i in range(len(points))]
    return pd.DataFrame(
        {
            "vertex": vertex,
            "snap_m": snap_m,
            "dem_area_km2": area_km2,
            "area_mismatch_pct": mismatch_pct,
            "flags": pd.Series(flags, index=points.index, dtype=str),
        },
        index=points.index,
    )


def _choose(distance: Floats, area_km2: Floats, published_km2: float) -> tuple[int, bool]:
    """The best candidate, and whether a much larger one was passed over. Distance is in reaches."""
    if np.isnan(published_km2):
        nearest = int(distance.argmin())
        close = distance <= distance[nearest] + 0.5
        return nearest, bool(area_km2[close].max() > _MUCH_LARGER * area_km2[nearest])
    cost = np.abs(np.log(area_km2 / published_km2)) + _COST_OF_REACH * distance
    return int(cost.argmin()), False


def _vertices_near(terrain: Terrain, lon: Floats, lat: Floats, reach_m: float) -> Indices:
    """Vertices in the blocks of cells around the points: all within reach, and some more."""
    grid = terrain.grid
    if not len(lon):
        return np.empty(0, np.intp)
    rows, cols = (axis.astype(np.int64) for axis in grid.position(lon, lat))
    step, ground = grid.ground()
    shortest_m = ground[:4, rows // step, cols // step].min()
    # The margin allows for skewed cells, and for cells that shrink within the reach.
    reach_cells = min(1.5 * reach_m / shortest_m + 1, max(grid.shape))
    block = int(max(reach_cells / 2, max(grid.shape) / 2000)) + 1
    wanted = np.zeros((grid.height // block + 1, grid.width // block + 1), bool)
    wanted[rows // block, cols // block] = True
    wanted = maximum_filter(wanted, size=5, mode="constant")
    # Dividing every cell's number would be most of the time that one point takes.
    top, bottom = np.flatnonzero(wanted.any(axis=1))[[0, -1]].tolist()
    cell, stride = terrain.network.cell, block * grid.width
    band = np.flatnonzero((cell >= top * stride) & (cell < (bottom + 1) * stride))
    river_rows, river_cols = np.divmod(cell[band], grid.width)
    return np.asarray(band[wanted[river_rows // block, river_cols // block]])


def _in_space(lon: Floats, lat: Floats) -> Floats:
    """Earth-centred metres. Up to 30 km, a straight line is within 3 cm of the ground distance."""
    cartesian = pyproj.Transformer.from_pipeline("+proj=cart +ellps=WGS84")
    return np.column_stack(cartesian.transform(lon, lat, np.zeros(len(lon))))
