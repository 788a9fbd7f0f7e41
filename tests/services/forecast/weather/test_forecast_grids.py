import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from headrace_catalog.errors import InputError
from tests.services.forecast.weather.made_weather import DAY, HOUR, NOW, grid, rain_of, table

LEADS = [0, 3, 6, 12, 18]
SUMS_M = np.array([[0, 1, 4, 4, 10], [0, 0, 2, 8, 8]]) / 1000


def test_ecmwfs_sums_in_metres_with_lengthening_steps(desk):
    weather = desk.read(grid(SUMS_M, LEADS, units="m"))
    assert (weather.issue_time, weather.end) == (NOW, NOW + 18 * HOUR)
    future = weather.future(NOW)
    assert future.steps.step_h == 3
    assert_allclose(rain_of(future, 0), [1, 3, 0, 0, 3, 3])
    assert_allclose(rain_of(future, 1), [0, 2, 3, 3, 0, 0])


@pytest.mark.parametrize(
    ("values", "attributes"),
    [
        ([3, 0, 6], {"name": "precipitation", "units": "mm"}),
        ([0.003, 0, 0.006], {"units": "m"}),  # tp that was taken apart
        (np.array([3, 0, 6]) / 21_600, {"name": "pr", "units": "kg m-2 s-1"}),
        ([3, 2.99, 9], {"name": "rain", "units": "kg m**-2", "long_name": "Accumulated rain"}),
    ],
)
def test_totals_rates_and_noisy_sums_agree(desk, values, attributes):
    future = desk.read(grid(values, [6, 12, 18], **attributes)).future(NOW)
    assert_allclose(rain_of(future), [3, 0, 6], atol=1e-9)


def test_sums_that_start_again_every_six_hours(desk):
    rain = np.array([1, 2, 1, 4, 2, 1, 1, 3, 2, 2.0])
    sums = rain.reshape(-1, 2).cumsum(axis=1).ravel()
    given = grid(sums, np.arange(3, 33, 3), "APCP", units="kg m-2", GRIB_stepType="accum")
    assert_allclose(rain_of(desk.read(given).future(NOW)), rain)


def test_a_missing_lead_time_loses_no_rain(desk):
    leads = [6, 12, 24, 30]
    sums = desk.read(grid([1, 2, 8, 9], leads, units="mm"))
    assert_allclose(rain_of(sums.future(NOW)), [1, 1, 3, 3, 1])
    with pytest.raises(InputError, match="no rain from 2003-01-01 12:00 until 2003-01-01 18:00"):
        desk.read(grid([1, 2, 8, 1], leads, "rain", units="mm")).future(NOW)


def test_dates_and_realizations_in_zarr(desk, tmp_path):
    given = grid([[5, 0], [1, 2]], [0, 24], "precip", units="mm/day").drop_vars("time")
    given = given.rename(number="realization", step="time").assign_coords(time=[NOW, NOW + DAY])
    given.to_zarr(tmp_path / "next.zarr", zarr_format=2)
    weather = desk.read(tmp_path / "next.zarr")
    assert weather.issue_time == NOW
    assert_allclose(rain_of(weather.future(NOW), 1), [1, 2])


def test_a_noon_forecast_after_whole_days_and_on_another_clock(desk):
    given = grid(SUMS_M, LEADS, units="m").assign_coords(time=NOW + 33 * HOUR)
    weather = desk.read(table([4, 6]), given, utc_offset_h=3)
    assert weather.issue_time == NOW + 36 * HOUR
    parts = weather.past(NOW, weather.issue_time)
    assert [(part.step_h, part.rain_mm[0].sum()) for part in parts] == [(24, 4), (12, 3)]
    with pytest.raises(InputError, match="gap with no rain from 2003-01-02 until 2003-01-02 09:00"):
        desk.read(table([4]), given).past(NOW, NOW + 33 * HOUR)


def test_each_subbasin_takes_its_own_cells(desk):
    given = grid([0, 0], [24, 48], "rain", units="mm")
    given["rain"].loc[{"latitude": 52.5, "longitude": 357.5}] = [[10, 2]]
    future = desk.read(given).future(NOW)
    assert_allclose(rain_of(future, subbasin=0), [10, 2])
    assert rain_of(future, subbasin=1)[0] < 1


