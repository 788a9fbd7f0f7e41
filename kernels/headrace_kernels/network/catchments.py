"""What lies upstream of chosen vertices. The network's order is depth-first, headwaters first."""

import numpy as np

from headrace_kernels.arrays import Floats, Indices
from headrace_kernels.jit import kernel
from headrace_kernels.network.tree import OUTLET


@kernel
def longest_stream(downstream: Indices, step_m: Floats) -> tuple[Indices, Floats]:
    """For each vertex, the farthest source upstream and the length of river from there."""
    source = np.arange(len(downstream)).astype(downstream.dtype)
    length_m = np.zeros(len(downstream))
    for vertex in range(len(downstream)):
        below = downstream[vertex]
        if below != OUTLET and length_m[vertex] + step_m[vertex] > length_m[below]:
            length_m[below] = length_m[vertex] + step_m[vertex]
            source[below] = source[vertex]
    return source, length_m


def next_downstream(vertices: Indices, first_upstream: Indices) -> Indices:
    """For rising, unique `vertices`, the index of the next one downstream of each, or OUTLET."""
    below = np.full(len(vertices), OUTLET)
    waiting: list[int] = []
    for index, first in enumerate(first_upstream[vertices]):
        while waiting and vertices[waiting[-1]] >= first:
            below[waiting.pop()] = index
        waiting.append(index)
    return below
