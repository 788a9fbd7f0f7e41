"""Values far from the rest of their own record."""

import math

import numpy as np

from headrace.records.checks.findings import Finding, Severity
from headrace.records.checks.timeline import MONTHS, Timeline, logs, medians
from headrace.records.statistics.outliers import MIN_PEAKS, grubbs, multiple_grubbs_beck
from headrace.report.formatting import counted, show

# A warning needs this p-value, which already allows for the number of years tried.
STRICT_P = 0.001
_LEAST_JUMP = math.log(6)
_LEAST_OUTLIER = math.log(1.25)
_LONGEST_SLIP_DAYS = 125
_FEWEST_YEARS = 7


def spikes(line: Timeline) -> list[Finding]:
    """Values that leave the record's course and come back in one step each."""
    if not line.is_water or line.step == "year" or line.series.variable == "rain":
        return []
    return _daily_spikes(line) if line.step == "day" else _monthly_spikes(line)


def _daily_spikes(line: Timeline) -> list[Finding]:
    # A river can rise as fast as it likes, but it recedes at its own pace.
    values = line.values
    floor = line.resolution
    if (values == 0).mean() > 0.002 and (values > 0).any():
        # The last trickle of a dry river falls fast.
        floor += 0.2 * float(np.median(values[values > 0]))
    jumps = np.diff(logs(np.where(values > 0, values + floor, np.nan)))
    falls = np.sort(-jumps[jumps < 0])
    if len(falls) < 20:
        return []
    usual = falls[min(int(0.99 * len(falls)), len(falls) - 4)]
    findings, done = [], 0
    for fall in np.flatnonzero(-jumps > max(_LEAST_JUMP, 1.4 * usual)).tolist():
        near = np.arange(max(done, fall - _LONGEST_SLIP_DAYS), fall + _LONGEST_SLIP_DAYS + 1)
        near = near[near < len(jumps)]
        # Just before the fall any large rise will do. Elsewhere, it must undo the fall.
        slack = np.where(near == fall - 1, np.inf, 0.25 * -jumps[fall])
        near = near[(jumps[near] > _LEAST_JUMP) & (abs(jumps[near] + jumps[fall]) < slack)]
        if fall < done or not len(near):
            continue
        rise = int(near[abs(near - fall).argmin()])
        start, stop = min(rise, fall) + 1, max(rise, fall) + 1
        size = math.exp(min(jumps[rise], -jumps[fall]))
        finding = _spike(line, start, stop, size, is_high=rise < fall)
        if _is_unnatural(jumps[rise], -jumps[fall], usual):
            findings.append(finding)
        elif rise == fall - 1:
            findings.append(finding.judged("note", "A flash flood could do it too."))
        else:
            continue
        done = stop
    return findings


def _is_unnatural(rise: float, fall: float, usual: float) -> bool:
    """All in logarithms; `usual` is the steepest that the record often falls."""
    if rise - fall > math.log(2.5) and fall < math.log(15):
        return False  # a flood leaves the river higher than it found it
    # A cloudburst can come close to a slipped digit, but seldom makes it just tenfold.
    tenfold = abs((rise + fall) / 2 - math.log(10)) < 0.2
    return fall > 2 * usual or (tenfold and 1.6 * usual < math.log(10))


def _monthly_spikes(line: Timeline) -> list[Finding]:
    table = logs(np.where(line.table > 0, line.table + 2 * line.resolution, np.nan))
    table[:, (~np.isnan(table)).sum(axis=0) < _FEWEST_YEARS] = np.nan
    anomaly = (table - medians(table)).ravel()
    jumps = np.diff(anomaly, prepend=np.nan, append=np.nan)
    if np.isnan(jumps).all():
        return []
    # Rivers vary more in some seasons than in others.
    seasonal = medians(np.abs(jumps[:-1]).reshape(table.shape))
    usual = np.fmax(np.fmax(seasonal, np.roll(seasonal, -1)), np.nanmedian(np.abs(jumps)))
    limit = np.tile(np.maximum(_LEAST_JUMP, 6.5 * usual), len(table))
    size = np.minimum(np.minimum(abs(jumps[:-1]), abs(jumps[1:])), abs(anomaly))
    odd = (size > limit) & (jumps[:-1] * anomaly > 0) & (jumps[1:] * anomaly < 0)
    return [
        _spike(line, at, at + 1, math.exp(size[cell]), is_high=anomaly[cell] > 0)
        for cell, at in zip(np.flatnonzero(odd), np.flatnonzero(odd) - line.cells[0], strict=True)
    ]


def _spike(line: Timeline, start: int, stop: int, size: float, *, is_high: bool) -> Finding:
    value = line.values[start:stop].max() if is_high else line.values[start:stop].min()
    course = (
        "the days around" if line.step == "day" else "what the season and the months around give"
    )
    message = (
        f"For {counted(stop - start, line.step)} the record {'jumps' if is_high else 'drops'} to "
        f"{line.amount(value)}, {show(size)} times {'above' if is_high else 'below'} {course}. "
        "Look for a slipped decimal point."
    )
    return line.finding("spike" if is_high else "dip", "warning", message, line.span(start, stop))