def test_a_grid_that_misses_the_basin_or_part_of_it(desk):
    with pytest.raises(InputError, match="does not cover the basin"):
        desk.read(grid(SUMS_M, LEADS, lon=(10, 11), units="m"))
    with pytest.raises(InputError, match="over the sub-basins down"):
        desk.read(grid(SUMS_M, LEADS, lon=(-2.7, -2.5), units="m")).future(NOW)


def test_large_archives_are_read_a_member_at_a_time(desk, monkeypatch):
    monkeypatch.setattr("headrace.forecast.weather.grid_tracks.HELD_VALUES", 50)
    sums = np.vstack([SUMS_M, np.full(5, np.nan)])
    issues = [grid(n * sums, LEADS, units="m").assign_coords(time=NOW + n * DAY) for n in (1, 2)]
    weather = desk.read(xr.concat(issues, "time"))
    assert all(callable(track.values) for track in weather.tracks)
    assert weather.reference_times.equals(pd.DatetimeIndex([NOW + DAY, NOW + 2 * DAY]).as_unit("s"))
    future = pickle.loads(pickle.dumps(weather.future(NOW + 2 * DAY)))
    assert_allclose(rain_of(future, 1), [0, 4, 6, 6, 0, 0])
    assert future.steps.members == ("0", "1")
    assert "missing_member" in weather.flags


@pytest.mark.parametrize("parts", [[slice(3, 5), slice(3)], [4, 0, 1, 2, 3]])
def test_a_running_sum_runs_on_from_file_to_file(desk, parts):
    whole = grid(SUMS_M, LEADS, units="m")
    future = desk.read(*(whole.isel(step=part) for part in parts)).future(NOW)
    assert_allclose(rain_of(future, 0), [1, 3, 0, 0, 3, 3])


@pytest.mark.parametrize(
    ("values", "attributes"),
    [
        ([5, 15, 8, 11, 0, 0], {"units": "kg m**-2", "GRIB_stepType": "accum"}),
        (
            np.array([5 / 3, 15 / 6, 8 / 3, 11 / 6, 0, 0]) / 3600,
            {"name": "prate", "units": "kg m**-2 s**-1", "GRIB_stepType": "avg"},
        ),
    ],
)
def test_one_storm_in_noaas_six_hour_buckets(desk, values, attributes):
    given = grid(values, np.arange(3, 21, 3), GRIB_centre="kwbc", **attributes)
    assert_allclose(rain_of(desk.read(given).future(NOW)), [5, 10, 8, 3, 0, 0], atol=1e-9)


def test_the_amount_comes_before_the_rate_beside_it(desk):
    given = grid(SUMS_M, LEADS, units="m")
    given["tprate"] = (0 * given["tp"]).assign_attrs(units="kg m**-2 s**-1")
    assert rain_of(desk.read(given).future(NOW)).sum() == pytest.approx(10)


def test_an_unnamed_sum_that_stands_still_after_a_storm(desk):
    weather = desk.read(grid([0, 40, 60, 60], [24, 48, 72, 96], "rain", units="mm"))
    assert_allclose(rain_of(weather.future(NOW)), [0, 40, 20, 0])
    assert "doubtful_rain" in weather.flags


@pytest.mark.parametrize(
    ("values", "step", "name", "options", "expected"),
    [
        ([3, 1, 2], HOUR, "tp", {}, [3, 1, 2]),
        ([0, 3, 1], HOUR, "tp", {}, [3, 1]),
        ([0, 3, 4], DAY, "rain_accumulated", {}, [3, 1]),
        ([0, 3, 4], DAY, "rain_accumulated", {"stamps": "start"}, [0, 3, 1]),
    ],
)
def test_doubtful_stamps_are_named(desk, values, step, name, options, expected):
    given = grid(values, [0, 1, 2], name, units="mm").drop_vars("time").rename(step="time")
    weather = desk.read(
        given.assign_coords(time=pd.date_range(NOW, periods=3, freq=step)), **options
    )
    assert weather.issue_time == NOW
    assert_allclose(rain_of(weather.future(NOW)), expected)
    assert any("--stamps" in line for line in weather.warnings) != bool(options)
