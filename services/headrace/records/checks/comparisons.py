"""A station against its neighbours: did they see the same?"""

import math
from collections.abc import Sequence

import numpy as np

from headrace.records.checks.balance import to_depth
from headrace.records.checks.breaks import Break
from headrace.records.checks.findings import Finding, Span
from headrace.records.checks.neighbours import aligned, softened
from headrace.records.checks.timeline import DAY, Timeline, logs, medians, ratio
from headrace.report.formatting import listed, show
from headrace_kernels.arrays import Floats

_FLOODS = ("spike", "high-outlier")
_EXCUSABLE = (*_FLOODS, "odd-year", "dip", "false-zero")
_TRAVEL = 3 * DAY  # of a flood between neighbours


def witnessed(
    finding: Finding, line: Timeline, around: Sequence[Timeline], alike: Sequence[Timeline]
) -> Finding:
    """An extreme that one of `around` saw too is real. One that none of `alike` saw is not."""
    if finding.check not in _EXCUSABLE:
        return finding
    # A great flood reaches stations that have little else in common.
    witnesses = around if finding.check in _FLOODS else alike
    saw = {other: _saw(finding, line, other) for other in witnesses}
    if names := [other.name for other in witnesses if saw[other]]:
        return finding.judged("note", f"It is real: {listed(names)} saw it too.")
    deniers = [other.name for other in alike if saw.get(other) is False]
    if not deniers or not finding.rank:
        return finding
    # A storm can miss a neighbour, so it takes two to make an error.
    severity = "error" if len(deniers) > 1 else finding.severity
    return finding.judged(severity, f"Nothing like it at {listed(deniers)}.")


def _saw(finding: Finding, line: Timeline, other: Timeline) -> bool | None:
    """Whether `other` had such an extreme then, or None if it has no values for that time."""
    span = finding.spans[0]
    if finding.check in _FLOODS and line.step == other.step == "day":
        span = (span[0] - _TRAVEL, span[1] + _TRAVEL)
        own, theirs = _flood_size(line, span), _flood_size(other, span)
        if math.isnan(theirs):
            return None
        as_sudden = _rise(other, span) >= _rise(line, span) ** 0.7
        return theirs >= own / 3 and (theirs > 1.2 or as_sudden)
    own, theirs = _departure(line, span), _departure(other, span)
    if math.isnan(theirs):
        return None
    if own > 0:
        return theirs > max(0.6 * own, 0.2)
    # A river may be low for weeks, and still not lose most of its water overnight.
    sudden = line.step == "day" and finding.check != "odd-year" and not line.is_total
    return theirs < (-3 if sudden else min(0.5 * max(own, -4), -0.2))


def _flood_size(line: Timeline, span: Span) -> float:
    """The largest value in `span`, over the largest of a usual year."""
    during, peaks = line.values[line.within([span])], line.values[line.peaks]
    if np.isnan(during).all():
        return math.nan
    usual = np.median(peaks) if len(peaks) > 2 else np.nanquantile(line.values, 0.99)
    return float(np.nanmax(during) / usual) if usual > 0 else math.nan


def _rise(line: Timeline, span: Span) -> float:
    """The largest factor by which the values rise within two days of `span`."""
    during = line.values[line.within([span])] + line.resolution
    rises = [ratio(during[days:], during[:-days]) for days in (1, 2)]
    return float(np.fmax.reduce(np.concatenate(rises), initial=1))


def _departure(line: Timeline, span: Span) -> float:
    """The logarithm of the values in `span` over what is usual in their months."""
    during = (line.edges[1:] > span[0]) & (line.edges[:-1] <= span[1]) & ~np.isnan(line.values)
    usual = medians(line.table)[line.cells[during] % line.per_year]
    if line.is_total and line.step == "day":
        usual = usual / line.cell_days.ravel()[line.cells[during]]
    if not usual.sum() > 0:
        return math.nan
    return math.log(max(line.values[during].sum() / usual.sum(), 1e-3))


