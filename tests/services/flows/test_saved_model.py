import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from headrace.flows.flow_data import read_flow_data
from headrace.flows.method_options import MethodOptions
from headrace.flows.prepared_model import prepare_model
from headrace.flows.saved_model import MODEL, RECORDS, write_model
from headrace.flows.targets import Targets
from headrace.flows.transfer import transfer_series
from headrace.process.context import Context
from headrace_catalog.errors import InputError
from headrace_catalog.runs import Catalog
from tests.services.basins.drawn_rivers import UTM, southward_rivers
from tests.services.flows.made_records import river, write_gauges

BARE = Targets.off_network(np.array([39.0, 39.4]), np.array([9.0, 9.2]), np.array([150.0, 420]))
RAINY = Targets.off_network(
    BARE.lon, BARE.lat, BARE.area_km2, pd.DataFrame({"rain_mm": [1100.0, 1500]})
)
AREAS = 100.0 + 2 * np.arange(100)


@pytest.fixture
def context(tmp_path):
    return Context(catalog=Catalog(tmp_path / "catalog"))


def prepare(context, targets=RAINY, terrain=None, options=None, **sources):
    data = read_flow_data(MethodOptions(**options or {}), context=context, **sources)
    return prepare_model(data, terrain, lambda known: known.complete(targets), context)


def save(prepared, context):
    with context.catalog.draft("regional-fdc") as draft:
        write_model(prepared, draft.url("model.json"))
        return draft.publish(inputs={}, checksums={}, summary={}, warnings=[])


def flows(prepared, targets=RAINY):
    targets = prepared.attributes.complete(targets)
    prediction = prepared.model.predict(targets)
    return np.hstack([prediction.flow_m3s, prepared.model.interval(targets, prediction).low])


@pytest.fixture
def gauges(tmp_path):
    rng = np.random.default_rng(0)
    area, rain = rng.uniform(50, 900, 12), rng.uniform(900, 1800, 12)
    mean = area * rain**2 * 1e-8 * rng.lognormal(0, 0.05, 12)
    table = {"id": [f"{n:03}" for n in range(12)], "area_km2": area, "rain_mm": rain}
    table |= {"lon": rng.uniform(38, 40, 12), "lat": rng.uniform(8, 10, 12), "mean_m3s": mean}
    table |= {"q5_m3s": 3 * mean, "q95_m3s": mean * rng.uniform(0, 0.2, 12)}
    pd.DataFrame(table | {"regulated": ["yes"] + 11 * ["no"]}).to_csv(
        tmp_path / "g.csv", index=False
    )
    return str(tmp_path / "g.csv")


@pytest.mark.parametrize(
    "method",
    ["area-ratio", "parametric", "index-flow", "regression", "kriging", "auto", "abbay-2007"],
)
def test_the_same_flows_without_the_gauge_files(context, gauges, method):
    fitted = prepare(context, gauges=None if method == "abbay-2007" else gauges, method=method)
    run = save(fitted, context)
    Path(gauges).unlink()
    restored = prepare(context, flow_model=run.id)
    assert np.isfinite(flows(fitted)).any()
    np.testing.assert_allclose(flows(restored), flows(fitted), rtol=1e-6)
    assert restored.gauges.table["status"].tolist() == fitted.gauges.table["status"].tolist()


def test_records_and_adjustments_are_kept(context, tmp_path):
    table = write_gauges(tmp_path, {"short": river(0)[:"2002"] / 2, "long": river(0)})
    fitted = prepare(context, gauges=table)
    run = save(fitted, context)
    restored = prepare(context, flow_model=run.id)
    series = [transfer_series(p, BARE, p.model.predict(BARE), "ab") for p in (fitted, restored)]
    pd.testing.assert_frame_equal(*series)
    alone = restored.model.gauges.select(np.array([True, False]))
    assert alone.table["mean_m3s"][0] == pytest.approx(river(0)[:"2002"].mean() / 2)
    Path(run.asset(RECORDS)).unlink()
    np.testing.assert_allclose(flows(prepare(context, flow_model=run.asset(MODEL))), flows(fitted))


def test_gauges_are_placed_again_on_another_dem_or_none(context, tmp_path):
    (lon,), (lat,) = UTM.lonlat(np.array([50]), np.array([80]))
    (tmp_path / "g.csv").write_text(f"id,lon,lat,mean_m3s\na,{lon},{lat},4\n")
    first = southward_rivers(UTM, {20: AREAS, 80: AREAS})
    run = save(prepare(context, terrain=first, gauges=str(tmp_path / "g.csv")), context)
    for terrain, vertex in ((first, 150), (southward_rivers(UTM, {80: AREAS}), 50), (None, -1)):
        placed = prepare(context, terrain=terrain, flow_model=run.id).model.gauges.targets()
        assert (placed.vertex[0], placed.area_km2[0]) == (vertex, 200)


def test_rain_is_read_again_or_asked_for(context, gauges, tmp_path):
    rain = tmp_path / "rain.csv"
    rain.write_text("id,lon,lat,annual_mm\na,39,9,1200\nb,39.5,9,1500\n")
    fitted = prepare(context, BARE, options={"rain": rain}, gauges=gauges, method="parametric")
    run, expected = save(fitted, context), flows(fitted, BARE)
    np.testing.assert_allclose(flows(prepare(context, BARE, flow_model=run.id), BARE), expected)
    moved = rain.rename(tmp_path / "moved.csv")
    with pytest.raises(InputError, match="needs rain_mm, which the targets lack"):
        prepare(context, BARE, flow_model=run.id)
    again = prepare(context, BARE, options={"rain": moved}, flow_model=run.id)
    np.testing.assert_allclose(flows(again, BARE), expected)
    assert not any("not fitted with" in warning for warning in again.warnings)


def test_what_cannot_be_restored_is_refused(context, gauges):
    run = save(prepare(context, gauges=gauges, method="area-ratio"), context)
    for message, wrong in {
        "own gauges": {"gauges": gauges},
        "not kriging": {"method": "kriging"},
        "would change the fit": {"options": {"regression_form": "linear"}},
        "neither a run": {"flow_model": "regional-fdc-none"},
        "not a flow model": {"flow_model": gauges},
    }.items():
        with pytest.raises(InputError, match=message):
            prepare(context, **{"flow_model": run.id} | wrong)
    file = Path(run.asset(MODEL))
    sound = json.loads(file.read_text())
    for message, change in [
        ("format version 2", {"format_version": 2}),
        ("damaged", {"flow_m3s": [1]}),
        ("damaged", {"state": {"fitted": {}}}),
    ]:
        file.write_text(json.dumps(sound | change))
        with pytest.raises(InputError, match=message):
            prepare(context, flow_model=run.id)
