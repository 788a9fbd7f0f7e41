"""forecast.csv: the flows at the gauges and targets, as rows."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from headrace.forecast.flows import PointFlows, Steps
from headrace_catalog.errors import LimitError

MOST_ROWS = 20_000_000
_ROWS_AT_ONCE = 500_000


def check_rows(points: int, steps: Steps) -> None:
    if points * len(steps.members) * len(steps.time) > MOST_ROWS:
        raise LimitError(
            f"{points:,} places, {len(steps.members):,} members and {len(steps.time):,} steps are "
            f"more than the {MOST_ROWS:,} rows of forecast.csv. Give fewer targets or --lead-days: "
            "forecast.zarr holds every reach anyway."
        )


def forecast_rows(flows: PointFlows) -> pd.DataFrame:
    """By place, then member, then time."""
    steps, (points, members, count) = flows.steps, flows.flow_m3s.shape
    columns = {
        "id": flows.points["id"].to_numpy().repeat(members * count),
        "time": np.tile(steps.time, points * members),
        "member": np.tile(np.array(steps.members, object).repeat(count), points),
        "flow_m3s": flows.flow_m3s.ravel(),
        # To the step's end, so that the first day has a lead of one day, as in a hindcast.
        "lead_h": np.tile(steps.step_h * np.arange(1.0, count + 1), points * members),
        "flags": flows.points["flags"].to_numpy().repeat(members * count),
    }
    return pd.DataFrame(columns)


def in_batches(rows: pd.DataFrame, steps: Steps) -> Iterator[pd.DataFrame]:
    """With one form of time throughout, which pandas would choose anew for each batch."""
    is_days = steps.step_h >= 24 and steps.issue_time == steps.issue_time.normalize()
    texts = steps.time.strftime("%Y-%m-%d" if is_days else "%Y-%m-%d %H:%M:%S").to_numpy()
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        batch = rows.iloc[first : first + _ROWS_AT_ONCE]
        yield batch.assign(time=texts[np.arange(first, first + len(batch)) % len(texts)])
