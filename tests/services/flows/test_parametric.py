from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from headrace.flows.flags import FLAGS
from headrace.flows.gauges import M3S_PER_MM_KM2, load_gauges
from headrace.flows.method import UnsuitableError, flow_method
from headrace.flows.method_options import MethodOptions
from headrace.flows.methods.parametric import Parametric
from headrace.flows.methods.parametric_lines import Lines
from headrace.flows.methods.parametric_report import line_table
from headrace.flows.shapes import flow_at, shape_means, valid_shapes
from headrace.flows.targets import Targets
from headrace.records.duration import EXCEEDANCE_PCT
from headrace.report.page import Page


@pytest.fixture
def gauges_of(tmp_path):
    def gauges_of(**columns):
        table = pd.DataFrame(columns)
        table = table.assign(id=table.index, lon=37.6 + table.index / 50, lat=11.8)
        table.to_csv(tmp_path / "gauges.csv", index=False)
        return load_gauges(str(tmp_path / "gauges.csv"))

    return gauges_of


@pytest.fixture
def gumara(studies, gauges_of):
    sites = pd.read_csv(studies / "gumara" / "estimator_sites.csv")
    return gauges_of(
        area_km2=sites["area_sq_mi"] * 1.609344**2,
        rain_mm=sites["annual_rain_in"] * 25.4,
        mean_m3s=sites["grid_mean_flow_m3s"],
        q30_m3s=sites["q30_m3s"],
    )


def places(area_km2, rain_mm=1400.0):
    area_km2 = np.asarray(area_km2, float)
    rain = pd.DataFrame({"rain_mm": np.broadcast_to(rain_mm, area_km2.shape)})
    return Targets.off_network(area_km2 * 0 + 37.6, area_km2 * 0 + 11.8, area_km2, rain)


def flags(model, targets):
    words = [set(filter(None, row.split(";"))) for row in model.describe(targets)["flags"]]
    assert set().union(*words) <= FLAGS.keys()
    return [row - {"rough_curve"} for row in words]


def test_the_published_q30_line_is_found_and_followed(gumara):
    model = flow_method("parametric").fit(gumara, MethodOptions(), None)
    row = line_table(model.lines, gumara).set_index("Flow").loc["Q30"]
    assert row["Slope"] == pytest.approx(0.8326, abs=1e-4)
    assert row["Intercept, m³/s"] == pytest.approx(0.117, abs=1e-3)
    targets = places([30, 100, 400, 1200])
    prediction = model.predict(targets)
    on_line = 0.8326 * prediction.mean_m3s + 0.117
    assert flow_at(prediction.flow_m3s, 30) == pytest.approx(on_line, abs=3e-3)
    assert flags(model, targets) == [set()] * 4


def test_small_streams_leave_the_lines_and_say_so(gumara):
    model, targets = Parametric(gumara), places([0.01, 1, 5, 400, 9000])
    prediction = model.predict(targets)
    shapes = prediction.shape_table[prediction.shape_ids]
    assert shapes[0] == pytest.approx(shapes[2])
    assert (flow_at(shapes, 95) > 0).all()
    assert ["lines_left" in row for row in flags(model, targets)] == [True] * 3 + [False, True]


def test_a_line_is_left_before_it_reaches_zero(gauges_of):
    mean_m3s, q95_m3s = np.array([1, 10, 20, 40]), np.array([0.05, 0.5, 2, 8])
    gauges = gauges_of(area_km2=50 * mean_m3s, mean_m3s=mean_m3s, q95_m3s=q95_m3s)
    slope, intercept = np.polyfit(mean_m3s, q95_m3s, 1)
    assert 4 * slope + intercept < 0.1
    model = Parametric(gauges)
    q95 = flow_at(model.predict(places([100, 1500])).flow_m3s, 95)
    assert q95[0] >= 0.025 * 2 * 0.999
    assert q95[1] == pytest.approx(30 * slope + intercept)
    assert ["lines_left" in row for row in flags(model, places([100, 1500]))] == [True, False]


