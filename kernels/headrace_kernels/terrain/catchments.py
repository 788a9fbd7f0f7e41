"""Which river vertex each cell drains to, so that any grid can be summed on to the network."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from headrace_kernels.arrays import Floats, Indices, Integers
from headrace_kernels.network.tree import accumulate
from headrace_kernels.terrain.accumulation import drain_to, read_codes
from headrace_kernels.terrain.forest import sum_by
from headrace_kernels.terrain.ground import Ground
from headrace_kernels.terrain.tiling import Chunk, Tiling
from headrace_kernels.terrain.workspace import Arrays, Readable, Task

NO_VERTEX = -1
# A raster of any magnitude is summed as three integers, each of which holds 30 bits of a value.
_DIGITS = (2.0**15, 2.0**-15, 2.0**-45)
_LARGEST_VALUE = 2.0**45
_FULL_CELL = 2.0**24

Run = Callable[[str, Sequence[Task]], list[Arrays]]
# Called in a task, it yields one padded int64 grid for each thing to be summed.
ChunkLayers = Callable[[], Iterable[Integers]]


@dataclass(frozen=True)
class ChunkCatchments:
    """All that a task needs to tell, with no exchange, where each cell of a chunk meets a river."""

    direction: Readable
    chunk: Chunk
    river_places: Indices
    vertices: Indices  # of the river places, then of the ring, then NO_VERTEX

    def stops(self) -> Integers:
        """For each place of the padded chunk, an index into `vertices`."""
        stops = np.concatenate([self.chunk.padded(self.river_places), self.chunk.ring])
        return drain_to(read_codes(self.direction, self.chunk), stops)


@dataclass(frozen=True)
class Catchments:
    tiling: Tiling
    direction: Readable
    cell: Indices  # of each vertex
    rim_vertex: Indices  # the first vertex that each slot drains to

    def of(self, chunk: Chunk) -> ChunkCatchments:
        own, places = self._rivers[chunk.number]
        ring = self.tiling.ring_of(self.rim_vertex, chunk, NO_VERTEX)
        vertices = np.concatenate([own, ring, [NO_VERTEX]]).astype(np.int32)
        return ChunkCatchments(self.direction, chunk, places, vertices)

    def sum_to_vertices(
        self, run: Run, step: str, layers: Callable[[Chunk], ChunkLayers]
    ) -> list[Integers]:
        """Sum each layer over the cells that meet the river at each vertex."""
        parts = [self.of(chunk) for chunk in self.tiling.chunks]
        results = run(step, [partial(_sum_chunk, part, layers(part.chunk)) for part in parts])
        totals = [np.zeros(len(self.cell) + 1, np.int64) for _ in results[0]]
        while parts:
            vertices = parts.pop().vertices
            for total, sums in zip(totals, results.pop(), strict=True):
                np.add.at(total, vertices, sums)
        return [total[:-1] for total in totals]

    def upstream_mean(
        self, run: Run, raster: Readable, ground: Ground, downstream: Indices
    ) -> tuple[Floats, Floats]:
        """The mean of `raster` above each vertex, and the km² there in which it has data."""
        sums = self.sum_to_vertices(
            run, "Averaging a raster", lambda c: partial(_raster_layers, raster, c, ground.under(c))
        )
        # Each array is dropped once used, since a country has tens of millions of vertices.
        total = np.zeros(len(downstream))
        for digit in _DIGITS:
            total += sums.pop(1) * digit
        total = accumulate(downstream, total)
        units = accumulate(downstream, sums.pop().astype(float))
        total *= _FULL_CELL
        total[units <= 0] = np.nan
        np.divide(total, units, out=total, where=units > 0)
        units *= ground.unit_km2
        return total, units

    @cached_property
    def _rivers(self) -> list[tuple[Indices, Indices]]:
        return [
            (own.astype(np.int32), at.astype(np.int32)) for own, at in self.tiling.split(self.cell)
        ]


def _sum_chunk(part: ChunkCatchments, layers: ChunkLayers) -> Arrays:
    stops = part.stops()
    return tuple(sum_by(stops, layer.ravel(), len(part.vertices)) for layer in layers())


def _raster_layers(raster: Readable, chunk: Chunk, ground: Ground) -> Iterable[Integers]:
    values = chunk.pad(raster[chunk.window], np.nan)
    known = np.abs(values) < _LARGEST_VALUE
    units = ground.area_units(chunk) * known
    yield units
    rest = np.where(known, values, 0) * (units / _FULL_CELL)
    for digit in _DIGITS:
        whole = np.rint(rest / digit)
        rest -= whole * digit
        yield whole.astype(np.int64)
