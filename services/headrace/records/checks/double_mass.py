"""Double-mass curves: a station's running total against its neighbours'."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from headrace.records.checks.breaks import (
    Shift,
    largest_shift,
    least_t,
    level_logs,
    others,
    sharpened,
)
from headrace.records.checks.findings import Finding, Span
from headrace.records.checks.neighbours import aligned
from headrace.records.checks.timeline import Timeline, medians, ratio
from headrace.report.formatting import listed
from headrace_kernels.arrays import Floats, Mask


@dataclass(frozen=True)
class Bend:
    inside: Span
    outside: tuple[Span, ...]
    factor: float  # the curve's slope inside, over its slope outside
    is_own: bool  # else it may as well be the only neighbour's
    is_serious: bool  # too large and too clear for weather


@dataclass(frozen=True)
class DoubleMass:
    """Month by month, or year by year, where the station and a neighbour both have values."""

    cells: Mask
    station: Floats
    reference: Floats  # the neighbours, each scaled to the station's mean
    names: tuple[str, ...]
    bend: Bend | None
    findings: list[Finding]


def double_mass(line: Timeline, alike: Sequence[Timeline]) -> DoubleMass | None:
    if not alike or not line.is_water or line.series.is_maxima:
        return None
    own = level_logs(line)
    theirs = np.array([aligned(level_logs(other), other, line) for other in alike])
    # Each neighbour is brought to the station's level, so that its gaps leave no step.
    theirs += np.array([_seasonal_means(own - table) for table in theirs])[:, None]
    gaps = own - medians(theirs.reshape(len(alike), -1)).reshape(own.shape)
    tables = np.array([aligned(other.table, other, line).ravel() for other in alike])
    station = line.table.ravel()
    both = ~np.isnan(tables + station)
    scales = ratio(np.where(both, station, 0).sum(axis=1), np.where(both, tables, 0).sum(axis=1))
    tables *= scales[:, None]
    reference = ratio(np.nansum(tables, axis=0), (~np.isnan(tables)).sum(axis=0))
    cells = ~np.isnan(station + reference)
    if cells.sum() < max(3 * line.per_year, 6):
        return None

    names = tuple(other.name for other in alike)
    shift = largest_shift(gaps, max(3, line.per_year))
    bend, findings = None, []
    years = (~np.isnan(gaps)).sum() / line.per_year
    if shift and shift.t >= least_t(years, 4):
        inside = np.zeros(own.size, bool)
        inside[shift.start : shift.stop] = True
        slopes = [
            ratio(station[s & cells].sum(), reference[s & cells].sum()) for s in (inside, ~inside)
        ]
        factor = float(ratio(*slopes))
        is_own = _is_own(own, theirs, inside, shift.size)
        if is_own is not False and factor > 0 and math.log(factor) * np.sign(shift.size) > 0.05:
            span = sharpened(line, line.cell_span(shift.start, shift.stop), shift.size)
            bend = Bend(
                span,
                others(line, span),
                factor,
                bool(is_own),
                _is_serious(line, shift, factor, years),
            )
            findings = [_finding(line, bend, names)]
    return DoubleMass(cells, station[cells], reference[cells], names, bend, findings)


def _seasonal_means(table: Floats) -> Floats:
    return ratio(np.nansum(table, axis=0), (~np.isnan(table)).sum(axis=0))


def _is_own(own: Floats, theirs: Floats, inside: Mask, size: float) -> bool | None:
    """Whether the station moved and not its neighbours, or None if that cannot be told."""

    def moved(table: Floats) -> float:
        """By how much of the bend."""
        anomaly = (table - _seasonal_means(table)).ravel()
        sides = [anomaly[side & ~np.isnan(anomaly)] for side in (inside, ~inside)]
        if not all(map(len, sides)):
            return math.nan
        return float(sides[0].mean() - sides[1].mean()) / size

    against = np.array([moved(own - table) for table in theirs])
    against = against[~np.isnan(against)]
    if len(against) > 1:
        return bool((against > 0.5).mean() > 0.6)
    share = moved(own)
    return True if share > 0.7 else False if share < 0.3 else None


def _is_serious(line: Timeline, shift: Shift, factor: float, years: float) -> bool:
    # Two rivers drift apart in wet and dry spells by more than two rain gauges do.
    least = math.log(1.15 if line.is_total else 1.25)
    if shift.fewest < 3 * line.per_year:
        least *= 2.5
    return min(abs(math.log(factor)), abs(shift.size)) > least and shift.t > least_t(years, 5.5)


def _finding(line: Timeline, bend: Bend, names: Sequence[str]) -> Finding:
    message = (
        f"A {'break' if bend.is_serious else 'bend'} in the double-mass curve against "
        f"{listed(names)}: its slope here is "
        f"{bend.factor:.3g} times that of the rest. "
    )
    if not bend.is_serious:
        message += "Wet and dry spells can bend it that much."
    elif bend.is_own:
        message += f"Multiplying this period by {1 / bend.factor:.3g} would correct it."
    else:
        message += "A third station would tell which of the two changed."
    return line.finding(
        "double-mass", "warning" if bend.is_serious else "note", message, bend.inside
    )
