"""Each month's ranked daily flows, from its mean and its minimum."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from headrace.records.timed_flows import TimedFlows
from headrace.report.formatting import counted
from headrace_catalog.errors import InputError
from headrace_kernels.arrays import Floats

_ROUNDING = 1.01  # a minimum may exceed its mean by this factor
_HALVINGS = 60


def rebuild_daily(months: TimedFlows, minima_m3s: pd.Series) -> pd.DataFrame:
    """One row for each day: `year`, `month`, `rank` (1 is the highest), `flow_m3s`, `formula`."""
    minimum = matched_minima(months, minima_m3s)
    flow, formula = np.zeros((len(minimum), 31)), np.empty(len(minimum), object)
    for days in np.unique(months.days).astype(int):
        alike = months.days == days
        flow[alike, :days], formula[alike] = _ranked(months.flow_m3s[alike], minimum[alike], days)
    month, day = np.nonzero(np.arange(31) < months.days[:, None])
    return pd.DataFrame(
        {
            "year": months.start.year[month],
            "month": months.start.month[month],
            "rank": day + 1,
            "flow_m3s": flow[month, day],
            "formula": formula[month],
        }
    )


def _ranked(mean: Floats, minimum: Floats, days: int) -> tuple[Floats, np.ndarray]:
    rank = np.arange(1.0, days + 1)
    ratio = mean / np.where(minimum > 0, minimum, np.nan)

    def recession(log_inverse_k: Floats) -> Floats:
        return np.asarray(-np.expm1(-np.exp(-log_inverse_k)[:, None] / rank))

    def power_law(p: Floats) -> Floats:
        return np.asarray((days / rank) ** p[:, None])

    formula = np.select(
        # As K falls to zero the recession tends to 1 / i, whose ratio is the harmonic number.
        [np.isnan(minimum), minimum >= mean, minimum == 0, ratio < (1 / rank).sum()],
        ["no-minimum", "steady", "dry", "recession"],
        "power-law",
    )
    shape = np.ones((len(mean), days))
    # No multiple of a zero minimum holds any water, so 1 / i is lowered until it ends at zero.
    shape[formula == "dry"] = days / rank - 1
    for name, family, bounds in (
        ("recession", recession, (-8.0, 30.0)),
        ("power-law", power_law, (0.0, 30.0)),
    ):
        shape[formula == name] = _with_ratio(family, ratio[formula == name], *bounds)
    return shape * (mean / shape.mean(axis=1))[:, None], formula


def _with_ratio(
    family: Callable[[Floats], Floats], ratio: Floats, least: float, most: float
) -> Floats:
    """The shapes whose mean is `ratio` times their end. That ratio rises with the parameter."""
    low, high = np.full(len(ratio), least), np.full(len(ratio), most)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        shape = family(middle)
        too_steep = shape.mean(axis=1) > ratio * shape[:, -1]
        low, high = np.where(too_steep, low, middle), np.where(too_steep, middle, high)
    return shape


def matched_minima(months: TimedFlows, minima_m3s: pd.Series, source: str = "The minima") -> Floats:
    """Each month's minimum, or NaN. Minima that cannot be these months' are refused."""
    minima = minima_m3s.dropna()
    minima = minima.set_axis(minima.index.to_period("M"))
    if not minima.index.is_unique:
        raise InputError(
            f"{source}: there are several values for {minima.index[minima.index.duplicated()][0]}. "
            "Give one minimum for each month."
        )
    minimum = np.asarray(minima.reindex(months.start.to_period("M")), float)
    known = ~np.isnan(minimum)
    if not known.any():
        raise InputError(
            f"{source}: no minimum belongs to a month of the record, which runs from "
            f"{months.start[0]:%Y-%m} to {months.start[-1]:%Y-%m}. Give minima for those months."
        )
    if (wrong := np.flatnonzero((minimum > _ROUNDING * months.flow_m3s) | (minimum < 0))).size:
        at = wrong[0]
        raise InputError(
            f"{source}: the minimum is negative or above the mean in "
            f"{counted(len(wrong), 'month')}, first in {months.start[at]:%Y-%m} ({minimum[at]:g} "
            f"against {months.flow_m3s[at]:g} m³/s). Check the units and which is which, then "
            "correct those minima or leave them empty."
        )
    if months.flow_m3s.any() and (minimum[known] == months.flow_m3s[known]).all():
        raise InputError(
            f"{source}: every minimum equals its month's mean, so these are the means again. "
            "Name the minima with --minima, --minima-column or --minima-sheet."
        )
    return minimum
