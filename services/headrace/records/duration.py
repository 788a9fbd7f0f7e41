"""Flow duration curves, and the curve of a record."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from headrace_catalog.errors import InputError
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

MIN_VALUES = 12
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


def weibull_quantiles(flow: Floats, exceedance_pct: Floats, weight: Floats | None = None) -> Floats:
    """Interpolate between positions m / (n + 1). A value takes room in proportion to its weight."""
    order = np.argsort(-flow, kind="stable")
    room = np.ones(len(flow)) if weight is None else weight[order] / weight.mean()
    rank = np.cumsum(room) - room / 2 + 0.5
    return np.asarray(np.interp(exceedance_pct, 100 * rank / (len(flow) + 1), flow[order]))


def record_curve(flow_m3s: pd.Series, source: str = "The record") -> Curve:
    """The total-period curve of flows indexed by time. Finer steps become daily means first."""
    flow = flow_m3s.dropna()
    flow = flow.groupby(flow.index.normalize()).mean()
    if len(flow) < MIN_VALUES:
        raise InputError(
            f"{source} has flows on only {len(flow)} dates, and a duration curve needs at least "
            f"{MIN_VALUES}. Give a longer record, or published statistics."
        )
    step_days = float(np.median(np.diff(flow.index.to_numpy()) / np.timedelta64(1, "D")))
    if step_days > 62:
        raise InputError(
            f"{source} has a flow only every {step_days:.0f} days. Give daily or monthly flows, "
            "or the gauge's mean_m3s and quantiles."
        )
    days = np.full(len(flow), step_days)
    if 28 <= step_days <= 31:
        days = flow.index.days_in_month.to_numpy(float)
    values = flow.to_numpy(float)
    mean = float(np.average(values, weights=days))
    curve = _keep_volume(weibull_quantiles(values, EXCEEDANCE_PCT, days), mean)
    return Curve(mean, curve, _doubts(flow.index, days, step_days))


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


def _doubts(dates: pd.DatetimeIndex, days: Floats, step_days: float) -> dict[str, str]:
    doubts = {}
    years = days.sum() / 365.25
    missing = 1 - days.sum() / ((dates[-1] - dates[0]).days + days[-1])
    by_month = np.bincount(dates.month - 1, days, 12)
    if years < SHORT_YEARS - 0.01:
        doubts["short_record"] = (
            f"its record holds only {years:.1f} years of flows, which may have been wet or dry ones"
        )
    if missing > _GAPPY_SHARE:
        doubts["gappy_record"] = f"its record misses {100 * missing:.0f} % of its period"
    elif by_month.min() < 0.6 * by_month.max():
        doubts["gappy_record"] = "its record covers the seasons unevenly, which biases the curve"
    if step_days > 1.5:
        step = "monthly" if 28 <= step_days <= 31 else f"{step_days:.0f}-day"
        doubts["coarse_record"] = (
            f"a curve from {step} values overstates low flows and usable energy"
        )
    return doubts
