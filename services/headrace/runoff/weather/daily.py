"""Readings of any step, screened and put on a calendar of days."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from headrace.runoff.weather.generator import days_of, rain_days, smooth_days
from headrace_catalog.errors import InputError, LimitError
from headrace_catalog.tables.conversion import TOTALS
from headrace_catalog.tables.series import STANDARD_UNITS, Step, Variable
from headrace_kernels.arrays import Floats

#: What a day can have, anywhere on Earth.
POSSIBLE: dict[Variable, tuple[float, float]] = {
    "rain": (-0.01, 2000),  # grids hold rounding errors below zero
    "pet": (-2, 40),  # and dew
    "temperature": (-90, 60),
    "max_temperature": (-90, 60),
    "min_temperature": (-90, 60),
    "humidity": (0, 110),
    "wind": (0, 75),
    "radiation": (-0.01, 50),
    "sunshine": (0, 24),
}
MAX_VALUES = 100_000_000  # of each variable
_MOST_IMPOSSIBLE = 0.05
_DAY = pd.Timedelta(days=1)


def spoken(variable: Variable) -> str:
    return "PET" if variable == "pet" else variable.replace("_", " ")


@dataclass(frozen=True, kw_only=True, eq=False)
class Readings:
    """One variable at one station, or over several sub-basins."""

    url: str
    source: str  # for messages
    variable: Variable
    time: pd.DatetimeIndex  # the start of each step, rising
    values: Floats  # [places, time], in the standard unit
    step: Step | Literal["normals"]

    @property
    def span(self) -> tuple[pd.Timestamp, pd.Timestamp] | None:
        """The first and last whole day with a value."""
        known = self.time[np.isfinite(self.values).any(axis=0)]
        if self.step == "normals" or known.empty:
            return None
        return known[0], known[-1] + pd.offsets.MonthEnd(0) if self.step == "monthly" else known[-1]


def screened(readings: Readings, warnings: list[str]) -> Readings:
    """Daily or monthly, with each time once, and with gaps in place of impossible values."""
    if readings.step in ("annual", "irregular"):
        raise InputError(
            f"{readings.source} has no regular step of a month or less. Give a row for every day "
            "or month, dry ones too, and leave a gap's cell empty."
        )
    readings = _once(readings)
    days: Floats | float = 1.0
    if readings.step in ("monthly", "normals") and readings.variable in TOTALS:
        days = readings.time.days_in_month.to_numpy(float)
    low, high = POSSIBLE[readings.variable]
    if readings.step == "subdaily" and readings.variable == "radiation":
        high = 130  # the noon sun, kept up for a day
    values = readings.values
    wrong = (values < low * days) | (values > high * days)
    if wrong.any():
        row, at = np.argwhere(wrong)[0]
        said = (
            f"{readings.source} has {wrong.any(axis=0).sum():,} impossible values, such as "
            f"{values[row, at]:g} {STANDARD_UNITS[readings.variable]} on "
            f"{readings.time[at]:%Y-%m-%d}"
        )
        if wrong.sum() > max(3, _MOST_IMPOSSIBLE * np.isfinite(values).sum()):
            raise InputError(f"{said}. State its unit, and leave gaps empty.")
        warnings.append(f"{said}. They were taken as gaps.")
        values = np.where(wrong, np.nan, values)
    if "temperature" not in readings.variable:
        values = np.clip(values, 0, 100 if readings.variable == "humidity" else None)
    readings = replace(readings, values=values)
    return _by_day(readings) if readings.step == "subdaily" else readings


def _once(readings: Readings) -> Readings:
    if readings.time.is_unique:
        return readings
    by_time = pd.DataFrame(readings.values.T).groupby(readings.time)
    highest = by_time.max()
    if (differs := (highest - by_time.min() > 1e-9).any(axis=1)).any():
        when = f"{differs.idxmax():%Y-%m-%d %H:%M}".removesuffix(" 00:00")
        raise InputError(f"{readings.source} has two different values for {when}. Keep one.")
    return replace(readings, time=pd.DatetimeIndex(highest.index), values=highest.to_numpy().T)


def _by_day(readings: Readings) -> Readings:
    """A total needs every step of its day, and the other variables three quarters of them."""
    step = pd.Series(readings.time).diff().median()
    by_day = pd.DataFrame(readings.values.T).groupby(readings.time.floor("D"))
    count, steps = by_day.count(), _DAY / step
    if readings.variable in (*TOTALS, "sunshine"):
        daily = by_day.sum().where(count >= round(steps))
    else:
        statistic = {"max_temperature": "max", "min_temperature": "min"}.get(readings.variable)
        daily = by_day.agg(statistic or "mean").where(count >= 0.75 * steps)
    time = pd.DatetimeIndex(daily.index)
    return replace(readings, time=time, values=daily.to_numpy().T, step="daily")


def on_days(readings: Readings, days: pd.DatetimeIndex, seed: int) -> Floats:
    """Screened readings as [places, days], with NaN in the gaps."""
    if readings.step == "daily":
        return _picked(readings.values, readings.time.get_indexer(days))
    first, last = (day.replace(day=1) for day in (days[0], days[-1]))
    beyond = pd.DateOffset(months=1)  # so that the line does not level off at the ends
    months = pd.date_range(first - beyond, last + beyond, freq="MS", unit="s")
    if readings.step == "normals":
        values, at = readings.values, readings.time.month.get_indexer(months.month)
    else:
        values, at = readings.values, readings.time.get_indexer(months)
    if readings.variable in TOTALS:
        values = values / readings.time.days_in_month.to_numpy()
    means = _picked(values, at)
    if readings.variable == "rain":
        daily = rain_days(means * months.days_in_month.to_numpy(), months, seed)
    else:
        daily = smooth_days(means, months, signed="temperature" in readings.variable)
    return _picked(daily, days_of(months).get_indexer(days))


def _picked(values: Floats, columns: np.ndarray) -> Floats:
    return np.where(columns >= 0, values[:, columns], np.nan)


def check_size(series: int, steps: int) -> None:
    if series * steps > MAX_VALUES:
        raise LimitError(
            f"The weather of {series:,} places over {steps:,} steps is more than {MAX_VALUES:,} "
            "values. Give a shorter period, longer steps or a larger --subbasin-km2."
        )
