"""A record as flows that each stand for a known number of days."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from headrace_catalog.errors import InputError
from headrace_kernels.arrays import Floats

MIN_VALUES = 12
_LONGEST_STEP_DAYS = 62
_REGULAR_SHARE = 0.75  # of the steps, which must be close to the usual one
_READING_REACH_DAYS = 15  # to each side of a reading at an irregular date


@dataclass(frozen=True)
class TimedFlows:
    start: pd.DatetimeIndex  # the first day that each flow stands for
    flow_m3s: Floats
    days: Floats  # whole ones, which never reach into the next flow's
    step: str  # "daily", "monthly", "partly monthly", "irregular", or such as "10-day"

    @classmethod
    def of_days(cls, flow: pd.Series) -> Self:
        return cls(flow.index, flow.to_numpy(float), np.ones(len(flow)), "daily")

    @classmethod
    def of_months(cls, flow: pd.Series) -> Self:
        start = flow.index.to_period("M").to_timestamp()
        return cls(start, flow.to_numpy(float), start.days_in_month.to_numpy(float), "monthly")

    @property
    def mean_m3s(self) -> float:
        return float(np.average(self.flow_m3s, weights=self.days))

    @property
    def years(self) -> float:
        return float(self.days.sum()) / 365.25

    @property
    def last_day(self) -> pd.Timestamp:
        return self.start[-1] + pd.Timedelta(days=int(self.days[-1]) - 1)

    @property
    def missing_share(self) -> float:
        return float(1 - self.days.sum() / ((self.last_day - self.start[0]).days + 1))

    def by_day(self) -> pd.Series:
        """Each flow, repeated on every day that it stands for."""
        days = self.days.astype(int)
        into_step = np.arange(days.sum()) - np.repeat(np.cumsum(days) - days, days)
        dates = self.start.repeat(days) + into_step.astype("timedelta64[D]")
        return pd.Series(np.repeat(self.flow_m3s, days), dates)


def timed_flows(flow_m3s: pd.Series, source: str = "The record") -> TimedFlows:
    """Settle the step of flows indexed by time. A gap stands for no time, and is never filled."""
    flow = _daily_means(flow_m3s.dropna().sort_index())
    if len(flow) < MIN_VALUES:
        raise InputError(
            f"{source} has flows on only {len(flow)} dates, and a duration curve needs at least "
            f"{MIN_VALUES}. Give a longer record."
        )
    steps = np.diff(flow.index.to_numpy()) / np.timedelta64(1, "D")
    usual = float(np.quantile(steps, 0.5, method="lower"))
    if usual > _LONGEST_STEP_DAYS:
        raise InputError(
            f"{source} has a flow only every {usual:.0f} days, too seldom for a duration curve. "
            "Give daily or monthly flows."
        )
    if usual == 1:
        return _mostly_daily(flow, steps)
    if steps.min() >= 28 and flow.index.to_period("M").is_unique:
        return TimedFlows.of_months(flow)

    values = flow.to_numpy(float)
    if np.mean(np.abs(steps / usual - 1) <= 0.25) >= _REGULAR_SHARE:
        days = np.append(np.where(steps > 1.5 * usual, usual, steps), usual)
        return TimedFlows(flow.index, values, days, f"{usual:.0f}-day")
    # Gaugings crowd into floods, so each stands only for the days that are nearest to it.
    between = np.concatenate([[usual], steps, [usual]]) - 1
    before = np.minimum(np.floor(between[:-1] / 2), _READING_REACH_DAYS)
    after = np.minimum(np.ceil(between[1:] / 2), _READING_REACH_DAYS)
    start = flow.index - before.astype(int).astype("timedelta64[D]")
    return TimedFlows(start, values, before + 1 + after, "irregular")


def _mostly_daily(flow: pd.Series, steps: Floats) -> TimedFlows:
    """Daily flows, of which the early years may have survived only as monthly means."""
    month_days = flow.index.days_in_month.to_numpy(float)
    whole_month = (flow.index.day == 1) & (np.append(steps, 31) >= month_days)
    whole_month &= np.append(31, steps) >= 28
    if whole_month.sum() < MIN_VALUES:
        return TimedFlows.of_days(flow)
    days = np.where(whole_month, month_days, 1)
    return TimedFlows(flow.index, flow.to_numpy(float), days, "partly monthly")


def _daily_means(flow: pd.Series) -> pd.Series:
    """Means over time, since loggers often read faster in a flood."""
    time = flow.index.tz_localize(None)
    day = time.normalize()
    if day.is_unique:
        return flow.set_axis(day)
    clock = ((time - day) / pd.Timedelta(days=1)).to_numpy()
    first = np.flatnonzero(np.append(True, day[1:] != day[:-1]))
    last = np.append(first[1:], len(day)) - 1
    # The day is closed into a ring, so that evenly spaced readings weigh the same.
    earlier, later = np.roll(clock, 1), np.roll(clock, -1)
    earlier[first], later[last] = clock[last] - 1, clock[first] + 1
    volume = flow.to_numpy(float) * (later - earlier) / 2
    return pd.Series(np.add.reduceat(volume, first), day[first])
