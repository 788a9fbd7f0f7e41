"""A binary heap in two arrays, whose size the caller keeps. The least key is first."""

import numpy as np

from headrace_kernels.arrays import Indices, Integers, Whole
from headrace_kernels.jit import kernel


@kernel
def new(capacity: int) -> tuple[Indices, Integers]:
    return np.empty(capacity + 2, np.int64), np.empty(capacity + 2, np.uint32)


@kernel
def push(keys: Indices, queued: Integers, size: Whole, key: int, place: Whole) -> int:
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
def pop(keys: Indices, queued: Integers, size: int) -> int:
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
    push(keys, queued, hole, key, place)
    return size - 1
