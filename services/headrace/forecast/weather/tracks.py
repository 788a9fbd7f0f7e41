"""One variable at one place, on the steps that its file gives it, and its way onto other steps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from headrace.report.formatting import listed
from headrace.runoff.weather.files import Source
from headrace.runoff.weather.grid_weights import GridWeights
from headrace_catalog.tables.conversion import TOTALS
from headrace_catalog.tables.series import Variable
from headrace_catalog.weather.timing import Seconds
from headrace_kernels.arrays import Floats, Indices, Mask

NO_MEMBERS = ("",)
SUMS = (*TOTALS, "sunshine")


def seconds_of(time: pd.Timestamp) -> int:
    return int(time.to_datetime64().astype("M8[s]").astype(np.int64))


def time_of(seconds: int | np.integer) -> pd.Timestamp:
    return pd.Timestamp(np.datetime64(int(seconds), "s"))


def spelled(seconds: int | np.integer) -> str:
    return f"{time_of(seconds):%Y-%m-%d %H:%M}".removesuffix(" 00:00")


def spells(edges: Seconds, chosen: Mask) -> str:
    turns = np.flatnonzero(np.diff(np.r_[False, chosen, False].astype(int))).reshape(-1, 2)
    return listed([f"from {spelled(edges[a])} until {spelled(edges[b])}" for a, b in turns[:50]])


@dataclass(frozen=True, eq=False)
class Cover:
    """How a grid lies over the basin. Sub-basins that take the same cells share a row."""

    weights: GridWeights
    row: Indices  # for each sub-basin

    @property
    def is_coarse(self) -> bool:
        """Then its tracks hold cells, which are fewer than the rows."""
        return bool(self.weights.shares.shape[1] < self.weights.shares.shape[0])

    def means(self, cells: Floats) -> Floats:
        if np.isfinite(cells).all() and (total := self.weights.shares.sum(axis=1)).min() > 0.999:
            means: Floats = self.weights.shares @ cells
            means /= total[:, None]
            return means
        return self.weights.mean(cells.T[:, None])[0]


@dataclass(frozen=True, kw_only=True, eq=False)
class Track:
    url: str
    variable: Variable
    place: Source | Cover
    start: Seconds
    end: Seconds
    # [members, places, steps], or else what reads one member from its file.
    values: Floats | Callable[[int], Floats]
    members: tuple[str, ...] = NO_MEMBERS
    reference: int | None = None  # when the forecast was issued
    is_monthly: bool = False

    @property
    def is_forecast(self) -> bool:
        return self.members != NO_MEMBERS or self.reference is not None

    @property
    def where(self) -> object:
        """Alike for the tracks that continue each other."""
        place = self.place
        return (place.name, self.is_monthly) if isinstance(place, Source) else id(place)

    def overlaps(self, start: int, end: int) -> bool:
        return bool(self.start[0] < end and self.end[-1] > start)

    def on(self, edges: Seconds, member: str | None) -> Floats:
        """[places, steps] between `edges`. Without a `member` it is the mean of them all."""
        steps = slice(self.end.searchsorted(edges[0], "right"), self.start.searchsorted(edges[-1]))
        if member is not None or len(self.members) == 1:
            values = self._read(self.members.index(member) if member in self.members else 0, steps)
        else:
            values = self._mean(steps)
        is_sum = self.variable in SUMS
        return resampled(values, self.start[steps], self.end[steps], edges, is_sum=is_sum)

    def _read(self, member: int, steps: slice) -> Floats:
        return (self.values(member) if callable(self.values) else self.values[member])[:, steps]

    def _mean(self, steps: slice) -> Floats:
        total, count = np.zeros(()), np.zeros(())
        for member in range(len(self.members)):
            values = self._read(member, steps)
            total, count = total + np.nan_to_num(values), count + np.isfinite(values)
        return np.asarray(total / np.where(count > 0, count, np.nan))


def resampled(
    values: Floats, start: Seconds, end: Seconds, edges: Seconds, *, is_sum: bool
) -> Floats:
    """A sum is shared out evenly over its step. A new step that is not wholly known is NaN."""
    if np.array_equal(start, edges[:-1]) and np.array_equal(end, edges[1:]):
        return values
    if not len(start):
        return np.full((len(values), len(edges) - 1), np.nan)
    cuts = np.unique(np.concatenate([start, end, edges]).clip(edges[0], edges[-1]))
    old, new = (np.searchsorted(side, cuts[:-1], "right") - 1 for side in (start, edges))
    inside = (old >= 0) & (cuts[1:] <= end[old])
    old, new, length = old[inside], new[inside], np.diff(cuts)[inside]
    share = length / ((end - start)[old] if is_sum else np.diff(edges)[new])
    shares = sparse.csr_array((share, (new, old)), shape=(len(edges) - 1, len(start)))
    result: Floats = np.ascontiguousarray((shares @ values.T).T)
    result[:, np.bincount(new, length, len(edges) - 1) < np.diff(edges)] = np.nan
    return result


def edges_in(tracks: Sequence[Track], start: int, end: int) -> Seconds:
    """Every start and end of a step from `start` to `end`, and those two."""
    sides = [side for track in tracks for side in (track.start, track.end)]
    within = [side[side.searchsorted(start) : side.searchsorted(end)] for side in sides]
    return np.unique(np.concatenate([[start, end], *within]))
