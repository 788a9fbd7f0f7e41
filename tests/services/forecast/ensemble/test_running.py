from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from benchmarks.loopback import loopback_cluster
from headrace.forecast.ensemble import members, pieces, running
from headrace.forecast.ensemble.running import advance, run_ensemble
from headrace.process.context import Context
from headrace.runoff.routing.inflows import Boundaries, Inflow
from headrace_catalog import ensemble_store
from headrace_catalog.errors import LimitError
from tests.services.forecast.ensemble.made_engines import EVERYWHERE, Members, engine_of, weather_of
from tests.services.runoff.models.setups import hourly


def warmed(name, step_h=24, days=6, method="muskingum"):
    engine, values = engine_of(name, method)
    past, future = weather_of(days, step_h)
    return engine, values, advance(engine, values, None, [past], EVERYWHERE)[0], future


def forecast(tmp_path, engine, values, state, future, correction=None, context=None, **options):
    url, context = str(tmp_path / "forecast.zarr"), context or Context(threads=2)
    weather = Members(future)
    return run_ensemble(
        engine, values, state, weather, correction, url, EVERYWHERE, context, **options
    )


def assert_balanced(ensemble, share=1e-10):
    balance = ensemble.balance
    assert (balance["residual_m3"].abs() < share * balance["outflow_m3"]).all()


@pytest.mark.parametrize(
    ("name", "step_h", "method"),
    [("gr4j", 1, "muskingum"), ("gr4j", 24, "muskingum-cunge"), ("hru", 1, "muskingum")],
)
def test_a_member_in_pieces_is_a_plain_run_and_keeps_its_water(
    name, step_h, method, tmp_path, monkeypatch
):
    monkeypatch.setattr(pieces, "VALUES_PER_PIECE", 1)
    monkeypatch.setattr(pieces, "_LEAST_SUBBASINS", 3)
    engine, values, state, future = warmed(name, step_h, method=method)
    before = {key: store.copy() for key, store in state.items()}
    ensemble = forecast(tmp_path, engine, values, state, future)
    _, plain = advance(engine, values, state, [Members(future).forcing(2)], EVERYWHERE)
    np.testing.assert_allclose(ensemble.flow_m3s[:, 2], plain, rtol=1e-12)
    np.testing.assert_equal(state, before)
    assert_balanced(ensemble)
    assert ensemble.flags == (("daily_runoff",) if name == "hru" else ())


def test_the_store_and_the_peaks_hold_the_corrected_flows(tmp_path, monkeypatch):
    monkeypatch.setattr(ensemble_store, "_VALUES_PER_CHUNK", 18)
    setting = warmed("gr4j")
    plain = forecast(tmp_path, *setting).flow_m3s
    correction = SimpleNamespace(apply=lambda flow: np.add.at(flow, (0, 3), 5) or [3])
    thresholds = np.stack([plain[:, 2, 3], np.full(4, 1e9), np.full(4, np.nan)], axis=1)
    ensemble = forecast(tmp_path, *setting, correction, thresholds_m3s=thresholds)
    flow = ensemble.flow_m3s.transpose(1, 0, 2)
    np.testing.assert_allclose(flow[:, 3], plain[3] + 5)
    assert ensemble.limited.tolist() == [3]
    np.testing.assert_allclose(ensemble.balance["correction_m3"], 5 * 6 * 86_400)
    assert_balanced(ensemble)

    stored = xr.open_zarr(tmp_path / "forecast.zarr", decode_coords="all")
    np.testing.assert_array_equal(stored["flow_m3s"], flow.astype(np.float32))
    assert (stored.indexes["time"] == setting[3].time).all()
    assert stored["issue_time"] == setting[3].time[0].to_numpy()
    assert stored["flow_m3s"].sel(reach="d", member=2)["lon"] == 9.3

    np.testing.assert_array_equal(ensemble.peaks.peak_m3s, flow.max(axis=2))
    np.testing.assert_array_equal(ensemble.peaks.peak_step, flow.argmax(axis=2))
    for (member, reach, column), first in np.ndenumerate(ensemble.peaks.first_step):
        over = np.flatnonzero(flow[member, reach] >= thresholds[reach, column])
        assert first == (over[0] if len(over) else -1)


@pytest.mark.slow
def test_a_large_forecast_in_float32_is_within_rounding(tmp_path, monkeypatch):
    engine, values, state, future = warmed("gr4j", 1)
    setting = engine, values, state, future.during(slice(143))
    exact = forecast(tmp_path, *setting)
    monkeypatch.setattr(members, "MOST_EXACT_VALUES", 0)
    quick = forecast(tmp_path, *setting)
    assert quick.flow_m3s.dtype == np.float32
    np.testing.assert_allclose(quick.flow_m3s, exact.flow_m3s, rtol=1e-5)
    assert_balanced(quick, 1e-5)


@pytest.mark.parametrize("name", ["gr4j", "hru"])
def test_a_run_may_be_cut_at_any_days_end(name, monkeypatch):
    engine, values, state, future = warmed(name, 1, days=3)
    end, whole = advance(engine, values, state, [future], EVERYWHERE)
    monkeypatch.setattr(running, "VALUES_PER_BLOCK", 4 * 30)
    cut, parts = advance(engine, values, state, [future], EVERYWHERE)
    np.testing.assert_allclose(parts, whole, rtol=1e-12)
    assert cut.keys() == end.keys()


