"""Flow duration curves, and the curve of a record."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from headrace.records.timed_flows import TimedFlows, timed_flows
from headrace_kernels.arrays import Floats

# Every whole percent, and finer steps where floods bend the curve.
EXCEEDANCE_PCT = np.unique(
    np.concatenate(
        [
            [0.001, 0.002, 0.004, 0.007, 0.01, 0.015, 0.02, 0.03, 0.045, 0.07, 0.1, 0.15, 0.2],
            [0.3, 0.4, 0.5, 0.65, 0.8, 1.25, 1.5, 2.5, 3.5, 4.5, 97.5, 99.5, 99.9],
            np.arange(101.0),
        ]
    )
)
EXCEEDANCE_PCT.flags.writeable = False

# The value of rank m among n stands at (m - a) / (n + b).
POSITIONS = {
    "weibull": (0.0, 1.0),
    "blom": (0.375, 0.25),
    "cunnane": (0.4, 0.2),
    "gringorten": (0.44, 0.12),
    "hazen": (0.5, 0.0),
    "california": (0.0, 0.0),
}

SHORT_YEARS = 5
_GAPPY_SHARE = 0.2


@dataclass(frozen=True)
class Curve:
    """Flows at EXCEEDANCE_PCT that integrate to the mean, or NaN if only the mean is known."""

    mean_m3s: float
    flow_m3s: Floats
    doubts: dict[str, str] = field(default_factory=dict)  # flag: what to tell the user


def curve_mean(flow: Floats) -> float:
    return float(np.trapezoid(flow, EXCEEDANCE_PCT)) / 100


def positions_pct(weight: Floats, positions: str = "weibull") -> Floats:
    """The exceedance of values in falling order. Each takes room in proportion to its weight."""
    a, b = POSITIONS[positions]
    room = weight / weight.mean()
    rank = np.cumsum(room) - room / 2 + 0.5
    return np.asarray(100 * (rank - a) / (len(weight) + b))


def weibull_quantiles(flow: Floats, exceedance_pct: Floats, weight: Floats | None = None) -> Floats:
    """Interpolate between positions m / (n + 1)."""
    order = np.argsort(-flow, kind="stable")
    placed = positions_pct(np.ones(len(flow)) if weight is None else weight[order])
    return np.asarray(np.interp(exceedance_pct, placed, flow[order]))


def record_curve(flow_m3s: pd.Series, source: str = "The record") -> Curve:
    """The total-period curve of flows indexed by time. Finer steps become daily means first."""
    flows = timed_flows(flow_m3s, source)
    curve = weibull_quantiles(flows.flow_m3s, EXCEEDANCE_PCT, flows.days)
    doubts = coverage_doubts(flows) | step_doubts(flows.step)
    return Curve(flows.mean_m3s, _keep_volume(curve, flows.mean_m3s), doubts)


def _keep_volume(curve: Floats, mean: float) -> Floats:
    """Stretch the shortest flood tail that can make the curve integrate to the mean.

    Weibull positions give the two extremes a little more than their share of the time.
    """
    excess = curve_mean(curve) - mean
    if abs(excess) <= 1e-12 * mean:
        return curve
    for pivot in np.interp([1, 2, 5, 10, 20, 50], EXCEEDANCE_PCT, curve):
        tail = np.maximum(curve - pivot, 0)
        volume = curve_mean(tail)
        if volume >= 2 * abs(excess):
            return np.asarray(np.minimum(curve, pivot) + tail * (1 - excess / volume))
    return curve * (mean / curve_mean(curve))


def coverage_doubts(flows: TimedFlows) -> dict[str, str]:
    doubts = {}
    by_month = np.bincount(flows.by_day().index.month - 1, minlength=12)
    if flows.years < SHORT_YEARS - 0.01:
        doubts["short_record"] = (
            f"its record holds only {flows.years:.1f} years of flows, which may have been wet or "
            "dry ones"
        )
    if flows.missing_share > _GAPPY_SHARE:
        doubts["gappy_record"] = (
            f"its record misses {100 * flows.missing_share:.0f} % of its period"
        )
    elif by_month.min() < 0.6 * by_month.max():
        doubts["gappy_record"] = "its record covers the seasons unevenly, which biases the curve"
    return doubts


def step_doubts(step: str) -> dict[str, str]:
    if step == "daily":
        return {}
    if step == "irregular":
        doubt = "readings at irregular dates miss the floods and the lowest flows between them"
    else:
        doubt = f"a curve from {step} means overstates low flows and usable energy"
    return {"coarse_record": doubt}
