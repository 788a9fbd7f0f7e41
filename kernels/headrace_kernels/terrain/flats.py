"""Kernels that drain the flats of one padded chunk along their cheapest paths.

Leaving a cell costs its weight times the step's length. Weights are low where the ground under
the fill is deep and level, which is the old valley floor.

A flat's cells are numbered as *nodes* of a small graph, which stays in the processor's cache where
the chunk does not. Node 0 is any cell at another level, node 1 any way out, and the ring follows.
"""

import numpy as np

from headrace_kernels.arrays import Codes, Floats, Indices, Integers
from headrace_kernels.jit import kernel
from headrace_kernels.terrain import heap
from headrace_kernels.terrain.d8 import CODES, FLAT

STRAIGHT, DIAGONAL = 5, 7
UNREACHED = 1 << 62
_WALL, _WAY_OUT, FIRST_RING_NODE = 0, 1, 2
_LENGTHS = (STRAIGHT,) * 4 + (DIAGONAL,) * 4
_MAX_WEIGHT = float(1 << 30)


@kernel
def _moves(stride: int) -> tuple[int, ...]:
    return 1, stride, -1, -stride, stride + 1, stride - 1, -stride - 1, 1 - stride


@kernel
def cell_weight(depth: float, drop: float) -> int:
    """`depth` is that of the fill, and `drop` the fall of the ground to its lowest neighbour."""
    shallowness = 4.0 + 16384.0 / ((1.0 + depth) * (1.0 + depth))
    return int(min((1.0 + 20.0 * drop) * shallowness, _MAX_WEIGHT))


@kernel
def drain_enclosed(
    filled: Floats, surface: Floats, codes: Codes, stride: int, ring: Indices
) -> tuple[Integers, Integers, Integers, Integers]:
    """Give codes to the flats that end inside the chunk, and return the graph of the others.

    That is each node's place, weight, distance so far, and its eight neighbours.
    """
    moves = _moves(stride)
    node = np.empty(len(codes), np.uint32)  # _WALL until a flat cell is numbered
    flat_cells = 0
    for place in range(len(codes)):
        node[place] = _WALL if codes[place] == FLAT else _WAY_OUT
        flat_cells += codes[place] == FLAT
    first = kept = FIRST_RING_NODE + len(ring)
    places, weight = (
        np.empty(first + flat_cells + 1, np.uint32),
        np.empty(first + flat_cells, np.int32),
    )
    distance, neighbours = np.empty(len(weight), np.int64), np.empty((len(weight), 8), np.uint32)
    places[:first], weight[:first], distance[:first], neighbours[:first] = 0, 0, UNREACHED, _WALL
    distance[_WAY_OUT] = 0
    for index in range(len(ring)):
        node[ring[index]] = FIRST_RING_NODE + index

    keys, queued = heap.new(3 * flat_cells)
    for start in range(len(codes)):
        if node[start] != _WALL:
            continue
        level = filled[start]
        places[kept], node[start] = start, kept
        head, tail, size, shared = np.uint32(kept), np.uint32(kept + 1), 0, False
        while head < tail:
            place = places[head]
            lowest, way_out = surface[place], 0
            for side in range(8):
                other = np.uint32(place + moves[side])
                lowest = min(lowest, surface[other])
                new = node[other] == _WALL  # Flat cells that touch are at one level.
                number = tail if new else node[other]
                places[tail], node[other] = other, number
                tail = np.uint32(tail + new)
                number = number if filled[other] == level else np.uint32(_WALL)
                neighbours[head, side] = number
                shared |= bool((number >= FIRST_RING_NODE) & (number < first))
                way_out |= (number == _WAY_OUT) << side
            height = np.float64(surface[place])
            weight[head] = cost = cell_weight(level - height, height - lowest)
            distance[head] = UNREACHED
            if way_out:
                distance[head] = cost * (STRAIGHT if way_out & 15 else DIAGONAL)
                size = heap.push(keys, queued, size, distance[head], head)
            head = np.uint32(head + 1)
        if tail > kept + 1:
            _spread(keys, queued, size, weight, distance, neighbours)
        if shared:
            kept = int(tail)
        else:
            for member in range(kept, tail):
                codes[places[member]] = _best_step(member, weight, distance, neighbours)[1]
    return (
        places[:kept].copy(),
        weight[:kept].copy(),
        distance[:kept].copy(),
        neighbours[:kept].copy(),
    )


@kernel
def shorten(
    rim_nodes: Integers, weight: Integers, distance: Integers, neighbours: Integers
) -> None:
    """Lower the distances wherever the ring offers a cheaper way out."""
    keys, queued = heap.new(3 * len(weight))
    size = 0
    for node in rim_nodes:
        if weight[node]:
            best, _ = _best_step(node, weight, distance, neighbours)
            if best < distance[node]:
                distance[node] = best
                size = heap.push(keys, queued, size, best, node)
    _spread(keys, queued, size, weight, distance, neighbours)


@kernel
def point_downhill(
    places: Integers, weight: Integers, distance: Integers, neighbours: Integers, codes: Codes
) -> None:
    for node in range(len(places)):
        if weight[node]:
            codes[places[node]] = _best_step(node, weight, distance, neighbours)[1]


@kernel
def nodes_at(places: Integers, wanted: Indices, size: int) -> Integers:
    """The node at each `wanted` place of a padded chunk of `size` cells, or one with no weight."""
    node = np.empty(size, np.uint32)
    node[wanted] = _WALL
    for number in range(len(places)):
        node[places[number]] = number
    return node[wanted]


@kernel
def _best_step(
    node: int, weight: Integers, distance: Integers, neighbours: Integers
) -> tuple[int, int]:
    best, code, cost = UNREACHED, FLAT, weight[node]
    for side in range(8):
        total = distance[neighbours[node, side]] + _LENGTHS[side] * cost
        best, code = (total, CODES[side]) if total < best else (best, code)
    return best, code


@kernel
def _spread(
    keys: Indices,
    queued: Integers,
    size: int,
    weight: Integers,
    distance: Integers,
    neighbours: Integers,
) -> None:
    """Dijkstra's algorithm. A node is queued at most as a start, diagonally and straight."""
    while size:
        reached, node = keys[0], queued[0]
        size = heap.pop(keys, queued, size)
        if reached > distance[node]:
            continue
        # Which neighbours improve cannot be predicted, so they are noted without a branch.
        improved = 0
        for side in range(8):
            other = neighbours[node, side]
            total, known = reached + _LENGTHS[side] * weight[other], distance[other]
            better = (weight[other] > 0) & (total < known)
            distance[other] = total if better else known
            improved |= better << side
        while improved:
            other = neighbours[node, _LOWEST_BIT[improved]]
            improved &= improved - 1
            size = heap.push(keys, queued, size, distance[other], other)


_LOWEST_BIT = np.array([max((bits & -bits).bit_length() - 1, 0) for bits in range(256)], np.uint8)
