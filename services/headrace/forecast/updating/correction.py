"""What is added to the modelled flow of each reach, step by step."""

from dataclasses import dataclass

import numpy as np

from headrace_kernels.arrays import Floats, Indices

_VALUES_AT_ONCE = 1_000_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Correction:
    """The same for every member. It can be pickled. Only rivers below gauges have own series."""

    rows: Indices  # the sub-basins that it changes, rising; the next two go with them
    series: Indices
    share: Floats  # of that series
    added_m3s: Floats  # [series, steps]
    least_share: Floats  # [series]: of the modelled flow, below which it is never taken

    def apply(self, flow_m3s: Floats, steps: slice = slice(None)) -> Indices:
        """Correct [members, sub-basins, steps] in place. `steps` is their part of the forecast.

        Returns the sub-basins at which the least share held some flow up.
        """
        is_limited = np.zeros(len(self.rows), bool)
        members, _, count = flow_m3s.shape
        size, kind = max(_VALUES_AT_ONCE // max(members * count, 1), 1), flow_m3s.dtype
        for first in range(0, len(self.rows), size):
            part = slice(first, first + size)
            rows, series = self.rows[part], self.series[part]
            added = self.share[part, None] * self.added_m3s[series, steps]
            modelled, added = flow_m3s[:, rows], added.astype(kind)
            found = corrected(modelled, added, self.least_share[series, None].astype(kind))
            is_limited[part] = (found > modelled + added).any(axis=(0, 2))
            flow_m3s[:, rows] = found
        return self.rows[is_limited]


def corrected(flow_m3s: Floats, added_m3s: Floats, least_share: Floats) -> Floats:
    return np.maximum(flow_m3s + added_m3s, flow_m3s * least_share)
