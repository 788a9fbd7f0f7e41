"""A record on an even grid of days, months or years: the form in which it is checked."""

from __future__ import annotations

import calendar
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, SupportsFloat

import numpy as np

from headrace.records.checks.findings import Finding, Severity, Span
from headrace.report.formatting import show
from headrace_catalog.tables.series import Series
from headrace_kernels.arrays import Array, Floats, Indices, Mask

DAY = np.timedelta64(1, "D")
MONTHS = tuple(calendar.month_name[1:])
# A month counts if this share of its days has values.
_COVER = 0.8


@dataclass(frozen=True, kw_only=True, eq=False)
class Timeline:
    """Repeated times are averaged, and finer steps become days. NaN marks a gap."""

    series: Series
    step: Literal["day", "month", "year"]
    edges: Array  # the day on which each step starts, and the day after the last
    values: Floats

    @property
    def name(self) -> str:
        return self.series.station

    @property
    def is_total(self) -> bool:
        return self.series.variable in ("rain", "pet")

    @property
    def is_water(self) -> bool:
        """Whether it may be flow or rain, which most checks are made for."""
        return self.series.variable in ("flow", "rain", None)

    @property
    def per_year(self) -> int:
        return 1 if self.step == "year" else 12

    @cached_property
    def first_year(self) -> int:
        return int(self.edges[0].astype("M8[Y]").astype(int)) + 1970

    @cached_property
    def cells(self) -> Indices:
        """Where each value lies in the flattened `table`."""
        if self.step == "year":
            return np.arange(len(self.values))
        months = self.edges[:-1].astype("M8[M]").astype(np.int64)
        return np.asarray(months - 12 * (self.first_year - 1970))

    @cached_property
    def cell_edges(self) -> Array:
        if self.step == "year":
            return self.edges
        count = 12 * (self.cells[-1] // 12 + 1)
        return np.asarray(
            (self.edges[0].astype("M8[Y]") + np.arange(count + 1).astype("m8[M]")), "M8[D]"
        )

    @cached_property
    def cell_days(self) -> Floats:
        return np.asarray(np.diff(self.cell_edges) / DAY).reshape(-1, self.per_year)

    @cached_property
    def table(self) -> Floats:
        """Monthly values as [years, 12], or an annual record's as [years, 1]."""
        known, days = ~np.isnan(self.values), self.cell_days.ravel()
        table = _means(self.cells[known], self.values[known], len(days))
        if self.step == "day":
            table[np.bincount(self.cells[known], minlength=len(days)) < _COVER * days] = np.nan
            table *= days if self.is_total else 1
        return table.reshape(-1, self.per_year)

    @cached_property
    def annual(self) -> Floats:
        """The total or mean of each year that has all its months."""
        if self.is_total or self.step == "year":
            return np.asarray(self.table.sum(axis=1))
        return np.asarray(np.average(self.table, axis=1, weights=self.cell_days))

    @cached_property
    def peaks(self) -> Indices:
        """The position of the largest value in each year that has ten months or more."""
        enough = (~np.isnan(self.table)).mean(axis=1) > 0.8
        bounds = np.searchsorted(self.cells, self.per_year * np.arange(len(enough) + 1))
        values = np.nan_to_num(self.values, nan=-np.inf)
        found = [
            a + values[a:b].argmax()
            for a, b in zip(bounds[:-1][enough], bounds[1:][enough], strict=True)
        ]
        return np.array(found, np.int64)

    @cached_property
    def resolution(self) -> float:
        """The smallest difference between two values, which bounds their rounding."""
        steps = np.diff(np.unique(self.values[~np.isnan(self.values)]))
        return float(steps.min()) if len(steps) else 0.0

    @property
    def whole(self) -> Span:
        return self.span(0, len(self.values))

    def span(self, start: int, stop: int) -> Span:
        return self.edges[start], self.edges[stop] - DAY

    def cell_span(self, start: int, stop: int) -> Span:
        first, last = self.whole
        return max(first, self.cell_edges[start]), min(last, self.cell_edges[stop] - DAY)

    def year_span(self, row: int) -> Span:
        return self.cell_span(row * self.per_year, (row + 1) * self.per_year)

    def within(self, spans: Iterable[Span]) -> Mask:
        return covered(self.edges[:-1], spans)

    def without(self, findings: Iterable[Finding]) -> Timeline:
        """With gaps in place of the values that `findings` put in doubt."""
        spans = [span for finding in findings if finding.rank for span in finding.spans]
        if not spans:
            return self
        return replace(self, values=np.where(self.within(spans), np.nan, self.values))

    def amount(self, value: SupportsFloat) -> str:
        return f"{show(float(value))} {self.series.values_unit}".strip()

    def finding(self, check: str, severity: Severity, message: str, *spans: Span) -> Finding:
        return Finding(
            station=self.name,
            variable=self.series.variable or "",
            check=check,
            severity=severity,
            spans=spans or (self.whole,),
            message=message,
        )


def timeline_of(series: Series) -> Timeline | None:
    """The series from its first value to its last, or None if it has none."""
    known = series.values.dropna()
    if known.empty:
        return None
    times, values = known.index.to_numpy(), known.to_numpy(float)
    days = math.nan  # between values, where the step does not say
    if series.step in ("subdaily", "irregular") and times[-1] > times[0]:
        days = float(np.median(np.diff(np.unique(times)) / DAY))
    step: Literal["day", "month", "year"]
    if series.step == "annual" or days > 62:
        months = times.astype("M8[M]").astype(np.int64)
        first = _first_month(np.unique(months))
        step, slots = "year", (months - first) // 12
        edges = (np.arange(slots.min(), slots.max() + 2) * 12 + first).astype("M8[M]")
    else:
        step, unit = (
            ("month", "M8[M]") if series.step == "monthly" or days > 1.5 else ("day", "M8[D]")
        )
        slots = times.astype(unit).astype(np.int64)
        edges = np.arange(slots.min(), slots.max() + 2).astype(unit)
    means = _means(slots - slots.min(), values, len(edges) - 1)
    line = Timeline(series=series, step=step, edges=edges.astype("M8[D]"), values=means)
    if line.is_total and not math.isnan(days):
        return replace(line, values=means * (np.diff(line.edges) / DAY) / days)
    return line


def _first_month(months: Indices) -> int:
    """The start of a water year that holds one value each, from 0 for January."""
    if len(np.unique(months % 12)) == 1:
        return int(months[0] % 12)
    return max((0, 9, *range(1, 12)), key=lambda first: len(np.unique((months - first) // 12)))


def _means(slots: Indices, values: Floats, size: int) -> Floats:
    return ratio(np.bincount(slots, values, size), np.bincount(slots, minlength=size))


def ratio(top: Array, bottom: Array) -> Floats:
    """`top` over `bottom`, and NaN where that is not above zero."""
    return np.asarray(top / np.where(bottom > 0, bottom, np.nan))


def logs(values: Floats) -> Floats:
    """Logarithms, and NaN for what has none."""
    return np.log(np.where(values > 0, values, np.nan))


def medians(table: Floats) -> Floats:
    """The median of the values in each column, and NaN where there are none."""
    count = (~np.isnan(table)).sum(axis=0)
    ordered, columns = np.sort(table, axis=0), np.arange(table.shape[1])
    return np.asarray((ordered[(count - 1) // 2, columns] + ordered[count // 2, columns]) / 2)


def runs(mask: Mask) -> list[tuple[int, int]]:
    """The start and stop of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def covered(days: Array, spans: Iterable[Span]) -> Mask:
    """Which of the rising `days` lie in one of `spans`."""
    mask = np.zeros(len(days), bool)
    for first, last in spans:
        mask[np.searchsorted(days, first) : np.searchsorted(days, last, "right")] = True
    return mask
