"""The weather that drives a model: even steps, and no gaps."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from headrace_kernels.arrays import Floats, Indices


@dataclass(frozen=True, kw_only=True, eq=False)
class Forcing:
    """Arrays are [series, steps]. Sub-basins with the same weather share a series."""

    time: pd.DatetimeIndex  # the start of each step
    step_h: float
    rain_mm: Floats  # all precipitation, over the step
    pet_mm: Floats
    temperature_c: Floats | None  # without it there is no snow
    elevation_m: Floats  # the height at which each series' temperature holds; NaN if the land's
    series: Indices  # for each sub-basin, its row
    warnings: tuple[str, ...] = ()
    assumptions: tuple[tuple[str, str], ...] = ()

    def normals(self) -> dict[str, Floats]:
        """Each month's mean PET a day and temperature, as [sub-basins, 12]. NaN if it has none."""
        is_in = self.time.month.to_numpy()[:, None] == np.arange(1, 13)
        shares = is_in / np.where(is_in.any(axis=0), is_in.sum(axis=0), np.nan)
        found = {"pet": self.pet_mm @ shares * (24 / self.step_h)}
        if self.temperature_c is not None:
            found["temperature"] = self.temperature_c @ shares
        return {name: months[self.series] for name, months in found.items()}

    def during(self, steps: slice) -> Self:
        temperature_c = None if self.temperature_c is None else self.temperature_c[:, steps]
        return replace(
            self,
            time=self.time[steps],
            rain_mm=self.rain_mm[:, steps],
            pet_mm=self.pet_mm[:, steps],
            temperature_c=temperature_c,
        )
