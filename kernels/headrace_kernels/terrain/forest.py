"""Kernels on forests in which every node points at its parent."""

import numpy as np

from headrace_kernels.arrays import Indices, Integers
from headrace_kernels.jit import kernel

# Nodes are summed a band at a time, which keeps the work in the processor's cache.
_BAND = 1 << 15


@kernel
def point_at_roots(parent: Integers) -> None:
    """Point every node at its root, in place. A root points at itself.

    Sweeping up and down in turn resolves a run in either direction at once, and halves what is
    left, with no branch to mispredict.
    """
    last = len(parent) - 1
    while True:
        moved = np.uint32(0)
        for node in range(len(parent)):
            above = parent[node]
            parent[node] = root = parent[above]
            moved |= above ^ root
        if not moved:
            return
        moved = np.uint32(0)
        for back in range(len(parent)):
            node_from_end = np.uint32(last - back)
            above = parent[node_from_end]
            parent[node_from_end] = root = parent[above]
            moved |= above ^ root
        if not moved:
            return


@kernel
def sum_towards_roots(parent: Integers, total: Integers) -> None:
    """Add to each node's `total` that of every node below it, in place."""
    # A node also waits to be scanned. A root waits for itself, so it never joins the queue.
    waiting = np.ones(len(parent), np.int32)
    for node in range(len(parent)):
        waiting[parent[node]] += 1
    queue = np.empty(len(parent) + 1, np.uint32)
    for start in range(0, len(parent), _BAND):
        head = tail = 0
        for scanned in range(start, min(start + _BAND, len(parent))):
            queue[np.uint32(tail)] = place = np.uint32(scanned)
            waiting[place] -= 1
            tail += waiting[place] == 0
        while head < tail:
            ready = queue[np.uint32(head)]
            head += 1
            above = parent[ready]
            total[above] += total[ready]
            waiting[above] -= 1
            queue[np.uint32(tail)] = above
            tail += waiting[above] == 0


@kernel
def sum_by(group: Integers, weight: Integers, groups: int) -> Indices:
    total = np.zeros(groups, np.int64)
    for node in range(len(group)):
        total[group[node]] += weight[node]
    return total
