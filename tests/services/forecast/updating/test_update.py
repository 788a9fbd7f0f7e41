import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from headrace.forecast.updating.fading import Fade, fit_fade
from headrace.forecast.updating.memory import Memory, point_rows
from headrace.forecast.updating.observations import Observations
from headrace.forecast.updating.replay import corrections_at
from headrace.forecast.updating.rivers import Links
from headrace.runoff.routing.inflows import Boundaries, Inflow
from tests.services.forecast.updating.made_rivers import (
    FLOW_M3S,
    ISSUE,
    MIDDLE,
    SEA,
    SIDE,
    TOP,
    TOWN,
    added,
    before,
    made_model,
    steady,
    update_of,
)

MODEL = made_model()
DAY = pd.Timedelta(days=1)
LEADS = np.arange(1, 11)


def test_one_reading_is_half_bias_and_fades_as_stated():
    expected = 5 * Fade().fast ** LEADS + 5 * Fade().slow ** LEADS
    np.testing.assert_allclose(added(update_of(MODEL, {"top": before([50])}))[TOP], expected)


def test_a_true_model_is_left_alone():
    update = update_of(MODEL, {"top": before([40] * 30), "town": before([100] * 30)})
    np.testing.assert_allclose(added(update), 0, atol=1e-12)
    assert not update.warnings


def test_an_error_reaches_the_town_after_its_travel_time_and_spares_the_tributary():
    change = added(update_of(MODEL, {"top": before([40] * 9 + [60])}))
    np.testing.assert_allclose(change[MIDDLE, 0], 20)
    np.testing.assert_allclose(change[TOWN], [0, 20, *change[TOP, :-2]], atol=1e-12)
    assert not change[SIDE].any()


@pytest.mark.parametrize("days", [1, 30])
def test_an_error_seen_at_two_gauges_counts_once(days):
    top = {"top": before([50] * days)}
    both = added(update_of(MODEL, top | {"town": before([110] * days)}))
    np.testing.assert_allclose(both, added(update_of(MODEL, top)), atol=1e-12)


def test_ungauged_land_shares_the_error_of_the_gauge_below():
    alone = added(update_of(MODEL, {"town": before([120] * 5)}))
    np.testing.assert_allclose(alone[:SEA, 0] / alone[TOWN, 0], [0.4, 0.5, 0.2, 1])
    both = added(update_of(MODEL, {"town": before([120] * 5), "top": before([40] * 5)}))
    np.testing.assert_allclose(both[:SEA, 0] / both[TOWN, 0], [0, 1 / 6, 0.2, 1], atol=1e-12)


@pytest.mark.parametrize("step_h", [1, 24])
def test_errors_are_routed_as_the_model_routes_water(step_h):
    model = made_model(travel_h=(31, 0, 0, 0, 0), x=0.3)
    local = np.zeros((1, 5, 60))
    local[0, TOP] = np.random.default_rng(0).random(60)
    time = pd.date_range(ISSUE, periods=60, freq=f"{step_h}h")
    expected = model.engine.router.route(local, time, step_h).flow_m3s[0, MIDDLE]
    np.testing.assert_allclose(Links.of(model, step_h).route(TOP, local[0, TOP]), expected)


def test_a_falling_river_is_never_corrected_below_zero():
    correction = pickle.loads(pickle.dumps(update_of(MODEL, {"town": before([20] * 9)}).correction))
    flow_m3s = np.tile(np.linspace(30, 0, 10, dtype=np.float32), (2, 5, 1))
    whole, in_parts = flow_m3s.copy(), flow_m3s.copy()
    correction.apply(whole)
    for steps in (slice(4), slice(4, None)):
        correction.apply(in_parts[:, :, steps], steps)
    np.testing.assert_array_equal(whole, in_parts)
    np.testing.assert_allclose(whole[:, TOWN], 0.1 * flow_m3s[:, TOWN], rtol=1e-6)
    assert (whole >= 0).all()


