"""How much of its catchment a target shares with each gauge."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from headrace.flows.targets import Targets
from headrace_kernels.arrays import Floats

_PAIRS_PER_BLOCK = 500_000
# Off a network, two points are likely to be on one river within this many catchment widths.
_REACH = 0.5
_NEGLIGIBLE = 8.0  # reaches, beyond which the likelihood is under 0.001


def blocks(targets: Targets, gauges: int) -> Iterator[Targets]:
    """Parts small enough that a matrix of targets by gauges takes a few megabytes."""
    size = max(_PAIRS_PER_BLOCK // max(gauges, 1), 1)
    if len(targets) <= size:
        yield targets
    else:
        yield from (targets[start : start + size] for start in range(0, len(targets), size))


def distances_km(targets: Targets, gauges: Targets) -> Floats:
    return np.asarray(cdist(targets.in_space_km(), gauges.in_space_km()))


def overlap(targets: Targets, gauges: Targets, distance_km: Floats) -> Floats:
    """[targets, gauges]: the correlation of noise that is averaged over each catchment.

    On a network that is min(A) / sqrt(A1 A2) for nested catchments, and 0 for others. For a
    target off the network, nesting is guessed from the distance and the areas.
    """
    shared = np.zeros(distance_km.shape)
    placed = targets.on_network
    if placed.any():
        # Two catchments on one network are nested or apart, and so are their ranges.
        nested = gauges.first_upstream <= targets.vertex[:, None]
        nested &= targets.first_upstream[:, None] <= gauges.vertex
        rows, columns = np.nonzero(nested & gauges.on_network & placed[:, None])
        shared[rows, columns] = _if_nested(targets.area_km2[rows], gauges.area_km2[columns])
    if not placed.all():
        reach_km2 = np.add.outer(targets.area_km2 * _REACH**2 / 2, gauges.area_km2 * _REACH**2 / 2)
        near = distance_km**2 < _NEGLIGIBLE**2 * reach_km2
        rows, columns = np.nonzero(near & ~placed[:, None])
        root = _if_nested(targets.area_km2[rows], gauges.area_km2[columns])
        fading = np.exp(-distance_km[rows, columns] / np.sqrt(reach_km2[rows, columns]))
        # The middle factor keeps this a valid covariance though its length varies with the area.
        shared[rows, columns] = root * (2 * root / (1 + root**2)) * fading
    return shared


def overlap_of_gauges(gauges: Targets, distance_km: Floats) -> Floats:
    """As `overlap`, but symmetric: a gauge off the network shares nothing with one on it."""
    alike = np.equal.outer(gauges.on_network, gauges.on_network)
    return np.asarray(overlap(gauges, gauges, distance_km) * alike)


def _if_nested(one_km2: Floats, other_km2: Floats) -> Floats:
    return np.asarray(np.sqrt(np.minimum(one_km2, other_km2) / np.maximum(one_km2, other_km2)))
