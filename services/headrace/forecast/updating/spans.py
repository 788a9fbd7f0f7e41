"""Flows as means over stretches of time, which may differ in length and leave gaps."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from headrace_catalog.weather.timing import HOUR, seconds
from headrace_kernels.arrays import Array, Floats, Indices

LEAST_COVER = 0.75  # of a stretch, for its mean to count


def times(values: Array) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.asarray(values, np.int64).astype("datetime64[s]"))


@dataclass(frozen=True, eq=False)
class Spans:
    """Times are seconds since 1970. The stretches rise and do not overlap."""

    start: Indices
    end: Indices
    flow_m3s: Floats  # [..., stretches], without NaN

    @classmethod
    def of_steps(cls, time: pd.DatetimeIndex, step_h: float, flow_m3s: Floats) -> Self:
        start = seconds(time)
        return cls(start, start + round(step_h * HOUR), np.asarray(flow_m3s, float))

    def __len__(self) -> int:
        return len(self.start)

    def where(self, chosen: Array) -> Self:
        return type(self)(self.start[chosen], self.end[chosen], self.flow_m3s[..., chosen])

    def within(self, first: int, last: int) -> Self:
        return self.where((self.start >= first) & (self.end <= last))

    def row(self, index: int) -> Self:
        return type(self)(self.start, self.end, self.flow_m3s[index])

    def after(self, earlier: Self) -> Self:
        """These, behind the part of `earlier` that ends before they begin."""
        if not len(self):
            return earlier
        earlier = earlier.where(earlier.end <= self.start[0])
        return type(self)(
            np.append(earlier.start, self.start),
            np.append(earlier.end, self.end),
            np.concatenate([earlier.flow_m3s, self.flow_m3s], axis=-1),
        )

    def touches(self, start: Indices, end: Indices) -> Array:
        """For each other stretch, whether any of these overlaps it."""
        return np.searchsorted(self.start, end) > np.searchsorted(self.end, start, "right")

    def mean_over(self, start: Indices, end: Indices, known_at: Indices | None = None) -> Floats:
        """[..., other stretches], and NaN where too little of one is covered.

        For each of them, flows that end after its `known_at` are left out.
        """
        first, beyond = np.searchsorted(self.end, start, "right"), np.searchsorted(self.start, end)
        if known_at is not None:
            beyond = np.minimum(beyond, np.searchsorted(self.end, known_at, "right"))
        counts = np.maximum(beyond - first, 0)
        offsets = np.cumsum(counts) - counts
        other = np.repeat(np.arange(len(start)), counts)
        own = first[other] + np.arange(len(other)) - offsets[other]
        overlap = np.minimum(self.end[own], end[other]) - np.maximum(self.start[own], start[other])
        covered = np.bincount(other, overlap, len(start))
        means = np.full((*self.flow_m3s.shape[:-1], len(start)), np.nan)
        if len(own):
            weighted = self.flow_m3s[..., own] * (overlap / covered[other])
            means[..., counts > 0] = np.add.reduceat(weighted, offsets[counts > 0], axis=-1)
        return np.where(covered >= LEAST_COVER * (end - start), means, np.nan)
