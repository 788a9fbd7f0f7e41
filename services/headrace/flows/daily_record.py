"""A gauge's flows day by day, and how well they tell its long-term mean."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from headrace.records.timed_flows import TimedFlows
from headrace_kernels.arrays import Array, Floats, Indices

# A record of a few years says little of how years vary, so it is pooled with a typical river's.
_TYPICAL_VARIATION, _TYPICAL_YEARS = 0.3, 4
_WHOLE_YEAR_DAYS = 330


@dataclass(frozen=True, eq=False)
class DailyRecord:
    first_day: int  # since 1970
    flow_m3s: Floats  # NaN in gaps; a coarser flow is repeated on each day that it stands for
    step: str

    @classmethod
    def of(cls, flows: TimedFlows) -> Self:
        by_day = flows.by_day()
        day = by_day.index.to_numpy().astype("datetime64[D]").astype(np.int64)
        flow = np.full(day.max() - day.min() + 1, np.nan)
        flow[day - day.min()] = by_day.to_numpy(float)
        return cls(int(day.min()), flow, flows.step)

    @property
    def end_day(self) -> int:
        return self.first_day + len(self.flow_m3s)

    @property
    def dates(self) -> Array:
        return np.arange(self.first_day, self.end_day).astype("datetime64[D]")

    @property
    def months(self) -> Indices:
        """Each day's month, counted from January 1970."""
        first, last = np.array([self.first_day, self.end_day - 1]).astype("M8[D]").astype("M8[M]")
        months = np.arange(first, last + 2)
        starts = months.astype("M8[D]").astype(np.int64).clip(self.first_day, self.end_day)
        return np.repeat(months[:-1].astype(np.int64), np.diff(starts))

    @cached_property
    def years(self) -> float:
        return float(np.isfinite(self.flow_m3s).sum()) / 365.25

    @property
    def period(self) -> str:
        first, last = self.months[[0, -1]] // 12 + 1970
        return f"{first} to {last}" if last > first else str(first)

    @property
    def covers_the_year(self) -> bool:
        seen = np.unique(self.months[np.isfinite(self.flow_m3s)] % 12)
        return len(seen) == 12 and self.years * 365.25 >= _WHOLE_YEAR_DAYS

    @cached_property
    def variation(self) -> float:
        """The standard deviation of the log of a year's mean flow."""
        year = (np.arange(len(self.flow_m3s)) / 365.25).astype(np.int64)
        days = np.bincount(year, np.isfinite(self.flow_m3s))
        whole = days >= _WHOLE_YEAR_DAYS
        means = np.bincount(year, np.nan_to_num(self.flow_m3s))[whole] / days[whole]
        freedom = len(means) - 1
        if freedom < 1 or not means.any():
            return _TYPICAL_VARIATION
        own = math.log1p(means.var(ddof=1) / means.mean() ** 2)
        pooled = freedom * own + _TYPICAL_YEARS * _TYPICAL_VARIATION**2
        return math.sqrt(pooled / (freedom + _TYPICAL_YEARS))

    @property
    def doubt(self) -> float:
        """The standard error of the log of the record's mean."""
        return self.variation / math.sqrt(self.years)

    def on_days_of(self, other: "DailyRecord") -> Floats:
        flow = np.full(len(other.flow_m3s), np.nan)
        start, end = max(self.first_day, other.first_day), min(self.end_day, other.end_day)
        if start < end:
            shared = self.flow_m3s[start - self.first_day : end - self.first_day]
            flow[start - other.first_day : end - other.first_day] = shared
        return flow

    def series(self) -> pd.Series:
        return pd.Series(self.flow_m3s, pd.DatetimeIndex(self.dates))
