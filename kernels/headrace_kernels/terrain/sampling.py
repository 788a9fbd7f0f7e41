"""Reading a little from a large grid: an overview, or the values at a few cells."""

from functools import partial

import numpy as np

from headrace_kernels.arrays import Floats, Indices
from headrace_kernels.terrain.tiling import Chunk
from headrace_kernels.terrain.workspace import Arrays, Readable, Workspace


def overview(workspace: Workspace, grid: Readable, step: int) -> Floats:
    """Every `step`-th cell of every `step`-th row."""
    tiling = workspace.tiling
    results = workspace.run(
        "Drawing the relief", [partial(_thin, grid, c, step) for c in tiling.chunks]
    )
    picture = np.empty((-(-tiling.height // step), -(-tiling.width // step)), np.float32)
    for chunk, (values,) in zip(tiling.chunks, results, strict=True):
        rows, cols = (slice(-(-s.start // step), -(-s.stop // step)) for s in chunk.window)
        picture[rows, cols] = values.reshape(picture[rows, cols].shape)
    return picture


def values_at(workspace: Workspace, grid: Readable, cells: Indices, step: str) -> Floats:
    held = workspace.tiling.holding(cells)
    results = workspace.run(
        step, [partial(_pick, grid, chunk, places) for chunk, _, places in held]
    )
    values = np.empty(len(cells))
    for (_, which, _), (picked,) in zip(held, results, strict=True):
        values[which] = picked
    return values


def _thin(grid: Readable, chunk: Chunk, step: int) -> Arrays:
    return (grid[chunk.window][-chunk.row % step :: step, -chunk.col % step :: step].flatten(),)


def _pick(grid: Readable, chunk: Chunk, places: Indices) -> Arrays:
    return (grid[chunk.window][np.divmod(places, chunk.width)],)
