"""Real files, against values read from them with the plainest means."""

import numpy as np
import pandas as pd
import pytest

from headrace_catalog.errors import InputError
from headrace_catalog.tables import ReadOptions, read_record, read_series

CFS = 0.028316846592


def one(path, variable=None, **arguments):
    (series,) = read_series(str(path), variable=variable, **arguments)
    return series


def data_lines(path, separator=None):
    lines = path.read_text().splitlines()
    return [line.split(separator) for line in lines if not line.startswith("#")]


@pytest.mark.parametrize(
    ("name", "separator", "skip", "column", "factor", "station", "first", "last"),
    [
        ("201574_Sill_Puig.csv", ",", 1, 1, 1, "201574_Sill_Puig", "2006-01-01", "2015-12-31"),
        ("grdc_SYNTHETIC_Q_Day.Cmd.txt", ";", 1, 2, 1, "123456789", "1942-12-30", "1943-01-31"),
        ("oberammergau.dat", None, 0, 1, 1, "16610709", "1920-11-01", "1929-12-31"),
        ("usgs_rdb_daily.txt", "\t", 2, 3, CFS, "02177000", "2012-09-01", "2012-10-01"),
        ("usgs_rdb_peaks.txt", "\t", 2, 4, CFS, "01594440", "2000-03-22", "2018-12-16"),
    ],
)
def test_agency_files(shared_data, name, separator, skip, column, factor, station, first, last):
    path = shared_data / "gauge_formats" / name
    record = read_record(str(path))
    expected = [float(row[column]) * factor for row in data_lines(path, separator)[skip:]]
    np.testing.assert_allclose(record.flow_m3s, expected)
    assert record.flow_m3s.index[[0, -1]].tolist() == [pd.Timestamp(first), pd.Timestamp(last)]
    series = record.series
    assert (series.station, series.is_maxima) == (station, "peaks" in name)
    assert series.step == ("annual" if "peaks" in name else "daily")


def test_agency_metadata(shared_data):
    grdc = one(shared_data / "gauge_formats/grdc_SYNTHETIC_Q_Day.Cmd.txt")
    assert (grdc.lat, grdc.area_km2, grdc.elevation_m) == (12.3456789, 123465, 1234)
    usgs = one(shared_data / "gauge_formats/usgs_rdb_daily.txt")
    assert usgs.name.startswith("CHATTOOGA")
    assert usgs.quality.iloc[[0, -1]].tolist() == ["A", "P"]


def test_a_workbook_without_a_header_agrees_with_its_own_margin_notes(shared_data):
    flow = one(shared_data / "gauge_formats/dawib_namibia.xlsx", "flow").values
    assert (flow.isna().sum(), flow.min(), flow.max()) == (217, 0, 11.171)
    assert flow.mean() == pytest.approx(0.0183557, rel=1e-5)
    assert np.isnan(flow["1981-03-20"])


CATCHMENTS = {
    "sitter/flow_*": {"flow": ("Discharge (m3/s)", 1)},
    "sitter/weather_*": {
        "rain": ("precip(mm/day)", 1),
        "pet": ("pet_sim(mm/day)", 1),
        "temperature": ("temp(C)", 1),
    },
    "severn/5*": {"flow": ("discharge_spec", 2), "rain": ("precipitation", 1), "pet": ("peti", 1)},
    "france/[A-Z]*": {
        "flow": ("Qls", 0.001),
        "rain": ("Ptot", 1),
        "pet": ("Evap", 1),
        "temperature": ("Temp", 1),
    },
}


@pytest.mark.parametrize("files", [slice(1), pytest.param(slice(1, None), marks=pytest.mark.slow)])
@pytest.mark.parametrize("pattern", CATCHMENTS)
def test_catchment_files(shared_data, pattern, files):
    for path in sorted(shared_data.glob(pattern))[files]:
        plain = pd.read_csv(path, index_col=0)
        days = pd.to_datetime(plain.index, format="%d/%m/%Y" if "sitter" in pattern else "%Y-%m-%d")
        for variable, (column, factor) in CATCHMENTS[pattern].items():
            series = one(path, variable, area_km2=172.8)
            assert (series.column, series.warnings) == (column, ())
            assert (series.values.index == days).all()
            np.testing.assert_allclose(series.values, plain[column] * factor)


def test_a_percentage_labelled_as_hours_is_refused(shared_data):
    with pytest.raises(InputError, match="not in hours"):
        one(shared_data / "sitter/weather_2112.csv", "sunshine")


