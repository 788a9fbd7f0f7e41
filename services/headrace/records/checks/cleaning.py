"""The changes that a user can ask for: removing errors, correcting breaks and filling gaps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from headrace.records.checks.balance import to_depth
from headrace.records.checks.checking import Checked
from headrace.records.checks.definitions import Correction, FillMethod, Removal
from headrace.records.checks.filling import Donor, estimate
from headrace.records.checks.findings import Finding, Span
from headrace.records.checks.timeline import covered, runs
from headrace.report.formatting import counted, listed
from headrace_kernels.arrays import Array, Mask

# The findings that point at particular values. The others call for a unit or a correction.
_OF_VALUES = (
    *("negative", "impossible", "duplicate-date", "stuck", "false-zero", "spike", "dip"),
    *("copied", "high-outlier", "odd-year", "drift", "unlike-neighbours", "foreign-period"),
)
# Those that set a period, or a whole record, at another level or in other seasons.
_OF_PERIODS = ("break", "double-mass", "wrong-unit", "monthly-shares")
_MOST_BIAS = 0.1
_MOST_STEPS = 5_000_000


@dataclass(frozen=True)
class Cleaned:
    table: pd.DataFrame  # by time: value, original and change, which is empty if there is none
    findings: list[Finding]  # what was done


def clean(
    records: Sequence[Checked],
    *,
    remove: Removal | None = None,
    correct: Correction | None = None,
    fill: FillMethod | None = None,
) -> list[Cleaned]:
    """Row for row with the input, unless a change is asked for. Filling adds the missing times."""
    cleaned = []
    for record in records:
        values = record.line.series.values
        table = pd.DataFrame({"value": values, "original": values, "change": ""}).astype(
            {"change": object}
        )
        findings = _remove(record, table, remove) if remove else []
        cleaned.append(
            Cleaned(table, findings + (_correct(record, table, correct) if correct else []))
        )
    if fill is None:
        return cleaned
    # Gaps are filled from measured values alone, and from none that is in doubt.
    lent = [_lent(record, own) for record, own in zip(records, cleaned, strict=True)]
    return [_fill(index, records, own, lent, fill) for index, own in enumerate(cleaned)]


def _in_doubt(table: pd.DataFrame, findings: Sequence[Finding]) -> Mask:
    """The rows that `findings` concern. Where a step holds several, only the guilty ones."""
    days = table.index.to_numpy().astype("M8[D]")
    rows = np.zeros(len(table), bool)
    for finding in findings:
        inside = covered(days, finding.spans)
        if finding.check == "negative":
            inside &= table["original"].to_numpy() < 0
        elif finding.check == "duplicate-date":
            inside &= table.index.duplicated(keep=False if finding.severity == "error" else "first")
        rows |= inside
    return np.asarray(rows & table["value"].notna().to_numpy())


def _remove(record: Checked, table: pd.DataFrame, level: Removal) -> list[Finding]:
    severities = ("error",) if level == "errors" else ("error", "warning")
    wrong = [f for f in record.findings if f.severity in severities and f.check in _OF_VALUES]
    rows = _in_doubt(table, wrong)
    if not rows.any():
        return []
    table.loc[rows, "value"], table.loc[rows, "change"] = np.nan, "removed"
    checks = ", ".join(sorted({finding.check for finding in wrong}))
    spans = sorted(span for finding in wrong for span in finding.spans)
    message = f"Removed {counted(int(rows.sum()), 'value')}, for: {checks}."
    return [record.line.finding("removed", "note", message, *spans)]


def _correct(record: Checked, table: pd.DataFrame, towards: Correction) -> list[Finding]:
    bend = record.double_mass.bend if record.double_mass else None
    # A change in the seasons leaves no such finding: no one factor mends it.
    reported = any(finding.check == "double-mass" for finding in record.findings)
    if not (bend and bend.is_own and bend.is_serious and reported):
        return []
    first, last = record.line.whole
    is_longest = 2 * (bend.inside[1] - bend.inside[0]) > last - first
    keep_inside = bend.inside[1] >= last if towards == "to-latest" else is_longest
    spans, factor = (
        (bend.outside, bend.factor) if keep_inside else ((bend.inside,), 1 / bend.factor)
    )
    rows = (
        covered(table.index.to_numpy().astype("M8[D]"), spans) & table["value"].notna().to_numpy()
    )
    table.loc[rows, "value"] *= factor
    table.loc[rows, "change"] = "corrected"
    count = counted(int(rows.sum()), "value")
    message = f"Multiplied {count} by {factor:.4g}, to straighten the double-mass curve."
    return [record.line.finding("corrected", "note", message, *spans)]


def _doubts(record: Checked, cleaned: Cleaned, checks: Sequence[str]) -> list[Finding]:
    """The findings of `checks` above a note, but for the break that a correction has mended."""
    if any(finding.check == "corrected" for finding in cleaned.findings):
        checks = [name for name in checks if name not in ("break", "double-mass", "foreign-period")]
    return [finding for finding in record.findings if finding.rank and finding.check in checks]


def _trusted(record: Checked, cleaned: Cleaned, checks: Sequence[str]) -> pd.Series:
    table = cleaned.table
    values = table["value"][~_in_doubt(table, _doubts(record, cleaned, checks))].dropna()
    return values.groupby(_steps(record, values.index)).mean()


def _lent(record: Checked, cleaned: Cleaned) -> pd.Series:
    """What a station offers its neighbours: nothing if either side of a break may be wrong."""
    values = _trusted(record, cleaned, _OF_VALUES + _OF_PERIODS)
    return values.iloc[:0] if _doubts(record, cleaned, ["break"]) else values


def _steps(record: Checked, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The start of the step of each time."""
    if record.line.series.step == "subdaily":
        return times
    edges = record.line.edges
    at = np.searchsorted(edges, times.to_numpy().astype("M8[D]"), "right") - 1
    return pd.DatetimeIndex(edges[np.clip(at, 0, len(edges) - 1)]).as_unit(times.unit)


