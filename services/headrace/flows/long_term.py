"""Adjusting a short record's mean and curve to the period of a long neighbour."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree
from scipy.special import stdtr

from headrace.flows.curve_mapping import through_curves
from headrace.flows.daily_record import DailyRecord
from headrace.flows.shapes import valid_shapes
from headrace.records.duration import EXCEEDANCE_PCT, weibull_quantiles
from headrace.report.formatting import listed
from headrace_kernels.arrays import Floats

LONG_YEARS = 10  # the least that a neighbour needs
LONG_ENOUGH_YEARS = 30  # from here on, a record stands as it is
LEAST_CORRELATION = 0.7
FURTHEST_KM = 200.0
_LEAST_GAIN = 0.5  # the days that a neighbour adds, over the record's own
_LEAST_MONTH_DAYS = 15
_SIGNIFICANCE = 0.01
_ASKED, _KEPT = 8, 3
_DRY_OFFSET = 0.01  # of the mean flow; added before taking logs


@dataclass(frozen=True)
class Estimate:
    """A gauge's long-term flows, from its record alone or with a neighbour's help."""

    neighbour: str | None
    mean_m3s: float
    flow_m3s: Floats
    doubt: float
    status: str


def adjustments(
    records: Mapping[str, DailyRecord], place_km: Mapping[str, Floats], trusted: set[str]
) -> dict[str, list[Estimate]]:
    """The best few estimates for each record that a `trusted` one can extend, best first."""
    long = [gauge for gauge in records if gauge in trusted and records[gauge].years >= LONG_YEARS]
    if not long:
        return {}
    tree, found = cKDTree([place_km[gauge] for gauge in long]), {}
    for gauge, record in records.items():
        if record.years >= LONG_ENOUGH_YEARS or not record.covers_the_year:
            continue
        ranked = []
        for row in tree.query(place_km[gauge], _ASKED, distance_upper_bound=FURTHEST_KM)[1]:
            if row < len(long) and (fit := _agreement(record, records[long[row]])):
                ranked.append((*fit, long[row]))
        if ranked:
            found[gauge] = [
                _extended(record, records[neighbour], neighbour, doubt, correlation)
                for doubt, correlation, neighbour in sorted(ranked)[:_KEPT]
            ]
    return found


def period_notes(table: pd.DataFrame, records: Mapping[str, DailyRecord]) -> list[str]:
    """What to say of the gauges that were adjusted, and of those whose periods still differ."""
    if not records:
        return []
    notes, adjusted = [], table["adjusted_from"] != ""
    if adjusted.any():
        pairs = (table["id"] + " (from " + table["adjusted_from"] + ")")[adjusted]
        notes.append(f"Adjusted to the longer record of a neighbour: gauge {listed(pairs)}.")
    plain = {g: records[g] for g in table["id"][~adjusted] if g in records}
    longest = max(plain.values(), key=lambda record: record.years, default=None)
    if longest and (
        apart := [
            f"{gauge} ({record.period})"
            for gauge, record in plain.items()
            if np.isfinite(record.on_days_of(longest)).sum() < 0.5 * 365.25 * longest.years
        ]
    ):
        notes.append(
            f"Gauge {listed(apart)} covers under half of the longest record "
            f"({longest.period}) and is used as it stands, so wet and dry years may pass for "
            "differences between rivers."
        )
    return notes


def _agreement(short: DailyRecord, long: DailyRecord) -> tuple[float, float] | None:
    """The doubt that would be left and the correlation, if the overlap supports an adjustment."""
    theirs = long.on_days_of(short)
    shared = np.isfinite(short.flow_m3s) & np.isfinite(theirs)
    shared_years = shared.sum() / 365.25
    added_years = long.years - shared_years
    if added_years < _LEAST_GAIN * short.years or not shared.any():
        return None
    months = short.months[shared]
    first = months[0]
    days = np.bincount(months - first)
    full = np.flatnonzero(days >= _LEAST_MONTH_DAYS)
    if len(np.unique((first + full) % 12)) < 12:
        return None
    sums = [np.bincount(months - first, flow[shared])[full] for flow in (short.flow_m3s, theirs)]
    means = np.column_stack(sums) / days[full, None]
    if not means.any(axis=0).all():
        return None
    # Rivers that share only their seasons say nothing of each other's wet and dry years.
    angle = np.outer(first + full, [1, 2]) * (math.pi / 6)
    seasons = np.column_stack([np.ones(len(full)), np.sin(angle), np.cos(angle)])
    if len(full) >= 36:
        seasons = np.eye(12)[(first + full) % 12]
    logs = np.log(means + _DRY_OFFSET * means.mean(axis=0))
    anomalies = logs - seasons @ np.linalg.lstsq(seasons, logs)[0]
    if anomalies.std(axis=0).min() < 1e-6:
        return None
    correlation = float(np.corrcoef(anomalies.T)[0, 1])
    unexplained, freedom = max(1 - correlation**2, 1e-12), len(full) - seasons.shape[1] - 1
    chance = stdtr(freedom, -correlation * math.sqrt(freedom / unexplained))
    if correlation < LEAST_CORRELATION or chance > _SIGNIFICANCE:
        return None
    # Matching spreads, unlike regressing, leaves 2(1 - r) of the variance in each estimate.
    years = short.years + added_years
    left = 1 / years + (added_years / years) ** 2 * 2 * (1 - correlation) / shared_years
    return (short.variation * math.sqrt(left), correlation) if left < 1 / short.years else None


def _extended(
    short: DailyRecord, long: DailyRecord, neighbour: str, doubt: float, correlation: float
) -> Estimate:
    """Add the neighbour's other days, carried over through the two curves of the shared days."""
    own = short.on_days_of(long)
    shared = np.isfinite(own) & np.isfinite(long.flow_m3s)
    theirs, ours = (weibull_quantiles(f[shared], EXCEEDANCE_PCT) for f in (long.flow_m3s, own))
    added = through_curves(np.where(np.isnan(own), long.flow_m3s, np.nan), theirs, ours)
    flow = np.concatenate([short.flow_m3s, added])
    flow = np.sort(flow[np.isfinite(flow)])[::-1]
    mean = float(flow.mean())
    curve = valid_shapes(weibull_quantiles(flow, EXCEEDANCE_PCT)[None] / mean)[0] * mean
    change = 100 * (mean / np.nanmean(short.flow_m3s) - 1)
    status = (
        f"Record of {short.period}, adjusted to {long.period} from gauge {neighbour} "
        f"(correlation {correlation:.2f}), which changes its mean by {change:+.0f} %."
    )
    return Estimate(neighbour, mean, curve, doubt, status)
