"""What is added to the modelled flow of each reach, step by step."""

from dataclasses import dataclass

import numpy as np

from headrace_kernels.arrays import Floats, Indices

_VALUES_AT_ONCE = 1_000_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Correction:
    """The same for every member. It can be pickled, and grows with the gauges' rivers alone."""

    rows: Indices  # the sub-basins that it changes; the next four go with them
    gauge: Indices  # the row of `local_m3s` of which each takes a share
    share: Floats
    river: Indices  # its row of `arriving_m3s`
    least_share: Floats  # of the modelled flow, below which no correction takes it
    local_m3s: Floats  # [gauges, steps]: the error that arises below the gauges upstream
    arriving_m3s: Floats  # [rivers, steps]: the errors of the gauges upstream, routed

    def apply(self, flow_m3s: Floats, steps: slice = slice(None)) -> None:
        """Correct [members, sub-basins, steps] in place. `steps` is their part of the forecast."""
        members, _, count = flow_m3s.shape
        size = max(_VALUES_AT_ONCE // max(members * count, 1), 1)
        for first in range(0, len(self.rows), size):
            part = slice(first, first + size)
            added = self.share[part, None] * self.local_m3s[self.gauge[part], steps]
            added += self.arriving_m3s[self.river[part], steps]
            rows, kind = self.rows[part], flow_m3s.dtype
            flow_m3s[:, rows] = corrected(
                flow_m3s[:, rows], added.astype(kind), self.least_share[part, None].astype(kind)
            )


def corrected(flow_m3s: Floats, added_m3s: Floats, least_share: Floats) -> Floats:
    return np.maximum(flow_m3s + added_m3s, flow_m3s * least_share)
