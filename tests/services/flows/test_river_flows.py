from types import SimpleNamespace

import numpy as np
import pytest
import rasterio
from pydantic import ValidationError

from headrace.flows.definitions import FlowInputs
from headrace.flows.river_flows import FLAGS, estimate_flows, read_flow_data
from headrace.flows.shapes import shape_means
from headrace_catalog.errors import InputError
from tests.services.basins.drawn_rivers import UTM, southward_rivers
from tests.services.flows.made_records import river, write_gauges

AREAS = 100.0 + 2 * np.arange(100)
EVERY_VERTEX = np.arange(200)
CONTEXT = SimpleNamespace(progress=lambda step: None)


@pytest.fixture
def terrain():
    """Two separate rivers: vertices 0 to 99, and 100 to 199."""
    return southward_rivers(UTM, {20: AREAS, 80: AREAS})


def place(row, col):
    lon, lat = UTM.lonlat(np.array([row]), np.array([col]))
    return f"{lon[0]},{lat[0]}"


@pytest.fixture
def estimate(tmp_path, terrain):
    def estimate(*rows, **options):
        if rows:
            header = "id,lon,lat,area_km2,mean_m3s,q5_m3s,q95_m3s,regulated,record"
            options["gauges"] = tmp_path / "gauges.csv"
            options["gauges"].write_text("\n".join([header, *rows]))
            options.setdefault("flow_method", "area-ratio")
        flows = estimate_flows(read_flow_data(FlowInputs(**options)), terrain, CONTEXT)
        assert set(";".join(flows.describe(EVERY_VERTEX)["flags"]).split(";")) <= {"", *FLAGS}
        return flows

    return estimate


def flags(flows, vertex):
    return flows.describe(np.array([vertex]))["flags"][0].split(";")


def warns(flows, text):
    return any(text in warning for warning in flows.warnings)


def test_the_flow_at_a_gauge_is_the_gauges(estimate):
    flows = estimate(
        f"up,{place(10, 20)},120,3,9,0.5",
        f"down,{place(90, 20)},280,5,14,1",
        f"east,{place(99, 80)},310,4,12,0.2",
    )
    assert flows.mean_m3s.dtype == np.float32
    assert flows.mean_m3s[[0, 10, 90, 199]] == pytest.approx([2.5, 3, 5, 4])
    sources = flows.describe(np.array([0, 90, 100]))["flow_source"]
    assert sources.tolist() == ["up", "down", "east"]
    shapes = flows.shapes(np.array([0, 1]))
    assert np.trapezoid(shapes, flows.exceedance_pct) == pytest.approx(100)
    assert shapes[1] * 4 == pytest.approx(flows.gauge_curves["east"])
    assert flags(flows, 199) == [""]
    assert flags(flows, 100) == ["area_ratio", "outside_range"]
    assert flows.describe(np.array([], int)).empty


def test_a_gauge_outside_the_dem_needs_its_area(estimate):
    flows = estimate("a,40,9,200,4,12,0.5")
    assert flows.mean_m3s[:100] == pytest.approx(AREAS * 0.02)
    assert flags(flows, 50) == ["far_gauge"]
    assert warns(flows, "design flows come from a fitted curve")
    with pytest.raises(InputError, match="Give area_km2"):
        estimate("a,40,9,,4,12,0.5")
    with pytest.raises(InputError, match="swapped"):
        estimate("a,9,40,200,4,12,0.5")


def test_areas_from_the_dem_and_against_it(estimate):
    assert estimate(f"a,{place(50, 20)},,4,12,0.5").mean_m3s[150] == pytest.approx(4)
    near = estimate(f"a,{place(99, 20)},350,4,12,0.5")
    assert near.mean_m3s[99] == pytest.approx(4)
    assert warns(near, "Areas disagree")
    cut_off = estimate(f"a,{place(99, 20)},2980,40,120,5")
    assert cut_off.mean_m3s[99] == pytest.approx(4)
    assert "gauge_area" in flags(cut_off, 99)


def test_regulated_gauges_are_a_last_resort(estimate):
    dammed = f"dam,{place(50, 20)},200,9,12,7,yes"
    flows = estimate(dammed, "free,39.1,9,200,4,12,0.5,no")
    assert flows.mean_m3s[50] == pytest.approx(4)
    assert warns(flows, "Left out as regulated: dam")
    assert flags(estimate(dammed), 50) == ["regulated_gauge"]


def test_a_flow_in_the_wrong_unit_is_flagged(estimate):
    assert "implausible_gauge" in flags(estimate("a,39.1,9,200,4000,12000,500"), 50)


def test_a_mean_alone_gives_no_curves(estimate):
    flows = estimate("a,39.1,9,200,4")
    assert not flows.has_curves
    assert flags(flows, 50) == ["no_curve"]
    assert warns(flows, "no duration curves")


