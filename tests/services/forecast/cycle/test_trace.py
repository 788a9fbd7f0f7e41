import numpy as np
import pandas as pd

from headrace.forecast.trace import MOST_STEPS, Trace
from headrace.runoff.forcing import Forcing

START = pd.Timestamp("2020-01-01")


def trace_of(rain_mm, step_h=24):
    rain_mm = np.array(rain_mm, float)
    forcing = Forcing(
        time=pd.date_range(START, periods=rain_mm.shape[1], freq=f"{step_h}h"),
        step_h=step_h,
        rain_mm=rain_mm,
        pet_mm=0 * rain_mm,
        temperature_c=0 * rain_mm + 5,
        elevation_m=np.zeros(2),
        series=np.arange(2),
    )
    return Trace.empty(START).extended([forcing])


def test_half_days_agree_with_the_days_that_they_add_up_to():
    days, halves = trace_of([[4, 2], [0, 6]]), trace_of([[1, 3, 2, 0], [0, 0, 3, 3]], 12)
    assert days.first_difference(halves) is None


def test_rain_that_moves_to_another_subbasin_is_a_difference():
    differs = trace_of([[4, 2], [0, 6]]).first_difference(trace_of([[4, 6], [0, 2]]))
    assert differs == START + pd.Timedelta(days=1)


def test_a_trace_stops_growing():
    assert trace_of(np.ones((2, 3 * MOST_STEPS))).totals.shape == (MOST_STEPS, 3)
