from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from headrace.records.checks.checking import check_records
from headrace.records.checks.cleaning import clean
from headrace.records.checks.places import Place, PlaceIndex, far_places
from headrace.records.checks.quick import quick_findings, warning_lines
from validation._record_faults import CLIMATES, simulated_rivers

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def serious(findings):
    return [(f.check, f.start, f.end) for f in findings if f.severity != "note"]


@pytest.mark.parametrize("climate", CLIMATES)
def test_sound_rivers_raise_only_notes(check, climate):
    for record in check(*simulated_rivers(climate, 3, 5)):
        assert serious(record.findings) == []


@pytest.mark.parametrize(
    ("name", "start", "end", "change"),
    [
        ("negative", "1990-03-02", "1990-03-04", lambda flow: -flow),
        ("spike", "1993-07-10", "1993-07-10", lambda flow: 10 * flow),
        ("dip", "1993-07-10", "1993-07-29", lambda flow: flow / 10),
        ("stuck", "1995-06-01", "1995-06-25", lambda flow: flow.iloc[0]),
        ("false-zero", "1996-02-01", "1996-02-10", lambda flow: 0),
        ("break", "1999-05-17", "2004-12-31", lambda flow: 35.31 * flow),
        ("break", "1991-01-01", "1991-12-31", lambda flow: 1000 * flow),
    ],
)
def test_a_fault_gives_one_finding_with_its_dates(rivers, name, start, end, change):
    flow = rivers[0].values
    flow[start:end] = change(flow[start:end])
    findings = quick_findings(rivers[0])
    assert serious(findings) == [(name, start, end)]
    assert len(warning_lines(findings)) == 1


def test_a_flash_flood_that_leaves_the_river_high_is_a_note(rivers):
    flow = rivers[0].values
    flow["1993-07-10":"1993-07-16"] = flow["1993-07-09"] * np.array([60, 8, 5, 4, 3, 2, 1.5])
    findings = quick_findings(rivers[0])
    assert [f.severity for f in findings if f.check == "spike"] == ["note"]


def test_a_copied_year_names_its_source(rivers):
    flow = rivers[0].values
    flow["1998":"1998"] = flow["1990":"1990"].to_numpy()
    findings = quick_findings(rivers[0])
    assert serious(findings) == [("copied", "1998-01-01", "1998-12-31")]
    assert "1990-01-01" in findings[0].message


def test_duplicate_dates_are_errors_if_they_disagree(rivers):
    flow = rivers[0].values
    doubled = pd.concat([flow, flow.iloc[[10]], flow.iloc[[50]] + 1]).sort_index()
    findings = quick_findings(replace(rivers[0], values=doubled))
    assert [(f.severity, f.start) for f in findings if f.check == "duplicate-date"] == [
        ("error", "1986-02-20"),
        ("warning", "1986-01-11"),
    ]


def test_low_flows_that_repeat_at_their_rounding_are_notes():
    river = simulated_rivers("monsoon", 1, 2)[0]
    findings = quick_findings(replace(river, values=river.values.round(1).clip(lower=0.1)))
    assert {f.severity for f in findings if f.check == "stuck"} == {"note"}


@pytest.mark.parametrize(("flooded", "severity"), [(4, "note"), (1, "error")])
def test_a_flood_is_real_if_the_neighbours_saw_it(rivers, check, flooded, severity):
    for river in rivers[:flooded]:
        river.values["1994-08-15"] = 6 * river.values.max()
    records = check(*rivers)
    assert {f.severity for f in records[0].findings if f.start == "1994-08-15"} == {severity}
    kept = clean(records, remove="warnings")[0].table["value"].notna().all()
    assert kept == (severity == "note")


