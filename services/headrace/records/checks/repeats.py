"""Values that repeat: a stuck gauge, zeros written for gaps, and a period typed in twice."""

import math

import numpy as np

from headrace.records.checks.findings import Finding
from headrace.records.checks.timeline import MONTHS, Timeline, medians, ratio, runs
from headrace.report.formatting import counted
from headrace_kernels.arrays import Array, Floats, Indices, Mask

# By step: the shortest run that is looked at, the number of like values that show how often the
# record repeats itself, and the surprise (minus the log of the chance) that makes a warning.
_STUCK = {"day": (7, 200, 24.0), "month": (3, 40, 10.0), "year": (3, 40, 7.0)}
_LOW_FLOW = 0.3
_COPY_WINDOW = {"day": 30, "month": 9, "year": 6}


def stuck_values(line: Timeline) -> list[Finding]:
    values = line.values
    shortest, sample, limit = _STUCK[line.step]
    same = values[1:] == values[:-1]
    long = [(a, b + 1) for a, b in runs(same & (values[1:] != 0)) if b + 1 - a >= shortest]
    if not long:
        return []
    pairs = np.flatnonzero(~np.isnan(values[1:] + values[:-1]) & (values[:-1] != 0))
    pairs = pairs[np.argsort(values[pairs], kind="stable")]
    levels = values[pairs]
    low = np.quantile(levels, _LOW_FLOW)
    findings = []
    for start, stop in long:
        value, length = values[start], stop - start
        middle = (np.searchsorted(levels, value) + np.searchsorted(levels, value, "right")) // 2
        reach = (sample + length) // 2
        alike = pairs[max(0, middle - reach) : middle + reach]
        alike = alike[(alike < start) | (alike >= stop)]
        chance = (same[alike].sum() + 1) / (len(alike) + 2)
        is_low = value <= low
        rounded = is_low and value <= 20 * line.resolution
        message = f"{line.amount(value)} repeats for {counted(length, line.step)}"
        constant = len(alike) == 0 and line.resolution == 0
        if constant or (
            not rounded and -(length - 1) * math.log(chance) > limit * (1 + is_low / 2)
        ):
            message += ". The gauge seems stuck, or a gap was filled with one value."
            findings.append(line.finding("stuck", "warning", message, line.span(start, stop)))
        else:
            message += f", as {'a low' if is_low else 'a steady'} value does at this rounding."
            findings.append(line.finding("stuck", "note", message, line.span(start, stop)))
    return findings


def false_zeros(line: Timeline) -> list[Finding]:
    if not line.is_water or not (line.values == 0).any():
        return []
    if not (line.values > 0).any():
        return [line.finding("false-zero", "warning", "Every value is zero.")]
    doubtful = _lone_zero_years(line) if line.step == "year" else _dry_wet_months(line)[line.cells]
    if line.step == "day" and line.series.variable != "rain":
        doubtful |= _sudden_zeros(line)
    seasons = MONTHS if line.per_year > 1 else ("a whole year",)
    return [
        line.finding(
            "false-zero",
            "warning",
            f"Zero for {counted(b - a, line.step)}, though {seasons[line.cells[a] % line.per_year]}"
            " is not usually dry here. It may stand for a gap.",
            line.span(a, b),
        )
        for a, b in runs(line.values == 0)
        if doubtful[a:b].any()
    ]


def _lone_zero_years(line: Timeline) -> Mask:
    wet = line.values[line.values > 0]
    # In a desert a year can pass without water, and then other years come close to it.
    steady = len(wet) >= 5 and np.quantile(wet, 0.1) > 0.4 * np.median(wet)
    return np.asarray((line.values == 0) & (steady and not line.series.is_maxima))


def _dry_wet_months(line: Timeline) -> Mask:
    """Months of zero in a season that is otherwise far from zero."""
    table = line.table
    # Cube roots of rain and flow are about normal, right down to zero.
    roots = np.cbrt(np.where(table > 0, table, np.nan))
    middle, wet = medians(roots), (table > 0).sum(axis=0)
    spread = np.sqrt(ratio(np.nansum(np.minimum(roots - middle, 0) ** 2, axis=0), wet / 2))
    reliable = (wet >= 5) & (wet >= 3 * (table == 0).sum(axis=0))
    reliable &= middle > (4.5 + 12 / np.maximum(wet, 1)) * spread
    reliable &= middle**3 > max(20 * line.resolution, 0.25 * np.nanmean(line.values))
    if line.is_total:
        reliable &= middle**3 > 0.5 * np.nansum(middle**3) / 12
    return np.asarray((table == 0) & reliable).ravel()


