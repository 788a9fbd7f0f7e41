"""The checks that need only the record itself, and take milliseconds."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from headrace.records.checks import balance, entries, extremes, repeats, trends
from headrace.records.checks.breaks import Break, find_break, only
from headrace.records.checks.findings import Finding, condensed
from headrace.records.checks.seasons import moved_season
from headrace.records.checks.timeline import Timeline, timeline_of
from headrace_catalog.tables.series import Series

# Each sees the record without what the earlier ones doubt, so one fault gives one finding.
_VALUE_CHECKS: tuple[Callable[[Timeline], list[Finding]], ...] = (
    entries.negative_values,
    entries.impossible_rain,
    repeats.stuck_values,
    repeats.false_zeros,
    extremes.spikes,
)


@dataclass(frozen=True)
class Screened:
    """What a record shows by itself."""

    line: Timeline
    sound: Timeline  # without the single values that are in doubt
    findings: list[Finding]  # but for the break
    own_break: Break | None


def quick_findings(series: Series, *, area_km2: float = math.nan) -> list[Finding]:
    """The findings of one record, worst first. Gaps and trends are left to `record-check`."""
    line = timeline_of(series)
    if line is None:
        return []
    screened = screen(line)
    findings = screened.findings
    if screened.own_break:
        findings.append(screened.own_break.finding(line))
    area_km2 = area_km2 if area_km2 > 0 else series.area_km2
    return condensed(findings + balance.wrong_unit(screened.sound, area_km2, math.nan))


def warning_lines(findings: Iterable[Finding]) -> list[str]:
    """One line for each finding above a note."""
    return [finding.line() for finding in findings if finding.rank]


def screen(line: Timeline) -> Screened:
    findings = entries.duplicate_dates(line)
    sound = line.without(finding for finding in findings if finding.severity == "error")
    for check in _VALUE_CHECKS:
        found = check(sound)
        findings += found
        sound = sound.without(found)
    findings += repeats.copied_periods(sound)

    own_break = moved_season(sound) or find_break(sound)
    parts = [sound]
    if own_break:
        inside = sound.within([own_break.inside])
        parts = [only(sound, inside), only(sound, ~inside)]
    for part in parts:
        high = extremes.high_outliers(part)
        high += extremes.rain_out_of_season(part.without(high))
        odd = extremes.odd_years(part.without(high))
        findings += high + odd
        sound = sound.without(high + odd)
    return Screened(line, sound, findings + trends.drifts(sound), own_break)
