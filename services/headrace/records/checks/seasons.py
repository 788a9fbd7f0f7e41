"""Each month's share of the year's water, and records whose wet season is out of place."""

import math
from collections.abc import Sequence

import numpy as np

from headrace.records.checks.breaks import Break, largest_shift, least_t, others
from headrace.records.checks.findings import Finding
from headrace.records.checks.timeline import MONTHS, Timeline, ratio
from headrace.report.formatting import counted, listed
from headrace_kernels.arrays import Floats

_MONTH = 2 * math.pi / 12  # on the circle of the year
_FEWEST_YEARS = 3
# The percentage of the year's water that must change months to turn one pattern into another.
_SAME_PCT, _OTHER_PCT = 15, 30


def monthly_shares(line: Timeline) -> Floats:
    """Percentages as [years, 12]. NaN for a year with a gap or without water."""
    if line.per_year == 1 or not line.is_water or line.series.is_maxima:
        return np.empty((0, 12))
    volumes = line.table if line.is_total else line.table * line.cell_days
    return 100 * ratio(volumes, volumes.sum(axis=1, keepdims=True))


def mean_shares(line: Timeline, fewest_years: int = 1) -> Floats | None:
    shares = monthly_shares(line)
    shares = shares[~np.isnan(shares).any(axis=1)]
    return shares.mean(axis=0) if len(shares) >= fewest_years else None


def moved_season(line: Timeline) -> Break | None:
    """Years whose wet season comes months from the others', as when columns have slipped."""
    # Each year is an arrow to the middle of its wet season, the longer the more marked that is.
    arrows = monthly_shares(line) @ np.exp(1j * _MONTH * np.arange(12)) / 100
    known = ~np.isnan(arrows)
    shifts = [
        shift
        for part in (arrows.real, arrows.imag)
        if (shift := largest_shift(np.where(known, part, np.nan)[:, None], _FEWEST_YEARS))
    ]
    if not shifts:
        return None
    shift = max(shifts, key=lambda found: found.t)
    inside = np.zeros(len(arrows), bool)
    inside[shift.start : shift.stop] = True
    here, rest = (arrows[side & known].mean() for side in (inside, ~inside))
    if min(abs(here), abs(rest)) < 0.25 or shift.t < least_t(known.sum(), 7):
        return None
    scatter = np.abs(arrows - np.where(inside, here, rest))[known].mean()
    months = float(np.angle(here / rest)) / _MONTH
    if abs(months) < 1.5 or abs(here - rest) < 4 * scatter:
        return None
    message = (
        f"A break in the seasons: in these years the wet season comes {abs(months):.0f} months "
        f"{'later' if months > 0 else 'earlier'} than in the others. One part may be in another "
        "calendar, or its columns may have slipped."
    )
    span = line.cell_span(12 * shift.start, 12 * shift.stop)
    return Break(span, others(line, span), True, 0.0, message)


def unlike_shares(line: Timeline, around: Sequence[Timeline]) -> list[Finding]:
    """Monthly shares that differ from the one pattern that the other stations have."""
    own = mean_shares(line, _FEWEST_YEARS)
    theirs = {o.name: s for o in around if (s := mean_shares(o, _FEWEST_YEARS)) is not None}
    if own is None or len(theirs) < 2:
        return []
    pattern = np.mean(list(theirs.values()), axis=0)
    apart = _apart_pct(own, pattern)
    if apart < _OTHER_PCT or any(_apart_pct(s, pattern) > _SAME_PCT for s in theirs.values()):
        return []
    message = (
        f"{apart:.0f} % of the year's water comes in other months than at {listed(theirs)}. "
        f"The wettest is {MONTHS[own.argmax()]} here, and {MONTHS[pattern.argmax()]} there."
    )
    finding = line.finding("monthly-shares", "note", message)
    misfit, late = min((_apart_pct(own, np.roll(pattern, n)), n) for n in range(-5, 7))
    # Snow, lakes and dams move a river's seasons, but nothing moves one rain gauge's.
    if line.series.variable == "rain" and misfit < _SAME_PCT:
        moved = f"{counted(abs(late), 'month')} {'earlier' if late > 0 else 'later'}"
        return [finding.judged("warning", f"Moved {moved}, it would fit: check its calendar.")]
    return [finding]


def _apart_pct(shares: Floats, other: Floats) -> float:
    return float(np.abs(shares - other).sum() / 2)
