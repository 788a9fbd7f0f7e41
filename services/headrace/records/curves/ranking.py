"""The ways from flows to a curve. Each can count a year several times, as the bootstrap does."""

from typing import Protocol

import numpy as np
import pandas as pd

from headrace.records.duration import positions_pct
from headrace_kernels.arrays import Floats, Indices

PERCENTS = np.arange(101.0)
HALF_MONTHS = 24
HALF_MONTH_PCT = 100 * (np.arange(HALF_MONTHS) + 0.5) / HALF_MONTHS
RESAMPLES = 1000
MIN_BAND_YEARS = 3


class Ranking(Protocol):
    years: int

    def flow_at(self, percents: Floats, repeats: Indices | None = None) -> Floats:
        """The curve when each year counts `repeats` times."""

    def reach_pct(self) -> tuple[float, float]:
        """The exceedances of the first and last point. Beyond them the curve is level."""


class Pooled:
    """All flows ranked together: the total-period method."""

    def __init__(
        self, start: pd.DatetimeIndex, flow_m3s: Floats, weight: Floats, positions: str
    ) -> None:
        order = np.argsort(-flow_m3s, kind="stable")
        self._flow, self._weight, self._positions = flow_m3s[order], weight[order], positions
        # Years run from the first month, so that a record of water years has no broken ones.
        months = (12 * start.year + start.month).to_numpy()
        years, year = np.unique((months - months[0]) // 12, return_inverse=True)
        self.years, self._year = len(years), year[order]

    def flow_at(self, percents: Floats, repeats: Indices | None = None) -> Floats:
        flow, weight = self._drawn(repeats)
        return np.asarray(np.interp(percents, positions_pct(weight, self._positions), flow))

    def reach_pct(self) -> tuple[float, float]:
        placed = positions_pct(self._weight, self._positions)
        return placed[0], placed[-1]

    def _drawn(self, repeats: Indices | None) -> tuple[Floats, Floats]:
        if repeats is None:
            return self._flow, self._weight
        times = repeats[self._year]
        return np.repeat(self._flow, times), np.repeat(self._weight, times)


class Grouped(Pooled):
    """Ranked half-months, averaged in 24 groups that each hold the same share of the time."""

    def group_means(self, repeats: Indices | None = None) -> Floats:
        flow, weight = self._drawn(repeats)
        # Summed from the dry end, where rounding would otherwise swamp the smallest flows.
        time = np.append(0, np.cumsum(weight[::-1]))
        volume = np.append(0, np.cumsum((flow * weight)[::-1]))
        edges = np.linspace(0, time[-1], HALF_MONTHS + 1)
        means = np.diff(np.interp(edges, time, volume)) / np.diff(edges)
        return np.asarray(np.maximum.accumulate(means)[::-1])

    def flow_at(self, percents: Floats, repeats: Indices | None = None) -> Floats:
        return np.asarray(np.interp(percents, HALF_MONTH_PCT, self.group_means(repeats)))

    def reach_pct(self) -> tuple[float, float]:
        return HALF_MONTH_PCT[0], HALF_MONTH_PCT[-1]


class Averaged:
    """The mean of each year's own curve: the calendar-year method."""

    def __init__(self, years: list[Pooled]) -> None:
        self._each, self.years = years, len(years)
        self._curves: dict[bytes, Floats] = {}

    def flow_at(self, percents: Floats, repeats: Indices | None = None) -> Floats:
        key = percents.tobytes()
        if key not in self._curves:
            self._curves[key] = np.array([year.flow_at(percents) for year in self._each])
        return np.asarray(np.average(self._curves[key], axis=0, weights=repeats))

    def reach_pct(self) -> tuple[float, float]:
        first, last = np.mean([year.reach_pct() for year in self._each], axis=0)
        return first, last


def bootstrap_band(ranking: Ranking, confidence_pct: float, seed: int) -> tuple[Floats, Floats]:
    """Percentile limits at PERCENTS. Whole years are drawn, since days are not independent."""
    chances = np.full(ranking.years, 1 / ranking.years)
    draws = np.random.default_rng(seed).multinomial(ranking.years, chances, RESAMPLES)
    curves = [ranking.flow_at(PERCENTS, repeats) for repeats in draws]
    low, high = np.percentile(curves, [50 - confidence_pct / 2, 50 + confidence_pct / 2], axis=0)
    flow = ranking.flow_at(PERCENTS)
    return np.minimum(low, flow), np.maximum(high, flow)
