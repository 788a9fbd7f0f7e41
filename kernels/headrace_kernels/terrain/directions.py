"""The passes that give every cell a direction, across flats that span many chunks too."""

from functools import partial
from typing import NamedTuple

import numpy as np

from headrace_kernels.arrays import Codes, Floats, Indices, Integers
from headrace_kernels.terrain import d8, flats
from headrace_kernels.terrain.fill import ChunkFill, Fill
from headrace_kernels.terrain.ground import AREA, Ground
from headrace_kernels.terrain.tiling import Chunk
from headrace_kernels.terrain.workspace import Arrays, Notes, Store, Workspace, gather


class Routed(NamedTuple):
    filled: Store
    direction: Store


class _Flats(NamedTuple):
    """What is known of the flats, for each place of a padded chunk."""

    weight: Integers
    distance: Integers
    links: Codes

    @classmethod
    def blank(cls, chunk: Chunk, ring_distance: Integers | int) -> "_Flats":
        size = (chunk.height + 2) * chunk.stride
        state = cls(np.zeros(size, np.int32), np.zeros(size, np.int64), np.empty(size, np.uint8))
        state.distance[chunk.ring] = ring_distance
        return state

    def save(self, notes: Notes, chunk: Chunk, places: Integers) -> None:
        notes[f"flats/{chunk.number}"] = (places, *(values[places] for values in self))


def route(workspace: Workspace, fill: Fill, ground: Ground) -> Routed:
    tiling, notes = workspace.tiling, workspace.notes
    routed = Routed(
        workspace.grid("filled", np.float32), workspace.grid("flow_direction", np.uint8)
    )
    tasks = [
        partial(
            _route_chunk,
            fill.of(chunk),
            tiling.ring_of(fill.rim_surface, chunk, np.nan),
            ground.under(chunk),
            sinks,
            routed,
        )
        for chunk, (_, sinks) in zip(tiling.chunks, tiling.split(fill.sinks), strict=True)
    ]
    weight, distance = gather(workspace.run("Finding flow directions", tasks))

    # Every step across a seam that stays on one flat.
    first, second, diagonal = tiling.seams
    level = fill.rim_level[first] == fill.rim_level[second]
    start = np.concatenate([first[level], second[level]])
    end = np.concatenate([second[level], first[level]])
    cost = weight[start] * np.tile(np.where(diagonal[level], flats.DIAGONAL, flats.STRAIGHT), 2)
    start, end, cost = start[cost > 0], end[cost > 0], cost[cost > 0]

    def holding(slots: Indices) -> list[Chunk]:
        return [tiling.chunks[number] for number in np.unique(tiling.chunk_of_slots(slots))]

    def ring(chunk: Chunk) -> Integers:
        return tiling.ring_of(distance, chunk, flats.UNREACHED)

    while behind := holding(start[distance[end] + cost < distance[start]]):
        tasks = [partial(_shorten_chunk, notes, chunk, ring(chunk)) for chunk in behind]
        for chunk, (rim,) in zip(behind, workspace.run("Draining flats", tasks), strict=True):
            distance[tiling.rim_slots(chunk)] = rim
    tasks = [partial(_settle_chunk, notes, c, ring(c), routed.direction) for c in holding(start)]
    workspace.run("Settling flats", tasks)
    return routed


def _route_chunk(
    source: ChunkFill, ring_surface: Floats, ground: Ground, sinks: Indices, out: Routed
) -> Arrays:
    chunk = source.chunk
    _, surface, filled = source.read()
    codes = d8.steepest_descent(filled, 1 / ground.lattice[:AREA], ground.origin)
    codes.ravel()[chunk.padded(sinks)] = d8.OUTLET
    state = _Flats.blank(chunk, flats.UNREACHED)
    shared = flats.drain_enclosed(
        filled.ravel(),
        chunk.pad(surface, ring_surface).ravel(),
        codes.ravel(),
        chunk.stride,
        *state,
    )
    if len(shared):
        state.save(source.notes, chunk, shared)
    out.filled[chunk.window] = filled[1:-1, 1:-1]
    out.direction[chunk.window] = codes[1:-1, 1:-1]
    rim = chunk.padded_rim
    return state.weight[rim], state.distance[rim]


def _shortened(notes: Notes, chunk: Chunk, ring_distance: Integers) -> tuple[Integers, _Flats]:
    places, *saved = notes[f"flats/{chunk.number}"]
    state = _Flats.blank(chunk, ring_distance)
    for dense, values in zip(state, saved, strict=True):
        dense[places] = values
    flats.shorten(chunk.padded_rim.astype(np.uint32), chunk.stride, *state)
    return places, state


def _shorten_chunk(notes: Notes, chunk: Chunk, ring_distance: Integers) -> Arrays:
    places, state = _shortened(notes, chunk, ring_distance)
    state.save(notes, chunk, places)
    return (state.distance[chunk.padded_rim],)


def _settle_chunk(notes: Notes, chunk: Chunk, ring_distance: Integers, direction: Store) -> Arrays:
    places, state = _shortened(notes, chunk, ring_distance)
    codes = chunk.pad(direction[chunk.window], d8.NODATA)
    flats.point_downhill(places, chunk.stride, *state, codes.ravel())
    direction[chunk.window] = codes[1:-1, 1:-1]
    return ()
