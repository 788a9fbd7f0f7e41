"""Monthly and half-month means of a record."""

import numpy as np
import pandas as pd

from headrace.records.timed_flows import TimedFlows

MIN_COVER = 0.8  # of a month's days, for its mean to count


def monthly_means(flows: TimedFlows) -> TimedFlows:
    if flows.step == "monthly":
        return flows
    months = flows.by_day().resample("MS").agg(["mean", "count"])
    covered = months["count"] >= MIN_COVER * months.index.days_in_month
    return TimedFlows.of_months(months.loc[covered, "mean"])


def half_months(months: TimedFlows) -> pd.Series:
    """Two flows for each month, which lean towards its neighbours and keep its mean.

    Each half is read off the line from the month's middle to its neighbour's, and both are then
    scaled. A missing neighbour counts as equal to the month.
    """
    mean = pd.Series(months.flow_m3s, months.start)
    first, second = (
        0.75 * mean + 0.25 * mean.shift(side, freq="MS").reindex(mean.index).fillna(mean)
        for side in (1, -1)
    )
    scale = (2 * mean / (first + second)).fillna(0)
    halves = np.column_stack([first * scale, second * scale])
    return pd.Series(halves.ravel(), months.start.repeat(2))