def test_a_given_release_is_not_corrected_and_nor_is_the_land_above_it():
    start = pd.DatetimeIndex([ISSUE - 50 * DAY])
    dam = Inflow(id="dam", subbasin=MIDDLE, start=start, end=start + 99 * DAY, flow_m3s=np.ones(1))
    model = made_model(boundaries=Boundaries(inflows=(dam,)))
    assert not added(update_of(model, {"top": before([60] * 5)}))[MIDDLE:].any()
    change = added(update_of(model, {"town": before([120] * 5)}))
    assert not change[:SIDE].any()
    assert change[SIDE:].all()


def test_daily_means_are_set_against_whole_days_of_an_hourly_model():
    hourly = steady(MODEL, 1)
    hourly.flow_m3s[:] += 8 * np.sin(np.arange(len(hourly)) * np.pi / 12 + 1)
    observed = {"top": before([45, 42, 50])}
    by_hour = added(update_of(MODEL, observed, step_h=1, simulated=hourly), 1)[TOP]
    by_day = added(update_of(MODEL, observed))[TOP]
    np.testing.assert_allclose(by_hour.reshape(10, 24).mean(axis=1), by_day, rtol=0.01)
    assert (np.diff(by_hour) < 0).all()


def test_an_hourly_forecast_starts_from_the_last_hour_and_a_daily_one_from_the_days_mean():
    observed = {"top": before([40] * 36 + [60] * 12, 1)}
    update = update_of(MODEL, observed, step_h=1, simulated=steady(MODEL, 1))
    assert added(update, 1)[TOP, 0] == pytest.approx(20, rel=0.02)
    daily = added(update_of(MODEL, {"top": before([40, 50])}))
    np.testing.assert_allclose(added(update_of(MODEL, observed)), daily)


@pytest.mark.parametrize("hours_before_midnight", [0, 6])
def test_nothing_that_ends_after_the_issue_time_is_read(hours_before_midnight):
    issue = ISSUE - 2 * DAY - pd.Timedelta(hours=hours_before_midnight)
    unfinished = 3 if hours_before_midnight else 2
    options = {"step_h": 6, "simulated": steady(MODEL, 6), "issue": issue}
    one, other = (
        update_of(MODEL, {"top": before([44, 47] + [later] * unfinished)}, **options)
        for later in (10, 1e6)
    )
    np.testing.assert_array_equal(added(one, 6), added(other, 6))
    pd.testing.assert_frame_equal(one.recent, other.recent)
    assert one.warnings == other.warnings
    assert "after the issue time were ignored, at top" in one.warnings[0]


@pytest.mark.parametrize(
    ("flows", "flags", "is_used"),
    [
        ([50] * 5 + [np.nan] * 2, ["stale_gauge"], True),
        ([50] + [np.nan] * 31, ["missing_gauge"], False),
        ([40 * 35.3] * 5, ["implausible_gauge"], False),  # cfs
        ([0.4] * 5, ["implausible_gauge"], False),
        ([0.4], ["implausible_gauge"], False),  # one day in mm/day
        ([50] * 9 + [0.4], ["implausible_gauge", "stale_gauge"], True),
        ([50, 50, 40_000, 50], ["implausible_gauge"], True),
        ([40, 40, 900], ["suspect_gauge"], True),  # a storm that the rain gauges missed
    ],
)
def test_doubtful_gauges_are_named(flows, flags, is_used):
    update = update_of(MODEL, {"top": before(flows)})
    assert update.flags == {"top": flags}
    assert "Gauge top" in update.warnings[0]
    assert (update.correction is not None) == is_used


def test_one_day_in_litres_is_neither_used_nor_drawn():
    low = steady(MODEL)
    low.flow_m3s[:] /= 20
    update = update_of(MODEL, {"top": before([2000])}, simulated=low)
    assert (update.flags, update.correction) == ({"top": ["implausible_gauge"]}, None)
    assert update.recent["observed_m3s"].isna().all()


@pytest.mark.parametrize(
    ("observed", "rows"),
    [
        ({"top": [40, 900]}, [MIDDLE, TOWN, SEA]),
        ({"top": [40], "town": [900]}, [MIDDLE, SIDE, SEA]),
    ],
)
def test_the_reaches_that_a_suspect_gauge_corrects_are_flagged(observed, rows):
    update = update_of(MODEL, {name: before(flows) for name, flows in observed.items()})
    model, (warning,) = update.flagged(MODEL, np.zeros(0, int))
    assert np.flatnonzero(np.array(model.flags) == "suspect_correction").tolist() == rows
    assert warning.startswith("suspect_correction at middle")