def test_going_from_days_to_hours_makes_no_jump():
    engine, values, state, future = warmed("gr4j", days=12)
    dry = replace(future, rain_mm=0 * future.rain_mm)
    state, _ = advance(engine, values, state, [dry.during(slice(9))], EVERYWHERE)
    _, days = advance(engine, values, state, [dry.during(slice(9, None))], EVERYWHERE)
    hours = weather_of(12, 1)[1].during(slice(9 * 24, None))
    hours = replace(hours, rain_mm=0 * hours.rain_mm)
    _, flow = advance(engine, values, state, [hours], EVERYWHERE)
    np.testing.assert_allclose(flow.reshape(4, 3, 24).mean(axis=2), days, rtol=0.05)
    assert np.abs(np.diff(np.log(flow))).max() < 0.03


def test_going_to_hours_just_after_a_downpour_makes_no_spike():
    engine, values, state, days = warmed("gr4j", days=3)
    values[:, [each.name for each in engine.parameters].index("X4")] = 2
    rain = np.tile([120.0, 0, 0], (3, 1))
    days = replace(days, rain_mm=rain, temperature_c=0 * rain + 15)
    _, always = advance(engine, values, state, [hourly(days)], EVERYWHERE)
    parts = [days.during(slice(1)), hourly(days.during(slice(1, None)))]
    _, switched = advance(engine, values, state, parts, EVERYWHERE)
    np.testing.assert_allclose(switched.max(axis=1), always.max(axis=1), rtol=0.12)


def test_a_cloudburst_peaks_higher_than_the_same_rain_over_a_day():
    engine, values, state, future = warmed("gr4j", 1, days=2)
    values[:, [each.name for each in engine.parameters].index("X4")] = 1.1
    peaks = []
    for hours in (2, 24):
        rain = np.zeros((3, 48))
        rain[:, :hours] = 90 / hours
        storm = replace(future, rain_mm=rain, temperature_c=rain * 0 + 20)
        peaks.append(advance(engine, values, state, [storm], EVERYWHERE)[1][0].max())
    assert peaks[0] > 1.5 * peaks[1]


def test_a_model_of_whole_days_loses_nothing_where_a_run_ends_within_one(tmp_path):
    engine, values, state, future = warmed("hru", 1, days=4)
    future = Members(future).forcing(2)
    end, whole = advance(engine, values, state, [future], EVERYWHERE)
    _, days = advance(engine, values, state, [Members(weather_of(4)[1]).forcing(2)], EVERYWHERE)
    np.testing.assert_allclose(whole[0], days[0].repeat(24))

    cuts = [0, 6, 13, 42, 96]
    parts = [future.during(steps) for steps in map(slice, cuts, cuts[1:])]
    cut, flow = advance(engine, values, state, parts, EVERYWHERE)
    np.testing.assert_allclose(flow[0].reshape(4, 24).mean(axis=1), days[0])
    np.testing.assert_allclose(cut["unit_soil_mm"], end["unit_soil_mm"])
    at_six, _ = advance(engine, values, state, parts[:1], EVERYWHERE)
    for part in (parts[1], future.during(slice(6, 50))):
        assert_balanced(forecast(tmp_path, engine, values, at_six, part))
    assert np.isfinite(advance(engine, values, None, parts[:2], EVERYWHERE)[1]).all()


def test_a_release_that_ends_early_is_named_and_counted(tmp_path):
    engine, values, state, future = warmed("gr4j")
    start = future.time[:2]
    end = start + pd.Timedelta(days=1)
    release = Inflow(id="dam", subbasin=1, start=start, end=end, flow_m3s=np.array([500.0, 300]))
    plain = forecast(tmp_path, engine, values, state, future).flow_m3s
    engine = replace(engine, boundaries=Boundaries(inflows=(release,)))
    ensemble = forecast(tmp_path, engine, values, state, future)
    np.testing.assert_allclose(ensemble.flow_m3s[1, 0], [500, 300, *plain[1, 0, 2:]])
    assert "dam" in ensemble.warnings[0]
    assert "lacks 4 of 6 steps" in ensemble.warnings[0]
    assert_balanced(ensemble)


def test_too_large_a_forecast_is_refused_before_it_is_run():
    with pytest.raises(LimitError, match="250,000 reaches, 720 steps"):
        running.check_size(250_000, Members(weather_of(30, 1)[1]).steps)


@pytest.mark.slow
def test_a_cluster_gives_the_same_numbers(tmp_path):
    setting = warmed("gr4j", 1)
    here = forecast(tmp_path / "here", *setting)
    with (
        loopback_cluster(workers=2, threads=1, processes=False) as cluster,
        Context(scheduler=cluster.scheduler_address) as context,
    ):
        there = forecast(tmp_path / "there", *setting, context=context)
    np.testing.assert_array_equal(there.flow_m3s, here.flow_m3s)
    stores = (xr.open_zarr(tmp_path / name / "forecast.zarr") for name in ("here", "there"))
    xr.testing.assert_identical(*stores)
