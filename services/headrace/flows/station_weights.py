"""Spreading what stations measure over the land: inverse distance and Thiessen polygons."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.spatial import cKDTree

from headrace.flows.targets import in_space_km
from headrace_catalog.grid import Grid
from headrace_catalog.rasters.raster import Raster, Values, digest
from headrace_kernels.arrays import Floats, Indices

Interpolation = Literal["inverse-distance", "thiessen"]

NEIGHBOURS = 16
_SHARING_A_POLYGON = 3
_SAME_PLACE_KM = 1e-6
_BATCH = 20_000
_NODES = 250_000
_WIDEST_NODE_SPACING_M = 500


class StationWeights:
    """Picklable. The cost of a place does not grow with the number of stations."""

    def __init__(
        self, lon: Floats, lat: Floats, interpolation: Interpolation = "inverse-distance"
    ) -> None:
        self.interpolation = interpolation
        self._tree = cKDTree(in_space_km(lon, lat))

    def at(self, lon: Floats, lat: Floats) -> tuple[Indices, Floats]:
        """For each place, a row of its nearest stations and one of their weights, which sum to 1.

        Inverse distance weighs by 1/d², less that of the first station left out, so that nothing
        jumps where the set changes. Thiessen gives all to the nearest, and shares it in a tie.
        """
        is_thiessen = self.interpolation == "thiessen"
        count = min(_SHARING_A_POLYGON if is_thiessen else NEIGHBOURS, self._tree.n)
        km, near = self._tree.query(in_space_km(lon, lat), k=np.arange(count + 1) + 1)
        if is_thiessen:
            weight = (km[:, :-1] <= km[:, :1] + _SAME_PLACE_KM).astype(float)
        else:
            closeness = np.maximum(km, _SAME_PLACE_KM) ** -2.0
            weight = closeness[:, :-1] - (1 - 1e-9) * closeness[:, -1:]
        return near[:, :-1], weight / weight.sum(axis=1, keepdims=True)

    def spread(self, values: Floats, lon: Floats, lat: Floats) -> Floats:
        """`values`, with a row for each station, at each place. NaN where there is no place."""
        result = np.full((len(lon), *values.shape[1:]), np.nan, values.dtype)
        placed = np.flatnonzero(np.isfinite(lon + lat))
        for start in range(0, len(placed), _BATCH):
            rows = placed[start : start + _BATCH]
            near, weight = self.at(lon[rows], lat[rows])
            # Added in a fixed order, so that a place has the same value in any batch.
            terms = (values[n].T * w for n, w in zip(near.T, weight.T, strict=True))
            result[rows] = np.transpose(sum(terms))
        return result

    def nearest_km(self, lon: Floats, lat: Floats) -> Floats:
        return np.asarray(self._tree.query(in_space_km(lon, lat))[0])

    def on_grid(self, values: Floats, grid: Grid) -> Raster:
        """One value for each station, as a lazy raster."""
        fingerprint = digest(
            self._tree.data.tolist(), self.interpolation, values.tolist(), grid.to_dict()
        )
        widest = _WIDEST_NODE_SPACING_M / grid.cell_size_m
        step = max(1, int(min(math.sqrt(grid.height * grid.width / _NODES), widest)))
        return _StationGrid(grid, fingerprint, {}, [], self, values, step)


@dataclass(eq=False)
class _StationGrid(Raster):
    """Exact at every `step`-th cell of the grid, whatever the window, and bilinear between."""

    weights: StationWeights
    values: Floats
    step: int

    def _read(self, rows: range, cols: range) -> Values:
        (row_nodes, row, down), (col_nodes, col, across) = self._nodes(rows), self._nodes(cols)
        lon, lat = self.grid.lonlat(row_nodes[:, None], col_nodes)
        nodes = self.weights.spread(self.values, lon.ravel(), lat.ravel()).reshape(lon.shape)
        nodes = nodes.astype(np.float32)
        lines = nodes[:, col] + np.diff(nodes, axis=1)[:, col] * across
        return np.asarray(lines[row] + np.diff(lines, axis=0)[row] * down[:, None], np.float32)

    def _nodes(self, cells: range) -> tuple[Indices, Indices, Floats]:
        before, past = np.divmod(np.asarray(cells), self.step)
        nodes = np.arange(before[0], before[-1] + 2) * self.step
        return nodes, before - before[0], (past / self.step).astype(np.float32)
