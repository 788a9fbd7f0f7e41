"""A real run of `runoff-model`, given to the other processes as --flow-model."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import headrace
from headrace.runoff import flow_method_store
from headrace_catalog.errors import ConflictError, InputError, LimitError
from headrace_catalog.runs import Catalog

pytestmark = pytest.mark.slow
GAUGES = """id,lon,lat,area_km2,downstream_id,distance_km
up,37.0,11.0,100,down,25
down,37.0,10.8,300,,
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, days = tmp_path_factory.mktemp("flow-model"), pd.date_range("2001", "2006-12-31")
    rain_mm = np.random.default_rng(0).gamma(0.3, 25, len(days)) * (1 + (days.month > 6)) / 2
    weather = pd.DataFrame({"date": days, "rain_mm": rain_mm.round(1), "pet_mm": 2.5})
    weather.to_csv(folder / "weather.csv", index=False)
    (folder / "gauges.csv").write_text(GAUGES)
    (folder / "targets.csv").write_text("id,lon,lat,area_km2\ndown,37,10.8,300\nmid,37,10.9,200\n")
    return folder


@pytest.fixture(scope="module")
def model(folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("headrace.runoff.simulation.VALUES_PER_BLOCK", 1500)
        return headrace.runoff_model(
            gauges=folder / "gauges.csv", weather=[folder / "weather.csv"], out=folder / "model"
        )


def curves(folder, flow_model, **options):
    return headrace.regional_fdc(targets=folder / "targets.csv", flow_model=flow_model, **options)


def test_targets_get_the_runs_own_days(folder, model):
    found = curves(folder, model.run.id, series=True)
    series = found.series.pivot(index="time", columns="id", values="flow_m3s")
    flows = model.flow.pivot(index="time", columns="id", values="flow_m3s").loc[series.index]
    assert series.index[0] >= pd.Timestamp("2002")
    assert series["down"].to_numpy() == pytest.approx(flows["down"], rel=1e-5)
    assert series["mid"].mean() == pytest.approx(flows.mean().mean(), rel=1e-3)
    assert found.targets["flags"].str.contains("uncalibrated").all()
    assert found.validation.empty
    with pytest.raises(ConflictError, match="is used by"):
        Catalog().remove(model.run.id)


def test_own_sites_need_no_dem(folder, model):
    (folder / "sites.csv").write_text("id,lon,lat,area_km2,head_m\nweir,37,10.8,300,20\n")
    sites = headrace.site_screening(sites=folder / "sites.csv", flow_model=folder / "model").sites
    point = model.points.set_index("id").loc["down"]
    for name in ("mean_flow_m3s", "q30_m3s", "q95_m3s"):
        assert sites[name].iloc[0] == pytest.approx(point[name], rel=1e-3)
    assert sites["flow_source"].tolist() == ["runoff-model"]


def test_the_run_is_found_in_a_folder_that_later_runs_share(folder, model, tmp_path):
    shared = shutil.copytree(folder / "model", tmp_path / "shared")
    first, second = (curves(folder, shared, out=shared) for _ in range(2))
    assert first.run.used == second.run.used == (model.run.id,)


def test_what_cannot_work_is_refused(folder, model, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="method kriging cannot use"):
        curves(folder, model.run.id, method="kriging")
    with pytest.raises(InputError, match="Run headrace runoff-model first"):
        curves(folder, None, method="runoff-model", gauges=folder / "gauges.csv")
    copy = shutil.copytree(folder / "model", tmp_path / "copy")
    (copy / "rivers.zarr/local_m3s/c/0/1").unlink()
    with pytest.raises(InputError, match="damaged"):
        curves(folder, copy)
    head = json.loads((copy / "rivers.zarr/zarr.json").read_text())
    head["attributes"]["headrace_format_version"] += 1
    (copy / "rivers.zarr/zarr.json").write_text(json.dumps(head))
    with pytest.raises(InputError, match="Upgrade Headrace"):
        curves(folder, copy)
    monkeypatch.setattr(flow_method_store, "MOST_VALUES", 1000)
    with pytest.raises(LimitError, match="larger sub-basins"):
        curves(folder, model.run.id)
