from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from headrace.flows.gauges import load_gauges
from headrace.flows.method import UnsuitableError, flow_method
from headrace.flows.method_options import MethodOptions
from headrace.flows.methods.least_squares import fit_line
from headrace.flows.methods.regression import KNOTS_PCT, Regression
from headrace.flows.shapes import flow_at
from headrace.report.page import Page
from tests.services.flows.equation_cases import (
    assert_possible,
    falling_shape,
    flags_of,
    gauges_with,
    targets_with,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

KM2_PER_SQ_MI, MM_PER_IN, M3_PER_FT3 = 2.589988, 25.4, 0.02831685
FORMS = ("power-law", "exponential", "linear")

_rng = np.random.default_rng(1)
AREA = np.exp(_rng.uniform(3, 8, 40))
RAIN = _rng.uniform(800, 1600, 40)
NOISE = np.exp(_rng.normal(0, 0.05, 40))
MEAN = 1e-8 * AREA**0.9 * RAIN**2


def fitted(gauges, form="power-law"):
    return flow_method("regression").fit(gauges, MethodOptions(regression_form=form), None)


def terms_of(model, statistic="mean"):
    table = model.tables()["regression"]
    return table[table["statistic"] == statistic].set_index("term")["coefficient"].to_dict()


@pytest.fixture
def gumara(studies):
    sites = pd.read_csv(studies / "gumara" / "estimator_sites.csv").query("site != 'gauge'")
    return sites[["area_sq_mi", "annual_rain_in", "mean_flow_ft3s"]].to_numpy().T


def test_the_gumara_power_law_in_its_own_units(gumara):
    line = fit_line(np.log(gumara[:2].T), np.log(gumara[2]))
    assert line.coefficients == pytest.approx([-1.248, 0.9987, 0.5326], rel=3e-4)


def test_the_gumara_power_law_from_si_inputs(gumara):
    area, rain, flow = gumara * np.array([[KM2_PER_SQ_MI], [MM_PER_IN], [M3_PER_FT3]])
    model = fitted(gauges_with(area, flow, rain_mm=rain))
    constant, of_area, of_rain = terms_of(model).values()
    constant += of_area * np.log(KM2_PER_SQ_MI) + of_rain * np.log(MM_PER_IN) - np.log(M3_PER_FT3)
    assert [constant, of_area, of_rain] == pytest.approx([-1.248, 0.9987, 0.5326], rel=3e-4)
    printed = np.exp(-1.2512) * 300**0.99878 * 55**0.53326 * M3_PER_FT3
    site = targets_with(300 * KM2_PER_SQ_MI, rain_mm=55 * MM_PER_IN)
    assert model.mean_m3s(site) == pytest.approx(printed, rel=1e-3)


@pytest.mark.parametrize(
    ("form", "law"),
    [
        ("power-law", lambda area, rain: 1e-8 * area**0.9 * rain**2),
        ("exponential", lambda area, rain: np.exp(-3 + 0.001 * area + 0.002 * rain)),
        ("linear", lambda area, rain: -0.5 + 0.01 * area + 0.001 * rain),
    ],
)
def test_each_form_recovers_its_own_law_along_the_whole_curve(form, law):
    model = fitted(gauges_with(AREA, law(AREA, RAIN), rain_mm=RAIN, idle=NOISE), form)
    site = targets_with(500, rain_mm=1200, idle=1.0)
    assert model.predict(site).flow_m3s[0] == pytest.approx(law(500, 1200) * falling_shape())
    assert model.attributes_used == ["rain_mm"]
    assert model.describe(site).to_numpy().tolist() == [["regression", ""]]
    assert ("median" in model.assumptions[0][1]) == (form != "linear")


def test_shapes_follow_an_attribute():
    karst = np.linspace(1, 3, 40)
    model = fitted(gauges_with(AREA, AREA / 99, [falling_shape(6 / k) for k in karst], karst=karst))
    shapes = model.predict(targets_with([300, 300], karst=[1.5, 2.5])).shape_table
    expected = np.array([falling_shape(4), falling_shape(2.4)])
    assert flow_at(shapes, 50) == pytest.approx(flow_at(expected, 50), rel=0.1)


def test_an_attribute_that_reaches_zero_enters_without_a_logarithm():
    warmth = np.linspace(-5, 15, 40)
    model = fitted(gauges_with(AREA, 0.02 * AREA * np.exp(-0.05 * warmth), warmth_c=warmth))
    expected = {"intercept": np.log(0.02), "ln area_km2": 1, "warmth_c": -0.05}
    assert terms_of(model) == pytest.approx(expected)


def test_a_far_attribute_has_a_limited_effect_and_a_flag():
    height = RAIN - 700
    model = fitted(gauges_with(AREA, AREA / height, height_m=height))
    sites = targets_with([100, 100, 100, 1e5], height_m=[0, -20, 1e-3, 500])
    assert model.mean_m3s(sites) == pytest.approx([*[3 * 100 / height.min()] * 3, 200])
    assert flags_of(model, sites) == ["held_attribute"] * 3 + [""]


def test_a_target_without_an_attribute_gets_the_equation_without_it():
    model = fitted(gauges_with(AREA, MEAN * NOISE, rain_mm=RAIN))
    without = fitted(gauges_with(AREA, MEAN * NOISE)).mean_m3s(targets_with(200))[0]
    sites = targets_with([200, 200, 200], rain_mm=[np.nan, 1000, np.inf])
    assert model.mean_m3s(sites)[[0, 2]] == pytest.approx(without)
    assert model.mean_m3s(targets_with(200)) == pytest.approx(without)
    assert flags_of(model, sites) == ["missing_attribute", "", "missing_attribute"]


def test_gauges_with_gaps_or_no_flow_are_left_out_and_named():
    rain, rare, mean = RAIN.copy(), np.where(np.arange(40) < 20, NOISE, np.nan), MEAN.copy()
    rain[3], mean[5] = np.nan, 0
    model = fitted(gauges_with(AREA, mean, rain_mm=rain, rare=rare, rain_again=np.nan))
    assert list(terms_of(model).values()) == pytest.approx([np.log(1e-8), 0.9, 2])
    said = dict(model.assumptions)
    assert said["Not in the mean's equation"].startswith("g3, g5:")
    assert said["Unknown at too many gauges"] == "ln rare, ln rain_again"


def test_rivers_like_the_dry_gauges_dry_up():
    shapes = [falling_shape(3, 65 if rain < 1100 else np.inf) for rain in RAIN]
    model = fitted(gauges_with(AREA, MEAN, shapes, rain_mm=RAIN))
    prediction = model.predict(targets_with([200, 200], rain_mm=[850, 1500]))
    assert_possible(prediction)
    assert (flow_at(prediction.flow_m3s, 60) > 0).all()
    assert (flow_at(prediction.flow_m3s, 70) > 0).tolist() == [False, True]


def test_impossible_linear_flows_are_withheld_and_flagged():
    mean = 0.01 * AREA + 0.001 * RAIN - 1
    gauges = gauges_with(AREA, mean, rain_mm=RAIN).select(mean > 0)
    model, sites = fitted(gauges, "linear"), targets_with([5, 1, 500], rain_mm=[800, 1600, 1000])
    assert model.mean_m3s(sites) == pytest.approx([np.nan, np.nan, 5], nan_ok=True)
    assert flags_of(model, sites) == ["negative_flow", "exceeds_rain", ""]


def test_a_negative_quantile_is_zero_and_flagged():
    area = np.linspace(500, 3000, 12)
    shapes = [falling_shape(5 - a / 1000) for a in area]
    model, site = fitted(gauges_with(area, area / 100, shapes), "linear"), targets_with(100)
    assert flow_at(model.predict(site).flow_m3s, 95) == 0
    assert flags_of(model, site) == ["negative_flow"]


def test_few_gauges_bear_few_terms():
    with pytest.raises(UnsuitableError, match="at least 3 gauges with flow, and has 2"):
        fitted(gauges_with([10, 20, 30], [1, 2, 0]))
    six = gauges_with(AREA[:6], MEAN[:6], rain_mm=RAIN[:6])
    assert fitted(six).attributes_used == []


@pytest.mark.parametrize("area", [[100, 104, 110], [100, 100, 100]])
def test_gauges_of_one_size_cannot_set_the_exponent_of_area(area):
    model = fitted(gauges_with(area, np.array([0.04, 0.02, 0.01]) * area))
    assert model.mean_m3s(targets_with([10, 1000])) == pytest.approx([0.2, 20])
    assert terms_of(model)["ln area_km2"] == 1
    assert "taken as 1" in dict(model.assumptions)["Area"]


@pytest.mark.parametrize("with_curve", [0, 1, 10])
def test_gauges_with_only_a_mean_do_not_bend_the_curve(with_curve):
    has_curve = np.arange(40) < with_curve
    gauges = gauges_with(AREA, MEAN * np.where(has_curve, 2, 1))
    gauges.flow_m3s[~has_curve] = np.nan
    model, site = fitted(gauges), targets_with(200)
    expected = falling_shape() * (1 if with_curve else np.nan)
    assert model.predict(site).shape_table[0] == pytest.approx(expected, nan_ok=True)
    assert flags_of(model, site) == ["" if with_curve else "no_curve"]


def test_a_doubt_that_all_gauges_share_reaches_the_targets():
    gauges = gauges_with(AREA[:3], MEAN[:3])
    table = gauges.table.assign(flags=["regulated_gauge;short_record", *["regulated_gauge"] * 2])
    assert flags_of(fitted(replace(gauges, table=table)), targets_with(99)) == ["regulated_gauge"]


@settings(max_examples=25)
@given(st.integers(0, 10_000), st.sampled_from(FORMS), st.integers(3, 25))
def test_every_curve_is_possible_or_withheld_with_a_flag(seed, form, count):
    rng = np.random.default_rng(seed)

    def attributes(size, spread):
        values = np.exp(rng.normal(0, spread, (3, size))) - [[0], [0], [1]]
        return dict(zip("abc", np.where(rng.random((3, size)) < 0.1, np.nan, values), strict=True))

    area, known = np.exp(rng.uniform(2, 8, count)), attributes(count, 1)
    mean = 0.01 * area * np.nan_to_num(known["a"], nan=1) * rng.uniform(0.8, 1.2, count)
    shapes = [falling_shape(rng.uniform(0, 9), rng.uniform(0.5, 150)) for _ in area]
    model = Regression(gauges_with(area, mean, shapes, **known), form)
    sites = targets_with(np.exp(rng.uniform(-3, 13, 30)), **attributes(30, 3))
    prediction = model.predict(sites)
    assert_possible(prediction)
    assert "" not in np.array(flags_of(model, sites))[np.isnan(prediction.mean_m3s)]
    alone = model.predict(sites[:1]).flow_m3s
    np.testing.assert_allclose(alone, prediction.flow_m3s[:1], rtol=1e-6)
    assert len(model.predict(sites[:0]).mean_m3s) == len(model.describe(sites[:0])) == 0


def test_the_statistics_reach_the_tables_and_the_report():
    model = fitted(gauges_with(AREA, MEAN * NOISE, **{"<b>rain": RAIN}))
    tables, page = model.tables(), Page("")
    assert list(tables["regression"]["statistic"].unique()) == [
        "mean",
        *(f"q{percent}" for percent in KNOTS_PCT),
    ]
    line = fit_line(np.log([AREA, RAIN]).T, np.log(MEAN * NOISE))
    row = tables["regression"].iloc[2]
    assert row[["standard_error", "t", "r2", "f"]].tolist() == pytest.approx(
        [line.standard_errors[2], line.t[2], line.r2, line.f]
    )
    r = tables["correlation"].set_index("variable").loc["ln mean_m3s", "ln area_km2"]
    assert r == pytest.approx(np.corrcoef(np.log([AREA, MEAN * NOISE]))[0, 1])
    model.add_to(page)
    assert f"{line.coefficients[2]:.5g} ln &lt;b&gt;rain" in page.html()


@pytest.mark.slow
def test_the_power_law_is_near_a_plain_log_regression_on_the_us_gulf(shared_data):
    gauges = load_gauges(str(shared_data / "us_gulf" / "gauges.csv"))
    places, predicted = gauges.targets(), np.empty_like(gauges.flow_m3s)
    for fold in range(10):
        held = np.arange(len(places)) % 10 == fold
        predicted[held] = fitted(gauges.select(~held)).predict(places[held]).flow_m3s
    for percent, plain_error in ((30, 0.37), (50, 0.51), (95, 0.82)):
        ours, observed = flow_at(predicted, percent), flow_at(gauges.flow_m3s, percent)
        wet = observed > 0
        assert np.median(np.abs(ours[wet] / observed[wet] - 1)) < plain_error + 0.05
