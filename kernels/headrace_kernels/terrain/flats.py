"""Kernels that drain the flats of one padded chunk along their cheapest paths.

Leaving a cell costs its weight times the step's length. Weights are low where the ground under
the fill is deep and level, which is the old valley floor.
"""

import numpy as np

from headrace_kernels.arrays import Codes, Floats, Indices, Integers, Whole
from headrace_kernels.jit import kernel
from headrace_kernels.terrain.d8 import CODES, FLAT, NODATA

STRAIGHT, DIAGONAL = 5, 7
UNREACHED = 1 << 62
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
    filled: Floats,
    surface: Floats,
    codes: Codes,
    stride: int,
    weight: Integers,
    distance: Integers,
    links: Codes,
) -> Integers:
    """Give codes to the flats that end inside the chunk, and return the places of the others.

    `weight` and `distance` come in as zeros, but for a ring that is UNREACHED. Each flat cell gets
    both, and in `links` one bit for each neighbour at its level.
    """
    moves = _moves(stride)
    members = np.empty(len(codes), np.uint32)
    keys, queued = _new_heap(len(codes))
    kept = 0
    for start in range(len(codes)):
        if codes[start] != FLAT or weight[start]:
            continue
        level = filled[start]
        members[kept], weight[start] = start, 1
        head, tail, size, shared = kept, kept + 1, 0, False
        while head < tail:
            place = members[np.uint32(head)]
            head += 1
            lowest, linked, way_out = surface[place], 0, 0
            for side in range(8):
                other = np.uint32(place + moves[side])
                lowest = min(lowest, surface[other])
                same, code, seen = filled[other] == level, codes[other], weight[other]
                linked |= same << side
                shared |= same & (code == NODATA)
                way_out |= (same & (code < FLAT)) << side
                new = (code == FLAT) & (seen == 0)
                members[np.uint32(tail)], weight[other] = other, seen | new
                tail += new
            links[place] = linked
            cost = cell_weight(
                np.float64(level) - surface[place], np.float64(surface[place]) - lowest
            )
            weight[place], distance[place] = cost, UNREACHED
            if way_out:
                distance[place] = cost * (STRAIGHT if way_out & 15 else DIAGONAL)
                size = _push(keys, queued, size, distance[place], place)
        _spread(keys, queued, size, stride, weight, distance)
        if shared:
            kept = tail
        else:
            point_downhill(members[kept:tail], stride, weight, distance, links, codes)
    return members[:kept].copy()


@kernel
def shorten(rim: Integers, stride: int, weight: Integers, distance: Integers, links: Codes) -> None:
    """Lower the distances wherever the ring offers a cheaper way out."""
    keys, queued = _new_heap(len(weight))
    size = 0
    for place in rim:
        if weight[place]:
            best, _ = _best_step(place, stride, weight, distance, links)
            if best < distance[place]:
                distance[place] = best
                size = _push(keys, queued, size, best, place)
    _spread(keys, queued, size, stride, weight, distance)


@kernel
def point_downhill(
    places: Integers, stride: int, weight: Integers, distance: Integers, links: Codes, codes: Codes
) -> None:
    for place in places:
        codes[place] = _best_step(place, stride, weight, distance, links)[1]


@kernel
def _best_step(
    place: int, stride: int, weight: Integers, distance: Integers, links: Codes
) -> tuple[int, int]:
    moves, cost, linked = _moves(stride), weight[place], links[place]
    best, code = UNREACHED, FLAT
    for side in range(8):
        total = distance[np.uint32(place + moves[side])] + _LENGTHS[side] * cost
        better = (total < best) & ((linked >> side & 1) == 1)
        best, code = (total, CODES[side]) if better else (best, code)
    return best, code


@kernel
def _spread(
    keys: Indices, queued: Integers, size: int, stride: int, weight: Integers, distance: Integers
) -> None:
    """Dijkstra's algorithm. Flat cells that touch are at one level, so no link need be checked."""
    moves = _moves(stride)
    while size:
        reached, place = keys[0], queued[0]
        size = _pop(keys, queued, size)
        if reached > distance[place]:
            continue
        for side in range(8):
            other = np.uint32(place + moves[side])
            total = reached + _LENGTHS[side] * weight[other]
            if (weight[other] > 0) & (total < distance[other]):
                distance[other] = total
                size = _push(keys, queued, size, total, other)


@kernel
def _new_heap(cells: int) -> tuple[Indices, Integers]:
    # A cell is queued at most as a start, by a diagonal step and by a straight one.
    return np.empty(3 * cells + 2, np.int64), np.empty(3 * cells + 2, np.uint32)


@kernel
def _push(keys: Indices, queued: Integers, size: Whole, key: int, place: Whole) -> int:
    hole = np.uint32(size)
    while hole > 0:
        above = np.uint32((hole - 1) >> 1)
        if keys[above] <= key:
            break
        keys[hole], queued[hole] = keys[above], queued[above]
        hole = above
    keys[hole], queued[hole] = key, place
    return int(size) + 1


@kernel
def _pop(keys: Indices, queued: Integers, size: int) -> int:
    """Drop the first entry: sink the hole to the bottom, branch-free, and put the last there."""
    last = np.uint32(size - 1)
    key, place = keys[last], queued[last]
    hole, below = np.uint32(0), np.uint32(1)
    while below < last:
        below = np.uint32(below + (keys[np.uint32(below + 1)] < keys[below]))
        if below == last:
            break
        keys[hole], queued[hole] = keys[below], queued[below]
        hole, below = below, np.uint32(2 * below + 1)
    _push(keys, queued, hole, key, place)
    return size - 1
