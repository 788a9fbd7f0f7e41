from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from headrace.flows.attribute_names import RAIN_PROFILE
from headrace.flows.method import flow_method
from headrace.flows.method_options import MethodOptions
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


def fitted(gauges, **options):
    return flow_method("index-flow").fit(gauges, MethodOptions(**options), None)


def shapes_at(model, targets):
    prediction = model.predict(targets)
    assert_possible(prediction)
    return prediction.shape_table[prediction.shape_ids]


def columns(profiles):
    return dict(zip(RAIN_PROFILE, np.transpose(profiles), strict=True))


@pytest.fixture
def climates(studies):
    """Peaked, flat and two-peaked rain."""
    table = pd.read_csv(studies / "abbay" / "rain_profile_pct.csv")
    return table[["region_1", "region_6", "region_7"]].to_numpy().T


def in_climates(climates, members):
    profiles = climates[members] + np.random.default_rng(0).uniform(0, 1, (len(members), 12))
    shapes = [falling_shape(2 + 2 * member) for member in members]
    ones = np.ones(len(members))
    return gauges_with(100 * ones, ones, shapes, lon=37 + 0.01 * ones.cumsum(), **columns(profiles))


def test_a_regions_curve_is_the_mean_of_its_gauges_curves_over_their_means():
    shapes = np.array([falling_shape(2), falling_shape(6, 70), falling_shape(1)])
    place = {"lon": np.array([37, 37.1, 37.3]), "region": ["west", "west", "east"]}
    model = fitted(gauges_with([10, 1000, 50], [1, 30, 2], shapes, **place))
    sites = targets_with([99] * 4, lon=37.29, region=["west", "east", "north", None])
    expected = np.array([shapes[:2].mean(axis=0), *[shapes[2]] * 3])
    assert shapes_at(model, sites) == pytest.approx(expected)
    assert model.regions(sites).tolist() == ["west", "east", "north", "east"]
    assert flags_of(model, sites) == ["", "", "borrowed_region", "missing_attribute"]
    table = model.tables()["regions"].set_index("region")
    assert table["gauge_ids"].to_dict() == {"east": "g2", "west": "g0;g1"}
    assert table.loc["west", "q30_over_mean"] == pytest.approx(flow_at(expected, 30)[0])


def test_numbered_regions_match_however_they_were_read():
    shapes = np.array([falling_shape(2), falling_shape(6), falling_shape(6)])
    place = {"lon": np.array([37, 37.2, 37.21]), "region": [2.0, 10.0, np.nan]}
    model = fitted(gauges_with([10] * 3, [1] * 3, shapes, **place))
    assert shapes_at(model, targets_with([5, 5], region=["10", " 2"])) == pytest.approx(
        shapes[1::-1]
    )
    assert dict(model.assumptions)["Put in the nearest gauge's region"] == "g2"


def test_a_region_whose_gauges_have_only_means_borrows():
    shapes = [falling_shape(2), falling_shape() * np.nan]
    gauges = gauges_with([10, 10], [1, 3], shapes, lon=np.array([37, 37.2]), region=["a", "b"])
    model, site = fitted(gauges), targets_with(10, lon=37.2, region="b")
    assert model.predict(site).flow_m3s[0] == pytest.approx(3 * shapes[0])
    assert flags_of(model, site) == ["borrowed_region"]
    assert flags_of(fitted(gauges.select(~gauges.has_curve)), site) == ["no_curve"]


def test_rain_profiles_make_the_regions(climates):
    gauges = in_climates(climates, [0] * 6 + [1] * 5 + [2] * 4)
    model = fitted(gauges)
    sites = targets_with([50] * 4, **columns([*climates, np.roll(climates[0], 6)]))
    assert model.regions(sites)[:3].tolist() == ["1", "2", "3"]
    assert shapes_at(model, sites)[:3] == pytest.approx(gauges.shapes[[0, 6, 11]])
    assert flags_of(model, sites) == ["", "", "", "borrowed_region"]
    assert flags_of(model, targets_with(50)) == ["missing_attribute"]
    assert len(fitted(gauges, region_count=2).tables()["regions"]) == 2
    page = Page("")
    model.add_to(page)
    assert page.html().count("<img") == 2


def test_one_climate_is_one_region_unless_more_are_asked_for(climates):
    gauges = in_climates(climates, [0] * 20)
    assert len(fitted(gauges).tables()["regions"]) == 1
    assert len(fitted(gauges, region_count=4).tables()["regions"]) == 4
    alike = fitted(gauges_with([9] * 7, [1] * 7, **columns(climates[[0] * 7])), region_count=3)
    assert "do not differ enough for the 3" in dict(alike.assumptions)["Regions"]


def test_one_gauge_is_one_region_and_says_so():
    model = fitted(gauges_with([100], [2], rain_mm=1000))
    sites = targets_with([50] * 3, lon=np.array([37, 37, 39]), rain_mm=[1500, np.nan, 1000])
    assert model.mean_m3s(sites) == pytest.approx([1.5, 1, 1])
    assert model.describe(sites).to_numpy().tolist() == [
        ["g0", ""],
        ["g0", "missing_attribute"],
        ["g0", "far_gauge"],
    ]
    assert dict(model.assumptions)["Regions"].startswith("One region, since")
    assert len(model.predict(sites[:0]).mean_m3s) == len(model.describe(sites[:0])) == 0


def test_the_mean_honours_the_gauges_and_never_jumps():
    rng = np.random.default_rng(2)
    lon, lat, rain = rng.uniform(36, 38, 30), rng.uniform(10, 12, 30), rng.uniform(900, 1500, 30)
    mean = np.where(lon < 37, 1.0, 3.0)
    rain[0], mean[1] = np.nan, 0
    known = {"rain_mm": rain, "region": np.where(lon < 37, "dry", "wet")}
    gauges = gauges_with([100] * 30, mean, lon=lon, lat=lat, **known)
    model = fitted(gauges)
    assert model.mean_m3s(gauges.targets()) == pytest.approx(mean, abs=1e-6)
    path = np.linspace(36, 38, 20_000)
    sites = targets_with(
        100 + 0 * path, path, rain_mm=1200, region=np.where(path < 37, "dry", "wet")
    )
    assert np.abs(np.diff(model.mean_m3s(sites))).max() < 0.005


def test_between_two_gauges_a_river_gains_as_the_rain_falls():
    area, volume = np.array([10.0, 20, 30, 40]), np.cumsum([2000, 1500, 500, 1000]) * 10
    river = targets_with(area, lon=37 + area / 1000, rain_mm=volume / area)
    river = replace(river, vertex=np.arange(4), first_upstream=np.zeros(4, np.int64))
    ends = river[np.array([0, 3])]
    gauges = gauges_with(ends.area_km2, [0.5, 1.1], lon=ends.lon, **ends.attributes)
    model = fitted(replace(gauges, table=gauges.table.assign(vertex=[0, 3], first_upstream=0)))
    assert model.mean_m3s(river) == pytest.approx([0.5, 0.8, 0.9, 1.1])