def test_a_correction_that_is_cut_short_is_flagged():
    update = update_of(MODEL, {"top": before([25] * 9)})
    flow_m3s = np.tile(FLOW_M3S[None, :, None], 10)
    assert not len(update.correction.apply(flow_m3s.copy()))
    flow_m3s[0, TOP, 1] = 5
    model, (warning,) = update.flagged(MODEL, update.correction.apply(flow_m3s))
    assert model.flags == ("limited_correction", "", "", "", "")
    assert warning.startswith("limited_correction at top.")


def test_a_stale_flow_has_faded_by_its_age():
    fresh = added(update_of(MODEL, {"top": before([50])}))
    stale = added(update_of(MODEL, {"top": before([50, np.nan, np.nan])}))
    np.testing.assert_allclose(stale[TOP, :-2], fresh[TOP, 2:])


def test_a_sensor_that_sticks_while_the_river_rises_is_suspect():
    rising = steady(MODEL)
    rising.flow_m3s[:, -5:] *= [0.7, 0.8, 1, 1.3, 1.6]
    update = update_of(MODEL, {"top": before([41] * 5)}, simulated=rising)
    assert update.flags == {"top": ["suspect_gauge"]}


def noisy(days, step_h=24):
    random = np.random.default_rng(4)
    simulated = steady(MODEL, step_h, days)
    simulated.flow_m3s[:] *= random.uniform(0.7, 1.3, simulated.flow_m3s.shape)
    flows = FLOW_M3S[:, None] * random.uniform(0.5, 1.5, (5, days))
    flows[random.random(flows.shape) < 0.2] = np.nan
    flows[TOP, 5:42] = np.nan
    return simulated, {"top": before(flows[TOP]), "town": before(flows[TOWN])}


def test_a_day_at_a_time_equals_all_days_at_once():
    (simulated, observed), memory = noisy(45), None
    for day in range(45):
        edges = simulated.start[day], simulated.end[day]
        today = {name: flows.within(*edges) for name, flows in observed.items()}
        issue = ISSUE - (44 - day) * DAY
        memory = memory or Memory.of_model(MODEL)
        earlier, memory = (
            memory,
            memory.until(issue, simulated.within(*edges), Observations(gauges=today)),
        )
        memory = Memory.from_arrays(memory.to_arrays())
    update = update_of(MODEL, today, simulated=simulated.within(*edges), memory=earlier)
    whole = update_of(MODEL, observed, simulated=simulated)
    np.testing.assert_array_equal(added(update), added(whole))
    assert len(memory.simulated) == 30


@pytest.mark.parametrize("step_h", [6, 24])
def test_a_replay_gives_what_each_days_forecast_gives(step_h):
    simulated, observed = noisy(50, step_h)
    issues = pd.DatetimeIndex([ISSUE - days * DAY for days in (50, 48, 20, 11, 10, 3, 0)])
    steps, rows = 240 // step_h, point_rows(MODEL)
    replayed = corrections_at(
        issues, MODEL, simulated, Observations(gauges=observed), step_h, steps
    )
    flow_m3s = np.broadcast_to(FLOW_M3S[rows, None, None], (len(issues), 5, 1, steps))
    for issue, flows in zip(issues, replayed.applied(flow_m3s) - flow_m3s, strict=True):
        update = update_of(MODEL, observed, step_h=step_h, simulated=simulated, issue=issue)
        np.testing.assert_allclose(flows[:, 0], added(update, step_h)[rows], atol=1e-10)


@pytest.mark.parametrize("kept", [0.5, 0.95])
def test_the_fit_finds_how_long_errors_last(kept):
    random = np.random.default_rng(1)
    error = lfilter([1], [1, -kept], random.normal(size=20_000))
    error[random.random(len(error)) < 0.05] = np.nan
    assert fit_fade(error, np.ones(len(error))).fast == pytest.approx(kept, abs=0.051)
    assert fit_fade(error[:100], np.ones(100)) is None
