"""Which forecasts are replayed, and what the rivers then did."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from headrace.runoff.calibration.periods import Span
from headrace_kernels.arrays import Floats, Indices


@dataclass(frozen=True, kw_only=True, eq=False)
class Cases:
    gauges: pd.DataFrame  # id, name, area_km2, flags; indexed by place among the model's points
    issues: pd.DatetimeIndex
    leads: int
    days: pd.DatetimeIndex  # from the first observed day, or earlier, to the last one forecast
    observed_m3s: Floats  # [gauges, days]
    history_m3s: Floats  # the same, filled out with the records that the model was fitted to
    periods: tuple[int, ...]  # the return periods of the warning levels, rising
    thresholds_m3s: Floats  # [gauges, periods]
    warning_share: float  # of the members, which raises a warning
    calibration: Span | None

    @cached_property
    def valid(self) -> Indices:
        """[issues, leads] of places in `days`. Lead 1 is the first whole day of a forecast."""
        return np.asarray(self.days.get_indexer(self.issues.ceil("D"))[:, None] + range(self.leads))

    @cached_property
    def persistence_m3s(self) -> Floats:
        """[gauges, issues]: the flow of the last day that had ended at the issue time."""
        return self.observed_m3s[:, self.days.get_indexer(self.issues.floor("D")) - 1]

    @cached_property
    def unfair(self) -> np.ndarray:
        """[issues, leads]: whether the model was fitted on that day or on later ones."""
        if self.calibration is None:
            return np.zeros(self.valid.shape, bool)
        return np.asarray(self.days <= self.calibration[1])[self.valid]

    def level(self, reached: np.ndarray) -> np.ndarray:
        """The longest return period reached, or 0. The last axis of `reached` is the period."""
        return np.asarray((reached * np.array(self.periods)).max(axis=-1))

    def warned(self, probability: Floats) -> np.ndarray:
        return probability >= self.warning_share - 1e-9
