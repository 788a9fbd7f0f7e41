import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from headrace.records.duration import EXCEEDANCE_PCT, curve_mean, record_curve, weibull_quantiles
from headrace_catalog.errors import InputError
from headrace_catalog.tables import read_record


def series(values, step="D"):
    return pd.Series(values, pd.date_range("2001-01-01", periods=len(values), freq=step), float)


def test_positions_are_weibull():
    flow = np.random.default_rng(1).lognormal(size=50)
    expected = np.quantile(flow, 1 - EXCEEDANCE_PCT / 100, method="weibull")
    np.testing.assert_allclose(weibull_quantiles(flow, EXCEEDANCE_PCT), expected)


def test_sitter(shared_data):
    flow = read_record(str(shared_data / "sitter/flow_2468.csv")).flow_m3s
    curve = record_curve(flow)
    assert curve.mean_m3s == pytest.approx(10.11, abs=0.005)
    quantiles = np.interp([5, 50, 95], EXCEEDANCE_PCT, curve.flow_m3s)
    assert quantiles == pytest.approx([31.96, 5.98, 1.82], rel=1e-3)
    assert curve_mean(curve.flow_m3s) == pytest.approx(flow.mean())
    body = EXCEEDANCE_PCT >= 1
    plain = weibull_quantiles(flow.to_numpy(), EXCEEDANCE_PCT)
    np.testing.assert_allclose(curve.flow_m3s[body], plain[body])
    np.testing.assert_allclose(curve.flow_m3s, plain, rtol=0.05)
    assert curve.doubts == {}


@given(st.lists(st.integers(0, 10_000), min_size=12, max_size=300))
def test_any_curve_falls_and_holds_its_mean(values):
    curve = record_curve(series(values))
    assert (np.diff(curve.flow_m3s) <= 1e-9).all()
    assert curve.flow_m3s[-1] >= 0
    assert curve_mean(curve.flow_m3s) == pytest.approx(np.mean(values))


def test_dry_days_count():
    curve = record_curve(series([0, 0, 1, 2, 3] * 400))
    assert np.interp([50, 61, 95], EXCEEDANCE_PCT, curve.flow_m3s).tolist() == [1, 0, 0]


def test_months_weigh_by_their_days_and_hours_become_days():
    months = series(np.tile([0, 365] + [0] * 10, 3), "MS")
    assert record_curve(months).mean_m3s == pytest.approx(28)
    assert record_curve(series([0, 2] * 240, "h")).flow_m3s == pytest.approx(1)


def test_doubts():
    decade = series(np.ones(3652))
    assert set(record_curve(decade[:730]).doubts) == {"short_record"}
    assert set(record_curve(decade[decade.index.month != 7]).doubts) == {"gappy_record"}
    assert set(record_curve(pd.concat([decade[:1096], decade[-1096:]])).doubts) == {"gappy_record"}
    assert set(record_curve(series(np.ones(120), "MS")).doubts) == {"coarse_record"}


@pytest.mark.parametrize("flow", [series([1] * 11), series([1] * 30, "YS")])
def test_too_little_for_a_curve(flow):
    with pytest.raises(InputError, match="Give"):
        record_curve(flow)
