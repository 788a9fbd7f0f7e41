"""Which gauges may give their flows to other rivers."""

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from headrace.records.checks.balance import PLAUSIBLE_RUNOFF_MM
from headrace_kernels.arrays import Floats, Mask

REGULATED = "regulated"
IMPOSSIBLE = "having an impossible runoff"
TOO_SHORT = "holding less than a whole year of flows"
# Said when such gauges are used because there is no other.
LAST_RESORT = {
    REGULATED: "Every usable gauge is marked as regulated. They are used for want of others, but "
    "dams and diversions change a curve, and natural rivers will have lower dry flows.",
    TOO_SHORT: "No usable gauge has a whole year of flows. They are used for want of others, but "
    "the mean and the curve are those of the seasons measured.",
}

_NEIGHBOURS = 5
# Against the neighbours' runoff. Rainforests and deserts are extreme, but not alone in it.
_MOST_WETTER, _MOST_DRIER = 3.0, 100.0


def implausible(runoff_mm: Floats) -> Mask:
    return np.asarray((runoff_mm < PLAUSIBLE_RUNOFF_MM[0]) | (runoff_mm > PLAUSIBLE_RUNOFF_MM[1]))


def impossible(runoff_mm: Floats, place_km: Floats) -> Mask:
    """Implausible, and far from the plausible gauges around. A dry river is no slip of units."""
    doubted = implausible(runoff_mm)
    sound = np.flatnonzero(~doubted & np.isfinite(runoff_mm))
    if not len(sound) or not doubted.any():
        return np.zeros(len(doubted), bool)
    ranks = np.arange(min(_NEIGHBOURS, len(sound))) + 1
    near = cKDTree(place_km[sound]).query(place_km, ranks)[1]
    ratio = runoff_mm / np.median(runoff_mm[sound][near], axis=1)
    return np.asarray(doubted & (ratio > 0) & ((ratio > _MOST_WETTER) | (ratio < 1 / _MOST_DRIER)))


def reasons_to_leave_out(faults: dict[str, Mask]) -> pd.Series:
    """Each gauge's reason, or "". The worst fault comes first, and none removes the last gauge."""
    reasons = pd.Series("", range(len(next(iter(faults.values())))))
    for reason, rows in faults.items():
        left = (reasons == "").to_numpy()
        if (left & ~rows).any():
            reasons[left & rows] = reason
    return reasons
