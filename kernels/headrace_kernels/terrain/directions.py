"""The passes that give every cell a direction, across flats that span many chunks too."""

from functools import partial
from typing import NamedTuple

import numpy as np

from headrace_kernels.arrays import Floats, Indices, Integers
from headrace_kernels.terrain import d8, flats
from headrace_kernels.terrain.accumulation import read_codes
from headrace_kernels.terrain.fill import ChunkFill, Fill
from headrace_kernels.terrain.ground import AREA, Ground
from headrace_kernels.terrain.tiling import Chunk
from headrace_kernels.terrain.workspace import Arrays, Notes, Store, Workspace, gather


class Routed(NamedTuple):
    filled: Store
    direction: Store


class _Flats(NamedTuple):
    """The graph of a chunk's flats that go on in other chunks."""

    places: Integers
    weight: Integers
    distance: Integers
    neighbours: Integers
    rim_nodes: Integers

    @classmethod
    def shortened(cls, notes: Notes, chunk: Chunk, ring_distance: Integers) -> "_Flats":
        places, weight, neighbours, rim_nodes = notes[f"flats/{chunk.number}"]
        (distance,) = notes[f"distances/{chunk.number}"]
        distance[flats.FIRST_RING_NODE :][: len(ring_distance)] = ring_distance
        flats.shorten(rim_nodes, weight, distance, neighbours)
        return cls(places, weight, distance, neighbours, rim_nodes)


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
    places, weight, distance, neighbours = flats.drain_enclosed(
        filled.ravel(),
        chunk.pad(surface, ring_surface).ravel(),
        codes.ravel(),
        chunk.stride,
        chunk.ring,
    )
    rim_nodes = flats.nodes_at(places, chunk.padded_rim, codes.size)
    if weight.any():
        source.notes[f"flats/{chunk.number}"] = (places, weight, neighbours, rim_nodes)
        source.notes[f"distances/{chunk.number}"] = (distance,)
    out.filled[chunk.window] = filled[1:-1, 1:-1]
    out.direction[chunk.window] = codes[1:-1, 1:-1]
    return weight[rim_nodes], _rim_distance(weight, distance, rim_nodes)


def _rim_distance(weight: Integers, distance: Integers, rim_nodes: Integers) -> Integers:
    """A rim cell that is on no flat is a way out."""
    return np.where(weight[rim_nodes] > 0, distance[rim_nodes], 0)


def _shorten_chunk(notes: Notes, chunk: Chunk, ring_distance: Integers) -> Arrays:
    graph = _Flats.shortened(notes, chunk, ring_distance)
    notes[f"distances/{chunk.number}"] = (graph.distance,)
    return (_rim_distance(graph.weight, graph.distance, graph.rim_nodes),)


def _settle_chunk(notes: Notes, chunk: Chunk, ring_distance: Integers, direction: Store) -> Arrays:
    graph = _Flats.shortened(notes, chunk, ring_distance)
    codes = read_codes(direction, chunk)
    flats.point_downhill(
        graph.places, graph.weight, graph.distance, graph.neighbours, codes.ravel()
    )
    direction[chunk.window] = codes[1:-1, 1:-1]
    return ()
