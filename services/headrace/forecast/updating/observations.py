"""Observed flows, each a mean over a known stretch of time."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from headrace.runoff.routing.inflows import Inflow
from headrace_kernels.arrays import Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Observations:
    gauges: tuple[Inflow, ...] = ()  # by the ids of the model's points
    warnings: tuple[str, ...] = ()
    assumptions: tuple[tuple[str, str], ...] = ()
    checksums: dict[str, str]

    def __bool__(self) -> bool:
        return bool(self.gauges)

    @property
    def end(self) -> pd.Timestamp | None:
        """When the last observation ends."""
        return max((gauge.end[-1] for gauge in self.gauges if len(gauge.end)), default=None)

    def daily(self, ids: list[str], days: pd.DatetimeIndex) -> Floats:
        """[ids, days] of means. NaN marks a day that is not wholly observed."""
        known = {gauge.id: gauge for gauge in self.gauges}
        flows = np.full((len(ids), len(days)), np.nan)
        for row, name in enumerate(ids):
            if name in known:
                flows[row] = known[name].during(days, 24)
        return flows
