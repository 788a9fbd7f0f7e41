from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from headrace.records.checks.quick import quick_findings
from headrace.records.checks.tables import shares_table

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

NORMALS_MM = np.array([10, 10, 30, 50, 100, 200, 350, 320, 180, 80, 20, 10])
MONTHS = pd.date_range("1990", periods=240, freq="MS")


@pytest.fixture
def gauges(rivers):
    """Three monsoon rain gauges, monthly for 1990 to 2009."""
    noise = np.random.default_rng(0).lognormal(0, 0.15, (4, len(MONTHS)))
    rain = replace(rivers[0], variable="rain", values_unit="mm", step="monthly")
    return [
        replace(rain, station=name, values=pd.Series(np.tile(NORMALS_MM, 20) * own, MONTHS))
        for name, own in zip("abc", noise[0] * noise[1:], strict=True)
    ]


def alarms(findings):
    return [(f.check, f.start, f.end) for f in findings if f.rank]


@pytest.mark.parametrize("months", [2, 4, 6, -3])
def test_years_with_slipped_months_are_a_break(gauges, months):
    rain = gauges[0].values
    rain["2003":] = np.roll(rain["2003":], months)
    findings = quick_findings(gauges[0])
    assert alarms(findings) == [("break", "2003-01-01", "2009-12-31")]
    assert f"{abs(months)} months" in findings[0].message


def test_a_record_in_another_calendar_stands_out_by_its_shares(gauges, check):
    gauges[0].values[:] = np.roll(gauges[0].values, 4)
    records = check(*gauges)
    assert [alarms(record.findings) for record in records] == [
        [("monthly-shares", "1990-01-01", "2009-12-31")],
        [],
        [],
    ]
    assert "Moved 4 months earlier" in records[0].findings[0].message


def test_shares_are_each_months_part_of_the_year(gauges, check):
    years = gauges[0].values.to_numpy().reshape(-1, 12)
    expected = 100 * (years / years.sum(axis=1, keepdims=True)).mean(axis=0)
    assert shares_table(check(gauges[0]))["share_pct"].tolist() == pytest.approx(expected)


def test_a_deluge_in_the_dry_season_is_doubted(gauges):
    gauges[0].values["2001-01-01"] = 650
    assert alarms(quick_findings(gauges[0])) == [("high-outlier", "2001-01-01", "2001-01-31")]


def test_a_year_of_zero_is_doubted_unless_the_climate_is_erratic(gauges):
    totals = gauges[0].values.resample("YS").sum()
    totals["2001-01-01"] = 0
    steady = replace(gauges[0], step="annual", values=totals)
    assert alarms(quick_findings(steady)) == [("false-zero", "2001-01-01", "2001-12-31")]
    desert = totals * np.random.default_rng(0).exponential(0.02, len(totals))
    assert alarms(quick_findings(replace(steady, values=desert))) == []
