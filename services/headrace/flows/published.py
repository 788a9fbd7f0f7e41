"""How much of a gauge's curve was fitted, where it has statistics in place of a record."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.special import ndtri

from headrace.records.duration import EXCEEDANCE_PCT
from headrace_kernels.arrays import Floats

# A flow that is no more open than this lies close between published ones, and counts as observed.
NEARLY_KNOWN = 0.2
_SCORES = ndtri(np.clip(EXCEEDANCE_PCT, 1, 99) / 100)
_FLOODS = int(np.searchsorted(EXCEEDANCE_PCT, 5))


def published_words(percents: Iterable[float], mean_m3s: float) -> str:
    """The gauge table's `published` column, such as "mean q30 q95"."""
    return " ".join(["mean"] * (not math.isnan(mean_m3s)) + [f"q{p:g}" for p in sorted(percents)])


def openness(table: pd.DataFrame) -> Floats:
    """[gauges, 1 + k], for the mean and then the curve: 0 where published, up to 1 far from that.

    It is the distance in normal scores to the last published flow, or between two of them the
    product of both distances over their sum. Records and rivers that never flow leave nothing open.
    """
    words = table.reindex(columns=["published"])["published"].where(table["mean_m3s"] > 0)
    codes, kinds = pd.factorize(words)
    return np.asarray(np.array([*(_open(kind.split()) for kind in kinds), _open([])])[codes])


def _open(words: list[str]) -> Floats:
    if not words:
        return np.zeros(1 + len(_SCORES))
    percents = [float(word[1:]) for word in words if word != "mean"]
    knots = np.array([-np.inf, *ndtri(np.clip(percents, 1, 99) / 100), np.inf])
    after = np.searchsorted(knots, _SCORES)
    with np.errstate(divide="ignore"):
        nearness = 1 / (_SCORES - knots[after - 1]) + 1 / (knots[after] - _SCORES)
    curve = 1 / np.maximum(nearness, 1)
    # A mean that comes from the fitted curve is as open as the floods, which hold most water.
    return np.append(0 if "mean" in words else curve[_FLOODS], curve)
