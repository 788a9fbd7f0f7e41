import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from headrace_catalog.errors import InputError
from headrace_catalog.tables.cells import Cells
from headrace_catalog.tables.numbers import holds_numbers, read_flagged, read_numbers
from headrace_catalog.tables.table import read_table
from headrace_catalog.tables.writing import write_csv


def table_at(path):
    return read_table(str(path), lambda row: "id" in row and len(row) > 1, "an id")


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "table.txt").write_text(text, encoding="utf-8")
        return table_at(tmp_path / "table.txt")

    return read


@pytest.mark.parametrize(
    "text",
    [
        "sep=:\nid:rain (mm):flow\na:1:2\nb::4\n",
        '"id","rain (mm)","flow"\n"a","1","2"\n"b","","4"\n',
        "id  rain (mm)  flow\n--  ---------  ----\na           1     2\nb                 4\n",
        "id rain (mm) flow\na   1   2\nb       4\n",
        "id,rain,flow\n,[mm],\na,1,2\nSubtotal,1,2\nid,rain,flow\nb,,4\nTOTAL,1,6\nMean,1,3\n",
        ",,id,rain (mm),flow\n,,a,1,2\n,,b,,4\n,,Source: our survey\n",
        "| id | rain (mm) | flow |\n|---|---|---|\n| a | 1 | 2 |\n| b | | 4 |\n",
    ],
)
def test_layouts(read, text):
    expected = {"id": ["a", "b"], "rain (mm)": ["1", ""], "flow": ["2", "4"]}
    assert read(text).text.to_dict("list") == expected


def test_an_id_may_start_like_a_comment(read):
    assert read("id,q,note\n#1,2,\n#checked, by us\n# 2,3,\n").text["id"].tolist() == ["#1"]


def test_runs_of_spaces_keep_names_whole(read):
    table = read("id   station name   flow\n1    Upper bridge    2.5\n2    Old mill        3.5\n")
    assert table.text["station name"].tolist() == ["Upper bridge", "Old mill"]


def test_a_gap_between_single_spaces_is_not_guessed(read):
    with pytest.raises(InputError, match=r"line 3.*Write NA"):
        read("id rain flow\na 1 2\nb 4\nc 5 6\n")
    assert read("id flow flag\na 1 E\nb 4\n").text["flow"].tolist() == ["1", "4"]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("id,Rain (mm),,area\n,min,max,\n", ["id", "Rain min (mm)", "Rain max (mm)", "area"]),
        (",Left,,Right,\nid,x,z,x,z\n", ["id", "Left x", "Left z", "Right x", "Right z"]),
        ("Author,Abebe\n,id,b,c\n", ["Author", "id", "b", "c"]),
        ("River,Lah\nid,a,b,c\n", ["id", "a", "b", "c"]),
    ],
)
def test_headers_of_two_rows(read, text, columns):
    assert list(read(text + "a,1,2,3\n").text.columns) == columns


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(["a", " ", ",", "\n", '"b"', '"c,d"', "é"]), max_size=25))
def test_blocks_hold_the_same_rows_as_the_plain_parser(pieces):
    cells = Cells("a.csv", "".join(pieces) + "\n", ",")
    assert [row for block in cells.blocks() for row in block] == list(cells)


def test_line_numbers_run_on_through_a_long_file(read):
    table = read("id,value\n" + "".join(f"{n},{n}.5\n\n" for n in range(20_000)))
    np.testing.assert_array_equal(table.text.index, 2 + 2 * np.arange(20_000))
    np.testing.assert_array_equal(read_numbers(table, "value"), np.arange(20_000) + 0.5)


@pytest.mark.parametrize("mark", ".,")
def test_flags_beside_values(read, mark):
    cells = {
        "12.5 E": (12.5, "E"),
        "12.5*": (12.5, "*"),
        "<0.01": (0.01, "<"),
        "> 1 200.5": (1200.5, ">"),
        "3.5e": (3.5, "e"),
        "3.5e2": (350, ""),
        "4.5 (est)": (4.5, "est"),
        "(7.5)": (7.5, "()"),
        "-2.5 A:e": (-2.5, "A:e"),
        "-9999.000": (np.nan, ""),
        "9.96921e36": (np.nan, ""),
        "#DIV/0!": (np.nan, ""),
    }
    table = read("id;q\n" + "".join(f"a;{cell.replace('.', mark)}\n" for cell in cells))
    values, flags = read_flagged(table, "q")
    np.testing.assert_array_equal(values, [value for value, _ in cells.values()])
    assert flags.tolist() == [flag for _, flag in cells.values()]
    assert holds_numbers(table, "q")
    assert table.notes == []
    pd.testing.assert_series_equal(read_numbers(table, "q"), values)
    assert "quality flag" in table.notes[0]


@pytest.mark.parametrize("cell", ["12 ha", "3k", "1.2M", "5 l", "12%", "1-2", "1.2.3", "1O", "(5"])
def test_a_unit_or_a_slip_is_no_flag(read, cell):
    with pytest.raises(InputError, match="not a number"):
        read_numbers(read(f"id;q\na;{cell}\n"), "q")


def test_cells_may_repeat_the_unit_of_their_header(read):
    table = read("id,Q (m³/s),area_km2\na,1.5 m3/s,12 km²\nb,2.5,3 ha\n")
    assert read_numbers(table, "Q (m³/s)").tolist() == [1.5, 2.5]
    with pytest.raises(InputError, match="'3 ha' is not a number"):
        read_numbers(table, "area_km2")


def test_codes_are_not_numbers(read):
    table = read("id,a,b\nx,12A,007\ny,12B,8\n")
    assert not holds_numbers(table, "a")
    assert not holds_numbers(table, "b")


@settings(
    max_examples=25,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(st.lists(st.text("=+-@'\",; a1\n", max_size=6).map(str.strip), min_size=1, max_size=8))
def test_what_we_write_reads_back(tmp_path, texts):
    texts = [*texts, "=1+1", "'=1+1", "'t Zand", "-"]
    frame = pd.DataFrame({"id": [f"s{n}" for n in range(len(texts))], "=name": texts})
    write_csv(frame, str(tmp_path / "out"))
    assert table_at(tmp_path / "out").text["=name"].tolist() == texts
