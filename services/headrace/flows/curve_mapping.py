"""From one river's flows to another's that are exceeded as often."""

import numpy as np
from scipy.signal import lfilter

from headrace.records.duration import EXCEEDANCE_PCT
from headrace_kernels.arrays import Floats

_RECESSION = 0.95  # a day; only the order of the results matters


def through_curves(flow_m3s: Floats, donor_curve: Floats, target_curve: Floats) -> Floats:
    """Map daily flows, log-linearly between the curves' points. NaN stays NaN.

    Beyond the ends of the donor's curve, the two rivers keep the ratio that they have there.
    """
    mapped = flow_exceeded(target_curve, exceedance_of(flow_m3s, donor_curve))
    for beyond, end in ((flow_m3s > donor_curve[0], 0), (flow_m3s < donor_curve[-1], -1)):
        if donor_curve[end] > 0:
            mapped[beyond] = flow_m3s[beyond] * (target_curve[end] / donor_curve[end])
    return mapped


def exceedance_of(flow_m3s: Floats, curve: Floats) -> Floats:
    """Where each day stands on the curve, in percent.

    Days on a level part, such as those of a dry river, are spread over it in the order of the
    flow before them. The end of a long dry spell is then the driest time on the other river.
    """
    known = np.flatnonzero(np.isfinite(flow_m3s))
    flow = flow_m3s[known].clip(curve[-1], curve[0])
    first = np.searchsorted(-curve, -flow, side="left")
    after = np.searchsorted(-curve, -flow, side="right")
    above = np.maximum(first - 1, 0)
    high, low = curve[above], curve[first]
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.where(low > 0, np.log(high / flow) / np.log(high / low), 1 - flow / high)
    percent = EXCEEDANCE_PCT[first] - np.where(
        after > first, 0, (1 - share) * (EXCEEDANCE_PCT[first] - EXCEEDANCE_PCT[above])
    )
    if (level := after - first > 1).any():
        before = lfilter([1], [1, -_RECESSION], flow)
        for start in np.unique(first[level]):
            days = np.flatnonzero(level & (first == start))
            days = days[np.argsort(-before[days], kind="stable")]
            width = EXCEEDANCE_PCT[after[days[0]] - 1] - EXCEEDANCE_PCT[start]
            percent[days] += width * (np.arange(len(days)) + 0.5) / len(days)
    exceedance = np.full(len(flow_m3s), np.nan)
    exceedance[known] = percent
    return exceedance


def flow_exceeded(curves: Floats, exceedance_pct: Floats) -> Floats:
    """Read a curve, or each row of curves: log-linearly, and linearly down to a flow of zero."""
    place = np.interp(exceedance_pct, EXCEEDANCE_PCT, np.arange(len(EXCEEDANCE_PCT)))
    left = np.minimum(np.nan_to_num(place).astype(np.int64), len(EXCEEDANCE_PCT) - 2)
    high, low, share = curves[..., left], curves[..., left + 1], place - left
    with np.errstate(divide="ignore", invalid="ignore"):
        flow = np.where(low > 0, high * (low / high) ** share, high * (1 - share))
    return np.where(np.isnan(share), np.nan, flow)
