from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

from headrace.flows.attribute_names import RAIN_PROFILE
from headrace.flows.gauges import M3S_PER_MM_KM2, no_gauges
from headrace.flows.method import UnsuitableError, flow_method
from headrace.flows.method_options import MethodOptions
from headrace.flows.methods.abbay import published_flows
from headrace.flows.methods.abbay_curves import study_profiles, study_shapes
from headrace.flows.shapes import flow_at
from headrace.report.page import Page
from tests.services.flows.equation_cases import assert_possible, flags_of, targets_with

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def fitted(region=None):
    return flow_method("abbay-2007").fit(no_gauges(), MethodOptions(abbay_region=region), None)


def test_the_birr_gauge_needs_only_area_and_rain():
    model, birr = fitted(), targets_with(978, rain_mm=1400)
    prediction = model.predict(birr)
    assert prediction.mean_m3s == pytest.approx(17.2, abs=0.05)
    assert_possible(prediction)
    assert model.describe(birr).to_numpy().tolist() == [["abbay-2007", "assumed_region"]]
    assert not flow_method("abbay-2007").needs_gauges


def test_the_published_equations_hold_away_from_the_joins():
    area, stream = np.array([978.0, 2500, 3500, 8500, 11_500]), np.full(5, 300.0)
    q70, q80, index = published_flows(np.full(5, 1400.0), area, stream)
    assert q70 == pytest.approx([2.3182, 5.94056, 8.59575, 21.14575, 22.21064])
    assert q80 == pytest.approx([1.64241, 4.21459, 6.02279, 14.82279, 15.30298])
    assert index == pytest.approx([205.92, 483.26, 570.80, 1335.82, 2467.41], abs=0.01)


@pytest.mark.parametrize("rain_mm", [800, 1400, 2200])
def test_the_mean_rises_without_a_jump_through_the_joins(rain_mm):
    area = np.geomspace(2000, 30_000, 5000)
    river = targets_with(area, rain_mm=rain_mm, main_stream_km=0.9 * area**0.6)
    growth = np.diff(np.log(fitted().mean_m3s(river)))
    assert 0 < growth.min() < growth.max() < 0.005


def test_impossible_flows_are_withheld_and_say_why():
    sites = targets_with([10, 100, 500, 9900, 10_100], rain_mm=[1600, 900, np.nan, 1400, 1400])
    model = fitted(1)
    assert np.isnan(model.predict(sites).flow_m3s).all(axis=1).tolist() == [1, 1, 1, 0, 1]
    reasons = ["exceeds_rain", "negative_flow", "missing_attribute", "", "missing_attribute"]
    assert flags_of(model, sites) == reasons
    assert np.isnan(model.predict(targets_with(978)).mean_m3s).all()
    with pytest.raises(UnsuitableError, match="Give --rain"):
        model.describe(targets_with(978))


def test_a_flow_just_short_of_the_rain_is_doubted():
    sites = targets_with([100, 300], rain_mm=1400)
    assert fitted(1).mean_m3s(sites) == pytest.approx([3.827, 6.864], abs=1e-3)
    assert flags_of(fitted(1), sites) == ["high_runoff", ""]


def test_no_flow_that_is_given_exceeds_the_rain():
    rng = np.random.default_rng(0)
    area, rain = np.exp(rng.uniform(-3, 12, 3000)), rng.uniform(0, 3000, 3000)
    sites = targets_with(area, rain_mm=rain, main_stream_km=rng.uniform(0.2, 4, 3000) * area**0.5)
    prediction = fitted(3).predict(sites)
    given = ~np.isnan(prediction.mean_m3s)
    assert_possible(prediction)
    assert (prediction.mean_m3s <= area * rain * M3S_PER_MM_KM2)[given].all()
    assert "" not in np.array(flags_of(fitted(3), sites))[~given]
    assert 500 < given.sum() < 2500


@pytest.mark.parametrize("region", [1, 2, 3, 4, 6, 8])
def test_curves_keep_the_low_flow_table_and_the_half_months_form(studies, region):
    low, half = (
        pd.read_csv(studies / "abbay" / f"{name}_fdc.csv", index_col=0)[f"region_{region}"]
        for name in ("low_flow", "half_month")
    )
    prediction = fitted(region).predict(targets_with(978, rain_mm=1400))
    assert_possible(prediction)
    curve = prediction.flow_m3s
    tabled = [flow_at(curve, 100 * share)[0] for share in low.index]
    assert tabled == pytest.approx(205.9 * low.to_numpy(), rel=2e-3)
    ranked = np.array([flow_at(curve, (rank - 0.5) / 0.24)[0] for rank in half.index])
    stretch = (ranked - flow_at(curve, 50))[:8] / (205.9 * (half - half.loc[12:13].mean())[:8])
    # Ranks fall between the whole percents at which a curve is held.
    assert stretch.to_numpy() == pytest.approx(stretch.mean(), rel=0.07)
    assert 1 < stretch.mean() < 1.6


def test_the_option_then_the_column_then_the_rain_give_the_region():
    profiles = np.vstack([study_profiles()[[7, 7, 7, 4, 6]], np.full(12, np.nan)])
    known = dict(zip(RAIN_PROFILE, profiles.T, strict=True))
    named = ["Region 4", 6.0, "highlands", None, None, "12"]
    sites = targets_with([978] * 6, rain_mm=1400, region=named, **known)
    model = fitted()
    assert model.regions(sites).tolist() == list("468571")
    assert flags_of(model, sites) == [""] * 3 + ["borrowed_region"] * 2 + ["assumed_region"]
    prediction = model.predict(sites)
    used = prediction.shape_table[prediction.shape_ids]
    assert used == pytest.approx(study_shapes()[[3, 5, 7, 2, 7, 0]])
    assert set(fitted(2).regions(sites)) == {"2"}
    assert len(model.predict(sites[:0]).mean_m3s) == len(model.describe(sites[:0])) == 0


def test_other_basins_and_sizes_are_flagged():
    # Bahir Dar, the border with Sudan, Koka on the Awash, and Switzerland.
    lon, lat = np.array([[37.4, 11.6], [34.95, 11.23], [39.15, 8.45], [9.4, 47.3]]).T
    sites = targets_with([978, 176_000, 978, 978], lon, lat, rain_mm=1400, main_stream_km=900)
    assert flags_of(fitted(1), sites) == ["", "outside_range", "outside_abbay", "outside_abbay"]


@pytest.mark.parametrize("name", ["half_month_fdc.csv", "low_flow_fdc.csv", "rain_profile_pct.csv"])
def test_the_packaged_tables_are_the_studys(studies, name):
    packaged = files("headrace.flows.methods") / "abbay_tables" / name
    assert packaged.read_bytes() == (studies / "abbay" / name).read_bytes()


def test_the_report_prints_the_equations():
    page = Page("")
    fitted().add_to(page)
    assert "0.00168 R + 0.00238 A - 2.36144" in page.html()
    assert "112.35205 Q70 - 27.99741" in page.html()
