from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from headrace.records.checks.cleaning import clean
from headrace.records.checks.places import Place

MONTHS = pd.date_range("2000", periods=36, freq="MS")
BASE = pd.Series(np.random.default_rng(0).uniform(50, 150, 36), MONTHS)
GAP = MONTHS[17]


@pytest.fixture
def gauges(rivers, check):
    """A rain gauge with one gap, and neighbours of 2 and 4 times its rain, 1 and 2 units away."""
    rain = replace(rivers[0], variable="rain", values_unit="mm", step="monthly")
    values = {"a": BASE.drop(GAP), "b": 2 * BASE, "c": 4 * BASE}
    places = [Place(id=name, lon=n / 10, lat=0) for n, name in enumerate(values)]
    return check(*(replace(rain, station=n, values=v) for n, v in values.items()), places=places)


@pytest.mark.parametrize(
    ("method", "expected", "severity"),
    [
        ("mean", 3 * BASE[GAP], "warning"),
        ("normal-ratio", BASE[GAP], "note"),
        ("inverse-distance", (2 + 4 / 4) / (1 + 1 / 4) * BASE[GAP], "warning"),
        ("regression", BASE[GAP], "note"),
        ("seasonal", BASE.iloc[[5, 29]].mean(), "note"),
    ],
)
def test_each_method_fills_by_its_formula(gauges, method, expected, severity):
    cleaned = clean(gauges, fill=method)[0]
    assert cleaned.table["value"][GAP] == pytest.approx(expected)
    assert cleaned.table["value"].drop(GAP).tolist() == BASE.drop(GAP).tolist()
    assert cleaned.table["change"].tolist() == [""] * 17 + ["filled"] + [""] * 18
    assert [(f.check, f.severity, f.start) for f in cleaned.findings] == [
        ("filled", severity, "2001-06-01")
    ]


def test_a_gap_that_cannot_be_filled_is_reported(rivers, check):
    rivers[0].values["1990-05-01":"1990-05-03"] = np.nan
    [cleaned] = clean(check(rivers[0]), fill="regression")
    assert cleaned.table["value"].isna().sum() == 3
    assert [(f.check, f.end) for f in cleaned.findings] == [("unfilled", "1990-05-03")]


def test_removed_errors_are_filled_beside_their_originals(rivers, check):
    true = rivers[0].values["1990-05-01"]
    rivers[0].values["1990-05-01"] = -5
    table = clean(check(*rivers), remove="errors", fill="regression")[0].table
    [(value, original, change)] = table[table["change"] != ""].to_numpy()
    assert (value, original, change) == (pytest.approx(true, rel=0.5), -5, "removed and filled")


def test_a_neighbours_errors_fill_nothing(rivers, check):
    rivers[0].values["1990-05-01"], rivers[1].values["1990-05-01"] = np.nan, -5
    table = clean(check(*rivers[:2]), fill="normal-ratio")[0].table
    assert np.isnan(table["value"]["1990-05-01"])


@pytest.mark.parametrize(("towards", "level"), [("to-latest", 1.6), ("to-longest", 1)])
def test_a_break_is_corrected_to_the_level_asked_for(rivers, check, towards, level):
    true = rivers[0].values.copy()
    rivers[0].values["1999":] *= 1.6
    cleaned = clean(check(*rivers), correct=towards)
    ratios = cleaned[0].table["value"] / true
    assert [ratios[:"1997"].mean(), ratios["2000":].mean()] == pytest.approx([level] * 2, rel=0.05)
    assert cleaned[0].table["original"].equals(rivers[0].values)
    assert not any((other.table["change"] != "").any() for other in cleaned[1:])


@pytest.mark.parametrize("method", ["normal-ratio", "regression", "seasonal"])
@pytest.mark.parametrize("month", ["1990-05", "2002-05"])
def test_each_side_of_a_break_is_filled_at_its_own_level(rivers, check, method, month):
    flow = rivers[0].values
    flow["1999":] *= 1000
    true = flow[month].mean()
    flow[month] = np.nan
    table = clean(check(*rivers[:2]), fill=method)[0].table
    assert 1 / 3 < table["value"][month].mean() / true < 3


@pytest.mark.parametrize("since", ["1986", "1999"])
def test_a_neighbour_in_the_wrong_unit_fills_nothing(rivers, check, since):
    places = [Place(id=r.station, area_km2=r.values.mean() * 31_557.6 / 500) for r in rivers[:2]]
    rivers[0].values["2002-05-01"] = np.nan
    rivers[1].values[since:] *= 1000
    cleaned = clean(check(*rivers[:2], places=places), fill="normal-ratio")[0]
    assert [finding.check for finding in cleaned.findings] == ["unfilled"]


def test_correcting_a_period_does_not_make_its_errors_trusted(rivers, check):
    true = rivers[0].values["2002-05-01"]
    rivers[1].values["1999":] *= 1.6
    rivers[0].values["2002-05-01"], rivers[1].values["2002-05-01"] = np.nan, -500
    cleaned = clean(check(*rivers), correct="to-longest", fill="normal-ratio")
    assert [finding.check for finding in cleaned[1].findings] == ["corrected"]
    assert cleaned[0].table["value"]["2002-05-01"] == pytest.approx(true, rel=0.5)
