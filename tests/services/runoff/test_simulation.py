import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from headrace.process.context import Context
from headrace.runoff import simulation
from headrace.runoff.catchments.building import build_basin
from headrace.runoff.definitions import RunoffInputs
from headrace.runoff.forcing import Forcing
from headrace.runoff.long_run import LongRunTally
from headrace.runoff.models.setup import land_model
from headrace.runoff.routing.router import ReferenceFlows, make_router
from headrace.runoff.routing.scheme import stored_m3
from tests.services.runoff.made_rivers import NESTED, weather


@pytest.fixture(scope="module", params=["gr4j", "hru"])
def setting(request, tmp_path_factory):
    table = tmp_path_factory.mktemp("nested") / "gauges.csv"
    table.write_text(NESTED)
    inputs = RunoffInputs(gauges=table, model=request.param)
    basin = build_basin(inputs, Context(), needs_units=True, name="").basin
    router = make_router(inputs, basin, ReferenceFlows(np.zeros(3), np.full(3, 20.0)))
    engine = simulation.Engine(basin, land_model(inputs, basin, has_snow=False), router)
    days = weather(1)
    forcing = Forcing(
        time=days.index,
        step_h=24,
        rain_mm=days["rain_mm"].to_numpy() * np.array([[1], [1.3], [0.8]]),
        pet_mm=np.tile(days["pet_mm"], (3, 1)),
        temperature_c=None,
        elevation_m=np.full(3, np.nan),
        series=np.arange(3),
    )
    low, high = np.array([[each.low, each.high] for each in engine.parameters]).T
    return engine, forcing, np.random.default_rng(1).uniform(low, high, (4, 3, len(low)))


def test_the_size_of_a_block_changes_nothing(setting, monkeypatch):
    engine, forcing, values = setting
    whole = engine.run(forcing, values)
    monkeypatch.setattr(simulation, "VALUES_PER_BLOCK", 12 * 50)
    parts = pickle.loads(pickle.dumps(engine)).run(forcing, values, at=np.array([2, 0]))
    np.testing.assert_allclose(parts.flow_m3s, whole.flow_m3s[:, [2, 0]], rtol=1e-12)
    for name, total in whole.balance_mm.items():
        np.testing.assert_allclose(parts.balance_mm[name], total, atol=1e-8)


def test_all_runoff_leaves_the_basin_or_stays_in_its_rivers(setting):
    engine, forcing, values = setting
    first = engine.run(forcing.during(slice(30)), values)
    rest = engine.run(forcing.during(slice(30, None)), values, first.state)
    runoff_m3 = rest.balance_mm["runoff"] @ engine.basin.subbasins["area_km2"].to_numpy() * 1000
    kept_m3 = (stored_m3(rest.state) - stored_m3(first.state)).sum(axis=1)
    np.testing.assert_allclose(rest.flow_m3s[:, -1].sum(axis=1) * 86_400 + kept_m3, runoff_m3)


def test_a_catchment_cut_out_has_the_flow_that_it_had_in_the_whole(setting):
    engine, forcing, values = setting
    part, rows = engine.upstream_of(1)
    alone = part.run(replace(forcing, series=forcing.series[rows]), values[:, rows])
    assert rows.tolist() == [1]
    assert engine.upstream_of(2)[1].tolist() == [0, 1, 2]
    np.testing.assert_allclose(alone.flow_m3s[:, 0], engine.run(forcing, values).flow_m3s[:, 1])


def test_long_run_statistics_match_pandas_whatever_the_blocks():
    time = pd.date_range("1999-06-10", "2005-11-20")
    season = 2 - np.cos(2 * np.pi * (time.day_of_year.to_numpy() - 75) / 365)  # lowest in March
    flow = pd.Series(season**4 * np.random.default_rng(0).uniform(0.9, 1, len(time)), time)
    tally = LongRunTally(1, time, pd.Timestamp("2000-06-10"))
    for start in range(0, len(time), 47):
        tally.add(slice(start, start + 47), flow.to_numpy()[None, start : start + 47])
    found, warm = tally.result(), flow["2000-06-10":]
    assert found.first_month == 3
    assert found.maxima_years.tolist() == [2001, 2002, 2003, 2004]
    maxima = flow["2001-03":"2005-02"].resample("YS-MAR").max()
    np.testing.assert_allclose(found.maxima_m3s[0], maxima, rtol=1e-6)
    np.testing.assert_allclose(found.monthly_m3s[0], warm.groupby(warm.index.month).mean())
    assert found.mean_m3s[0] == pytest.approx(flow["2001":"2004"].mean(), rel=0.01)
