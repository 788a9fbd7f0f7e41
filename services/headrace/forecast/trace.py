"""A few numbers for each step of weather, which tell whether a saved state was made from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from headrace.runoff.forcing import Forcing
from headrace_kernels.arrays import Array, Floats

MOST_STEPS = 1000
_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Trace:
    edges: Array  # datetime64[s]: the start of each step, and the end of the last
    totals: Floats  # [steps, 3]: rain, PET and degree-days, as weighted means over the sub-basins

    @classmethod
    def empty(cls, time: pd.Timestamp) -> Self:
        return cls(np.array([time], "M8[s]"), np.zeros((0, 3)))

    def extended(self, forcings: Sequence[Forcing]) -> Self:
        """With the steps of the forcings, which follow on. The oldest steps are dropped."""
        edges, totals = [self.edges], [self.totals]
        for forcing in forcings:
            # Unequal weights, so that rain which moves to another sub-basin shows too.
            weight = 1 + np.arange(len(forcing.series)) * 0.618033988749895 % 1
            weight = np.bincount(forcing.series, weight / weight.sum(), len(forcing.rain_mm))
            warmth = np.zeros(len(forcing.time))
            if forcing.temperature_c is not None:
                warmth = weight @ forcing.temperature_c * forcing.step_h / 24
            totals.append(np.stack([weight @ forcing.rain_mm, weight @ forcing.pet_mm, warmth], 1))
            edges.append((forcing.time + pd.Timedelta(hours=forcing.step_h)).to_numpy("M8[s]"))
        return type(self)(
            np.concatenate(edges)[-MOST_STEPS - 1 :], np.concatenate(totals)[-MOST_STEPS:]
        )

    def first_difference(self, other: Self) -> pd.Timestamp | None:
        """When the two first disagree. Hours are compared with days by their sums."""
        shared, *places = np.intersect1d(self.edges, other.edges, return_indices=True)
        if len(shared) < 2:
            return None
        mine, theirs = (
            np.add.reduceat(trace.totals[: at[-1]], at[:-1])
            for trace, at in zip((self, other), places, strict=True)
        )
        differs = ~np.isclose(mine, theirs, rtol=_TOLERANCE, atol=_TOLERANCE).all(axis=1)
        return pd.Timestamp(shared[differs.argmax()]) if differs.any() else None