def test_lines_are_left_before_they_meet(gauges_of):
    mean_m3s, q30_m3s = np.array([0.2, 5, 20, 40]), np.array([0.14, 3, 16, 40])
    gauges = gauges_of(
        area_km2=50 * mean_m3s, mean_m3s=mean_m3s, q30_m3s=q30_m3s, q50_m3s=0.4 * mean_m3s
    )
    curve = Parametric(gauges).predict(places([20])).flow_m3s
    assert flow_at(curve, 30)[0] > 1.2 * flow_at(curve, 50)[0]


@given(seed=st.integers(0, 10**6), count=st.integers(1, 12))
@hypothesis_settings(max_examples=40)
def test_any_gauges_give_possible_curves(seed, count):
    random = np.random.default_rng(seed)
    decay, dry = random.uniform(5, 80, (count, 1)), random.uniform(40, 200, (count, 1))
    shapes = valid_shapes(np.exp(-EXCEEDANCE_PCT / decay) * (dry > EXCEEDANCE_PCT))
    mean_m3s = 10 ** random.uniform(-1, 3, count)
    lines = Lines.fit(mean_m3s, shapes * mean_m3s[:, None])
    found = lines.shapes(lines.held_m3s(np.append(0, np.geomspace(1e-4, 1e5, 30))))
    assert (found >= 0).all()
    assert (np.diff(found) <= 1e-12).all()
    assert shape_means(found) == pytest.approx(1)


def test_one_gauge_gives_itself_back_and_scales_with_rain(gauges_of):
    gauge = gauges_of(area_km2=[200], rain_mm=1400, mean_m3s=5, q30_m3s=4, q95_m3s=0.3)
    model, targets = Parametric(gauge, "polynomial"), places([200, 20], [1400, 700])
    assert model.predict(targets).flow_m3s == pytest.approx(gauge.flow_m3s * [[1], [0.05]])
    assert flags(model, targets) == [set(), set()]
    assert set(model.describe(targets)["flow_source"]) == {"0"}


def test_a_polynomial_is_recovered_and_not_followed_past_the_gauges(gauges_of):
    rain_m3s = np.array([2.0, 10, 25, 40, 60])
    factor = 0.4 + 0.006 * rain_m3s - 0.00004 * rain_m3s**2
    per_m3s = 1 / (1400 * M3S_PER_MM_KM2)
    gauges = gauges_of(area_km2=rain_m3s * per_m3s, rain_mm=1400, mean_m3s=factor * rain_m3s)
    model, targets = Parametric(gauges, "polynomial"), places(np.array([30, 600]) * per_m3s)
    assert model.mean_m3s(targets) == pytest.approx([0.544 * 30, 0.616 * 600])
    assert flags(model, targets) == [{"no_curve"}, {"no_curve", "factor_held"}]
    assert np.isnan(model.predict(targets).flow_m3s).all()
    assert Parametric(gauges).mean_m3s(targets)[0] == pytest.approx(30 * factor.mean())
    assert Parametric(gauges, 0.635).mean_m3s(targets)[0] == pytest.approx(30 * 0.635)
    assert "exceeds_rain" in flags(Parametric(gauges, 1.2), targets)[0]


def test_missing_rain_is_flagged(gumara):
    model, targets = Parametric(gumara), places([400], np.nan)
    at_first_gauge = places([400], gumara.attributes["rain_mm"][0])
    assert model.mean_m3s(targets) == pytest.approx(model.mean_m3s(at_first_gauge))
    assert flags(model, targets) == [{"missing_attribute"}]

    rainless = replace(gumara, attributes=gumara.attributes[[]])
    runoff = (gumara.table["mean_m3s"] / gumara.table["area_km2"]).mean()
    assert Parametric(rainless).mean_m3s(places([400])) == pytest.approx(400 * runoff)
    assert flags(Parametric(rainless), places([400])) == [{"even_rain"}]
    with pytest.raises(UnsuitableError, match="--rain"):
        Parametric(rainless, 0.6)


def test_the_report_has_the_fit(gumara):
    page = Page("Fit")
    Parametric(gumara).add_to(page)
    assert "0.8326" in page.html()
    assert page.html().count("<img") == 2