def test_area_and_rain_must_explain_the_flow(rivers, check):
    river = rivers[0]
    area_km2 = river.values.mean() * 31_557.6 / 500  # a runoff of 500 mm
    assert serious(quick_findings(river, area_km2=area_km2)) == []
    [finding] = quick_findings(replace(river, values=river.values * 1000), area_km2=area_km2)[:1]
    assert (finding.check, finding.severity) == ("wrong-unit", "error")
    assert "l/s" in finding.message
    for rain_mm, expected in ((900, []), (250, ["wrong-unit"])):
        [record] = check(river, places=[Place(id="a", area_km2=area_km2, rain_mm=rain_mm)])
        assert [name for name, _, _ in serious(record.findings)] == expected


def test_the_area_tells_which_side_of_a_break_has_the_wrong_unit(rivers, check):
    area_km2 = rivers[0].values.mean() * 31_557.6 / 500
    rivers[0].values[:"2000"] *= 1000
    [record] = check(rivers[0], places=[Place(id="a", area_km2=area_km2)])
    assert serious(record.findings) == [("wrong-unit", "1986-01-01", "2000-12-31")]


def test_a_double_mass_break_is_laid_at_the_right_station(rivers, check):
    rivers[1].values["1998":] *= 1.5
    records = check(*rivers)
    assert [len(serious(record.findings)) for record in records] == [0, 1, 0, 0]
    [(name, start, end)] = serious(records[1].findings)
    assert (name, end) == ("double-mass", "2004-12-31")
    assert "1997-10" < start < "1998-04"
    assert records[1].double_mass.bend.factor == pytest.approx(1.5, rel=0.05)


def test_a_far_station_is_told_what_is_wrong():
    group = [Place(id=str(n), lon=37 + n / 10, lat=11 - n % 3 / 10) for n in range(9)]
    assert far_places(group) == {}
    swapped, west = Place(id="s", lon=11, lat=37.2), Place(id="w", lon=-37.2, lat=11)
    far = far_places([*group, swapped, west])
    assert len(far) == 2
    assert "swapped" in far[swapped]
    assert "wrong sign" in far[west]


def test_stations_are_found_by_id_or_name():
    places = [Place(id="02468", name="St. Gallen"), Place(id="Lah"), Place(id="Lah upper")]
    find = PlaceIndex(places).find
    labels = ["flow_2468", "st gallen", "flow_lah_monthly", "LAH_UPPER", "flow_24680", "lahn"]
    assert [*map(find, labels)] == [places[0], places[0], places[1], places[2], None, None]


@pytest.mark.slow
@settings(max_examples=200)
@given(
    seed=st.integers(0, 10_000),
    count=st.sampled_from([1, 2, 5, 13, 40, 150, 800]),
    step=st.sampled_from([("subdaily", "6h"), ("daily", "D"), ("monthly", "MS"), ("annual", "YS")]),
    variable=st.sampled_from(["flow", "rain", "temperature", None]),
    fill=st.sampled_from(["mean", "normal-ratio", "inverse-distance", "regression", "seasonal"]),
)
def test_any_record_can_be_checked_and_is_unchanged_unless_asked(seed, count, step, variable, fill):
    random, template = np.random.default_rng(seed), simulated_rivers("dry", 1, 0, 2)[0]
    times = pd.date_range(
        "1950", periods=min(count, 150) if step[1] == "YS" else count, freq=step[1]
    )
    records = []
    for name in "abc":
        values = random.lognormal(0, random.choice([0, 0.3, 3]), len(times)).round(1)
        values[random.random(len(times)) < random.choice([0, 0.3, 1])] = random.choice(
            [0, -1, np.nan]
        )
        values = pd.Series(values, times).iloc[random.integers(len(times)) // 2 :]
        series = replace(template, station=name, values=values, step=step[0], variable=variable)
        records.append((series, Place(id=name, lon=random.random(), lat=0, area_km2=50)))
    checked, _ = check_records(records)
    for record, cleaned in zip(checked, clean(checked), strict=True):
        assert cleaned.table["value"].equals(record.line.series.values)
        assert all(f.start <= f.end and "nan" not in f.message.split() for f in record.findings)
    for cleaned in clean(checked, remove="warnings", correct="to-latest", fill=fill):
        same = cleaned.table[cleaned.table["change"] == ""]
        assert same["value"].equals(same["original"])
