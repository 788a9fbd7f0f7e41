"""Files that could be misread without a word: each gives the right values, or says its doubt."""

import pandas as pd
import pytest

from headrace_catalog.tables import ReadOptions, read_record
from headrace_catalog.tables.minima import read_minima
from headrace_catalog.tables.unpacking import table_fingerprint


@pytest.fixture
def record(tmp_path):
    def record(text, name="gauge.csv", encoding="utf-8", **options):
        (tmp_path / name).write_text(text, encoding=encoding)
        return read_record(str(tmp_path / name), options=ReadOptions(**options))

    return record


def daily(header, *cells, separator=","):
    rows = [f"2001-02-{day:02}{separator}{cell}" for day, cell in enumerate(cells, 1)]
    return "\n".join([f"date{separator}{header}", *rows, ""])


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        (daily("flow_ls", "2.080", "950", separator=";"), [2.08, 0.95], "mark thousands, since"),
        (daily("flow_ls", "2.080", "950", separator="\t"), [2.08, 0.95], "mark thousands, since"),
        (daily("flow_ls", '"2,080"', "950"), [2.08, 0.95], "mark thousands, since"),
        ("l/s\nYear;Jan;Feb\n2001;2.080;950\n", [2.08, 0.95], "mark thousands, since"),
        ("m3/s\nYear;Jan;Feb\n2001;2.080;1.950\n", [2.08, 1.95], "taken as decimal marks"),
        ("m3/s\nYear;Jan;Feb\n2001;2.080;0.950\n", [2.08, 0.95], None),
        (daily("flow_m3s", "2.080", "950"), [2.08, 950], None),
        (daily("flow_m3s", "(12.3)", "11.5"), [12.3, 11.5], "taken as estimates"),
        (daily("flow", "950", "80") + "Note: flows are in l/s\n", [0.95, 0.08], "a footer"),
        ("Year,Jan,Feb\n2001,950,80\n\nAll values in l/s\n", [0.95, 0.08], None),
        (daily("flow (l/min)", "60000", "30000"), [1, 0.5], None),
        (daily("flow_m3s", "1.5", "2.5") + "Total,4\n", [1.5, 2.5], None),
        (daily("flow_m3s", "1.5") + "2001 Total,4\n2001-02-02,2\n", [1.5, 2], "summary"),
        (daily("Value,Q (m3/s)", "7.5,1", "7.6,2"), [1, 2], None),
        (daily("DischargeLps", "950", "80"), [0.95, 0.08], None),
        (daily("flow (lit/s)", "950", "80"), [0.95, 0.08], None),
        (daily("flow (mÂ³/s)", "1", "2"), [1, 2], None),
        (daily("flow_m3s,flag", "1,ok", "0,missing"), [1, 0], "flagged 'missing'"),
        ("Year,Jan,Feb,,Unit: l/s\n2001,950,80\n", [0.95, 0.08], None),
        ("month,flow_m3s\n2001.09,1\n2001.1,2\n2001.11,3\n", [1, 2, 3], None),
        ("Flow (m3/s)\nYear,Jan,Feb\n2001,1,2\nRain (mm)\nYear,Jan,Feb\n2001,8,9\n", [1, 2], None),
        ("date,flow_m3s\n17012001,1\n18012001,2\n", [1, 2], None),
    ],
)
def test_values_and_warnings(record, text, expected, warning):
    read = record(text)
    assert read.flow_m3s.tolist() == pytest.approx(expected)
    assert [warning in line for line in read.warnings] == [True] * bool(warning)


def test_a_bare_q_beside_values_is_a_choice(record):
    assert "--column" in record(daily("Value,Q", "7.5,1", "7.6,2"), unit="m3/s").warnings[0]


def test_q_may_follow_the_name_of_a_station(record):
    text = daily("Mojo Q (m3/s),Hombole Q (m3/s)", "1,2", "3,4")
    assert record(text, station="Hombole").flow_m3s.tolist() == [2, 4]


@pytest.mark.parametrize(("name", "flow"), [("litres.csv", 5), ("m3.csv", 5), ("a_lps.csv", 0.005)])
def test_the_name_of_a_file_gives_no_bare_volume(record, name, flow):
    read = record(daily("flow", "5", "5"), name)
    assert read.flow_m3s.tolist() == pytest.approx([flow] * 2)
    assert len(read.warnings) == 1


def test_the_signs_of_units_need_no_warning_about_the_code_page(record):
    assert record(daily("flow (m³/s)", "1", "2"), encoding="cp1252").warnings == ()


@pytest.mark.parametrize(("step", "count"), [("D", 90), ("MS", 30)])
@pytest.mark.parametrize("is_swapped", [True, False])
def test_dates_that_a_spreadsheet_swapped(record, step, count, is_swapped):
    days = pd.date_range("2001-01-01", periods=count, freq=step)
    typed = "%Y-%d-%m" if is_swapped else "%Y-%m-%d"
    cells = [day.strftime(typed if day.day <= 12 else "%d/%m/%Y") for day in days]
    read = record("date,flow_m3s\n" + "".join(f"{cell},{n}\n" for n, cell in enumerate(cells)))
    assert read.flow_m3s.to_dict() == {day: n for n, day in enumerate(days)}
    assert ["swapped" in line for line in read.warnings] == [True] * is_swapped


def test_minima_are_not_doubted_for_being_lowest_flows(record):
    means = record("month,flow_m3s\n2001-01,4\n2001-02,6\n")
    lowest = record("month,flow_m3s\n2001-01,2\n2001-02,3\n", "minima.csv")
    assert "lowest flows" in lowest.warnings[0]
    assert read_minima(lowest.url, means, ReadOptions()).warnings == ()


@pytest.mark.parametrize(
    "index", ["ID,NAME,LAT,LONG,ELEVATION\n1,p1,9.5,38.5,2000\n", "rain\nfilename\np1.txt\n"]
)
def test_the_fingerprint_of_a_swat_index_covers_its_stations(tmp_path, index):
    (tmp_path / "pcp.txt").write_text(index)
    fingerprints = set()
    for rain in ("1.5", "12.5"):
        (tmp_path / "p1.txt").write_text(f"19900101\n{rain}\n")
        fingerprints.add(table_fingerprint(str(tmp_path / "pcp.txt")))
    assert len(fingerprints) == 2