@pytest.mark.parametrize(
    ("index", "name", "variable", "column", "factor"),
    [
        ("pcp", "robpcp", "rain", 0, 1),
        ("tmp", "robtmp", "max_temperature", 0, 1),
        ("tmp", "robtmp", "min_temperature", 1, 1),
        ("hmd", "robrhum", "humidity", 0, 100),
        ("slr", "robsol", "radiation", 0, 1),
        ("wnd", "robwind", "wind", 0, 1),
    ],
)
def test_swat_weather(shared_data, index, name, variable, column, factor):
    folder = shared_data / "robit/weather"
    expected = [float(row[column]) * factor for row in data_lines(folder / f"{name}.txt", ",")[1:]]
    for file in (name, index):
        series = one(folder / f"{file}.txt", variable)
        np.testing.assert_allclose(series.values, expected)
        assert (series.station, series.values.index[-1]) == (name, pd.Timestamp("2013-12-31"))
    assert (series.lon, series.lat, series.elevation_m) == (37.36, 11.6, 1790)


def test_months_written_as_year_and_number(shared_data):
    path = shared_data / "robit/observedFlow.csv"
    flow = one(path).values
    assert flow.index.tolist() == pd.date_range("1993-01", "1997-12", freq="MS").tolist()
    np.testing.assert_allclose(flow, pd.read_csv(path)["Flow"])


def test_bulletin_17c_peaks(shared_data):
    moose = one(shared_data / "peaks/b17c_moose_river.csv")
    assert moose.is_maxima
    assert np.log10(moose.values / CFS).mean() == pytest.approx(3.328623, abs=1e-6)
    assert (one(shared_data / "peaks/b17c_orestimba_creek.csv").values == 0).sum() == 12


@pytest.mark.parametrize(
    ("pattern", "variable"),
    [
        ("*/flow_*_monthly.csv", "flow"),
        ("*/rain_monthly_*.csv", "rain"),
        ("birr/*_humidity_*", "humidity"),
        ("birr/*_radiation_*", "radiation"),
        ("birr/*_wind_*", "wind"),
    ],
)
def test_the_studies_monthly_tables(studies, pattern, variable):
    paths = list(studies.glob(pattern))
    assert paths
    for path in paths:
        plain = pd.read_csv(path, na_values="na")
        found = read_series(str(path))
        assert len(found) == (plain["Station"].nunique() if "Station" in plain else 1)
        for series in found:
            rows = plain[plain["Station"] == series.station] if "Station" in plain else plain
            values = series.values[series.values.index.year.isin(rows["Year"])]
            days = values.index.days_in_month if "per_day" in path.name else 1
            np.testing.assert_allclose(values, rows.loc[:, "Jan":].to_numpy().ravel() * days)
            assert (series.variable, series.step) == (variable, "monthly")


@pytest.mark.parametrize(
    ("name", "variable"),
    [
        ("awash/annual_max_flow.csv", "flow"),
        ("awash/annual_max_depth.csv", "level"),
        ("awash/annual_sum_of_daily_flows.csv", "flow"),
        ("gumara/rain_annual_mm.csv", "rain"),
    ],
)
def test_the_studies_annual_tables(studies, name, variable):
    plain = pd.read_csv(studies / name, index_col="year")
    found = read_series(str(studies / name))
    assert [series.column for series in found] == list(plain)
    for series in found:
        assert (series.variable, series.is_maxima) == (variable, "max" in name)
        assert series.values.index.year.tolist() == plain.index.tolist()
        np.testing.assert_allclose(series.values, plain[series.column])


def test_sums_of_daily_flows_are_not_taken_for_flows(studies):
    url = str(studies / "awash/annual_sum_of_daily_flows.csv")
    with pytest.raises(InputError, match="--unit m3/s-days"):
        read_record(url, station="wonji")
    flow = read_record(url, station="wonji", options=ReadOptions(unit="m3/s-days")).flow_m3s
    assert flow.iloc[:2].tolist() == pytest.approx([17858.40 / 365, 13633.24 / 366])


@pytest.mark.parametrize("name", ["birr/temperature_max_c.csv", "birr/site_mean_monthly_flow.csv"])
def test_long_term_means_are_no_record(studies, name):
    with pytest.raises(InputError, match="months but no years"):
        read_series(str(studies / name))
