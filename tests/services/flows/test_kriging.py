"""What kriging and auto promise alike."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.simulated_gauges import gauges_at, simulated_gauges, simulated_places
from headrace.flows.method import flow_method
from headrace.flows.method_options import MethodOptions
from headrace.flows.methods import kriging
from headrace.flows.methods.kriging import Kriging
from headrace.flows.regional_model import fit_model
from headrace.flows.shapes import flow_at, shape_means, valid_shapes
from headrace.flows.targets import Targets
from headrace.records.duration import EXCEEDANCE_PCT
from headrace.report.page import Page

both = pytest.mark.parametrize("name", ["kriging", "auto"])


def fitted(name, gauges, state=None):
    return flow_method(name).fit(gauges, MethodOptions(), state)


def falling_to(percent):
    """A straight curve that reaches 0 at this exceedance."""
    shape = np.maximum(1 - EXCEEDANCE_PCT / percent, 0)
    return shape / shape_means(shape)


def median_error(model, gauges):
    return np.median(np.abs(model.mean_m3s(gauges.targets()) / gauges.table["mean_m3s"] - 1))


def assert_possible(prediction):
    flows = prediction.flow_m3s
    assert (flows >= 0).all()
    assert (np.diff(flows) <= 1e-9).all()
    np.testing.assert_allclose(shape_means(flows), prediction.mean_m3s, rtol=1e-6)


@pytest.fixture(scope="module")
def region():
    gauges = simulated_gauges(260)
    given = np.arange(260) < 60
    return gauges.select(given), gauges.select(~given)


def test_kriging_beats_the_area_ratio_and_survives_wrong_gauges(region):
    given, others = region
    error = median_error(Kriging(given), others)
    assert error < 0.8 * median_error(fitted("area-ratio", given), others)
    wrong = np.where(np.arange(60) < 4, 10, 1)
    table = given.table.assign(mean_m3s=given.table["mean_m3s"] * wrong)
    spoilt = replace(given, table=table, flow_m3s=given.flow_m3s * wrong[:, None])
    assert median_error(Kriging(spoilt), others) < 1.25 * error


@both
@pytest.mark.parametrize("count", [1, 2, 5, 14])
def test_a_target_at_a_gauge_agrees_with_it_even_without_attributes(name, count):
    gauges = simulated_gauges(count)
    gauges.table["doubt"] = 0.2
    model, at = fitted(name, gauges), gauges.targets()
    for targets in (at, Targets.off_network(at.lon, at.lat, at.area_km2)):
        np.testing.assert_allclose(model.predict(targets).flow_m3s, gauges.flow_m3s, 1e-4, 1e-9)
        assert model.describe(targets)["flow_source"].tolist() == gauges.table["id"].tolist()
    assert_possible(model.predict(simulated_places(50, seed=9)))


def one_river(count=2000):
    area_km2 = np.geomspace(10, 1000, count)
    rain = pd.DataFrame({"rain_mm": np.linspace(1500, 1000, count)})
    lon, lat = np.linspace(0, 0.5, count), np.zeros(count)
    return Targets(lon, lat, area_km2, np.arange(count), np.zeros(count, int), rain)


@both
def test_flows_lead_smoothly_to_each_gauge_on_a_river(name):
    river, at = one_river(), np.array([300, 900, 1200, 1800])
    shapes = np.array([falling_to(percent) for percent in (90, 130, 110, 160)])
    gauges = gauges_at(river[at], river.area_km2[at] * [0.03, 0.018, 0.024, 0.015], shapes)
    prediction = fitted(name, gauges).predict(river)
    for beside in (at - 1, at + 1):
        np.testing.assert_allclose(prediction.flow_m3s[beside], gauges.flow_m3s, 0.02, 1e-3)
    assert np.abs(np.diff(np.log(prediction.mean_m3s))).max() < 0.01


@pytest.mark.parametrize("at", [[600, 1000], [100, 900, 1000], [100, 500, 900, 1000, 1900]])
def test_auto_puts_a_target_between_two_gauges_between_their_flows(at):
    river, at = one_river(), np.array(at)
    mean_m3s = np.sort(np.random.default_rng(0).uniform(3, 4, len(at)))
    gauges = gauges_at(river[at], mean_m3s, np.tile(falling_to(120), (len(at), 1)))
    found = fitted("auto", gauges).predict(river).mean_m3s
    for first, last, least, most in zip(at, at[1:], mean_m3s, mean_m3s[1:], strict=False):
        assert found[first:last].min() >= least - 1e-9
        assert found[first:last].max() <= most + 1e-9


@both
def test_rivers_dry_up_where_their_neighbours_do(name):
    places = simulated_places(30)
    shapes = np.array([falling_to(70 if lon < 2 else 140) for lon in places.lon])
    model = fitted(name, gauges_at(places, 0.01 * places.area_km2, shapes))
    targets = simulated_places(100, seed=1)
    q95 = flow_at(model.predict(targets).flow_m3s, 95)
    assert (q95[targets.lon < 1] == 0).all()
    assert (q95[targets.lon > 3] > 0).all()


def with_columns(gauges, **columns):
    return replace(gauges, attributes=gauges.attributes.assign(**columns))


def test_constant_empty_and_repeated_columns_change_nothing(region):
    given, others = region

    def padded(gauges):
        feet = gauges.attributes["mean_elevation_m"] / 0.3048
        return with_columns(gauges, one=1.0, unknown=np.nan, top_ft=feet, rain_pct_1=feet**2)

    found = Kriging(padded(given)).mean_m3s(padded(others).targets())
    np.testing.assert_allclose(found, Kriging(given).mean_m3s(others.targets()))


def test_wild_and_missing_attributes_do_little_harm(region):
    random = np.random.default_rng(0)

    def spoilt(gauges):
        count = len(gauges.table)
        rain = gauges.attributes["rain_mm"].where(np.arange(count) % 7 > 0)
        lakes = random.pareto(0.5, count) * (random.random(count) < 0.3)
        return with_columns(gauges, rain_mm=rain, lakes=lakes, wild=random.standard_cauchy(count))

    given, others = map(spoilt, region)
    model = Kriging(given)
    assert median_error(model, others) < 1.3 * median_error(Kriging(region[0]), region[1])
    flagged = model.describe(others.targets())["flags"].str.contains("missing_attribute")
    assert flagged.tolist() == others.attributes["rain_mm"].isna().tolist()


@both
def test_the_antimeridian_is_like_any_other(name):
    def moved(gauges, east):
        table = gauges.table.assign(lon=(gauges.table["lon"] + east + 180) % 360 - 180)
        return replace(gauges, table=table, attributes=gauges.attributes[[]])

    given, others = simulated_gauges(8), simulated_gauges(20, seed=1)
    here, there = (
        fitted(name, moved(given, east)).mean_m3s(moved(others, east).targets())
        for east in (0, 178)
    )
    np.testing.assert_allclose(here, there, rtol=1e-4)


@both
def test_twin_dry_and_curveless_gauges(name):
    places = simulated_places(12)[np.array([0, *range(11)])]
    mean_m3s = 0.01 * places.area_km2 * [1, 2, 0, *[1] * 9]
    shapes = np.tile(falling_to(110), (12, 1))
    shapes[3] = np.nan
    model = fitted(name, gauges_at(places, mean_m3s, shapes))
    prediction = model.predict(places)
    assert_possible(prediction)
    assert mean_m3s[0] < prediction.mean_m3s[0] < mean_m3s[1]
    np.testing.assert_allclose(prediction.mean_m3s[2:], mean_m3s[2:], rtol=1e-5)
    assert "borrowed_curve" in model.describe(places)["flags"][3]

    bare = fitted(name, gauges_at(places, mean_m3s, shapes * np.nan))
    assert np.isnan(bare.predict(places).flow_m3s).all()
    assert bare.describe(places)["flags"].str.contains("no_curve").all()


@both
def test_a_saved_state_gives_the_same_flows_without_a_search(name, monkeypatch):
    gauges, targets = simulated_gauges(15), simulated_places(40, seed=1)
    model = fit_model(flow_method(name), gauges, MethodOptions())
    monkeypatch.delattr(kriging, "search")
    state = json.loads(json.dumps(model.state(), allow_nan=False))
    restored = fit_model(flow_method(name), gauges, MethodOptions(), state=state)
    before, after = (m.interval(targets, m.predict(targets)) for m in (model, restored))
    np.testing.assert_allclose(after.low, before.low)
    np.testing.assert_allclose(after.high, before.high)
    assert restored.assumptions == model.assumptions
    restored.fitted.add_to(page := Page("Flows"))
    assert "Own catchment" in page.html()


def test_targets_do_not_affect_each_other(monkeypatch):
    model, targets = fitted("auto", simulated_gauges(5)), simulated_places(30, seed=1)
    together = model.predict(targets).flow_m3s
    monkeypatch.setattr("headrace.flows.nearness._PAIRS_PER_BLOCK", 35)
    np.testing.assert_allclose(model.predict(targets).flow_m3s, together, atol=1e-9)
    assert model.predict(targets[:0]).flow_m3s.shape == (0, len(EXCEEDANCE_PCT))


def test_auto_leans_on_the_method_that_the_gauges_follow():
    # Runoff and shape step from one region to the next, which only index-flow is told of.
    places = simulated_places(40)
    wet = np.arange(40) % 2 == 0
    places.attributes["region"] = np.where(wet, "granite", "chalk")
    shapes = valid_shapes(np.array([falling_to(100 if w else 300) for w in wet]))
    state = fitted("auto", gauges_at(places, 0.01 * places.area_km2, shapes)).state()
    assert state["shape"]["index-flow"] > 0.5
    assert "abbay-2007" not in state["methods"]
