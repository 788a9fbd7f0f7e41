import numpy as np
import pandas as pd
import pytest
from scipy.stats.mstats import mquantiles

from headrace.records.curves import formulas, ranking
from headrace.records.curves.curve_set import duration_curves
from headrace.records.curves.definitions import CurveRules
from headrace.records.curves.months import half_months
from headrace.records.curves.ranking import PERCENTS, Pooled, bootstrap_band
from headrace.records.timed_flows import TimedFlows
from headrace_catalog.errors import InputError


@pytest.fixture(autouse=True)
def _few_resamples(monkeypatch):
    monkeypatch.setattr(ranking, "RESAMPLES", 100)


def series(values, step="D", start="2001-01-01"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=step), float)


def random_flows(count, step="D"):
    return series(np.random.default_rng(4).lognormal(size=count), step)


def curves(flow, minima=None, **rules):
    return duration_curves(flow, CurveRules(**rules), minima_m3s=minima)


def weibull(flow):
    return np.quantile(flow, 1 - PERCENTS / 100, method="weibull")


@pytest.mark.parametrize(
    ("name", "alpha", "beta"),
    [
        ("weibull", 0, 0),
        ("blom", 0.375, 0.375),
        ("cunnane", 0.4, 0.4),
        ("gringorten", 0.44, 0.44),
        ("hazen", 0.5, 0.5),
        ("california", 1, 0),  # scipy counts from the low end
    ],
)
def test_positions_agree_with_scipy(name, alpha, beta):
    flow = random_flows(40)
    expected = mquantiles(flow, 1 - PERCENTS / 100, alpha, beta)
    np.testing.assert_allclose(curves(flow, positions=name).fdc["flow_m3s"], expected)


def test_calendar_year_averages_each_rank_over_the_complete_years():
    flow = random_flows(3 * 365 + 100)
    ranked = np.sort(flow.to_numpy()[: 3 * 365].reshape(3, 365)).mean(axis=0)
    result = curves(flow, method="calendar-year")
    np.testing.assert_allclose(result.fdc["flow_m3s"], weibull(ranked))
    assert "Incomplete years were left out of it: 2004." in result.warnings
    np.testing.assert_allclose(result.by_year.query("year == 2002").flow_m3s, weibull(flow["2002"]))
    march = flow[flow.index.month == 3]
    np.testing.assert_allclose(result.by_month.query("month == 3").flow_m3s, weibull(march))


def test_monthly_curve_leaves_out_thin_months_and_says_what_it_overstates():
    flow = random_flows(730 + 10)
    result = curves(flow, method="monthly", month_weights="equal")
    np.testing.assert_allclose(result.fdc["flow_m3s"], weibull(flow[:730].resample("MS").mean()))
    assert result.fdc["flags"].str.contains("coarse_record").all()
    assert any("overstates low flows and usable energy" in line for line in result.warnings)
    daily = result.by_method.query("method == 'total-period'")
    assert not daily["flags"].str.contains("coarse_record").any()


def test_half_months_lean_to_their_neighbours_and_keep_the_mean():
    halves = half_months(TimedFlows.of_months(series([4, 8, 12, 0, 0.1, 90], "MS"))).to_numpy()
    assert halves[2:4] == pytest.approx([7, 9])
    assert halves.reshape(-1, 2).mean(axis=1) == pytest.approx([4, 8, 12, 0, 0.1, 90])
    assert halves.min() == 0


def test_half_months_are_ranked_and_averaged_in_groups_of_n():
    flow = random_flows(60, "MS")
    ranked = np.sort(half_months(TimedFlows.of_months(flow)))[::-1]
    table = curves(flow, month_weights="equal").half_months
    np.testing.assert_allclose(table["flow_m3s"], ranked.reshape(24, 5).mean(axis=1))
    assert curves(flow).half_months["ratio_to_mean"].mean() == pytest.approx(1)


def test_dry_days_count():
    result = curves(series([0, 0, 1, 2, 3] * 365))
    assert result.fdc["flow_m3s"][[50, 61, 95]].tolist() == [1, 0, 0]
    assert result.zero_flow_pct == pytest.approx(40)
    assert "zero for 40.0 % of the time" in result.warnings[-1]


