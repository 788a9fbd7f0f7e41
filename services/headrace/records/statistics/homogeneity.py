"""Whether a series keeps one mean: Buishand's test, and the stretch that differs most."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from headrace_kernels.arrays import Floats, Indices

_SIMULATIONS = 10_000


@dataclass(frozen=True)
class Buishand:
    q: float  # the largest cumulative deviation, over the standard deviation and the root of n
    r: float  # their range, scaled alike
    q_p: float
    r_p: float
    change: int  # the first value after the largest deviation


def buishand(values: Floats) -> Buishand:
    """Test cumulative deviations from the mean, against seeded normal samples of the same size."""
    if np.ptp(values) == 0:
        return Buishand(0.0, 0.0, 1.0, 1.0, 0)
    sums = _scaled_sums(values)
    q, r = float(np.abs(sums).max()), float(np.ptp(sums))
    null_q, null_r = _null_statistics(len(values))
    q_p, r_p = ((1 + (null >= x).sum()) / (1 + len(null)) for null, x in ((null_q, q), (null_r, r)))
    return Buishand(q, r, float(q_p), float(r_p), int(np.abs(sums).argmax()) + 1)


def _scaled_sums(values: Floats) -> Floats:
    sums = np.cumsum(values - values.mean(axis=-1, keepdims=True), axis=-1)
    return np.asarray(sums / values.std(axis=-1, keepdims=True) / math.sqrt(values.shape[-1]))


@lru_cache(maxsize=256)
def _null_statistics(count: int) -> tuple[Floats, Floats]:
    sums = _scaled_sums(np.random.default_rng(count).standard_normal((_SIMULATIONS, count)))
    return np.abs(sums).max(axis=1), np.ptp(sums, axis=1)


def odd_stretch(values: Floats, weights: Floats, shortest: int) -> tuple[int, int]:
    """The start and stop of the stretch whose mean differs most from the rest's.

    Both it and the rest hold `shortest` values or more, and there must be room for that. A stretch
    that reaches an end is a single change. Lengths are scanned in steps, so time grows as n log n.
    """
    n = len(values)
    room = np.concatenate([[0], np.cumsum(weights)])
    sums = np.concatenate([[0], np.cumsum(weights * (values - values @ weights / room[-1]))])

    def best(starts: Indices, stops: Indices) -> tuple[float, int, int]:
        allowed = (stops - starts >= shortest) & (stops - starts <= n - shortest)
        starts, stops = starts[allowed], stops[allowed]
        inside = room[stops] - room[starts]
        gain = (sums[stops] - sums[starts]) ** 2 / (inside * (room[-1] - inside))
        top = gain.argmax()
        return float(gain[top]), int(starts[top]), int(stops[top])

    edges = np.arange(n + 1)
    lengths = np.unique(np.geomspace(shortest, n - shortest, 16).round().astype(int))
    gain, start, stop = max(best(edges[:-length], edges[length:]) for length in lengths)
    for _ in range(3):
        gain, start, stop = best(edges, np.full(n + 1, stop))
        gain, start, stop = best(np.full(n + 1, start), edges)
    # A second change must earn its place: a few values at an end can lean either way by chance.
    single_gain, _, change = best(np.zeros(n + 1, np.int64), edges)
    inside = (edges[:-1] >= start) & (edges[:-1] < stop)
    means = [np.average(values[side], weights=weights[side]) for side in (~inside, inside)]
    rest = (values - np.where(inside, means[1], means[0])) * np.sqrt(weights)
    memory = np.clip(rest[1:] @ rest[:-1] / max(float(rest @ rest), 1e-300), 0, 0.9)
    by_chance = 8 * np.mean(rest**2) * (1 + memory) / (1 - memory) / room[-1]
    if gain - single_gain <= min(by_chance, 0.3 * gain):
        return (0, change) if change < n - change else (change, n)
    return start, stop
