"""Placing the user's points on the grid: sinks in their depressions, inflows on their rivers."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from headrace_kernels.arrays import Floats, Indices
from headrace_kernels.terrain.fill import ChunkFill, Edits, Fill
from headrace_kernels.terrain.workspace import Arrays, Readable, Workspace, gather

NOWHERE = -1
_BOTTOM_SEARCH_CELLS = 512
INFLOW_SEARCH_CELLS = 3
_WALL_CELLS = 10
_EIGHT_WAYS = np.ones((3, 3), bool)


class _Patch(NamedTuple):
    """The heights round one cell, with NaN beyond the grid."""

    heights: Floats
    cells: Indices
    distance: Floats  # from the centre, in cells

    @classmethod
    def read(
        cls, elevation: Readable, shape: tuple[int, int], row: int, col: int, radius: int
    ) -> "_Patch":
        rows, cols = np.ogrid[row - radius : row + radius + 1, col - radius : col + radius + 1]
        heights = np.full((2 * radius + 1,) * 2, np.nan, np.float32)
        inside = (rows >= 0) & (rows < shape[0]) & (cols >= 0) & (cols < shape[1])
        if inside.any():
            window = tuple(
                slice(max(centre - radius, 0), min(centre + radius + 1, size))
                for centre, size in zip((row, col), shape, strict=True)
            )
            heights[inside] = elevation[window[0], window[1]].ravel()
        return cls(heights, rows * shape[1] + cols, np.hypot(rows - row, cols - col))

    def lowest(self, among: np.ndarray) -> int:
        """The lowest cell, and of equals the nearest."""
        if not among.any():
            return NOWHERE
        low = among & (self.heights == self.heights[among].min())
        return int(self.cells[low][np.argmin(self.distance[low])])


def place_sinks(workspace: Workspace, fill: Fill, cells: Indices) -> Indices:
    """The bottom of the hollow that each cell lies in, or NOWHERE if the fill does not cover it."""
    tiling = workspace.tiling
    held = tiling.holding(cells)
    shape = tiling.height, tiling.width
    tasks = [partial(_bottoms, fill.of(chunk), shape, places) for chunk, _, places in held]
    bottoms = np.full(len(cells), NOWHERE)
    for (_, which, _), (found,) in zip(held, workspace.run("Placing sinks", tasks), strict=True):
        bottoms[which] = found
    return bottoms


def _bottoms(source: ChunkFill, shape: tuple[int, int], places: Indices) -> Arrays:
    chunk, radius = source.chunk, min(_BOTTOM_SEARCH_CELLS, max(shape))
    raw, _, filled = source.read()
    bottoms = np.full(len(places), NOWHERE)
    for point, place in enumerate(places):
        row, col = divmod(int(place), chunk.width)
        if filled[row + 1, col + 1] > raw[row, col]:
            patch = _Patch.read(
                source.surface.elevation, shape, chunk.row + row, chunk.col + col, radius
            )
            hollows, _ = ndimage.label(patch.heights <= raw[row, col], _EIGHT_WAYS)
            bottoms[point] = patch.lowest(hollows == hollows[radius, radius])
    return (bottoms,)


def place_inflows(
    workspace: Workspace, elevation: Readable, rows: Indices, cols: Indices
) -> tuple[Indices, Edits]:
    """The lowest inner cell near each point, or NOWHERE; and walls along the edge behind them.

    Without the wall, noise in a gentle valley can send the river back out where it came in.
    """
    shape = workspace.tiling.height, workspace.tiling.width
    tasks = [
        partial(_inflow, elevation, shape, int(r), int(c)) for r, c in zip(rows, cols, strict=True)
    ]
    cells, wall, rise = gather(workspace.run("Placing inflows", tasks))
    wall, first = np.unique(wall, return_index=True)
    return cells, Edits(wall, rise[first])


def _inflow(elevation: Readable, shape: tuple[int, int], row: int, col: int) -> Arrays:
    patch = _Patch.read(elevation, shape, row, col, _WALL_CELLS + 1)
    missing = np.isnan(patch.heights)
    beside_outside = ndimage.binary_dilation(missing, _EIGHT_WAYS)
    cell = patch.lowest(~beside_outside & (patch.distance <= INFLOW_SEARCH_CELLS))
    wall = beside_outside & ~missing & (patch.distance <= _WALL_CELLS)
    heights = patch.heights[wall]
    rise = np.nanmax(patch.heights, initial=-np.inf) - heights
    return np.array([cell]), patch.cells[wall], rise.astype(np.float32)
