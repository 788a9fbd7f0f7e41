"""Observed flows, each a mean over a known stretch of time."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from headrace.forecast.updating.spans import Spans, times
from headrace_catalog.weather.timing import DAY, seconds
from headrace_kernels.arrays import Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Observations:
    gauges: dict[str, Spans] = field(default_factory=dict)  # by the ids of the model's points
    warnings: tuple[str, ...] = ()
    assumptions: tuple[tuple[str, str], ...] = ()
    checksums: dict[str, str] = field(default_factory=dict)

    def __bool__(self) -> bool:
        """Whether any were given."""
        return bool(self.gauges or self.checksums)

    @property
    def end(self) -> pd.Timestamp | None:
        """When the last observation ends."""
        ends = [gauge.end[-1] for gauge in self.gauges.values() if len(gauge)]
        return times(np.array(ends)).max() if ends else None

    def daily(self, ids: Sequence[str], days: pd.DatetimeIndex) -> Floats:
        """[ids, days] of means. NaN marks a day of which too little is observed."""
        start, flows = seconds(days), np.full((len(ids), len(days)), np.nan)
        for row, name in enumerate(ids):
            if name in self.gauges:
                flows[row] = self.gauges[name].mean_over(start, start + DAY)
        return flows
