"""A model's sub-basins along a terrain's rivers: their lines, and the flow between outlets."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from headrace.basins.prepared import Terrain
from headrace_kernels.arrays import Array, Floats, Indices, Mask
from headrace_kernels.network.paths import first_downstream
from headrace_kernels.network.tree import OUTLET, Network, accumulate

OUTSIDE = -1


@dataclass(frozen=True, eq=False)
class Rivers:
    network: Network
    outlets: Indices  # each sub-basin's vertex, rising
    downstream: Indices  # the sub-basin below each

    @cached_property
    def reach(self) -> Indices:
        """The sub-basin of each vertex, or OUTSIDE."""
        return first_downstream(self.network.downstream, self.outlets)

    @cached_property
    def _stem_ends(self) -> Indices:
        # A river's largest tributary comes just before it, so a stem is one range of vertices.
        return np.flatnonzero(self.network.downstream != np.arange(1, len(self.network) + 1))

    def lines(self, terrain: Terrain) -> Array:
        """Each sub-basin's main river. The last on a tributary runs on to its confluence."""
        outlets, ends = self.outlets, self._stem_ends
        stem = np.searchsorted(ends, outlets)
        first = np.maximum(np.append(0, ends + 1)[stem], np.append(0, outlets[:-1]))
        joins = (self.downstream != OUTLET) & (stem != np.append(stem[1:], -1))
        below = self.network.downstream
        last = np.where(joins, below[ends[stem]], outlets)
        # A sub-basin that ends at its source would be a line of no length, which is not valid.
        return terrain.lines(
            first, np.where((last == first) & (below[last] >= 0), below[last], last)
        )

    def on_side_stream(self, vertices: Indices) -> Mask:
        """Whether each vertex of the model lies off its sub-basin's main river."""
        own_outlet = self.outlets[self.reach[vertices]]
        stems = (np.searchsorted(self._stem_ends, at) for at in (vertices, own_outlet))
        return np.asarray(np.not_equal(*stems))

    def flows(self, outlet_m3s: Floats, imposed: Mask) -> Floats:
        """The flow at every vertex, which is NaN outside the model.

        Below another outlet, it goes from what enters the sub-basin to what leaves it, in step
        with the land that joins. Elsewhere it is the outlet's by share of area. A flow that is
        `imposed`, such as a dam's release, says nothing of the land above or beside it.
        """
        inside = np.flatnonzero(self.reach != OUTSIDE)
        reach, area_km2 = self.reach[inside], self.network.area_km2.astype(float)
        entered_m3s, entered_km2 = self._entered(outlet_m3s), self._entered(area_km2[self.outlets])
        own_km2 = np.maximum(area_km2 - entered_km2, 0)
        share = own_km2[inside] / np.maximum(own_km2[self.outlets], 1e-9)[reach]
        inflow_m3s = entered_m3s[self.outlets]
        gain_m3s = np.maximum(outlet_m3s - inflow_m3s, 0)
        lost = np.maximum(inflow_m3s - outlet_m3s, 0) / np.maximum(inflow_m3s, 1e-30)
        between = entered_m3s[inside] * (1 - lost[reach] * share) + gain_m3s[reach] * share
        by_area = (outlet_m3s / area_km2[self.outlets])[reach] * area_km2[inside]
        is_altered = accumulate(self.downstream, imposed.astype(np.int64)) > 0
        found = np.where((entered_km2[inside] > 0) | is_altered[reach], between, by_area)

        flow_m3s = np.full(len(self.network), np.nan)
        flow_m3s[inside] = np.where(imposed[reach], np.nan, found)
        flow_m3s[self.outlets] = outlet_m3s
        return flow_m3s

    def _entered(self, at_outlets: Floats) -> Floats:
        """At each vertex, the sum over the outlets above it that drain straight to its reach."""
        within, added = self.network.downstream.copy(), np.zeros(len(self.network))
        drains = self.downstream != OUTLET
        np.add.at(added, within[self.outlets[drains]], at_outlets[drains])
        within[self.outlets] = OUTLET
        return accumulate(within, added)
