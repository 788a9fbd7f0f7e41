"""From grids to the river network."""

from functools import partial
from typing import NamedTuple

import numpy as np

from headrace_kernels.arrays import Codes, Floats, Indices, Mask
from headrace_kernels.network import ordering
from headrace_kernels.network.tree import OUTLET, Network, accumulate
from headrace_kernels.terrain import d8, landform
from headrace_kernels.terrain.accumulation import drain_to, link_slots, read_codes
from headrace_kernels.terrain.catchments import NO_VERTEX, Catchments
from headrace_kernels.terrain.forest import point_at_roots
from headrace_kernels.terrain.ground import Ground
from headrace_kernels.terrain.tiling import Chunk
from headrace_kernels.terrain.voids import Gaps, Mended
from headrace_kernels.terrain.workspace import Arrays, Notes, Readable, Workspace, gather, select


class _Rivers(NamedTuple):
    """The river cells of one chunk, or of all."""

    cell: Indices
    code: Codes
    step_m: Floats
    elevation_m: Floats
    area_km2: Floats
    interpolated: Mask


def trace(
    workspace: Workspace,
    mended: Mended,
    rim_elevation: Floats,
    direction: Readable,
    area: Readable,
    ground: Ground,
    min_area_km2: float,
) -> tuple[Network, Catchments]:
    """`rim_elevation` holds the mended DEM's height in every slot."""
    tiling = workspace.tiling
    find = partial(_find_rivers, mended.elevation, direction, area, min_area_km2, tiling.width)
    tasks = [
        partial(find, c, ground.under(c), workspace.notes if mended.has_gaps[c.number] else None)
        for c in tiling.chunks
    ]
    results = workspace.run("Tracing rivers", tasks)
    rims = [result[:3] for result in results]
    rivers = _Rivers(*gather([result[3:] for result in results]))
    del results

    moves = d8.by_code(d8.ROW_STEPS) * tiling.width + d8.by_code(d8.COL_STEPS)
    found_at, downstream = ordering.depth_first(rivers.cell, rivers.code, moves, rivers.area_km2)
    rivers = _Rivers(*select(rivers, found_at))
    catchments = Catchments(
        tiling, direction, rivers.cell, _rim_vertices(workspace, rims, found_at)
    )
    strahler, reach = ordering.classify(downstream)

    sums = landform.sum_to_vertices(workspace, catchments, mended, rim_elevation, ground)
    inside, height, slope, edge_cells = (
        accumulate(downstream, part.astype(float)) for part in sums
    )
    network = Network(
        cell=rivers.cell,
        downstream=downstream,
        step_m=np.where(downstream == OUTLET, np.float32(0), rivers.step_m),
        elevation_m=rivers.elevation_m,
        area_km2=rivers.area_km2,
        mean_elevation_m=(height / inside * landform.SCALE).astype(np.float32),
        mean_slope_pct=(slope / inside * landform.SCALE).astype(np.float32),
        strahler=strahler,
        reach=reach,
        edge_cut=edge_cells > 0,
        interpolated=rivers.interpolated,
    )
    return network, catchments


def _rim_vertices(workspace: Workspace, rims: list[Arrays], found_at: Indices) -> Indices:
    """The first vertex that each slot drains to."""
    vertex = np.full(len(found_at) + 1, NO_VERTEX, np.int32)
    vertex[found_at] = np.arange(len(found_at))
    first = np.cumsum([0] + [count[0] for count, _, _ in rims])
    river = np.concatenate(
        [
            np.where(own >= 0, own + start, -1)
            for (_, own, _), start in zip(rims, first, strict=False)
        ]
    )
    last_slot = link_slots(workspace.tiling, [exits for _, _, exits in rims])
    point_at_roots(last_slot)
    return np.asarray(vertex[river[last_slot]])


def _find_rivers(
    elevation: Readable,
    direction: Readable,
    area: Readable,
    min_area_km2: float,
    grid_width: int,
    chunk: Chunk,
    ground: Ground,
    notes: Notes | None,
) -> Arrays:
    codes, upstream = read_codes(direction, chunk), area[chunk.window]
    places = np.flatnonzero(upstream >= min_area_km2)
    rows, cols = np.divmod(places, chunk.width)
    code = codes[rows + 1, cols + 1]
    rivers = _Rivers(
        cell=chunk.cells(places, grid_width),
        code=code,
        step_m=ground.at(d8.by_code(d8.DISTANCE_LAYERS)[code], rows, cols).astype(np.float32),
        elevation_m=elevation[chunk.window][rows, cols],
        area_km2=upstream[rows, cols],
        interpolated=(
            np.zeros(len(places), bool)
            if notes is None
            else Gaps.read(notes, chunk).missing[rows, cols]
        ),
    )
    stops = np.concatenate([chunk.padded(places), chunk.ring])
    stop = drain_to(codes, stops)[chunk.padded_rim].astype(np.int32)
    own_river = np.where(stop < len(places), stop, -1)
    exits = np.where((stop >= len(places)) & (stop < len(stops)), stop - len(places), -1)
    return np.array([len(places)]), own_river, exits, *rivers
