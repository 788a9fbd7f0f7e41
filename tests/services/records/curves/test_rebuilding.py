import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from headrace.records.curves.rebuilding import rebuild_daily
from headrace.records.timed_flows import TimedFlows
from headrace_catalog.errors import InputError

RANK = np.arange(1, 32)


def months(values, start="2000-01-01"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq="MS"), float)


def rebuilt(means, minima):
    return rebuild_daily(TimedFlows.of_months(months(means)), months(minima))


@pytest.mark.parametrize(
    ("flow", "formula"),
    [
        (7 * (1 - np.exp(-90 / RANK)), "recession"),
        (7 * (1 - np.exp(-4 / RANK)), "recession"),
        (7 * (1 - np.exp(-0.01 / RANK)), "recession"),
        (0.2 * (31 / RANK) ** 1.01, "power-law"),
        (0.2 * (31 / RANK) ** 3, "power-law"),
        (0.2 * (31 / RANK - 1), "dry"),
    ],
)
def test_a_month_made_by_a_formula_comes_back(flow, formula):
    days = rebuilt([flow.mean()], [flow.min()])
    np.testing.assert_allclose(days["flow_m3s"], flow, rtol=1e-8)
    assert set(days["formula"]) == {formula}


@settings(max_examples=40)
@given(st.lists(st.tuples(st.floats(1e-3, 1e5), st.floats(1e-9, 0.999999)), min_size=1))
def test_every_month_keeps_its_mean_its_minimum_and_its_days(pairs):
    mean, share = np.array(pairs).T
    flow = rebuilt(mean, mean * share).groupby(["year", "month"])["flow_m3s"]
    np.testing.assert_allclose(flow.mean(), mean, rtol=1e-12)
    np.testing.assert_allclose(flow.min(), mean * share, rtol=1e-8)
    assert flow.size().tolist() == months(mean).index.days_in_month.tolist()
    assert flow.is_monotonic_decreasing.all()


def test_months_without_a_spread_stay_level():
    month = rebuilt([0, 2, 3, 4], [0, 2.01, np.nan, 1]).groupby("month")
    assert month["formula"].first().tolist()[:3] == ["steady", "steady", "no-minimum"]
    assert month["flow_m3s"].max().tolist()[:3] == [0, 2, 3]


@pytest.mark.parametrize(
    ("minima", "message"),
    [
        (months([1, 5]), "above the mean in 1 month, first in 2000-02"),
        (months([2, 3]), "the means again"),
        (months([1, 1], "1990-01-01"), "no minimum belongs"),
        (pd.Series(1.0, pd.date_range("2000-01-01", periods=60)), "several values for 2000-01"),
    ],
)
def test_minima_that_cannot_be_right(minima, message):
    with pytest.raises(InputError, match=message):
        rebuild_daily(TimedFlows.of_months(months([2, 3])), minima)
