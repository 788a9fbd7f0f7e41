"""The first passes: copy the DEM, blank the sea and interpolate the voids."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from headrace_kernels.arrays import Floats, Indices, Mask
from headrace_kernels.terrain import regions
from headrace_kernels.terrain.forest import sum_by
from headrace_kernels.terrain.ground import Ground
from headrace_kernels.terrain.interpolation import Shores, bridge, find_shores
from headrace_kernels.terrain.tiling import Chunk
from headrace_kernels.terrain.workspace import Arrays, Notes, Readable, Store, Workspace, gather


@dataclass(frozen=True)
class Mended:
    """The DEM with its voids interpolated. What is still NaN is an outlet."""

    elevation: Store
    valid_cells: int
    interpolated_voids: int
    interpolated_cells: int
    large_void_cell: Indices  # the first cell of each void that was too large to interpolate
    large_void_km2: Floats
    has_gaps: Mask  # for each chunk, whether it left a note on its gaps
    rim_sea: Mask


class Gaps(NamedTuple):
    """A chunk's note on where the DEM had no height."""

    missing: Mask
    sea: Mask

    @classmethod
    def read(cls, notes: Notes, chunk: Chunk) -> "Gaps":
        return cls(*notes[f"gaps/{chunk.number}"])


class _Survey(NamedTuple):
    rim_label: Indices
    rim_elevation: Floats
    rim_sea: Mask
    counts: Indices  # valid cells, enclosed voids that were interpolated, and their cells
    # Of each piece of a shared region, and then of each enclosed void that is too large:
    shared: Mask
    cells: Indices
    area: Indices
    first_cell: Indices


def mend(
    workspace: Workspace,
    dem: Readable,
    ground: Ground,
    *,
    max_void_km2: float,
    sea_level: float | None = None,
) -> Mended:
    tiling, notes = workspace.tiling, workspace.notes
    elevation = workspace.grid("elevation", np.float32)
    limit = max_void_km2 / ground.unit_km2
    seas = _find_sea(workspace, dem, sea_level)
    copy = partial(_copy_chunk, dem, elevation, notes, tiling.width, limit, sea_level)
    results = workspace.run(
        "Reading the DEM",
        [partial(copy, chunk, ground.under(chunk), seas[chunk.number]) for chunk in tiling.chunks],
    )
    survey = _Survey(*gather(results))
    joined = regions.join(tiling, [result[0] for result in results])
    area, cells = (
        sum_by(joined.of_piece.astype(np.uint32), values[survey.shared], joined.total)
        for values in (survey.area, survey.cells)
    )
    first_cell = np.full(joined.total, np.iinfo(np.int64).max)
    np.minimum.at(first_cell, joined.of_piece, survey.first_cell[survey.shared])
    small, large = ~joined.on_edge & (area <= limit), ~joined.on_edge & (area > limit)
    _bridge_shared(workspace, elevation, survey.rim_elevation, joined, small)

    counts = survey.counts.reshape(-1, 3)
    valid, enclosed_voids, enclosed_cells = counts.sum(axis=0)
    interpolated = int(enclosed_cells + cells[small].sum())
    large_cell = np.concatenate([first_cell[large], survey.first_cell[~survey.shared]])
    large_area = np.concatenate([area[large], survey.area[~survey.shared]])
    order = np.lexsort((large_cell, -large_area))
    return Mended(
        elevation=elevation,
        valid_cells=int(valid) + interpolated,
        interpolated_voids=int(enclosed_voids + small.sum()),
        interpolated_cells=interpolated,
        large_void_cell=large_cell[order],
        large_void_km2=large_area[order] * ground.unit_km2,
        has_gaps=counts[:, 0] < [chunk.height * chunk.width for chunk in tiling.chunks],
        rim_sea=survey.rim_sea,
    )


def _find_sea(workspace: Workspace, dem: Readable, level: float | None) -> list[Mask]:
    """For each chunk, which of its shared regions at sea level reach the edge of the grid."""
    chunks = workspace.tiling.chunks
    if level is None:
        return [np.empty(0, bool)] * len(chunks)
    results = workspace.run("Finding the sea", [partial(_sea_rim, dem, level, c) for c in chunks])
    joined = regions.join(workspace.tiling, [rim for (rim,) in results])
    return [joined.on_edge[joined.of_chunk(chunk)] for chunk in chunks]


def _label_sea(block: Floats, level: float, chunk: Chunk) -> regions.Labels:
    # Nodata carries the connection too: a sea may lie inside a collar of it.
    return regions.label((block == np.float32(level)) | np.isnan(block), chunk)


