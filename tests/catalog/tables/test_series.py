import numpy as np
import pandas as pd
import pytest
import xarray as xr

from headrace_catalog.errors import InputError
from headrace_catalog.tables import ReadOptions, read_record, read_series

MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
TWELVE = ",".join(f"{n}.5" for n in range(1, 13))
DAYS = "2001-02-03,{0}\n2001-02-04,{0}\n2001-02-05,{0}\n"


@pytest.fixture
def read(tmp_path):
    def read(text, variable=None, name="gauge.csv", area_km2=np.nan, **options):
        (tmp_path / name).write_text(text)
        url, options = str(tmp_path / name), ReadOptions(**options)
        return read_series(url, variable=variable, options=options, area_km2=area_km2)

    return read


def by_day(series):
    return {f"{time:%Y-%m-%d}": value for time, value in series.values.dropna().items()}


@pytest.mark.parametrize(
    ("header", "variable", "expected"),
    [
        ("Abfluss [m³/s]", "flow", 10),
        ("Q (m3 s-1)", "flow", 10),
        ("Qls", "flow", 0.01),
        ("Débit (l/s)", "flow", 0.01),
        ("flow_in", "flow", 10),
        ("Discharge (ML/d)", "flow", 10 / 86.4),
        ("QObs(mm/d)", "flow", 20),
        ("Runoff depth (mm)", "flow", 20),
        ("Flow (MCM/month)", "flow", 1e7 / (28 * 86_400)),
        ("Flow (10^6 m3)", "flow", 1e7 / 86_400),
        ("flow_acre_ft", "flow", 12_334.8184 / 86_400),
        ("Rainfall (in)", "rain", 254),
        ("precip_inches", "rain", 254),
        ("P (mm/h)", "rain", 240),
        ("Precipitation depth", "rain", 10),
        ("ETo", "pet", 10),
        ("Stage (cm)", "level", 0.1),
        ("Gage height, ft", "level", 3.048),
        ("Max. temp (°F)", "max_temperature", -12.2222222),
        ("tmin", "min_temperature", 10),
        ("RH (%)", "humidity", 10),
        ("Wind speed (km/h)", "wind", 2.7777778),
        ("srad(W/m2)", "radiation", 0.864),
        ("Sunshine hours", "sunshine", 10),
    ],
)
def test_headers_give_the_variable_and_the_unit(read, header, variable, expected):
    (series,) = read(f'date,"{header}"\n' + DAYS.format(10), area_km2=172.8)
    assert (series.variable, series.station) == (variable, "gauge")
    assert series.values.tolist() == pytest.approx([expected] * 3)


@pytest.mark.parametrize(
    ("header", "column", "is_a_choice"),
    [
        ("Stage (m),Discharge (m3/s),Temp", "Discharge (m3/s)", False),
        ("Qmmd,Qls,P", "Qls", False),
        ("level_m (m),flow_m3s (m³/s),x", "flow_m3s (m³/s)", False),
        ("min flow,mean flow,max flow", "mean flow", False),
        ("Qsim,Qobs,baseflow", "Qobs", False),
        ("min,mean,max", "mean", False),
        ("Q corrected,Q,x", "Q", True),
        ("swe,flow,other", "flow", False),
    ],
)
def test_the_plain_flow_is_taken(read, header, column, is_a_choice):
    (series,) = read(f"date,{header}\n" + DAYS.format("1,2,3"), "flow")
    assert (series.column, series.station) == (column, "gauge")
    assert any("was taken as" in warning for warning in series.warnings) == is_a_choice


@pytest.mark.parametrize(
    ("header", "stations"),
    [
        ("Snow Creek,Station P,Awash 7 Kilo", ["Snow Creek", "Station P", "Awash 7 Kilo"]),
        ("Q_Mojo,Q_Melka_Sedi,Q_0071", ["Mojo", "Melka_Sedi", "0071"]),
        ("Birr (m3/s),Lah (l/s),Total", ["Birr", "Lah"]),
        ("1990,2112,2468", ["1990", "2112", "2468"]),
        ("Gauge A,Gauge B,Gauge C", ["Gauge A", "Gauge B", "Gauge C"]),
        ("Rain Valley,Sun River,Wind River", ["Rain Valley", "Sun River", "Wind River"]),
        ("La Paz,Koka (outflow),Mojo (old)", ["La Paz", "Koka", "Mojo (old)"]),
    ],
)
def test_columns_name_their_stations(read, header, stations):
    found = read(f"date,{header}\n" + DAYS.format("1,2,3"), "flow")
    assert [series.station for series in found] == stations