def test_a_short_record_has_no_band_and_does_not_reach_the_ends():
    curve = curves(random_flows(19, "MS"), month_weights="equal").fdc
    beyond = curve.loc[curve["flags"].str.contains("beyond_record"), "exceedance_pct"]
    assert beyond.tolist() == [1, 2, 3, 4, 96, 97, 98, 99]
    assert curve["flags"][50] == "short_record;gappy_record;coarse_record;no_band"
    assert curve["low_m3s"].isna().all()


@pytest.mark.parametrize("method", ["calendar-year", "monthly", "half-month"])
def test_a_method_that_the_record_is_too_short_for(method):
    with pytest.raises(InputError, match="--method total-period"):
        curves(random_flows(200), method=method)


def pooled(flow):
    return Pooled(flow.index, flow.to_numpy(), np.ones(len(flow)), "weibull")


def test_a_resample_is_the_curve_of_the_drawn_years():
    flow = random_flows(3 * 365)
    drawn = pd.concat([flow["2001"], flow["2001"], flow["2003"]])
    np.testing.assert_allclose(pooled(flow).flow_at(PERCENTS, np.array([2, 0, 1])), weibull(drawn))


def test_the_band_is_seeded_and_shows_only_how_years_differ():
    years = pooled(random_flows(120, "MS"))
    np.testing.assert_array_equal(bootstrap_band(years, 90, 1), bootstrap_band(years, 90, 1))
    assert not np.array_equal(bootstrap_band(years, 90, 1), bootstrap_band(years, 90, 2))
    alike = pooled(series(np.tile(np.arange(12), 10), "MS", start="2000-10-01"))
    np.testing.assert_array_equal(*bootstrap_band(alike, 90, 1))


def test_the_band_covers_the_true_median_about_as_often_as_it_says():
    rng = np.random.default_rng(0)
    covered = []
    for seed in range(60):
        logs = rng.normal(size=(30, 1)) + rng.normal(size=(30, 12))
        low, high = bootstrap_band(pooled(series(np.exp(logs).ravel(), "MS")), 90, seed)
        covered.append(low[50] <= 1 <= high[50])
    assert 0.78 <= np.mean(covered) <= 0.98


def test_qm_has_the_printed_weights():
    weights = [formulas.qm_m3s(alone) for alone in np.eye(13)]
    assert weights == pytest.approx([0.025, 0.05, 0.075, *[0.1] * 7, 0.075, 0.05, 0.025])


def test_low_flow_fit_recovers_the_abbay_coefficients(studies):
    printed = pd.read_csv(studies / "abbay/low_flow_coefficients.csv", index_col=0).loc[1]
    exceedance = formulas.LOW_FLOW_PCT / 100
    flow = 200 * (printed.a + printed.b / exceedance + printed.c / exceedance**2)
    fit = formulas.fit_low_flows(flow, 200)
    np.testing.assert_allclose(fit.coefficients, printed)
    assert set(fit.table["flags"]) == {""}


def test_the_abbay_quadratic_overshoots_its_own_table_fourfold(studies):
    printed = pd.read_csv(studies / "abbay/low_flow_coefficients.csv", index_col=0)
    table = pd.read_csv(studies / "abbay/low_flow_fdc.csv", index_col=0).loc[0.99]
    fitted = formulas.low_flow_ratio(printed.to_numpy().T, np.float64(99))
    assert (fitted / table).max() == pytest.approx(4.3, abs=0.05)


def test_a_fit_below_zero_is_flagged():
    result = curves(series([0, 0, 0, *range(1, 8)] * 40), low_flow_fit=True)
    table = result.low_flow_fit.table
    assert table["flags"].str.contains("negative_fit").equals(table["fitted_m3s"] < 0)
    assert "low-flow fit is negative" in result.warnings[-1]


def test_minima_need_monthly_means():
    with pytest.raises(InputError, match="monthly means only"):
        curves(random_flows(400), minima=random_flows(12, "MS"))
