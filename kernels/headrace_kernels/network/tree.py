"""The river network as flat arrays, and sums over it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from headrace_kernels.arrays import Array, Codes, Floats, Indices, Mask
from headrace_kernels.jit import kernel

OUTLET = -1


@dataclass(frozen=True)
class Network:
    """One vertex per river cell, in depth-first order with headwaters first.

    So `downstream[v] > v`, everything upstream of `v` is the range `first_upstream[v]:v + 1`,
    and each reach is one range of vertices. A confluence is the first vertex of the reach below
    it, and the vertex just before it belongs to its largest tributary.
    """

    cell: Indices  # row * grid width + column
    downstream: Indices  # OUTLET where the river leaves the DEM or ends in a sink
    step_m: Floats  # ground distance to the downstream vertex; 0 at an outlet
    elevation_m: Floats  # the DEM's own value: never filled or burnt
    area_km2: Floats  # upstream area, with declared inflows
    mean_elevation_m: Floats  # of the catchment's part inside the DEM
    mean_slope_pct: Floats  # likewise
    strahler: Codes
    reach: Indices  # 0, 1, 2, ... in vertex order
    edge_cut: Mask  # the catchment touches the DEM's edge, so its area may be too small
    interpolated: Mask  # the cell was a void

    def __len__(self) -> int:
        return len(self.cell)

    @cached_property
    def reach_bounds(self) -> Indices:
        """Reach `r` holds the vertices `reach_bounds[r]:reach_bounds[r + 1]`."""
        count = int(self.reach[-1]) + 1 if len(self) else 0
        return np.searchsorted(self.reach, np.arange(count + 1, dtype=self.reach.dtype))

    @cached_property
    def first_upstream(self) -> Indices:
        return _first_upstream(self.downstream)

    @cached_property
    def distance_m(self) -> Floats:
        """Distance along the river to its outlet."""
        return _distance_to_outlet(self.downstream, self.step_m)


@kernel
def accumulate(downstream: Indices, weight: Array) -> Array:
    """Sum `weight` over everything upstream. Headwaters come first."""
    total = weight.copy()
    for vertex in range(len(downstream)):
        if downstream[vertex] != OUTLET:
            total[downstream[vertex]] += total[vertex]
    return total


@kernel
def _first_upstream(downstream: Indices) -> Indices:
    first = np.arange(len(downstream)).astype(downstream.dtype)
    for vertex in range(len(downstream)):
        below = downstream[vertex]
        if below != OUTLET:
            first[below] = min(first[below], first[vertex])
    return first


@kernel
def _distance_to_outlet(downstream: Indices, step_m: Floats) -> Floats:
    distance = np.zeros(len(downstream))
    for vertex in range(len(downstream) - 1, -1, -1):
        if downstream[vertex] != OUTLET:
            distance[vertex] = distance[downstream[vertex]] + step_m[vertex]
    return distance
