"""Where targets lie among the gauges of one river network."""

import numpy as np

from headrace.flows.targets import Targets
from headrace_kernels.arrays import Floats, Indices

NONE = -1
# The land between two gauges is taken to yield within this factor of the lower gauge's runoff.
_MOST_CONTRAST = 5.0


class GaugedRivers:
    """Answers are rows of `gauges`, or NONE. Of gauges on one cell, the first counts."""

    def __init__(self, gauges: Targets) -> None:
        placed = np.flatnonzero(gauges.on_network)
        self._vertex, first_there = np.unique(gauges.vertex[placed], return_index=True)
        self._rows = placed[first_there]
        self._first = gauges.first_upstream[self._rows]
        self._area_km2 = gauges.area_km2[self._rows]

    def next_downstream(self, targets: Targets) -> Indices:
        return self._as_rows(self._holding(targets.vertex))

    def largest_upstream(self, targets: Targets) -> Indices:
        start, end = self._within(targets)
        gauged = np.flatnonzero(end > start)
        # Nested ranges hold fewer than twice as many distinct sets of gauges as there are gauges.
        base = len(self._rows) + 1
        sets, which = np.unique(start[gauged] * base + end[gauged], return_inverse=True)
        best = [a + self._area_km2[a:b].argmax() for a, b in zip(*divmod(sets, base), strict=True)]
        largest = np.full(len(targets), NONE)
        largest[gauged] = np.array(best, np.int64)[which]
        return self._as_rows(largest)

    def mean_m3s(self, gauged_m3s: Floats, targets: Targets, elsewhere_m3s_km2: Floats) -> Floats:
        """The gauged flow above each target, plus the runoff of the land that no gauge has seen.

        That land yields what the next gauge downstream implies. Without one it yields
        `elsewhere_m3s_km2`, moved towards the runoff upstream by the share of the area gauged.
        """
        flow = gauged_m3s[self._rows]
        own_m3s, own_km2 = self._own_part(flow), np.maximum(self._own_part(self._area_km2), 1e-9)
        start, end = self._within(targets)
        above_m3s, above_km2 = (
            (total := np.append(0, np.cumsum(own)))[end] - total[start]
            for own in (own_m3s, own_km2)
        )
        ungauged_km2 = np.maximum(targets.area_km2 - above_km2, 0)
        runoff = (above_m3s + ungauged_km2 * elsewhere_m3s_km2) / targets.area_km2
        mean = above_m3s + ungauged_km2 * runoff

        whole = flow / self._area_km2
        implied = np.clip(own_m3s / own_km2, whole / _MOST_CONTRAST, whole * _MOST_CONTRAST)
        # What that limit leaves unexplained, such as a river's losses, builds up on the way.
        expected = flow - own_m3s + implied * own_km2
        unexplained = np.divide(flow, expected, out=np.ones(len(flow)), where=expected > 0)
        below = self._holding(targets.vertex)
        rows = np.flatnonzero(below != NONE)
        below, land_km2 = below[rows], ungauged_km2[rows]
        progress = np.minimum(land_km2 / own_km2[below], 1)
        mean[rows] = (above_m3s[rows] + land_km2 * implied[below]) * (
            1 + progress * (unexplained[below] - 1)
        )
        return np.asarray(np.maximum(mean, 0))

    def _own_part(self, totals: Floats) -> Floats:
        """What each gauge has beyond the next gauges upstream of it."""
        running = np.zeros(len(totals) + 1)
        for gauge, start in enumerate(np.searchsorted(self._vertex, self._first)):
            running[gauge + 1] = running[start] + totals[gauge]
        return np.diff(running)

    def _within(self, targets: Targets) -> tuple[Indices, Indices]:
        return (
            np.searchsorted(self._vertex, targets.first_upstream),
            np.searchsorted(self._vertex, targets.vertex, side="right"),
        )

    def _holding(self, vertex: Indices) -> Indices:
        # The answer changes only where a gauge's range of vertices starts or ends.
        ends = self._vertex + 1
        edges = np.unique(np.concatenate([[NONE], self._first, ends]))
        owner = np.full(len(edges), NONE)
        spans = np.searchsorted(edges, np.column_stack([self._first, ends]))
        for gauge in range(len(spans) - 1, -1, -1):
            owner[slice(*spans[gauge])] = gauge
        return owner[np.searchsorted(edges, vertex, side="right") - 1]

    def _as_rows(self, places: Indices) -> Indices:
        return np.append(self._rows, NONE)[places]