def high_outliers(line: Timeline) -> list[Finding]:
    """Grubbs' test on the logarithms of each year's largest value."""
    if not line.is_water or (line.step == "year" and not line.series.is_maxima):
        return []
    peaks = line.peaks[line.values[line.peaks] > 0]
    if len(peaks) < _FEWEST_YEARS:
        return []
    values = line.values[peaks]
    found, chances = grubbs(np.log(values), most=min(5, len(peaks) // 4))
    rest = np.delete(values, found)
    findings = []
    for index, p in zip(found, chances, strict=True):
        value, at = values[index], peaks[index]
        if value < rest.max() or math.log(value / np.median(rest)) < _LEAST_OUTLIER:
            continue
        # Floods have a long tail. A month's rain has not.
        if line.step == "month" and line.series.variable != "flow":
            unlikely = value > max(2.5 * np.median(rest), 1.5 * rest.max())
        else:
            unlikely = value > (3 if line.step == "month" or line.is_total else 5) * rest.max()
        severity: Severity = "warning" if unlikely and p < STRICT_P else "note"
        when = f" in {MONTHS[line.cells[at] % 12]}" if line.step == "month" else ""
        message = (
            f"{line.amount(value)}{when} is {value / np.median(rest):.1f} times the largest value "
            f"of a usual year (Grubbs' test, {p_text(p)})."
        )
        findings.append(line.finding("high-outlier", severity, message, line.span(at, at + 1)))
    return findings


def rain_out_of_season(line: Timeline) -> list[Finding]:
    """A month's rain that would be great in the wet season, at a time that never has much."""
    if line.series.variable != "rain" or line.step != "month" or len(line.peaks) < _FEWEST_YEARS:
        return []
    peaks, month = line.values[line.peaks], line.cells % 12
    usual = np.median(peaks)
    # Where the wet season itself is erratic, so is the rest of the year.
    if not np.quantile(peaks, 0.25) > 0.6 * usual:
        return []
    findings = []
    for at in np.flatnonzero(line.values > 1.5 * usual).tolist():
        season = ((month - month[at] + 1) % 12 <= 2) & ~np.isnan(line.values)
        season[at] = False
        if season.sum() >= 3 * _FEWEST_YEARS and line.values[at] > 4 * line.values[season].max():
            message = (
                f"{line.amount(line.values[at])} in {MONTHS[month[at]]}, when that month and those "
                f"beside it otherwise never have over {line.amount(line.values[season].max())}."
            )
            findings.append(line.finding("high-outlier", "warning", message, line.span(at, at + 1)))
    return findings


def odd_years(line: Timeline) -> list[Finding]:
    """Grubbs' test on the logarithms of annual means or totals."""
    annual = line.annual
    if not line.is_water or line.series.is_maxima or (annual > 0).sum() < _FEWEST_YEARS:
        return []
    found, chances = grubbs(logs(annual), most=min(3, int((annual > 0).sum()) // 4))
    rest = np.delete(annual, found)
    rest = rest[rest > 0]
    # Where years differ widely anyway, one of almost nothing is a drought.
    steady = np.log(rest).std() < 0.4
    findings = []
    for row, p in zip(found, chances, strict=True):
        if abs(math.log(annual[row] / np.median(rest))) < _LEAST_OUTLIER:
            continue
        beyond = max(annual[row] / rest.max(), rest.min() / annual[row])
        severity: Severity = "warning" if steady and beyond > 3 and p < STRICT_P else "note"
        message = (
            f"{line.first_year + row} has {line.amount(annual[row])}, against "
            f"{line.amount(np.median(rest))} in a usual year (Grubbs' test, {p_text(p)})."
        )
        findings.append(line.finding("odd-year", severity, message, line.year_span(row)))
    return findings


def low_outliers(line: Timeline) -> list[Finding]:
    """The years that Bulletin 17C would leave out of a flood frequency curve."""
    is_peaks = line.series.is_maxima or (line.series.variable == "flow" and line.step == "day")
    if not is_peaks or len(line.peaks) < MIN_PEAKS:
        return []
    peaks = line.values[line.peaks]
    test = multiple_grubbs_beck(peaks)
    if not 0 < test.count < len(peaks):
        return []
    return [
        line.finding(
            "low-outlier",
            "note",
            f"The year's peak of {line.amount(line.values[at])} is a low outlier. The multiple "
            f"Grubbs-Beck test finds {test.count} below {_as_given(line, test.threshold)}: real, "
            "perhaps, but not to be fitted with the floods.",
            line.span(at, at + 1),
        )
        for at in line.peaks[peaks < test.threshold]
    ]


def _as_given(line: Timeline, flow: float) -> str:
    """A flow, also in the file's unit if that is another."""
    from headrace_catalog.tables.units import flow_unit

    unit = flow_unit(line.series.unit) if line.series.values_unit == "m³/s" else None
    if unit is None or unit.is_depth or unit.factor == 1:
        return line.amount(flow)
    return f"{line.amount(flow)} ({show(flow / unit.factor)} {unit.name})"


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