def _fill(
    index: int,
    records: Sequence[Checked],
    cleaned: Cleaned,
    lent: Sequence[pd.Series],
    method: FillMethod,
) -> Cleaned:
    record, table = records[index], cleaned.table
    line, series = record.line, record.line.series
    grid = _grid(record, table.index)
    if grid is None:
        message = "The record has no regular step, so its gaps were not filled."
        return Cleaned(table, [*cleaned.findings, line.finding("unfilled", "warning", message)])
    steps = _steps(record, table.index)
    gaps = ~grid.isin(steps[table["value"].notna()])
    if not gaps.any():
        return cleaned
    donors = [
        Donor(
            name=other.line.name,
            values=lent[near.index].reindex(grid).to_numpy(),
            distance_km=near.distance_km,
            scale=_scale(record, other),
        )
        for near in record.neighbours
        if (other := records[near.index]).line.series.step == series.step
        and (series.step != "subdaily" or _spacing(lent[near.index].index) == _spacing(grid))
    ]
    own = _trusted(record, cleaned, _OF_VALUES).reindex(grid).to_numpy()
    days = grid.to_numpy().astype("M8[D]")
    # A fit across a break would suit neither side of it.
    broken = covered(days, (s for f in _doubts(record, cleaned, _OF_PERIODS) for s in f.spans))
    guess, used = np.full(len(grid), np.nan), list[str]()
    for side in (broken, ~broken):
        if (side & gaps).any():
            near_side = [replace(donor, values=donor.values[side]) for donor in donors]
            is_flow = series.variable == "flow"
            guess[side], names = estimate(method, own[side], grid[side], near_side, is_flow=is_flow)
            used += [name for name in names if name not in used]
    done = gaps & ~np.isnan(guess)

    filled = pd.DataFrame({"value": guess[done]}, grid[done])
    replaced = steps.isin(filled.index) & (table.index >= grid[0])
    filled["original"] = table["original"][replaced].groupby(steps[replaced]).first()
    filled["change"] = np.where(filled["original"].isna(), "filled", "removed and filled")
    table = pd.concat([table[~replaced], filled]).sort_index(kind="stable")

    findings = list(cleaned.findings)
    if done.any():
        message = f"Filled {counted(int(done.sum()), 'value')} by the {method} method"
        message += f" from {listed(used)}." if used else "."
        known = ~np.isnan(own + guess)
        bias = guess[known].sum() / own[known].sum() - 1 if own[known].sum() > 0 else np.nan
        if not np.isnan(bias):
            error = np.abs(guess - own)[known].sum() / own[known].sum()
            message += f" On measured values it errs by {error:.0%}, with a bias of {bias:+z.0%}."
        biased = line.is_water and abs(bias) > _MOST_BIAS
        message += " Try normal-ratio or regression." if biased else ""
        findings.append(
            line.finding(
                "filled", "warning" if biased else "note", message, *_spans(record, days[done])
            )
        )
    if (left := gaps & ~done).any():
        needs = {
            "seasonal": "values of the same season",
            "inverse-distance": "the coordinates of both stations, and a neighbour's value",
        }.get(method, "a neighbour's sound value then, and some time shared with it")
        count = counted(int(left.sum()), "value")
        message = f"{count} could not be filled: the {method} method needs {needs}."
        findings.append(line.finding("unfilled", "warning", message, *_spans(record, days[left])))
    return Cleaned(table, findings)


def _spans(record: Checked, days: Array) -> list[Span]:
    marked = np.zeros(len(record.line.values), bool)
    marked[np.searchsorted(record.line.edges, days, "right") - 1] = True
    return [record.line.span(start, stop) for start, stop in runs(marked)]


def _spacing(times: pd.DatetimeIndex) -> pd.Timedelta:
    return times.unique().to_series().diff().median()


def _grid(record: Checked, times: pd.DatetimeIndex) -> pd.DatetimeIndex | None:
    """Every time at which the record should have a value."""
    series = record.line.series
    if series.step == "irregular":
        return None
    if series.step != "subdaily":
        return pd.DatetimeIndex(record.line.edges[:-1]).as_unit(times.unit)
    known = series.values.dropna().index
    spacing = _spacing(times)
    if not spacing > pd.Timedelta(0) or (known[-1] - known[0]) / spacing > _MOST_STEPS:
        return None
    grid = pd.date_range(known[0], known[-1], freq=spacing, unit=times.unit)
    return grid if known.isin(grid).all() else None


def _scale(record: Checked, donor: Checked) -> float:
    """What brings a neighbour's flow to this catchment, if both areas are known."""
    if record.line.series.variable != "flow":
        return 1.0
    scale = to_depth(donor.line, donor.place.area_km2) / to_depth(
        record.line, record.place.area_km2
    )
    return scale if scale > 0 else 1.0
