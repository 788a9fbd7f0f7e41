"""Periods in which a record is not the same series as in the rest."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from headrace.records.checks.findings import Finding, Span
from headrace.records.checks.timeline import DAY, Timeline, logs, medians, ratio
from headrace.records.statistics.homogeneity import odd_stretch
from headrace.report.formatting import show
from headrace_kernels.arrays import Floats, Mask


@dataclass(frozen=True)
class Shift:
    """A stretch of a flattened [years, seasons] table of logarithms that stands off the rest."""

    start: int
    stop: int
    size: float
    scatter: float  # of yearly means, once the shift is taken out
    t: float
    noise: float  # of single values, likewise
    fewest: int  # values on the shorter side


@dataclass(frozen=True)
class Break:
    inside: Span
    outside: tuple[Span, ...]
    of_shape: bool  # the seasons changed, and not just the level
    size: float  # in logarithms
    message: str

    def finding(self, line: Timeline) -> Finding:
        return line.finding("break", "warning", self.message, self.inside)


def largest_shift(table: Floats, shortest: int) -> Shift | None:
    """The stretch of at least `shortest` cells that differs most, allowing for the seasons."""
    per_year = table.shape[1]
    known = np.flatnonzero(~np.isnan(table))
    if len(known) < max(2 * shortest, 3 * per_year, 6):
        return None
    # Steps from year to year show each season's noise, and a shift touches only one of them.
    noise = medians(np.abs(np.diff(table, axis=0)))
    if np.isnan(noise).all():
        return None
    typical = max(float(np.nanmedian(noise)), 1e-3)
    season, values = known % per_year, table.ravel()[known]
    weights = np.maximum(np.nan_to_num(noise, nan=3 * typical), typical)[season] ** -2
    inside, size = np.zeros(len(known), bool), 0.0
    for _ in range(2):
        level = values - size * inside
        normal = ratio(np.bincount(season, level, per_year), np.bincount(season, None, per_year))
        anomaly = values - normal[season]
        start, stop = odd_stretch(anomaly, weights, shortest)
        inside = (np.arange(len(known)) >= start) & (np.arange(len(known)) < stop)
        means = [np.average(anomaly[side], weights=weights[side]) for side in (~inside, inside)]
        size = float(means[1] - means[0])

    # Months hang together, so the evidence is counted in years.
    rest = anomaly - np.where(inside, means[1], means[0])
    year = np.arange(len(known)) // per_year
    room = np.bincount(year, weights)
    yearly = np.bincount(year, weights * rest) / room
    years = len(known) / per_year
    scatter = math.sqrt(np.average(yearly**2, weights=room) * years / max(years - 2, 1))
    scatter = max(scatter, 1e-3)
    share = inside.mean()
    t = abs(size) / scatter * math.sqrt(years * share * (1 - share))
    return Shift(
        start=int(known[start]) if start else 0,
        stop=int(known[stop - 1]) + 1 if stop < len(known) else table.size,
        size=size,
        scatter=scatter,
        t=t,
        noise=math.sqrt(np.average(rest**2, weights=weights)),
        fewest=min(stop - start, len(known) - (stop - start)),
    )


def least_t(years: float, base: float) -> float:
    """The t that a shift needs. A few years give only a rough idea of the scatter."""
    return base * (1 + 6 / years)


def find_break(line: Timeline) -> Break | None:
    if not line.is_water:
        return None
    return _shape_break(line) or _level_break(line)


def _shape_break(line: Timeline) -> Break | None:
    if line.step == "year" or line.series.variable == "rain":
        return None
    ordered = np.sort(line.table, axis=1)
    low, high = ordered[:, :3].mean(axis=1), ordered[:, -3:].mean(axis=1)
    swing = logs(ratio(high, low + 0.002 * high))
    shift = largest_shift(swing[:, None], 3)
    if shift is None or abs(shift.size) < max(math.log(3), 4.5 * shift.scatter):
        return None
    if shift.t < least_t((~np.isnan(swing)).sum(), 7):
        return None
    inside = np.zeros(len(swing), bool)
    inside[shift.start : shift.stop] = True
    lows, highs = (
        [line.amount(np.nanmedian(x[side & ~np.isnan(swing)])) for side in (inside, ~inside)]
        for x in (low, high)
    )
    message = (
        f"A break in the seasons: in these years the driest three months have {lows[0]} and the "
        f"wettest {highs[0]}, against {lows[1]} and {highs[1]} in the other years. One part may "
        "be another station's, or the river was regulated."
    )
    span = line.cell_span(12 * shift.start, 12 * shift.stop)
    return Break(span, others(line, span), True, shift.size, message)


def _level_break(line: Timeline) -> Break | None:
    table = level_logs(line)
    shift = largest_shift(table, 3)
    if shift is None:
        return None
    years = max((~np.isnan(table)).sum() / line.per_year, 1)
    least = max(math.log(1.4 if line.is_total else 1.8), 3 * shift.scatter)
    # A drought can move a season or two a long way.
    if shift.fewest < 2 * line.per_year:
        least = max(least, math.log(5), 3 * shift.noise)
    if shift.fewest < line.per_year / 2:
        least = max(least, math.log(50), 5 * shift.noise)
    if abs(shift.size) < least or shift.t < least_t(years, 5.5):
        return None
    span = sharpened(line, line.cell_span(shift.start, shift.stop), shift.size)
    message = (
        f"A break in the level: these values are {show(math.exp(shift.size))} times those of the "
        "rest of the record. The unit, the rating or the station may have changed."
    )
    return Break(span, others(line, span), False, shift.size, message)


def level_logs(line: Timeline) -> Floats:
    """Logarithms of the table, without the seasons that are often dry."""
    table = logs(line.table)
    table[:, (line.table == 0).sum(axis=0) > 0.2 * (~np.isnan(line.table)).sum(axis=0)] = np.nan
    if line.is_total or (line.series.variable is None and (line.table == 0).any()):
        normals = medians(line.table)
        table[:, normals < 0.4 * np.nansum(normals) / line.per_year] = np.nan
    return table


def sharpened(line: Timeline, span: Span, size: float) -> Span:
    """Move the ends of a shifted period to the days on which a daily flow jumps by that much."""
    if line.step != "day" or line.is_total or abs(size) < math.log(3):
        return span
    jumps = np.diff(logs(line.values), prepend=np.nan)
    start, stop = (int(at) for at in np.searchsorted(line.edges, [span[0], span[1] + DAY]))
    ends = []
    for at, wanted in ((start, size), (stop, -size)):
        first = max(0, at - 45)
        miss = np.nan_to_num(np.abs(jumps[first : at + 45] - wanted), nan=np.inf)
        found = 0 < at < len(jumps) and miss.min() < 0.3 * abs(size)
        ends.append(first + int(miss.argmin()) if found else at)
    return line.span(*ends) if ends[0] < ends[1] else span


def others(line: Timeline, span: Span) -> tuple[Span, ...]:
    """The record before and after `span`."""
    first, last = line.whole
    return tuple((a, b) for a, b in ((first, span[0] - DAY), (span[1] + DAY, last)) if a <= b)


def only(line: Timeline, kept: Mask) -> Timeline:
    return replace(line, values=np.where(kept, line.values, np.nan))
