"""Trends and homogeneity: mostly notes, since climate has trends too."""

import math

import numpy as np

from headrace.records.checks.extremes import STRICT_P, p_text
from headrace.records.checks.findings import Finding
from headrace.records.checks.timeline import MONTHS, Timeline, logs
from headrace.records.statistics.homogeneity import Buishand, buishand
from headrace.records.statistics.trend import Trend, mann_kendall

FEWEST_YEARS = 8
SIGNIFICANT_P = 0.05
ANNUAL = "Year"


def drifts(line: Timeline) -> list[Finding]:
    """Months that grow or shrink from year to year more steadily than weather allows."""
    findings = []
    for season, values in enumerate(logs(line.table).T if line.is_water else ()):
        rows = np.flatnonzero(~np.isnan(values))
        trend = mann_kendall(values)
        if len(rows) < FEWEST_YEARS or abs(trend.tau) < 0.8 or trend.p * line.per_year > STRICT_P:
            continue
        if abs(trend.slope) * np.ptp(rows) < math.log(1.5):
            continue
        cells = rows * line.per_year + season
        message = (
            f"{MONTHS[season] if line.per_year > 1 else 'The annual value'} drifts "
            f"{'up' if trend.s > 0 else 'down'} by {100 * abs(math.expm1(trend.slope)):.1f} % a "
            f"year, from {line.amount(math.exp(values[rows[0]]))}, almost without exception "
            f"(Kendall's tau {trend.tau:.2f}). Weather is not so steady: it may be computed."
        )
        spans = (line.cell_span(cell, cell + 1) for cell in cells.tolist())
        findings.append(line.finding("drift", "warning", message, *spans))
    return findings


def too_regular(line: Timeline) -> list[Finding]:
    steps = np.abs(np.diff(logs(line.table), axis=0))
    steps = steps[~np.isnan(steps)]
    if not line.is_water or len(steps) < 5 * line.per_year or np.median(steps) > 0.03:
        return []
    message = (
        f"Values differ from the year before by only {100 * np.median(steps):.1f} % as a rule. "
        "Unless a dam or a spring holds them steady, they were computed and not measured."
    )
    return [line.finding("too-regular", "note", message)]


def trend_tests(line: Timeline) -> dict[str, Trend]:
    """Mann-Kendall tests of the year and of each month, where there are enough years."""
    columns = {ANNUAL: line.annual}
    if line.per_year > 1:
        columns |= dict(zip(MONTHS, line.table.T, strict=True))
    tests = {name: mann_kendall(values) for name, values in columns.items()}
    return {name: test for name, test in tests.items() if test.count >= FEWEST_YEARS}


def trend_notes(line: Timeline, tests: dict[str, Trend]) -> list[Finding]:
    findings = []
    if (test := tests.get(ANNUAL)) and test.p < SIGNIFICANT_P:
        message = (
            f"Annual values {'rise' if test.s > 0 else 'fall'} by {line.amount(abs(test.slope))} "
            f"a year (Sen's slope; Mann-Kendall S = {test.s}, {p_text(test.p)})."
        )
        findings.append(line.finding("trend", "note", message))
    months = [
        f"{name} ({'rising' if test.s > 0 else 'falling'}, {p_text(test.p)})"
        for name, test in tests.items()
        if name != ANNUAL and test.p < SIGNIFICANT_P
    ]
    if months:
        message = (
            f"Mann-Kendall finds a trend in {', '.join(months)}. One month in twenty shows one "
            "by chance."
        )
        findings.append(line.finding("monthly-trend", "note", message))
    return findings


def homogeneity_test(line: Timeline) -> tuple[Buishand | None, list[Finding]]:
    rows = np.flatnonzero(~np.isnan(line.annual))
    if len(rows) < FEWEST_YEARS:
        return None, []
    annual = line.annual[rows]
    test = buishand(annual)
    if test.q_p >= SIGNIFICANT_P:
        return test, []
    message = (
        f"The mean changes from {line.amount(annual[: test.change].mean())} to "
        f"{line.amount(annual[test.change :].mean())} in {line.first_year + rows[test.change]} "
        f"(Buishand's Q/√n = {test.q:.2f}, {p_text(test.q_p)}). Wet and dry spells can do that."
    )
    span = (line.year_span(rows[test.change])[0], line.whole[1])
    return test, [line.finding("homogeneity", "note", message, span)]
