"""Exact quantile regression on a tree, under the rule that no value rises downstream.

The least loss of everything above a vertex, as a function of that vertex's level, is convex and
piecewise linear. Its breakpoints are the vertices' own values, held in pairing heaps that merge
at confluences, which makes the whole fit O(n log n).
"""

import numpy as np

from headrace_kernels.arrays import Floats, Indices, Mask
from headrace_kernels.jit import kernel
from headrace_kernels.network.tree import OUTLET

_EMPTY = -1


@kernel
def falling_quantile_fit(
    downstream: Indices, values: Floats, counted: Mask, quantile_pct: int
) -> Floats:
    """The levels that never rise downstream and have the least pinball loss where `counted`.

    Headwaters come first, and `quantile_pct` lies in 1 to 99. Every level is one of `values`.
    """
    count = len(values)
    heap = np.full(count, _EMPTY, downstream.dtype)
    child = np.full(count, _EMPTY, downstream.dtype)
    sibling = np.full(count, _EMPTY, downstream.dtype)
    slope_change = np.full(count, 100, np.int8)
    level = np.full(count, -np.inf, values.dtype)
    for vertex in range(count):
        top = heap[vertex]
        if counted[vertex]:
            top = _merge(top, vertex, values, child, sibling)
            falling = quantile_pct
            while slope_change[top] <= falling:
                falling -= slope_change[top]
                top = _pop(top, values, child, sibling)
            slope_change[top] -= falling
        below = downstream[vertex]
        if top != _EMPTY:
            level[vertex] = values[top]
        elif below == OUTLET:
            level[vertex] = values[vertex]
        if below != OUTLET:
            heap[below] = _merge(heap[below], top, values, child, sibling)
    for vertex in range(count - 1, -1, -1):
        if downstream[vertex] != OUTLET:
            level[vertex] = max(level[vertex], level[downstream[vertex]])
    return level


@kernel
def _merge(first: int, second: int, values: Floats, child: Indices, sibling: Indices) -> int:
    if first == _EMPTY:
        return second
    if second == _EMPTY:
        return first
    if values[second] <= values[first]:
        first, second = second, first
    sibling[second] = child[first]
    child[first] = second
    return first


@kernel
def _pop(top: int, values: Floats, child: Indices, sibling: Indices) -> int:
    """Remove the lowest value: pair up its children, then merge the pairs from the last."""
    pairs = _EMPTY
    first = child[top]
    while first != _EMPTY:
        second = sibling[first]
        following = _EMPTY if second == _EMPTY else sibling[second]
        pair = _merge(first, second, values, child, sibling)
        sibling[pair] = pairs
        pairs, first = pair, following
    top = _EMPTY
    while pairs != _EMPTY:
        following = sibling[pairs]
        top = _merge(top, pairs, values, child, sibling)
        pairs = following
    return top
