"""The exact fill: solve each chunk against its rim, then the small graph of rims (Barnes 2016)."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from headrace_kernels.arrays import Floats, Indices, Integers
from headrace_kernels.terrain import spill
from headrace_kernels.terrain.tiling import NO_SLOT, Chunk
from headrace_kernels.terrain.workspace import Notes, Readable, Workspace, gather

NO_CELLS = np.empty(0, np.int64)


class Edits(NamedTuple):
    """Heights added to some cells for routing only, such as burnt rivers."""

    cells: Indices = NO_CELLS
    rise: Floats = np.empty(0, np.float32)


@dataclass(frozen=True)
class ChunkSurface:
    """One chunk of the surface that water is routed over."""

    elevation: Readable
    chunk: Chunk
    edits: Edits  # by place in the chunk

    def read(self) -> tuple[Floats, Floats]:
        """The DEM's own heights, and those with the edits."""
        raw = surface = np.ascontiguousarray(self.elevation[self.chunk.window], np.float32)
        if len(self.edits.cells):
            surface = raw.copy()
            np.add.at(surface.ravel(), self.edits.cells, self.edits.rise)
        return raw, surface


@dataclass(frozen=True)
class ChunkFill:
    """All that a task needs to work out one chunk of the filled surface."""

    surface: ChunkSurface
    notes: Notes
    rim_level: Floats
    ring_level: Floats

    @property
    def chunk(self) -> Chunk:
        return self.surface.chunk

    def read(self) -> tuple[Floats, Floats, Floats]:
        """The DEM's heights, the edited ones, and the filled ones with their ring."""
        raw, surface = self.surface.read()
        basin, level, exit_reached = self.notes[f"basins/{self.chunk.number}"]
        exit_level = np.concatenate([np.full(1, -np.inf, np.float32), self.rim_level])
        filled = np.empty((self.chunk.height + 2, self.chunk.stride), np.float32)
        filled.ravel()[self.chunk.ring] = self.ring_level
        spill.raise_to_levels(surface, basin, np.fmax(level, exit_level[exit_reached]), filled)
        return raw, surface, filled


class _Solved(NamedTuple):
    rim_elevation: Floats
    rim_surface: Floats
    # The saddles that join the chunk's exits: OUTSIDE, then its rim cells.
    first: Integers
    second: Integers
    saddle: Floats


class Fill:
    """The filled surface. Adding sinks solves again only the chunks that hold them."""

    def __init__(self, workspace: Workspace, elevation: Readable, edits: Edits | None = None):
        self._workspace = workspace
        tiling = self._tiling = workspace.tiling
        edits = edits or Edits()
        self._surfaces = [
            ChunkSurface(elevation, chunk, Edits(places, edits.rise[which]))
            for chunk, (which, places) in zip(tiling.chunks, tiling.split(edits.cells), strict=True)
        ]
        self.sinks: Indices = NO_CELLS
        self._solved: dict[int, _Solved] = {}
        self._solve(tiling.chunks, "Filling depressions")

    def add_sinks(self, cells: Indices) -> None:
        """Let water leave at `cells`."""
        self.sinks = np.union1d(self.sinks, cells)
        self._solve([chunk for chunk, _, _ in self._tiling.holding(cells)], "Keeping closed basins")

    def of(self, chunk: Chunk) -> ChunkFill:
        return ChunkFill(
            self._surfaces[chunk.number],
            self._workspace.notes,
            self.rim_level[self._tiling.rim_slots(chunk)],
            self._tiling.ring_of(self.rim_level, chunk, np.nan),
        )

    def _solve(self, chunks: list[Chunk], step: str) -> None:
        sinks = self._tiling.split(self.sinks)
        tasks = [
            partial(
                _solve_chunk, self._surfaces[c.number], self._workspace.notes, sinks[c.number][1]
            )
            for c in chunks
        ]
        for chunk, result in zip(chunks, self._workspace.run(step, tasks), strict=True):
            self._solved[chunk.number] = _Solved(*result)
        self.rim_elevation, self.rim_surface = gather([s[:2] for s in self._solved.values()])
        self.rim_level = self._rim_levels()

    def _rim_levels(self) -> Floats:
        tiling, surface = self._tiling, self.rim_surface
        node = np.arange(1, tiling.slot_count + 1, dtype=np.uint32)
        sink_slots = tiling.slots(*np.divmod(self.sinks, tiling.width))
        for outlets in (np.isnan(surface), tiling.edge_slots, sink_slots[sink_slots != NO_SLOT]):
            node[outlets] = spill.OUTSIDE
        a, b, _ = tiling.seams
        graph = [(node[a], node[b], np.fmax(surface[a], surface[b]))]
        outside = np.full(1, spill.OUTSIDE, np.uint32)
        for chunk in tiling.chunks:
            exits = np.concatenate([outside, node[tiling.rim_slots(chunk)]])
            solved = self._solved[chunk.number]
            graph.append((exits[solved.first], exits[solved.second], solved.saddle))
        first, second, saddle = gather(graph)
        level, _, _ = spill.join_basins(first, second, saddle, np.argsort(saddle), len(node) + 1, 1)
        return np.asarray(np.maximum(surface, level[node]))


def _solve_chunk(source: ChunkSurface, notes: Notes, sinks: Indices) -> _Solved:
    rim = source.chunk.rim
    raw, surface = source.read()
    sunk = np.fmax(surface, np.float32(-np.inf))  # nodata lies below everything
    basin, basins = spill.label_basins(sunk, rim, sinks)
    first, second, saddle = spill.find_saddles(sunk, basin)
    level, exit_reached, joins = spill.join_basins(
        first, second, saddle, np.argsort(saddle), basins, len(rim) + 1
    )
    notes[f"basins/{source.chunk.number}"] = (basin, level, exit_reached)
    return _Solved(
        raw.ravel()[rim],
        surface.ravel()[rim],
        exit_reached[first[joins]],
        exit_reached[second[joins]],
        saddle[joins],
    )
