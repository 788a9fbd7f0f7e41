"""A prepared terrain: the river network in memory, and the stored grids behind it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import shapely

from headrace.basins.catchment_attributes import DemAttributes
from headrace.process.context import Context
from headrace_catalog.grid import Grid
from headrace_catalog.rasters import Raster
from headrace_catalog.runs import Run
from headrace_kernels.arrays import Array, Floats, Indices
from headrace_kernels.network.paths import first_downstream, paths
from headrace_kernels.network.tree import Network
from headrace_kernels.terrain.catchments import Catchments, ChunkCatchments
from headrace_kernels.terrain.ground import Ground

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True, eq=False)
class Terrain:
    run: Run | None  # None only while its own files are being written
    grid: Grid
    network: Network
    catchments: Catchments
    min_area_km2: float
    relief: tuple[Floats, int]  # every step-th height, and that step
    depressions: pd.DataFrame
    sinks: pd.DataFrame
    summary: Mapping[str, Any]
    warnings: list[str]
    assumptions: list[tuple[str, str]]

    @cached_property
    def attributes(self) -> DemAttributes:
        return DemAttributes(self.network)

    def lonlat(self, vertices: Indices) -> tuple[Floats, Floats]:
        return self.grid.lonlat(*np.divmod(self.network.cell[vertices], self.grid.width))

    def lines(self, first: Indices, last: Indices) -> Array:
        """Lines in longitude and latitude along the river, from each `first` down to its `last`."""
        vertices, bounds = paths(
            self.network.downstream, np.asarray(first, np.int64), np.asarray(last, np.int64)
        )
        points = np.column_stack(self.lonlat(vertices))
        if (np.abs(np.diff(points[:, 0])) > 180).any():
            # Keep a line that crosses the antimeridian in one piece.
            start = np.repeat(points[bounds[:-1], 0], np.diff(bounds))
            points[:, 0] -= 360 * np.rint((points[:, 0] - start) / 360)
        return np.asarray(
            shapely.from_ragged_array(shapely.GeometryType.LINESTRING, points, (bounds,))
        )

    def upstream_mean(self, raster: Raster, context: Context) -> tuple[Floats, Floats]:
        """The mean of `raster` above each vertex, and the share of that catchment that has data."""
        mean, covered_km2 = self.catchments.upstream_mean(
            lambda step, tasks: context.compute(tasks, step),
            raster,
            Ground.from_lattice(*self.grid.ground()),
            self.network.downstream,
        )
        return mean, covered_km2 / self.network.area_km2

    def map_catchments(
        self, vertices: Indices, per_chunk: Callable[[Indices, int, int], T], context: Context
    ) -> list[T]:
        """Call `per_chunk(labels, row, col)` in a task for each chunk that the catchments touch.

        A cell's label is the index of the first of `vertices` that it drains through, or -1.
        """
        # The last entry is the one that NO_VERTEX picks.
        label = np.append(
            first_downstream(self.network.downstream, np.asarray(vertices, np.int64)), -1
        )
        parts = (self.catchments.of(chunk) for chunk in self.catchments.tiling.chunks)
        tasks = [
            partial(_map_chunk, part, labels, per_chunk)
            for part in parts
            if ((labels := label[part.vertices].astype(np.int32)) >= 0).any()
        ]
        return context.compute(tasks, "Outlining catchments")


def _map_chunk(
    part: ChunkCatchments, labels: Indices, per_chunk: Callable[[Indices, int, int], T]
) -> T:
    chunk = part.chunk
    stops = part.stops().reshape(-1, chunk.stride)[1:-1, 1:-1]
    return per_chunk(labels[stops], chunk.row, chunk.col)