def test_values_stay_as_they_stand(read):
    (series,) = read(
        "date,Q (l/s),flag\n2001-01-04,5,\n2001-01-01,-2,e\n2001-01-01,3*,\n2001-01-02,4,\n"
    )
    np.testing.assert_allclose(series.values, [-0.002, 0.003, 0.004, np.nan, 0.005])
    np.testing.assert_array_equal(series.written, [-2, 3, 4, np.nan, 5])
    assert series.values.index.day.tolist() == [1, 1, 2, 3, 4]
    assert series.quality.tolist() == ["e", "*", "", "", ""]


def test_without_a_variable_nothing_is_assumed(read):
    rain, flow = read("date,rain,temp,flow (mm/d)\n" + DAYS.format("1,2,3"))
    assert (rain.variable, flow.values_unit, flow.values.iloc[0]) == ("rain", "mm/day", 3)
    (series,) = read("date,value\n" + DAYS.format(3))
    assert (series.variable, series.values_unit) == (None, "")
    (series,) = read("date,flow (gal/wk)\n" + DAYS.format(3))
    assert (series.variable, series.values_unit, series.values.iloc[0]) == ("flow", "", 3)
    assert read("date,value\n" + DAYS.format(3), name="rain_2001.csv")[0].variable == "rain"
    assert read("date,value\n" + DAYS.format(3), unit="cfs")[0].variable == "flow"


def test_the_unit_option_is_about_the_flow(read):
    rain, flow = read("date,rain (in),flow\n" + DAYS.format("1,3"), unit="mm/day", area_km2=86.4)
    assert (rain.values.iloc[0], flow.values.iloc[0]) == pytest.approx((25.4, 3))


def test_each_station_has_its_own_area(read):
    text = "Runoff (mm/day)\ndate,A,B\n" + DAYS.format("1,1")
    found = read(text, area_km2={"A": 86.4})
    assert [(s.values.iloc[0], s.values_unit) for s in found] == [(1, "m³/s"), (1, "mm/day")]


def test_a_column_may_name_the_variable(read):
    rows = "".join(
        f"2001-01-0{d},A,Discharge,2000,l/s\n2001-01-0{d},A,Rainfall,1,in\n" for d in "12"
    )
    found = read("date,site,parameter,value,unit\n" + rows)
    assert {s.variable: s.values.iloc[0] for s in found} == {"flow": 2, "rain": 25.4}


def test_titles_place_the_station(read):
    titles = (
        "Station name: Rain Gorge,Station No.: 0031\nLatitude: 8°23'N,Longitude: -38.5\n"
        "Drainage area (sq mi): 10\nElevation: 1700 m\nMissing value: -1\nUnit:,l/s\n"
    )
    (series,) = read(titles + "date,value\n2001-01-01,5\n2001-01-02,-1\n")
    assert (series.station, series.name, series.variable) == ("0031", "Rain Gorge", "flow")
    place = (series.lat, series.lon, series.area_km2, series.elevation_m)
    assert place == pytest.approx((8 + 23 / 60, -38.5, 25.899881, 1700))
    assert by_day(series) == {"2001-01-01": 0.005}


@pytest.mark.parametrize(
    ("text", "first", "is_maxima"),
    [
        ("year,flow\n1990,1\n1991,2\n", "1990-01-01", False),
        ("Annual maxima\nyear,flow\n1990,1\n1991,2\n", "1990-01-01", True),
        ("Water year,Qmax\n1999/00,1\n2000/01,2\n", "1999-01-01", True),
        ("date,flow\n2001-02,1\n2002-03,2\n2003-04,2\n", "2001-01-01", False),
        ("year,date,peak\n1990,1989-11-05,1\n1991,1991-08-02,2\n", "1989-11-05", True),
        ("year,date,peak flow\n1990,5 Nov,1\n1991,2 Aug,2\n", "1990-01-01", True),
        ("date,AMAX\n1990-02-05,1\n1990-12-02,2\n1992-01-07,3\n", "1990-02-05", True),
        ("1990,1\n1991,2\n1992,3\n", "1990-01-01", False),
    ],
)
def test_annual_values(read, text, first, is_maxima):
    (series,) = read(text, "flow")
    assert (series.step, series.is_maxima, by_day(series)[first]) == ("annual", is_maxima, 1)


