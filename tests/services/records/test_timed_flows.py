import numpy as np
import pandas as pd
import pytest

from headrace.records.duration import record_curve
from headrace.records.timed_flows import timed_flows


def test_readings_crowded_into_a_flood_count_by_their_time():
    hours = pd.Series(1.0, pd.date_range("2001-01-01", periods=24 * 20, freq="h"))
    flood = pd.Series(25.0, pd.date_range("2001-01-03 10:00", "2001-01-03 11:00", freq="min"))
    flows = timed_flows(flood.combine_first(hours))
    # An hour at the peak, and an hour each to rise and to fall.
    assert flows.flow_m3s[:4] == pytest.approx([1, 1, 1 + 24 * 2 / 24, 1])
    assert flows.step == "daily"


def test_a_gap_stands_for_no_time():
    days = pd.Series(1.0, pd.date_range("2001-01-01", periods=100))
    flows = timed_flows(days.mask(days.index.month == 2))
    assert flows.days.sum() == 72
    assert flows.missing_share == pytest.approx(0.28)


@pytest.mark.parametrize("day", ["MS", "ME"])
def test_months_keep_their_days_among_gaps(day):
    months = pd.Series(1.0, pd.date_range("2001-01-01", periods=48, freq=day))
    flows = timed_flows(months[months.index.month % 3 > 0])
    assert flows.step == "monthly"
    assert flows.days[:4].tolist() == [31, 28, 30, 31]
    assert flows.start[1] == pd.Timestamp("2001-02-01")


def test_dekads_fill_their_months():
    days = pd.date_range("2001-01-01", "2001-12-31")
    flows = timed_flows(pd.Series(1.0, days[days.day.isin([1, 11, 21])]))
    assert flows.step == "10-day"
    assert flows.days[:6].tolist() == [10, 10, 11, 10, 10, 8]
    assert flows.missing_share == 0


def test_irregular_readings_stand_for_the_nearest_days():
    offsets = np.cumsum([0, 2, 2, 2, 2, 2, 20, 9, 20, 9, 200, 20, 9])
    dates = pd.Timestamp("2001-01-01") + pd.to_timedelta(offsets, "D")
    flows = timed_flows(pd.Series(1.0, dates))
    assert flows.step == "irregular"
    assert flows.days[[2, 6, 9]].tolist() == [2, 9 + 1 + 4, 4 + 1 + 15]
    assert flows.by_day().index.is_unique


def test_monthly_years_before_daily_ones_keep_their_weight():
    months = pd.Series(3.0, pd.date_range("2001-01-01", "2002-12-31", freq="MS"))
    days = pd.Series(1.0, pd.date_range("2005-01-01", "2006-12-31"))
    curve = record_curve(pd.concat([months, days]))
    assert curve.mean_m3s == pytest.approx(2)
    assert "coarse_record" in curve.doubts
