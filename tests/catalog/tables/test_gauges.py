import pytest

from headrace_catalog.errors import InputError
from headrace_catalog.tables import read_gauges


@pytest.fixture
def read(tmp_path):
    def read(columns, values):
        (tmp_path / "gauges.csv").write_text(f"id,lon,lat,{columns}\n007,9.5,47.5,{values}\n")
        return read_gauges(str(tmp_path / "gauges.csv"))

    return read


@pytest.mark.parametrize(
    ("columns", "values"),
    [
        ("mean_m3s,q95_m3s,q2.5_m3s", "2,0,8"),
        ("Mean flow (l/s),Q 95 % [l/s],Q2p5 (m³/s)", "2000,0,8"),
        ("MQ,Q95,Q2.5,unit", "2000,0,8000,l/s"),
        ("mean_mm_day,q95_m3s,q2.5_m3s,area_km2", "2,0,8,86.4"),
    ],
)
def test_statistics(read, columns, values):
    gauges = read(columns, values)
    assert gauges.rows[0].mean_m3s == pytest.approx(2)
    assert list(gauges.rows[0].quantiles_m3s.items()) == [(2.5, 8), (95, 0)]
    assert gauges.warnings == []


def test_record_regulated_and_attributes(read, tmp_path):
    gauges = read("record,Regulated,mean_elevation_m,downstream_id", "flows\\a.csv,YES,812,0042")
    assert gauges.rows[0].record == str(tmp_path / "flows" / "a.csv")
    assert gauges.points["regulated"].tolist() == [True]
    assert gauges.attributes.iloc[0].to_dict() == {"mean_elevation_m": 812, "downstream_id": "0042"}


@pytest.mark.parametrize(
    ("columns", "values", "cause"),
    [
        ("area_km2", "5", "line 2, gauge 007 has too little"),
        ("q30_m3s", "5", "too little"),
        ("q5_m3s,q95_m3s", "1,9", "percentiles"),
        ("mean_m3s", "-2", "negative"),
        ("mean_m3s,unit", "2,cfs", "by the unit column"),
        ("mean,unit", "2,buckets", "no unit of flow"),
        ("mean_mm_day", "2", "area_km2"),
        ("mean_m3s,regulated", "2,partly", "neither yes nor no"),
    ],
)
def test_bad_gauges(read, columns, values, cause):
    with pytest.raises(InputError, match=cause):
        read(columns, values)
