"""A curve that was fitted to a few statistics is neither observed nor sure."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.simulated_gauges import simulated_gauges, simulated_places
from headrace.flows.cross_validation import compare_methods
from headrace.flows.gauges import load_gauges
from headrace.flows.method import flow_method
from headrace.flows.method_options import MethodOptions
from headrace.flows.published import openness
from headrace.flows.regional_model import fit_model
from headrace.flows.shapes import flow_at
from headrace.process.context import Context


@pytest.fixture
def gumara(studies, tmp_path):
    """The study's sites, which have only a mean and Q30. The last here has only the mean."""
    sites = pd.read_csv(studies / "gumara/estimator_sites.csv")
    table = pd.DataFrame({"id": sites["site"], "lon": 37.6 + 0.1 * sites.index, "lat": 11.8})
    table["area_km2"] = 2.59 * sites["area_sq_mi"]
    table["mean_m3s"], table["q30_m3s"] = sites["grid_mean_flow_m3s"], sites["q30_m3s"][:-1]
    table.to_csv(tmp_path / "gauges.csv", index=False)
    return load_gauges(str(tmp_path / "gauges.csv"))


def test_openness_is_zero_where_published_and_grows_away_from_there():
    words = ["mean q30", "q10 q90", "mean", "", "mean q30"]
    found = openness(pd.DataFrame({"published": words, "mean_m3s": [1, 1, 1, 1, 0]}))
    np.testing.assert_allclose(found[:, 0], [0, 1.6449 - 1.2816, 0, 0, 0], atol=1e-3)
    np.testing.assert_allclose(flow_at(found[:, 1:], 50), [0.5244, 1.2816 / 2, 1, 0, 0], atol=1e-3)
    assert [flow_at(found[:1, 1:], percent)[0] for percent in (30, 95)] == [0, 1]


def test_only_published_statistics_are_scored(gumara):
    scores = compare_methods(["area-ratio"], gumara, MethodOptions(), Context()).scores
    assert scores.set_index("statistic")["gauges"].to_dict() == {"mean": 8, "q30": 7}
    assert not scores["withheld"].any()


def test_a_fitted_or_borrowed_flow_has_a_wide_interval_even_at_its_gauge(gumara):
    model, places = fit_model(flow_method("area-ratio"), gumara, MethodOptions()), gumara.targets()
    interval = model.interval(places, model.predict(places))
    assert (flow_at(interval.high, 90) > 10 * flow_at(interval.low, 90)).all()
    *published, borrowed = flow_at(interval.high, 30) / flow_at(interval.low, 30)
    assert max(published) < 1.25
    assert borrowed > 4


def test_a_line_through_fitted_flows_claims_no_r2(gumara):
    lines = flow_method("parametric").fit(gumara, MethodOptions(), None).tables()
    assert lines["parametric_lines"].dropna()["statistic"].tolist() == ["q30"]


def test_scores_count_the_gauges_that_a_method_withholds():
    gauges = simulated_gauges(4)
    gauges.table["flow_area_km2"] = 978.0
    gauges.attributes["rain_mm"] = [1400.0, 1400, 1400, 100]
    scores = compare_methods(["abbay-2007"], gauges, MethodOptions(), Context()).scores
    assert scores[["gauges", "withheld"]].drop_duplicates().to_numpy().tolist() == [[3, 1]]


@pytest.mark.parametrize("name", ["regression", "parametric", "index-flow"])
def test_a_method_that_misses_its_gauges_keeps_both_sides_of_the_interval(name):
    gauges = simulated_gauges(12)
    model, places = fit_model(flow_method(name), gauges, MethodOptions()), gauges.targets()
    prediction = model.predict(places)
    interval, flow_m3s = model.interval(places, prediction), prediction.flow_m3s
    assert (interval.mean_high > 1.05 * prediction.mean_m3s).all()
    assert (interval.mean_low < 0.95 * prediction.mean_m3s).all()
    assert ((interval.high > 1.05 * flow_m3s) & (interval.low <= 0.95 * flow_m3s)).all()


@pytest.mark.parametrize("name", ["regression", "parametric", "index-flow", "area-ratio"])
def test_a_target_on_another_continent_is_flagged(name):
    gauges = simulated_gauges(6)
    model = fit_model(flow_method(name), gauges, MethodOptions())
    away = replace(simulated_places(2, seed=1), lon=np.full(2, 100.0))
    assert model.describe(away)["flags"].str.contains("far_gauge").all()
    assert not model.describe(gauges.targets())["flags"].str.contains("far_gauge").any()