def test_usgs_peaks_of_unknown_months(read):
    rows = ["agency_cd site_no peak_dt peak_va peak_cd", "5s 15s 10d 8s 33s"]
    rows += ["USGS 01 1889-00-00 1000 7,Bm", "USGS 01 1936-03-00 100 Bd", "USGS 01 1936-12-05 10 "]
    (series,) = read("\n".join(rows).replace(" ", "\t"))
    expected = {"1889-01-01": 28.316847, "1936-03-01": 2.8316847, "1936-12-05": 0.28316847}
    assert by_day(series) == pytest.approx(expected)
    assert series.quality.iloc[0] == "7,Bm"
    assert "2 of the peaks" in series.warnings[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Date,Q\n01/11/2000,1\n01/12/2000,2\n01/01/2001,3\n", {"2000-12-01": 2}),
        ("Date,Q\n11/01/2000,1\n12/01/2000,2\n01/01/2001,3\n", {"2000-12-01": 2}),
        ("Date,Q\n31/01/2000,1\n29/02/2000,2\n31/03/2000,3\n", {"2000-02-01": 2}),
        ("Month,Q\nNov-99,1\nDec-99,2\nJan-00,3\n", {"2000-01-01": 3}),
        ("Datum;Q\n30. Dezember 1999;1\n31. Dezember 1999;2\n", {"1999-12-31": 2}),
        ("Year,Month,Q\n1999,Nov,1\n,Dec,2\n2000,Jan,3\n", {"1999-12-01": 2}),
        ("Mar,Feb,Jan,Year\n3,2,1,1990\n", {"1990-01-01": 1, "1990-03-01": 3}),
        ("Year,Jul,Aug\n1990,7,8\n", {"1990-08-01": 8}),
        ("Dates as dd/mm/yyyy hh:mm\nDate,Q\n13/01/2001,1\n", {"2001-01-13": 1}),
        ("2001 1 30 2\n2001 1 31 3\n2001 2 1 4\n", {"2001-02-01": 4}),
        ("Gauge zero 250 mm. Mean rain 900 mm\nYear,Jul,Aug\n1990,7,8\n", {"1990-08-01": 8}),
        ("Date,Q\nUnit,l/s\n" + DAYS.format(2000), {"2001-02-03": 2}),
        ("Year,Q,Date\n1990,5,1/8/1990\n1991,6,3/8/1991\n1992,6,3/7/1992\n", {"1990-01-01": 5}),
        ("year,doy,Q\n2000,365,1\n2000,366,2\n", {"2000-12-31": 2}),
        (",Q\n2000-01-01,1\n2000-01-02,2\n", {"2000-01-02": 2}),
        ("Observed on,Q\n2000-01-01 09:00,1\n2000-01-02 09:00,2\n", {"2000-01-02": 2}),
        (f"Year,{MONTHS},Mean\n1990,{TWELVE},9\nMean,{TWELVE},9\n", {"1990-12-01": 12.5}),
        (f",{MONTHS}\n1990,{TWELVE}\nSource: MoWE\n", {"1990-12-01": 12.5}),
        (f"Year,{','.join('JFMAMJJASOND')}\n90,{TWELVE}\n", {"1990-07-01": 7.5}),
        ("Water year,Oct,Nov,Dec,Jan\n1991,1,2,3,4\n", {"1990-10-01": 1, "1991-01-01": 4}),
        ("Year,Nov,Dec,Jan\n1990-91,1,2,3\n", {"1990-11-01": 1, "1991-01-01": 3}),
        (f"1990,{MONTHS}\n1,{TWELVE}\n1991,{MONTHS}\n2,{TWELVE}\n", {"1991-03-02": 3.5}),
        (f"Day,{MONTHS}\n1990\n1,{TWELVE}\n1991\n2,{TWELVE}\n", {"1991-03-02": 3.5}),
        (f"Year 1990\nDay {MONTHS.replace(',', ' ')}\n31 1 3 5 7 8 10 12\n", {"1990-08-31": 8}),
        (
            "a.pcp\nnbyr tstep lat lon elev\n1 0 11.6 37.3 1790\n1990 1 2.5\n1990 2 3\n",
            {"1990-01-02": 3},
        ),
    ],
)
def test_times(read, text, expected):
    (series,) = read(text, "flow")
    assert expected.items() <= by_day(series).items()


def test_a_run_of_two_digit_years_is_not_cut_at_the_present(read):
    (series,) = read("Year,Q\n" + "".join(f"{year:02},1\n" for year in range(10, 90)))
    assert series.values.index.year.tolist() == list(range(1910, 1990))


