"""The Mann-Kendall test and Sen's slope."""

import math
from dataclasses import dataclass

import numpy as np

from headrace_kernels.arrays import Floats


@dataclass(frozen=True)
class Trend:
    count: int
    s: int
    z: float
    p: float  # two-sided
    tau: float
    slope: float  # Sen's, for each unit of time


def mann_kendall(values: Floats, times: Floats | None = None) -> Trend:
    """Test values in time order, with the corrections for ties and continuity. NaN is a gap.

    Every pair is compared, so this is for one value a year.
    """
    known = ~np.isnan(values)
    times = (np.arange(len(values), dtype=float) if times is None else times)[known]
    values, n = values[known], int(known.sum())
    if n < 3:
        return Trend(n, 0, math.nan, math.nan, math.nan, math.nan)
    earlier, later = np.triu_indices(n, 1)
    rises = values[later] - values[earlier]
    s = int(np.sign(rises).sum())
    ties = np.unique(values, return_counts=True)[1]
    variance = (n * (n - 1) * (2 * n + 5) - int((ties * (ties - 1) * (2 * ties + 5)).sum())) / 18
    z = math.copysign(abs(s) - 1, s) / math.sqrt(variance) if s else 0.0
    tau = s / math.sqrt(len(rises) * np.count_nonzero(rises)) if s else 0.0
    slope = float(np.median(rises / (times[later] - times[earlier])))
    return Trend(n, s, z, math.erfc(abs(z) / math.sqrt(2)), tau, slope)