def _sea_rim(dem: Readable, level: float, chunk: Chunk) -> Arrays:
    return (_label_sea(dem[chunk.window], level, chunk).rim,)


def _copy_chunk(
    dem: Readable,
    elevation: Store,
    notes: Notes,
    grid_width: int,
    limit: float,
    sea_level: float | None,
    chunk: Chunk,
    ground: Ground,
    is_sea: Mask,
) -> _Survey:
    block = np.array(dem[chunk.window], np.float32, order="C")
    sea = np.zeros(block.shape, bool)
    if sea_level is not None and is_sea.any():
        waters = _label_sea(block, sea_level, chunk)
        sea = waters.choose(waters.shared[is_sea])[waters.grid] & ~np.isnan(block)
        block[sea] = np.nan
    missing = np.isnan(block)
    labels = regions.label(missing, chunk)
    cells = area = first = np.zeros(1, np.int64)
    if labels.total:
        notes[f"gaps/{chunk.number}"] = Gaps(missing, sea)
        places = np.flatnonzero(missing)
        of_place = labels.grid.ravel()[places].astype(np.uint32)
        cells = np.bincount(of_place)
        area = sum_by(of_place, ground.area_units(chunk)[1:-1, 1:-1][missing], len(cells))
        first = np.full(len(cells), missing.size)
        np.minimum.at(first, of_place, places)
    small = labels.enclosed & (area <= limit)
    if small.any():
        void = np.where(small[labels.grid], labels.grid, -1)
        shores = find_shores(void, chunk.pad(block, np.nan), chunk.row, chunk.col)
        bridge(block, void, shores, chunk.row, chunk.col)
    elevation[chunk.window] = block
    told = np.concatenate([labels.shared, np.flatnonzero(labels.enclosed & ~small)])
    return _Survey(
        rim_label=labels.rim,
        rim_elevation=block.ravel()[chunk.rim],
        rim_sea=sea.ravel()[chunk.rim],
        counts=np.array([block.size - cells.sum(), small.sum(), cells[small].sum()]),
        shared=np.arange(len(told)) < len(labels.shared),
        cells=cells[told],
        area=area[told],
        first_cell=chunk.cells(first[told], grid_width),
    )


def _bridge_shared(
    workspace: Workspace,
    elevation: Store,
    rim_elevation: Floats,
    joined: regions.Joined,
    small: Mask,
) -> None:
    """Interpolate the voids that touch a seam, each from the shore it has in every chunk."""
    tiling, notes = workspace.tiling, workspace.notes
    number = np.where(small, np.arange(joined.total), -1)
    affected = [(c, number[joined.of_chunk(c)]) for c in tiling.chunks]
    affected = [(chunk, voids) for chunk, voids in affected if (voids >= 0).any()]
    if not affected:
        return
    tasks = [
        partial(
            _shores, elevation, notes, chunk, voids, tiling.ring_of(rim_elevation, chunk, np.nan)
        )
        for chunk, voids in affected
    ]
    shores = Shores(*gather(workspace.run("Finding the shores of voids", tasks))).ordered()
    bounds = np.searchsorted(shores.void, np.arange(joined.total + 1))

    def shores_of(voids: Indices) -> Shores:
        spans = [np.arange(bounds[v], bounds[v + 1]) for v in np.unique(voids[voids >= 0])]
        return shores.take(np.concatenate(spans))

    workspace.run(
        "Interpolating voids",
        [partial(_bridge, elevation, notes, c, voids, shores_of(voids)) for c, voids in affected],
    )


def _number_voids(notes: Notes, chunk: Chunk, voids: Indices) -> Indices:
    # From the note and not from the stored heights, which a first try may have changed.
    labels = regions.label(Gaps.read(notes, chunk).missing, chunk)
    number = np.full(labels.total + 1, -1)
    number[labels.shared] = voids
    return number[labels.grid]


def _shores(elevation: Store, notes: Notes, chunk: Chunk, voids: Indices, ring: Floats) -> Shores:
    padded = chunk.pad(elevation[chunk.window], ring)
    return find_shores(_number_voids(notes, chunk, voids), padded, chunk.row, chunk.col)


def _bridge(elevation: Store, notes: Notes, chunk: Chunk, voids: Indices, shores: Shores) -> Arrays:
    block = np.array(elevation[chunk.window])
    bridge(block, _number_voids(notes, chunk, voids), shores, chunk.row, chunk.col)
    elevation[chunk.window] = block
    return ()