def _sudden_zeros(line: Timeline) -> Mask:
    """Zeros that the river did not recede to."""
    values, zero = line.values, line.values == 0
    flowing = values[values > 0]
    falls = ratio(values[:-1], values[1:])
    sudden = np.zeros(len(values), bool)
    if (falls > 0).sum() < 100:
        return sudden
    floor, low, middle = np.quantile(flowing, [0, 0.05, 0.5])
    steepest = max(2.0, float(np.quantile(falls[falls > 0], 0.995)))
    spells = runs(zero)
    before = np.array([values[a - 1] if a else np.nan for a, _ in spells])
    recedes = (before < 1.3 * floor).mean() >= 0.5
    perennial = floor > max(5 * line.resolution, 0.03 * middle) and not recedes
    month = line.cells % 12
    dry_days, days = np.bincount(month[zero], minlength=12), np.bincount(month, minlength=12)
    for (start, stop), flow in zip(spells, before, strict=True):
        own = (month[start:stop] == month[start]).sum()
        seldom = dry_days[month[start]] - own <= 0.02 * days[month[start]]
        sudden[start:stop] = (perennial and zero.mean() < 0.3) or (
            seldom and flow > max(middle, 2 * steepest * low)
        )
    return sudden


def copied_periods(line: Timeline) -> list[Finding]:
    width = _COPY_WINDOW[line.step]
    starts = lively_windows(line.values, line.step)
    if len(starts) < 2:
        return []
    _, first, group = np.unique(
        _window_hashes(line.values, width)[starts], return_index=True, return_inverse=True
    )
    source = np.full(len(line.values), -1)
    source[starts] = starts[first][group]
    again = starts[starts - source[starts] >= width]
    return [
        line.finding(
            "copied",
            "warning",
            f"These {counted(b - a, line.step)} repeat the values that start on "
            f"{line.edges[source[a]]}. One of the two periods is a copy.",
            line.span(a, b),
        )
        for a, b in runs(_spread(again, width, len(line.values)))
    ]


def shared_periods(line: Timeline, other: Timeline) -> list[Finding]:
    """Periods in which two stations of the same step have the very same values."""
    first, last = max(line.edges[0], other.edges[0]), min(line.edges[-1], other.edges[-1])
    own, theirs = (slice(*np.searchsorted(x.edges, [first, last])) for x in (line, other))
    if line.step != other.step or len(line.values[own]) != len(other.values[theirs]):
        return []
    equal = np.full(len(line.values), np.nan)
    equal[own] = np.where(line.values[own] == other.values[theirs], line.values[own], np.nan)
    starts = lively_windows(equal, line.step)
    return [
        line.finding(
            "copied",
            "warning",
            f"For {counted(b - a, line.step)} the values are those of {other.name}. One of the "
            "two is a copy.",
            line.span(a, b),
        )
        for a, b in runs(_spread(starts, _COPY_WINDOW[line.step], len(equal)))
    ]


def lively_windows(values: Floats, step: str) -> Indices:
    """The starts of windows without a gap that rise and fall too much to recur by chance."""
    width = _COPY_WINDOW[step]
    if len(values) < width:
        return np.empty(0, np.int64)
    change = np.diff(values)
    rises, falls = (_window_sums(way, width - 1) for way in (change > 0, change < 0))
    lively = rises + falls >= (12 if step == "day" else width - 2)
    lively &= np.minimum(rises, falls) >= (3 if step == "day" else 1)
    return np.flatnonzero(lively & (_window_sums(np.isnan(values), width) == 0))


def _window_sums(mask: Mask, width: int) -> Indices:
    sums = np.concatenate([[0], np.cumsum(mask)])
    return np.asarray(sums[width:] - sums[:-width])


def _window_hashes(values: Floats, width: int) -> Array:
    codes = np.unique(values, return_inverse=True)[1].astype(np.uint64)
    hashes = np.zeros(len(values) - width + 1, np.uint64)
    for offset in range(width):
        hashes = hashes * np.uint64(0x9E3779B97F4A7C15) + codes[offset : offset + len(hashes)]
    return hashes


def _spread(starts: Indices, width: int, size: int) -> Mask:
    """The values that lie in the windows at `starts`."""
    opened = np.bincount(starts, minlength=size + 1) - np.bincount(
        starts + width, minlength=size + 1
    )
    return np.asarray(np.cumsum(opened)[:size] > 0)