def test_a_clock_in_its_own_column(read):
    (series,) = read("Date,Time,P (mm/h)\n2001-01-01,11:30 PM,2\n2001-01-02,12:00 AM,4\n")
    assert series.values.to_dict() == {
        pd.Timestamp("2001-01-01 23:30"): 1,
        pd.Timestamp("2001-01-02"): 2,
    }


def test_published_ethiopian_dates(read):
    # From Appleyard and Girma-Selassie, The Amharic Letters of Emperor Theodore (1979), as listed
    # in the tests of ICU; then the millennium and the leap day before it.
    pairs = {
        "20/02/1855": "1862-10-29",
        "29/10/1857": "1865-07-05",
        "22/05/1858": "1866-01-29",
        "10/08/1858": "1866-04-17",
        "28 Tahsas 1859": "1867-01-05",
        "ጥር 5 1860": "1868-01-13",
        "6 Pagume 1999": "2007-09-11",
        "Meskerem 1 2000 E.C.": "2007-09-12",
    }
    (series,) = read("date,Q\n" + "".join(f"{day},1\n" for day in pairs), calendar="ethiopian")
    assert list(by_day(series)) == list(pairs.values())


@pytest.mark.parametrize("months", [12, 13])
def test_ethiopian_months_are_shared_out_by_days(read, months):
    header = ",".join(map(str, range(1, months + 1)))
    totals = ",".join(["30", "60", *["30"] * 9, *(["30", "5"] if months == 13 else ["35"])])
    text = f"Year,{header}\n2001,{totals}\n2002,{totals}\n"
    (rain,) = read(text, "rain", calendar="ethiopian")
    # Tikimt 2001, with 2 mm a day, ran from 11 October to 9 November 2008.
    assert rain.values.iloc[:3].tolist() == [10 + 21 * 2, 9 * 2 + 21, 31]
    assert (rain.values.index[0], rain.values["2009-09-01"]) == (pd.Timestamp("2008-10-01"), 30)
    (flow,) = read(text, "flow", calendar="ethiopian")
    assert flow.values.iloc[0] == pytest.approx((10 * 30 + 21 * 60) / 31)
    assert "shared out" in flow.warnings[-1]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("date,Q\n01/01/2001,1\n01/02/2001,1\n01/03/2001,1\n", {}, "--date-order"),
        ("date,Q\n13/01/2001,1\n", {"date_order": "month-first"}, "line 2.*--date-order"),
        ("date,Q\n30/02/2001,1\n05/13/2001,1\n", {}, "--calendar ethiopian"),
        ("Year,Meskerem,Tikimt,Hidar\n2001,1,2,3\n", {}, "--calendar ethiopian"),
        (f"Year,{MONTHS}\n1990,{TWELVE}\n", {"calendar": "ethiopian"}, "Leave out --calendar"),
        ("date,Q\n1,1\n2,1\n", {}, "is not a date"),
        ("date,Q,Flow\n" + DAYS.format("1,2"), {}, "'Q', 'Flow'.*--column"),
        ("date,Q\n" + DAYS.format(1), {"column": "x"}, "no column of values called 'x'"),
        ("date,A,B\n" + DAYS.format("1,2"), {"station": "C"}, "none is 'C': 'A', 'B'"),
        ("date,Q\n" + DAYS.format(1), {"unit": "buckets"}, "not a known unit"),
        ("date,Q\n" + DAYS.format(1), {"unit": "°C"}, "no unit of flow"),
        ("Flows in cfs\ndate,Q\n" + DAYS.format(1), {"unit": "m3/s"}, "both cfs and m³/s"),
        ("date,Q (l/s/km2)\n" + DAYS.format(1), {}, "cannot tell the unit"),
        ("date,Q (1000 cfs)\n" + DAYS.format(1), {}, "cannot tell the unit"),
        ("date,q_l_s_km2\n" + DAYS.format(1), {}, "cannot tell the unit"),
        ("Unit: gallons a week\ndate,Q\n" + DAYS.format(1), {}, "cannot tell the unit"),
        ("date,rain,x\n" + DAYS.format("1,2"), {}, "holds no flow"),
        (f"Rainfall\nYear,{MONTHS}\n1990,{TWELVE}\n", {}, "holds no flow"),
        (f"Day,{MONTHS}\n1,{TWELVE}\n", {}, "cannot tell the year"),
        (f"Year,Day,{MONTHS}\n1990,29,{TWELVE}\n", {}, "line 2, column 'Feb'.*no such day"),
        (f"Year,{MONTHS}\n1990,{TWELVE}\n199l,{TWELVE}\n", {}, "line 3: '199l' is not a year"),
        ("Year Jan Feb Mar\n1990 1 2\n", {}, "which are missing"),
        ("Month,Q\nJan,1\nFeb,2\n", {}, "months but no years"),
        ("19900101\n1\n2\n\n3\n", {}, "line 4 is empty"),
        ("ID,NAME,LAT,LONG,ELEVATION\n1,p1,1,1,1\n", {}, "no p1.txt"),
        ("ID,NAME,LAT,LONG,ELEVATION\n1,../p1,1,1,1\n", {}, "its own folder"),
        ("Flow in 1000 cfs\ndate,Q\n" + DAYS.format(1), {}, "cannot tell the unit"),
        ("Date,A,Date 2,B\n2001-01-01,1,2003-01-01,2\n", {}, "another date than the first"),
        (f"1990,{TWELVE}\n1991,{TWELVE}\n", {}, "Add a header row"),
        ("a,b\n1,2\n", {}, "no column of dates"),
    ],
)
def test_what_cannot_be_settled_names_its_cause(read, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read(text, "flow", **options)


def test_options_settle_it(read):
    text = "date,Q,Flow\n01/02/2001,1,2\n"
    (series,) = read(text, "flow", column="flow", date_order="month-first", unit="l/s")
    assert by_day(series) == {"2001-01-02": 0.002}


def test_a_file_of_one_station_matches_any_gauge(tmp_path):
    (tmp_path / "q.csv").write_text("station,date,Q\nMojo,2001-01-01,2\n")
    assert read_record(str(tmp_path / "q.csv"), station="G7").series.station == "Mojo"


def test_netcdf_metadata_and_grids(tmp_path):
    time = ("time", [0.5, 1.5, 2.5], {"units": "months since 2000-01-01"})
    rain = ("time", [1e-5] * 3, {"units": "kg m-2 s-1"})
    data = xr.Dataset({"pr": rain, "lat": 9.5, "lon": 350.0, "station_id": "0042"}, {"time": time})
    data.to_netcdf(tmp_path / "a.nc")
    (series,) = read_series(str(tmp_path / "a.nc"))
    assert (series.station, series.lon, series.lat) == ("0042", -10, 9.5)
    assert series.values.tolist() == pytest.approx([0.864 * 31, 0.864 * 29, 0.864 * 31])
    grid = xr.Dataset({"pr": (("time", "y", "x"), np.ones((3, 2, 2)))}, {"time": time})
    grid.to_netcdf(tmp_path / "b.nc")
    with pytest.raises(InputError, match="If it is a grid"):
        read_series(str(tmp_path / "b.nc"))


def test_rows_under_the_header_place_each_station(read):
    text = "Date,A,B\nLatitude,9.5,10.5\nArea (km2),86.4,172.8\n" + DAYS.format("1,1")
    found = read(text, "flow", unit="mm/day")
    assert [(s.lat, s.values.iloc[0]) for s in found] == [(9.5, 1), (10.5, 2)]


@pytest.mark.parametrize(
    "text",
    [
        "Maximum flow\nYear,Jan,Feb,Mar\n1990,9,9,9\nMean flow\nYear,Jan,Feb,Mar\n1990,1,2,3\n",
        "Year,,Jan,Feb,Mar\n1990,Max,9,9,9\n,Mean,1,2,3\n,Min,0,0,0\n",
        "Year,Month,Max,Mean\n1990,1,9,1\n1990,2,9,2\n1990,Total,0,3\n1990,3,9,3\n",
    ],
)
def test_means_are_taken_from_among_extremes(read, text):
    assert read(text, "flow")[0].values.tolist() == [1, 2, 3]
    (highest,) = read(text, "flow", column="max")
    assert highest.values.tolist() == [9, 9, 9]


def test_extremes_that_nobody_chose_get_a_warning(read):
    (series,) = read("Maximum flow (m3/s)\nYear,Jan,Feb,Mar\n1990,9,9,9\n")
    assert "highest flows" in series.warnings[0]


def test_words_in_place_of_values(read):
    (series,) = read("date,rain\n2001-01-01,2\n2001-01-02,tr\n2001-01-03,M\n")
    np.testing.assert_array_equal(series.values, [2, 0, np.nan])
    assert series.quality.tolist() == ["", "tr", "M"]


def test_points_that_may_mark_thousands_get_a_warning(read):
    assert "thousands" in read("year;peak_cfs\n1990;2.080\n1991;950\n")[0].warnings[0]


def test_a_header_with_two_units_is_refused(read):
    with pytest.raises(InputError, match="l/s or m³/s"):
        read("date,flow_ls (m3/s)\n" + DAYS.format(10), "flow")