def test_a_record_beside_the_table(estimate, tmp_path):
    with pytest.raises(InputError, match=r"line 2, gauge a: its record .* does not exist"):
        estimate("a,39.1,9,200,,,,,a.csv")
    days = "".join(f"2001-01-{day:02},{day}\n" for day in range(1, 32))
    (tmp_path / "a.csv").write_text("date,flow_m3s\n" + days)
    flows = estimate("a,39.1,9,200,,,,,a.csv")
    assert flows.mean_m3s[50] == pytest.approx(16)
    assert "short_record" in flags(flows, 50)
    assert len(read_flow_data(FlowInputs(gauges=tmp_path / "gauges.csv")).checksums) == 2


def test_a_doubtful_record_flags_its_flows(estimate, tmp_path):
    flow = 4 + np.random.default_rng(0).random(365).round(3)
    days = np.datetime64("2001-01-01") + np.arange(365)
    for stuck in (False, True):
        flow[100 : 100 + 40 * stuck] = flow[100]
        rows = "".join(f"{day},{value}\n" for day, value in zip(days, flow, strict=True))
        (tmp_path / "a.csv").write_text("date,flow_m3s\n" + rows)
        flows = estimate("a,39.1,9,200,,,,,a.csv")
        assert ("suspect_record" in flags(flows, 50)) == stuck
        assert warns(flows, "Gauge a, 2001-04-11 to 2001-05-20") == stuck


def test_runoff_alone_and_with_gauges(estimate):
    alone = estimate(runoff_mm="315.576")  # 10 l/s per km²
    assert alone.mean_m3s[:100] == pytest.approx(AREAS / 100)
    assert not alone.has_curves
    both = estimate(f"a,{place(50, 20)},200,4,12,0.5", runoff_mm=315.576)
    assert both.mean_m3s[50] == pytest.approx(2)
    assert both.has_curves
    assert warns(both, "disagrees with gauge a")


def test_gaps_in_a_runoff_raster(estimate, terrain, tmp_path):
    profile = {"crs": UTM.crs.to_wkt(), "transform": UTM.transform, "dtype": "float32"}
    with rasterio.open(tmp_path / "runoff.tif", "w", "GTiff", 100, 100, 1, **profile) as file:
        file.write(np.full((1, 100, 100), 315.576, np.float32))
    cover = np.repeat([1, 0.7, 0.2, 0], 50)
    terrain.upstream_mean = lambda raster, context: (raster[0:2, 0:100].ravel(), cover)
    flows = estimate(runoff_mm=tmp_path / "runoff.tif")
    np.testing.assert_allclose(flows.mean_m3s[[0, 50, 100]], [1, 2, np.nan], rtol=1e-6)
    assert (flags(flows, 0), flags(flows, 50)) == (["no_curve"], ["no_curve", "runoff_gaps"])
    cover[:] = 0
    with pytest.raises(InputError, match="covers the DEM"):
        estimate(runoff_mm=tmp_path / "runoff.tif")


@pytest.mark.parametrize("runoff_mm", [None, 0, "-5", "nan", 1e6, True])
def test_bad_options(runoff_mm):
    with pytest.raises(ValidationError):
        FlowInputs(runoff_mm=runoff_mm)


def test_the_mean_falls_only_towards_a_gauge_that_measures_less(estimate):
    wet, dry = f"wet,{place(-100, 20)},100,12,36,2", f"dry,{place(200, 20)},300,1,3,0.2"
    flows = estimate(wet, dry)
    assert np.diff(flows.mean_m3s[:100]).min() == 0
    assert "raised_flow" in flags(flows, 99)
    assert "raised_flow" not in flags(flows, 0)
    losing = estimate(f"up,{place(10, 20)},120,6,18,1", f"down,{place(90, 20)},280,3,9,0.5")
    assert losing.mean_m3s[[10, 90]] == pytest.approx([6, 3])
    assert np.abs(np.diff(losing.mean_m3s[:100])).max() < 0.11


def test_a_vertex_has_its_days_and_months(estimate, tmp_path):
    assert estimate("a,39.1,9,200,4,12,0.5").daily is None
    flow = river(0)[:"2003"]
    daily = estimate(gauges=write_gauges(tmp_path, {"a": flow})).daily
    half = daily.series(np.array([0]), ["top"])
    assert half["flow_m3s"].to_numpy() == pytest.approx(flow.to_numpy() / 2, rel=1e-5)
    january = shape_means(daily.monthly_curves(np.array([0, 50]))[:, 0])
    assert january == pytest.approx(
        flow[flow.index.month == 1].mean() * np.array([0.5, 1]), rel=0.01
    )
