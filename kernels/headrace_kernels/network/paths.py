"""Following the river downstream."""

import numpy as np

from headrace_kernels.arrays import Indices
from headrace_kernels.jit import kernel
from headrace_kernels.network.tree import OUTLET


@kernel
def paths(downstream: Indices, first: Indices, last: Indices) -> tuple[Indices, Indices]:
    """The vertices from each `first` down to its `last`, end to end, and where each path starts.

    A path of one vertex lists it twice, so that it is still a line.
    """
    bounds = np.zeros(len(first) + 1, np.int64)
    for path in range(len(first)):
        vertex, count = first[path], 1
        while vertex != last[path] and downstream[vertex] != OUTLET:
            vertex, count = downstream[vertex], count + 1
        bounds[path + 1] = bounds[path] + max(count, 2)
    vertices = np.empty(bounds[-1], np.int64)
    for path in range(len(first)):
        vertex = first[path]
        for place in range(bounds[path], bounds[path + 1]):
            vertices[place] = vertex
            if vertex != last[path] and downstream[vertex] != OUTLET:
                vertex = downstream[vertex]
    return vertices, bounds


@kernel
def first_downstream(downstream: Indices, chosen: Indices) -> Indices:
    """For each vertex, the index of the first of `chosen` at or below it, or -1."""
    label = np.full(len(downstream), -1, np.int32)
    for index in range(len(chosen)):
        label[chosen[index]] = index
    for vertex in range(len(downstream) - 1, -1, -1):
        if label[vertex] < 0 and downstream[vertex] != OUTLET:
            label[vertex] = label[downstream[vertex]]
    return label
