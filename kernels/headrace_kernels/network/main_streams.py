"""The longest stream above any vertex, with memory for each reach and not for each vertex."""

import numpy as np

from headrace_kernels.arrays import Floats, Indices
from headrace_kernels.jit import kernel
from headrace_kernels.network.catchments import longest_stream
from headrace_kernels.network.tree import OUTLET, Network


class MainStreams:
    def __init__(self, network: Network) -> None:
        self._network, bounds = network, network.reach_bounds
        below = network.downstream[bounds[1:] - 1]
        next_reach = np.where(below == OUTLET, OUTLET, network.reach[below]).astype(below.dtype)
        reach_m = _sum_ranges(network.step_m, bounds[:-1], bounds[1:])
        self._source_reach, self._above_m = longest_stream(next_reach, reach_m)

    def at(self, vertices: Indices) -> tuple[Indices, Floats]:
        """The farthest source above each vertex, and the length of river from there."""
        network, reach = self._network, self._network.reach[vertices]
        own_m = _sum_ranges(network.step_m, network.reach_bounds[reach], vertices.astype(np.int64))
        return network.reach_bounds[self._source_reach[reach]], self._above_m[reach] + own_m


@kernel
def _sum_ranges(values: Floats, start: Indices, stop: Indices) -> Floats:
    totals = np.zeros(len(start))
    for row in range(len(start)):
        first = start[row]
        # Walking down a long reach must not start again from its top at every vertex.
        if row and first == start[row - 1] and stop[row] >= stop[row - 1]:
            first, totals[row] = stop[row - 1], totals[row - 1]
        for index in range(first, stop[row]):
            totals[row] += values[index]
    return totals
