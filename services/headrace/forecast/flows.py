"""A forecast's flows, as the warnings, the files and the report take them."""

from dataclasses import dataclass

import pandas as pd

from headrace_kernels.arrays import Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Steps:
    """The steps and members of a forecast. Flows are means over each step."""

    issue_time: pd.Timestamp  # the start of the first step
    time: pd.DatetimeIndex  # the start of each step
    step_h: float
    members: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class PointFlows:
    """At the gauges and the chosen points."""

    steps: Steps
    points: pd.DataFrame  # id, name, subbasin (its row), lon, lat, area_km2, flags
    flow_m3s: Floats  # [points, members, steps], after correction
    # The days before the issue time, for the plots: id, time, simulated_m3s, observed_m3s.
    recent: pd.DataFrame
