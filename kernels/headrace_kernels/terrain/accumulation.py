"""Exact accumulation: sum within chunks, solve the rim graph, add the inflows (Barnes 2017)."""

from collections.abc import Callable
from functools import partial

import numpy as np

from headrace_kernels.arrays import Codes, Floats, Indices, Integers
from headrace_kernels.jit import kernel
from headrace_kernels.terrain import d8
from headrace_kernels.terrain.forest import point_at_roots, sum_by, sum_towards_roots
from headrace_kernels.terrain.ground import Ground
from headrace_kernels.terrain.tiling import NO_SLOT, Chunk, Tiling
from headrace_kernels.terrain.workspace import Arrays, Readable, Store, Workspace

# Called in a task, it returns a new int64 array of the chunk's weights with a ring of zeros.
ChunkWeights = Callable[[], Integers]


def accumulate_area(
    workspace: Workspace,
    direction: Readable,
    ground: Ground,
    inflows: tuple[Indices, Floats] | None = None,
) -> Store:
    """Upstream area in km². `inflows` adds, at some cells, the km² that lie beyond the grid."""
    cells, km2 = inflows or (np.empty(0, np.int64), np.empty(0))
    units = np.rint(km2 / ground.unit_km2).astype(np.int64)
    entering = workspace.tiling.split(cells)

    def weights(chunk: Chunk) -> ChunkWeights:
        which, places = entering[chunk.number]
        return partial(_area_weights, chunk, ground.under(chunk), places, units[which])

    area = workspace.grid("upstream_area_km2", np.float64)
    accumulate(workspace, direction, weights, ground.unit_km2, area)
    return area


def accumulate(
    workspace: Workspace,
    direction: Readable,
    weights: Callable[[Chunk], ChunkWeights],
    unit: float,
    out: Store,
) -> None:
    """Write to `out` the sum of the weights at and above each cell, times `unit`; NaN on nodata."""
    tiling = workspace.tiling
    tasks = [partial(_sum_outflows, direction, chunk, weights(chunk)) for chunk in tiling.chunks]
    results = workspace.run("Summing flow out of chunks", tasks)
    inflow = np.zeros(tiling.slot_count, np.int64)
    for chunk, (_, outflow) in zip(tiling.chunks, results, strict=True):
        slots = tiling.ring_slots(chunk)
        inflow[slots[slots != NO_SLOT]] += outflow[slots != NO_SLOT]
    sum_towards_roots(link_slots(tiling, [exits for exits, _ in results]), inflow)
    tasks = [
        partial(_accumulate_chunk, direction, c, weights(c), inflow[tiling.rim_slots(c)], unit, out)
        for c in tiling.chunks
    ]
    workspace.run("Accumulating flow", tasks)


def link_slots(tiling: Tiling, exits: list[Indices]) -> Integers:
    """The rim graph: each slot points at where its water enters the next chunk, or at itself.

    `exits` holds, for each rim cell of each chunk, the ring cell that it drains to, or -1.
    """
    parent = np.arange(tiling.slot_count, dtype=np.uint32)
    for chunk, ring_cell in zip(tiling.chunks, exits, strict=True):
        leaves = ring_cell >= 0
        parent[tiling.rim_slots(chunk)][leaves] = tiling.ring_slots(chunk)[ring_cell[leaves]]
    return parent


def read_codes(direction: Readable, chunk: Chunk) -> Codes:
    return chunk.pad(direction[chunk.window], d8.NODATA)


def drain_to(codes: Codes, stops: Indices) -> Integers:
    """For each place of a padded chunk, the index of the first of `stops` that it drains to.

    Water that reaches none gets `len(stops)`.
    """
    parent = d8.downstream_places(codes)
    parent[stops] = stops
    point_at_roots(parent)
    _number_roots(parent, stops)
    return parent


@kernel
def _number_roots(root: Integers, stops: Indices) -> None:
    number = np.full(len(root), len(stops), np.uint32)
    for index in range(len(stops)):
        number[stops[index]] = index
    for place in range(len(root)):
        root[place] = number[root[place]]


def _area_weights(chunk: Chunk, ground: Ground, places: Indices, extra: Integers) -> Integers:
    units = ground.area_units(chunk)
    np.add.at(units.ravel(), chunk.padded(places), extra)
    return units


def _sum_outflows(direction: Readable, chunk: Chunk, weights: ChunkWeights) -> Arrays:
    ring_cell = drain_to(read_codes(direction, chunk), chunk.ring)
    outflow = sum_by(ring_cell, weights().ravel(), len(chunk.ring) + 1)[:-1]
    exits = ring_cell[chunk.padded_rim].astype(np.int32)
    return np.where(exits < len(chunk.ring), exits, -1), outflow


def _accumulate_chunk(
    direction: Readable,
    chunk: Chunk,
    weights: ChunkWeights,
    inflow: Integers,
    unit: float,
    out: Store,
) -> Arrays:
    codes, total = read_codes(direction, chunk), weights()
    total.ravel()[chunk.padded_rim] += inflow
    sum_towards_roots(d8.downstream_places(codes), total.ravel())
    out[chunk.window] = _scaled(total, codes, unit)
    return ()


@kernel
def _scaled(total: Integers, codes: Codes, unit: float) -> Floats:
    scaled = np.empty((total.shape[0] - 2, total.shape[1] - 2))
    for row in range(scaled.shape[0]):
        sums, code, out = total[row + 1, 1:], codes[row + 1, 1:], scaled[row]
        for col in range(len(out)):
            out[col] = np.nan if code[col] == d8.NODATA else sums[col] * unit
    return scaled
