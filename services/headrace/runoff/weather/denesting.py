"""From means over nested catchments to the weather of the land between their gauges."""

from dataclasses import dataclass

import numpy as np

from headrace_kernels.arrays import Floats, Indices

#: Below this share of a catchment, a difference of means is mostly their rounding.
_LEAST_OWN_SHARE = 0.02
_MOST_BELOW_ZERO = 0.2


@dataclass(frozen=True, kw_only=True)
class Nesting:
    owner: Indices  # for each sub-basin, the first gauge at or below it; -1 if there is none
    below: Indices  # for each gauge, the next one; -1 if there is none
    own_km2: Floats
    whole_km2: Floats


def nesting_of(downstream: Indices, area_km2: Floats, gauged: Indices) -> Nesting:
    """`gauged` holds each gauge's sub-basin, rising. Headwaters come first."""
    owner = np.full(len(downstream) + 1, -1)  # the last entry stands for the sea
    owner[gauged] = np.arange(len(gauged))
    for row in np.flatnonzero(owner[:-1] < 0)[::-1]:
        owner[row] = owner[downstream[row]]
    below, owner = owner[downstream[gauged]], owner[:-1]
    own_km2 = np.bincount(owner[owner >= 0], area_km2[owner >= 0], len(gauged)).astype(float)
    whole_km2 = own_km2.copy()
    for gauge in np.flatnonzero(below >= 0):
        whole_km2[below[gauge]] += whole_km2[gauge]
    return Nesting(owner=owner, below=below, own_km2=own_km2, whole_km2=whole_km2)


@dataclass(frozen=True, kw_only=True)
class Denested:
    values: Floats  # [gauges, days], over each gauge's own land
    added: Floats  # the share of each total that raising days below zero added
    is_whole: np.ndarray  # the gauge's own land has the mean of its whole catchment


def denest(
    means: Floats, nesting: Nesting, *, signed: bool, too_unlike: np.ndarray | None = None
) -> Denested:
    """Take the catchments above out of each mean. One with a gap counts as like the one below.

    `too_unlike` marks the gauges that keep their whole mean, if a longer record has settled that.
    """
    values, inner = means.copy(), np.flatnonzero(nesting.below >= 0)
    share = nesting.own_km2 / nesting.whole_km2
    is_whole = share < _LEAST_OWN_SHARE
    for gauge in inner[~is_whole[nesting.below[inner]]]:
        outer = nesting.below[gauge]
        excess = np.nan_to_num(means[outer] - means[gauge])
        values[outer] += excess * nesting.whole_km2[gauge] / nesting.own_km2[outer]
    added = np.zeros(len(means))
    if not signed:
        raised = np.nansum(np.maximum(-values, 0), axis=1)
        added = raised / np.maximum(np.nansum(values, axis=1), 1e-9)
        is_whole |= added > _MOST_BELOW_ZERO if too_unlike is None else too_unlike
        values = np.where(is_whole[:, None], means, np.maximum(values, 0))
    return Denested(values=values, added=np.where(is_whole, 0, added), is_whole=is_whole)
