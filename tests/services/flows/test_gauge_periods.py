import numpy as np
import pytest

from headrace.flows.daily_record import DailyRecord
from headrace.flows.gauges import load_gauges
from headrace.flows.long_term import adjustments
from headrace.flows.shapes import flow_at, shape_means
from headrace.records.timed_flows import timed_flows
from tests.services.flows.made_records import gauges_of, river

LONG = river(0)
TWIN = 0.5 * LONG**1.2


def extended(short, long, km=10):
    records = {"s": DailyRecord.of(timed_flows(short)), "l": DailyRecord.of(timed_flows(long))}
    return adjustments(records, {"s": np.zeros(3), "l": np.array([km, 0, 0])}, {"s", "l"})


def test_a_held_out_gauge_leaves_no_trace_in_the_others(tmp_path):
    second = LONG * river(1, 0) ** 0.2
    gauges = gauges_of(tmp_path, {"short": TWIN[:"2003"], "long": LONG, "second": second})
    short = gauges.table.iloc[0]
    assert TWIN[:"2003"].mean() > 1.2 * TWIN.mean()
    assert short["mean_m3s"] == pytest.approx(TWIN.mean(), rel=0.01)
    assert flow_at(gauges.flow_m3s, 90)[0] == pytest.approx(TWIN.quantile(0.1), rel=0.05)
    assert shape_means(gauges.shapes) == pytest.approx(1)
    assert "adjusted to 2001 to 2012 from gauge long" in short["status"]
    assert any("short (from long)" in warning for warning in gauges.donors()[1])

    without = gauges.select(np.array([True, False, True]))
    fresh = gauges_of(tmp_path, {"short": TWIN[:"2003"], "second": second})
    assert without.table["adjusted_from"].tolist() == ["second", ""]
    np.testing.assert_array_equal(without.flow_m3s, fresh.flow_m3s)
    alone = without.select(np.array([True, False])).table.iloc[0]
    assert alone["mean_m3s"] == pytest.approx(TWIN[:"2003"].mean())
    assert alone["doubt"] > short["doubt"] > 0
    assert gauges.subset(np.array([True, False, False])).table["mean_m3s"][0] == short["mean_m3s"]


def test_only_a_supporting_overlap_adjusts():
    assert list(extended(TWIN["2005":"2006"], LONG)) == ["s"]
    assert not extended(TWIN["2005":"2006"], LONG, km=500)
    assert not extended(TWIN["2005-01":"2005-09"], LONG)
    assert not extended(TWIN["2005":"2006"].shift(9000, "D"), LONG)
    assert not extended(TWIN["2005":"2006"], LONG * 0 + 1)
    for seed in range(1, 9):  # Strong seasons in common, but other weather.
        assert not extended(river(seed, 3)["2005":"2007"], river(0, 3))


def test_monthly_records_and_dry_rivers_are_adjusted():
    monthly = TWIN.resample("MS").mean()
    assert extended(monthly[:"2005"], LONG)["s"][0].mean_m3s == pytest.approx(TWIN.mean(), rel=0.1)
    dry = (LONG - 1.5).clip(lower=0)
    (estimate,) = extended(dry[:"2005"], LONG)["s"]
    assert estimate.mean_m3s == pytest.approx(dry.mean(), rel=0.02)
    assert flow_at(estimate.flow_m3s[None], 90) == 0


def test_unfit_gauges_are_left_out_while_there_are_others(tmp_path):
    year = LONG["2005"]
    records = {"good": year, "season": year[:90], "dam": year, "litres": 1000 * year}
    gauges = gauges_of(tmp_path, records, regulated=["no", "no", "yes", "no"])
    table = gauges.judged()[0].table
    assert table["used"].tolist() == [True, False, False, False]
    for status, reason in zip(table["status"][1:], ["year", "regulated", "runoff"], strict=True):
        assert status.startswith("Left out")
        assert reason in status
    donors, warnings = gauges.select(np.array([False, True, False, True])).donors()
    assert donors.table["id"].tolist() == ["season"]
    assert "want of others" in donors.table["status"][0]
    assert any("whole year" in warning for warning in warnings)


def test_a_desert_is_no_slip_of_units(tmp_path):
    (tmp_path / "g.csv").write_text(
        "id,lon,lat,area_km2,mean_m3s\na,0,0,1000,0.5\nb,1,0,1000,0.05\nc,2,0,1000,0\n"
        "d,3,0,1000,0.0005\n"
    )
    donors, _ = load_gauges(str(tmp_path / "g.csv")).donors()
    assert donors.table["id"].tolist() == ["a", "b", "c"]
    assert donors.table["doubt"].tolist() == [0, 0, 0]


def test_periods_that_do_not_meet_are_reported(tmp_path):
    gauges = gauges_of(tmp_path, {"old": LONG[:"2002"], "new": LONG["2010":]})
    assert any("old (2001 to 2002) covers under half" in line for line in gauges.donors()[1])
