"""Putting river cells in the network's order, and cutting them into reaches."""

import numpy as np

from headrace_kernels.arrays import Codes, Floats, Indices, Integers
from headrace_kernels.jit import kernel
from headrace_kernels.network.tree import OUTLET


def depth_first(
    cell: Indices, code: Codes, moves: Integers, area: Floats
) -> tuple[Indices, Indices]:
    """Order river cells as `Network` does, whatever order they come in.

    `moves[code]` is the step to the downstream cell. Returns where each vertex was found in the
    input, and its downstream vertex.
    """
    by_cell = np.argsort(cell, kind="stable").astype(np.int32)
    cell = cell[by_cell]
    move = moves[code[by_cell]]
    below = np.searchsorted(cell, cell + move).astype(np.int32)
    below[move == 0] = OUTLET
    order, downstream = _walk(below, area[by_cell])
    return by_cell[order], downstream


@kernel
def _walk(below: Indices, area: Floats) -> tuple[Indices, Indices]:
    count = len(below)
    # Each vertex lists its tributaries from the smallest to the largest.
    smallest, larger = np.full(count, OUTLET, np.int32), np.full(count, OUTLET, np.int32)
    for vertex in range(count):
        if below[vertex] == OUTLET:
            continue
        before, after = OUTLET, smallest[below[vertex]]
        while after != OUTLET and area[after] <= area[vertex]:
            before, after = after, larger[after]
        larger[vertex] = after
        if before == OUTLET:
            smallest[below[vertex]] = vertex
        else:
            larger[before] = vertex

    order, place = np.empty(count, np.int32), np.empty(count, np.int32)
    done = 0
    for outlet in range(count):
        if below[outlet] != OUTLET:
            continue
        vertex, climb = outlet, True
        while True:
            while climb and smallest[vertex] != OUTLET:
                vertex = smallest[vertex]
            order[done], place[vertex] = vertex, done
            done += 1
            if vertex == outlet:
                break
            climb = larger[vertex] != OUTLET
            vertex = larger[vertex] if climb else below[vertex]

    downstream = np.empty(count, np.int32)
    for vertex in range(count):
        downstream[place[vertex]] = OUTLET if below[vertex] == OUTLET else place[below[vertex]]
    return order, downstream


@kernel
def classify(downstream: Indices) -> tuple[Codes, Indices]:
    """Each vertex's Strahler order and reach. A reach starts at a source or a confluence."""
    count = len(downstream)
    strahler, reach = np.zeros(count, np.uint8), np.empty(count, np.int32)
    tributaries, of_highest = np.zeros(count, np.uint8), np.zeros(count, np.uint8)
    current = -1
    for vertex in range(count):
        strahler[vertex] += of_highest[vertex] != 1
        current += tributaries[vertex] != 1
        reach[vertex] = current
        below = downstream[vertex]
        if below == OUTLET:
            continue
        tributaries[below] += 1
        if strahler[vertex] > strahler[below]:
            strahler[below], of_highest[below] = strahler[vertex], 1
        elif strahler[vertex] == strahler[below]:
            of_highest[below] += 1
    return strahler, reach