def mismatches(line: Timeline, alike: Sequence[Timeline]) -> list[Finding]:
    """Months, or an annual record's years, that are far from what every neighbour suggests."""
    if not alike or not line.is_water or line.series.is_maxima or len(line.table) < 7:
        return []
    own = softened(line)
    own = own - medians(own)
    scores, gaps = [], []
    for other in alike:
        theirs = aligned(softened(other), other, line)
        theirs = theirs - medians(theirs)
        gap = own - theirs
        if np.isnan(gap).all():
            continue
        usual = np.fmax(medians(np.abs(gap)), max(np.nanmedian(np.abs(gap)), 0.01)) / 0.6745
        if line.per_year > 1:
            # Where storms are local, most months agree well and a few not at all.
            tail = np.sort(np.nan_to_num(np.abs(gap)), axis=0)[-max(3, len(gap) // 8)] / 1.5
            usual = np.fmax(np.fmax(usual, tail), np.nanquantile(np.abs(gap), 0.97) / 2.2)
        # The station that left its own normal is the one in doubt.
        scores.append(np.where(abs(own) > abs(theirs), gap / usual, 0 * gap).ravel())
        gaps.append(gap.ravel())
    if not scores:
        return []
    least_score, least_gap = (5, math.log(3)) if line.per_year > 1 else (5, math.log(2))
    score, gap = np.array(scores), np.array(gaps)
    present = (~np.isnan(score)).sum(axis=0)
    odd = np.zeros(own.size, bool)
    for sign in (1, -1):
        odd |= (
            (sign * medians(score) > least_score * np.where(present > 1, 1, 1.3))
            & (sign * medians(gap) > least_gap)
            & (np.fmin.reduce(sign * gap) > least_gap / 2)
        )
    names = listed([other.name for other in alike])
    step = "month" if line.per_year > 1 else "year"
    return [
        line.finding(
            "unlike-neighbours",
            "warning",
            f"{line.amount(line.table.flat[cell])} for the {step} is, for this station, far "
            f"{'more' if medians(gap[:, [cell]])[0] > 0 else 'less'} than at {names}.",
            line.cell_span(int(cell), int(cell) + 1),
        )
        for cell in np.flatnonzero(odd)
    ]


def foreign_periods(
    line: Timeline, found: Break, area_km2: float, others: Sequence[tuple[Timeline, float]]
) -> list[Finding]:
    """The side of a break that does not fit the unbroken `others`, which come with their areas."""
    sides = [(found.inside,), found.outside]
    for other, other_km2 in others if line.per_year > 1 else ():
        # A depth needs no area, and without both areas only the seasons can be compared.
        scale = to_depth(line, area_km2) / to_depth(other, other_km2)
        if math.isnan(scale) and not found.of_shape:
            continue
        gaps = logs(line.table) - aligned(logs(other.table), other, line)
        misfits = [_misfit(line, gaps, side, scale) for side in sides]
        good, bad = np.argsort(misfits)
        if np.isnan(misfits).any() or misfits[good] >= min(
            0.8, 0.6 * misfits[bad], misfits[bad] - 0.4
        ):
            continue
        what = "seasons" if math.isnan(scale) else "rain" if line.is_total else "flow for each km²"
        message = (
            f"A break: these values belong to another series. In its {what}, the record is a "
            f"factor of {show(math.exp(misfits[bad]))} from {other.name} here, and only "
            f"{show(math.exp(misfits[good]))} in the rest."
        )
        # A change of level alone can be corrected, so its values are not to be thrown away.
        sure = found.of_shape and not math.isnan(scale)
        return [
            line.finding("foreign-period", "error" if sure else "warning", message, span)
            for span in sides[bad]
        ]
    return []


def _misfit(line: Timeline, gaps: Floats, spans: Sequence[Span], scale: float) -> float:
    """How far the usual month of `spans` is from the neighbour's, in logarithms."""
    during = np.zeros(gaps.size, bool)
    during[line.cells[line.within(spans)]] = True
    usual = medians(np.where(during.reshape(gaps.shape), gaps, np.nan))
    usual = usual[~np.isnan(usual)]
    if len(usual) < 6:
        return math.nan
    return float(np.abs(usual + (-usual.mean() if math.isnan(scale) else math.log(scale))).mean())
