"""A terrain whose rivers are given by hand, for testing what stands on the network."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from affine import Affine
from pyproj import CRS

from headrace_catalog.grid import Grid
from headrace_kernels.network.tree import OUTLET, Network

UTM = Grid(CRS.from_epsg(32637), Affine(100, 0, 495_000, 0, -100, 1_000_000), 100, 100)
# At 60° N, where these cells are half as wide as they are high.
DEGREES = Grid(CRS.from_epsg(4326), Affine(0.001, 0, 10, 0, -0.001, 60.05), 100, 100)
MERCATOR = Grid(CRS.from_epsg(3857), Affine(200, 0, 1e6, 0, -200, 8.41e6), 100, 100)
DATE_LINE = Grid(CRS.from_epsg(4326), Affine(0.001, 0, 179.95, 0, -0.001, -16.5), 100, 100)


def southward_rivers(grid, areas):
    """One river down each column of `areas`, which maps it to its area in km² at every row."""
    rows = np.tile(np.arange(grid.height), len(areas))
    cols = np.repeat(np.array(list(areas), int), grid.height)
    zeros = np.zeros(len(rows))
    network = Network(
        cell=rows * grid.width + cols,
        downstream=np.where(rows == grid.height - 1, OUTLET, np.arange(len(rows)) + 1),
        area_km2=np.array([np.broadcast_to(a, grid.height) for a in areas.values()]).ravel(),
        reach=np.arange(len(rows)) // grid.height,
        strahler=np.ones(len(rows), np.uint8),
        **dict.fromkeys(["step_m", "elevation_m", "mean_elevation_m", "mean_slope_pct"], zeros),
        **dict.fromkeys(["edge_cut", "interpolated"], zeros > 0),
    )
    return SimpleNamespace(
        grid=grid,
        network=network,
        lonlat=lambda vertices: grid.lonlat(rows[vertices], cols[vertices]),
        relief=(np.zeros(grid.shape, np.float32), 1),
    )


def points_at(grid, rows, cols, area_km2=np.nan):
    lon, lat = grid.lonlat(np.atleast_1d(rows), np.atleast_1d(cols))
    return pd.DataFrame({"lon": lon, "lat": lat, "area_km2": area_km2})
