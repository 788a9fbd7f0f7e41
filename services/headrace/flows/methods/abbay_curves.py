"""The Abbay study's regional curves (Teshome 2007), made to agree with the mean flow."""

from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd
from scipy.special import ndtri

from headrace.flows.shapes import shape_means
from headrace.records.duration import EXCEEDANCE_PCT
from headrace_kernels.arrays import Floats

REGIONS = [str(number) for number in range(1, 9)]
# The study's "mean annual flow", which scales its curves, is the sum of twelve monthly means.
INDEX_PER_MEAN = 12


@cache
def study_profiles() -> Floats:
    """[regions, 12] percentages of the year's rain."""
    return np.asarray(_table("rain_profile_pct").to_numpy(float).T)


@cache
def study_shapes() -> Floats:
    """[regions, k] flow / mean flow. Regions 5 and 7 have none, and are NaN."""
    half_months, low_flows = _table("half_month_fdc"), _table("low_flow_fdc").sort_index()
    shapes = np.full((len(REGIONS), len(EXCEEDANCE_PCT)), np.nan)
    for column in low_flows:
        low = _low_part(INDEX_PER_MEAN * low_flows[column])
        high = _high_part(half_months[column].to_numpy(float))
        stretch = (1 - shape_means(low)) / shape_means(high)
        shapes[REGIONS.index(column.removeprefix("region_"))] = low + stretch * high
    return shapes


def _low_part(flows: pd.Series) -> Floats:
    """The low-flow table from Q50 down, level above it, and continued past its last row."""
    wanted = ndtri(np.clip(EXCEEDANCE_PCT, 50, 99.95) / 100)
    return _log_linear(wanted, ndtri(flows.index.to_numpy(float)), flows.to_numpy(float))


def _high_part(ranked: Floats) -> Floats:
    """What the half-month curve has above its own median. Each rank stands mid-way in its 24th."""
    middles_pct = 100 * (np.arange(len(ranked)) + 0.5) / len(ranked)
    upper = slice(len(ranked) // 2 + 1)
    flows = _log_linear(np.minimum(EXCEEDANCE_PCT, 50), middles_pct[upper], ranked[upper])
    return np.asarray(flows - flows[-1])


def _log_linear(wanted: Floats, x: Floats, flows: Floats) -> Floats:
    """Log flow is straight between rows, and beyond the ends."""
    logs, left = np.log(flows), np.clip(np.searchsorted(x, wanted) - 1, 0, len(x) - 2)
    slopes = np.diff(logs) / np.diff(x)
    return np.asarray(np.exp(logs[left] + slopes[left] * (wanted - x[left])))


def _table(name: str) -> pd.DataFrame:
    with (files("headrace.flows.methods") / "abbay_tables" / f"{name}.csv").open("rb") as source:
        return pd.read_csv(source, index_col=0)
