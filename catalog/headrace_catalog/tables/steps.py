"""The step of a series, and its values on that step's calendar."""

import numpy as np
import pandas as pd

from headrace_catalog.tables.series import Step
from headrace_catalog.tables.units import SECONDS

_NUMPY_STEPS = {"daily": "D", "monthly": "M", "annual": "Y"}
_SPARSEST = 50  # steps for each row; a mistyped year must not blow a series up


def step_of(time: np.ndarray) -> Step:
    times = np.unique(time)
    if len(times) < 2:
        return "irregular"
    gaps = np.diff(times) / np.timedelta64(1, "D")
    days, months = times.astype("datetime64[D]"), times.astype("datetime64[M]")
    if np.median(gaps) < 0.75:
        return "subdaily"
    if np.mean(gaps < 1.5) >= 0.5:
        return "daily"
    day = (days - months).astype(int) + 1
    is_last = (days + 1).astype("datetime64[M]") > months
    if len(np.unique(months)) == len(times) and (
        np.ptp(day) <= 2 or is_last.all() or day.min() > 27
    ):
        apart = np.diff(months).astype(int)
        if not (apart % 12).any():
            return "annual"
        if np.mean(apart == 1) >= 0.5:
            return "monthly"
    # Dated peaks: a water year's may share a calendar year with the one before.
    if len(times) > 2 and np.median(gaps) > 250:
        return "annual"
    return "irregular"


def on_calendar(rows: pd.DataFrame, step: Step, keep_dates: bool) -> pd.DataFrame:
    """Rows by the start of their step, with an empty one for each step that has none."""
    if step in _NUMPY_STEPS and not keep_dates:
        starts = rows["time"].to_numpy().astype(f"datetime64[{_NUMPY_STEPS[step]}]")
        rows = rows.assign(time=starts.astype("datetime64[s]"))
        every = np.arange(starts.min(), starts.max())
        absent = every[~np.isin(every.astype(int), starts.astype(int))]
        if 0 < len(absent) <= _SPARSEST * len(rows):
            rows = pd.concat([rows, pd.DataFrame({"time": absent.astype("datetime64[s]")})])
    return rows.sort_values("time", kind="stable", ignore_index=True)


def step_seconds(time: pd.Series, step: Step) -> np.ndarray:
    """The true length of each step, or NaN if the series has no step."""
    if step in _NUMPY_STEPS:
        starts = time.to_numpy().astype(f"datetime64[{_NUMPY_STEPS[step]}]")
        return np.asarray(((starts + 1).astype("datetime64[s]") - starts) / np.timedelta64(1, "s"))
    if step == "irregular":
        return np.full(len(time), np.nan)
    return np.full(len(time), np.median(np.diff(np.unique(time)) / np.timedelta64(1, "s")))


def period_seconds(per: str, time: pd.Series, step: Step, own: np.ndarray) -> np.ndarray | float:
    """The length of the period of a unit such as mm/month. `own` is that of each step."""
    if (per, step) in (("month", "monthly"), ("year", "annual")):
        return own
    if per == "month":
        return own / 12 if step == "annual" else step_seconds(time, "monthly")
    return SECONDS[per]


def to_gregorian_months(rows: pd.DataFrame, is_total: bool) -> pd.DataFrame:
    """Share months of another calendar out over the Gregorian ones that they wholly cover."""
    days = rows["days"].to_numpy(int)
    into_month = np.arange(days.sum()) - (days.cumsum() - days).repeat(days)
    day = rows["time"].to_numpy().astype("datetime64[D]").repeat(days) + into_month
    value = (rows["value"].to_numpy() / (days if is_total else 1)).repeat(days)
    months = pd.Series(value).groupby(day.astype("datetime64[M]").astype("datetime64[s]"))
    length = months.size().index.days_in_month
    shared = (months.sum() if is_total else months.mean()).where(months.count() == length)
    shared = shared[months.size() == length]
    return pd.DataFrame({"time": shared.index, "value": shared.to_numpy()})
