"""Kernels that find the level at which each depression spills, without a priority queue."""

import numpy as np

from headrace_kernels.arrays import Floats, Indices, Integers
from headrace_kernels.jit import kernel
from headrace_kernels.terrain.forest import point_at_roots

OUTSIDE = 0  # the label of nodata and sinks, where water leaves
_RECENT_BITS = 14


@kernel
def label_basins(surface: Floats, rim: Indices, sinks: Indices) -> tuple[Integers, int]:
    """Label each cell by where steepest descent takes it. Nodata must be -inf.

    Rim cell `k` is basin `k + 1`, and the pits come after those.
    """
    height, width = surface.shape
    flat = surface.ravel()
    parent = np.empty(height * width, np.uint32)
    for row in range(1, height - 1):
        _descend_row(flat[(row - 1) * width :], row * width, width, parent[row * width + 1 :])
    for place in rim:
        parent[place] = place
    for place in sinks:
        parent[place] = place

    basin = np.empty(height * width, np.uint32)
    count = len(rim) + 1
    for row in range(1, height - 1):
        for inner in range(row * width + 1, (row + 1) * width - 1):
            place = np.uint32(inner)
            if parent[place] == place:
                pit = flat[place] > -np.inf
                basin[place] = count if pit else OUTSIDE
                count += pit
    for place in sinks:
        basin[place] = OUTSIDE
    for slot in range(len(rim)):
        basin[rim[slot]] = slot + 1
    point_at_roots(parent)
    for place in range(len(basin)):
        parent[place] = basin[parent[place]]
    return parent.reshape(height, width), count


@kernel
def _descend_row(rows: Floats, start: int, width: int, parent: Integers) -> None:
    """Point a row's inner cells at their lowest neighbour, and of equals at the first."""
    north_west, north, north_east = rows, rows[1:], rows[2:]
    west, centre, east = rows[width:], rows[width + 1 :], rows[width + 2 :]
    south_west, south, south_east = rows[2 * width :], rows[2 * width + 1 :], rows[2 * width + 2 :]
    down = np.int32(width)
    for col in range(width - 2):
        low, move = north_west[col], np.int32(-down - 1)
        low, move = _lower(low, move, north[col], np.int32(-down))
        low, move = _lower(low, move, north_east[col], np.int32(-down + 1))
        low, move = _lower(low, move, west[col], np.int32(-1))
        low, move = _lower(low, move, centre[col], np.int32(0))
        low, move = _lower(low, move, east[col], np.int32(1))
        low, move = _lower(low, move, south_west[col], np.int32(down - 1))
        low, move = _lower(low, move, south[col], down)
        low, move = _lower(low, move, south_east[col], np.int32(down + 1))
        parent[col] = start + 1 + col + (move if centre[col] > -np.inf else 0)


@kernel
def _lower(
    low: float, move: np.int32, other: float, other_move: np.int32
) -> tuple[float, np.int32]:
    return (other, other_move) if other < low else (low, move)


@kernel
def find_saddles(surface: Floats, basin: Integers) -> tuple[Integers, Integers, Floats]:
    """The passes between neighbouring basins, with at least the lowest one of each pair."""
    height, width = surface.shape
    z, label = surface.ravel(), basin.ravel()
    first, second = np.empty(3 * len(z), np.uint32), np.empty(3 * len(z), np.uint32)
    level = np.empty(3 * len(z), np.float32)
    # Remembering where a pair was last put drops nearly all repeats, and a miss does no harm.
    recent = np.zeros(1 << _RECENT_BITS, np.uint32)
    first[0], second[0], level[0], count = OUTSIDE, OUTSIDE, -np.inf, 1
    crossing = np.empty(width, np.uint8)
    found = np.empty(width + 1, np.uint32)
    for row in range(height):
        for kind in range(4 if row < height - 1 else 1):
            here, there = ((0, 1), (0, width), (0, width + 1), (1, width))[kind]
            span = width if kind == 1 else width - 1
            a, b = label[row * width + here :], label[row * width + there :]
            za, zb = z[row * width + here :], z[row * width + there :]
            if kind < 2:
                for col in range(span):
                    crossing[col] = a[col] != b[col]
            else:
                # A diagonal matters only if it is lower than both ways round it.
                zc, zd = z[row * width + 1 - here :], z[(row + 1) * width + here :]
                for col in range(span):
                    lower = max(za[col], zb[col]) < min(zc[col], zd[col])
                    crossing[col] = (a[col] != b[col]) & lower
            size = 0
            for col in range(span):
                found[np.uint32(size)] = col
                size += crossing[col]
            for col in found[:size]:
                low, high = min(a[col], b[col]), max(a[col], b[col])
                mixed = np.uint32(low * 0x9E3779B1 + high * 0x85EBCA6B)
                key = mixed >> np.uint32(32 - _RECENT_BITS)
                pair = recent[key]
                if first[pair] == low and second[pair] == high:
                    level[pair] = min(level[pair], max(za[col], zb[col]))
                else:
                    first[count], second[count], level[count] = low, high, max(za[col], zb[col])
                    recent[key] = count
                    count += 1
    return first[:count], second[:count], level[:count]


@kernel
def join_basins(
    first: Integers, second: Integers, saddle: Floats, order: Indices, basins: int, exits: int
) -> tuple[Floats, Integers, Indices]:
    """Kruskal's algorithm over saddles in rising `order`. The first `exits` basins are ways out.

    Returns each basin's spill level, the exit it then reaches, and the saddles that join exits.
    """
    level = np.full(basins, -np.inf, np.float32)
    reaches = np.arange(basins).astype(np.uint32)
    leader = reaches.copy()
    following = reaches.copy()  # each set that has no exit yet is a circular list
    reaches[exits:] = OUTSIDE  # A pit that became a sink keeps its number, but has no cell.
    joins = np.empty(exits, np.int64)
    count = 0
    for pair in order:
        near, far = first[pair], second[pair]
        a, b = _leader(leader, near), _leader(leader, far)
        if a == b:
            continue
        if a > b:
            a, b, near = b, a, far
        leader[b] = a  # the lowest number leads, so a set with an exit is led by one
        if b < exits:
            joins[count] = pair
            count += 1
        elif a >= exits:
            following[a], following[b] = following[b], following[a]
        else:
            basin = b
            while True:
                level[basin], reaches[basin] = saddle[pair], reaches[near]
                basin = following[basin]
                if basin == b:
                    break
    return level, reaches, joins[:count]


@kernel
def _leader(leader: Integers, basin: int) -> int:
    while leader[basin] != basin:
        leader[basin] = leader[leader[basin]]
        basin = leader[basin]
    return basin


@kernel
def raise_to_levels(surface: Floats, basin: Integers, level: Floats, filled: Floats) -> None:
    """Write each cell's filled height inside the ring of `filled`. NaN stays NaN."""
    for row in range(surface.shape[0]):
        z, label, out = surface[row], basin[row], filled[row + 1, 1:]
        for col in range(len(z)):
            water = level[label[col]]
            out[col] = water if water > z[col] else z[col]
