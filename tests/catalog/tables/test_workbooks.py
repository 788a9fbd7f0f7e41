import datetime as dt
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter

from headrace_catalog.errors import InputError, LimitError
from headrace_catalog.tables import limits, read_gauges, read_points
from headrace_catalog.tables.cells import read_cells
from headrace_catalog.tables.numbers import read_numbers
from headrace_catalog.tables.table import read_table
from headrace_catalog.tables.unpacking import table_fingerprint

ROWS = [
    ["id", "name", "lon", "lat", "area_km2"],
    [2468, "Zürich", 9.125, 47.25, 1.261],
    ["007", "Upper bridge", -9.5, 47.5, None],
]
CSV = "id,name,lon,lat,area_km2\n2468,Zürich,9.125,47.25,1.261\n007,Upper bridge,-9.5,47.5,\n"


@pytest.fixture
def clean(tmp_path):
    (tmp_path / "clean.csv").write_text(CSV, encoding="utf-8")
    return read_points(str(tmp_path / "clean.csv"))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table.xlsx"


def save(path, sheets, *, corner=(0, 0), edit=lambda book, sheet: None):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(corner[0] + number, corner[1], row)
        edit(book, sheet)
    return str(path)


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def ods(rows_xml):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Sites">{rows_xml}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )


def ods_row(values, repeats=1):
    def cell(value):
        if value is None:
            return "<table:table-cell/>"
        is_number = not isinstance(value, str) or value.isdigit()
        kind = f'"float" office:value="{float(value)}"' if is_number else '"string"'
        shown = f"<text:p>{value}</text:p>"
        return f"<table:table-cell office:value-type={kind}>{shown}</table:table-cell>"

    cells = "".join(map(cell, values))
    return f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'


def test_every_container_is_known_by_its_content(clean, path, tmp_path):
    save(path, {"Notes": [["Surveyed in May"]], "Sites": ROWS, "Empty": []})
    forms = [
        path.read_bytes(),
        ods("".join(map(ods_row, ROWS)) + ods_row([None], 1_000_000)),
        clean.to_parquet(),
        clean.set_index("id").to_parquet(),
        gzip.compress(CSV.encode()),
        zipped({"a/sites.csv": CSV, "README.txt": "Hello", "__MACOSX/a/._sites.csv": "x"}),
        zipped({"sites.xlsx": path.read_bytes()}),
    ]
    for data in forms:
        for name in ("a.csv", "a.zip", "a.parquet"):
            (tmp_path / name).write_bytes(data)
            pd.testing.assert_frame_equal(read_points(str(tmp_path / name)), clean)


def test_a_table_away_from_the_corner_with_a_title_and_totals(clean, path):
    rows = [[*ROWS[0], "Total"], *ROWS[1:], [], ["Total", None, None, None, 1.261]]
    url = save(
        path, {"S": rows}, corner=(4, 2), edit=lambda _, s: s.merge_range("A1:G2", "Our sites")
    )
    pd.testing.assert_frame_equal(read_points(url), clean)


def test_messages_give_the_sheet_and_its_own_row_number(path):
    url = save(path, {"S": [ROWS[0], [1, "a", 9, 47, "big"]]}, corner=(4, 2))
    with pytest.raises(InputError, match="sheet 'S', row 6, column 'area_km2'"):
        read_points(url)


def test_merged_header_of_two_rows(path):
    def merge(_, sheet):
        for cells, text in {
            "A1:A2": "Station ID",
            "B1:C1": "Coordinates",
            "D1:E1": "Flow (l/s)",
            "F1:G1": "Elevation (m)",
        }.items():
            sheet.merge_range(cells, text)

    lower = [None, "Lon", "Lat", "Mean", "Q95", "Mean", "Max"]
    gauges = read_gauges(
        save(path, {"S": [[], lower, [1, 9, 47, 2000, 500, 812, 990]]}, edit=merge)
    )
    assert gauges.points.loc[0, ["id", "lon", "lat"]].tolist() == ["1", 9, 47]
    assert (gauges.rows[0].mean_m3s, gauges.rows[0].quantiles_m3s) == (2, {95: 0.5})
    assert gauges.attributes.iloc[0].to_dict() == {
        "Elevation Mean (m)": 812,
        "Elevation Max (m)": 990,
    }


def test_a_merged_label_holds_for_its_rows_but_a_merged_quantity_does_not(path):
    def merge(_, sheet):
        sheet.merge_range("A2:A3", 1990)
        sheet.merge_range("C2:C3", 40)

    url = save(path, {"S": [["year", "month", "rain"], [None, 1], [None, 2]]}, edit=merge)
    assert list(read_cells(url)[0])[1:] == [(2, ["1990", "1", "40"]), (3, ["1990", "2"])]


def test_several_sheets(clean, path):
    url = save(path, {"Blank": ROWS[:1], "Old": ROWS[:2], "New": ROWS})
    with pytest.raises(InputError, match=r"'Old', 'New' all have.*--sheet.*table.xlsx#Old"):
        read_points(url)
    with pytest.raises(InputError, match="no sheet called 'Newer'"):
        read_points(f"{url}#Newer")
    pd.testing.assert_frame_equal(read_points(f"{url}#new"), clean)
    assert len(read_table(url, lambda row: "id" in row, "an id", sheet="Old").text) == 1
    assert table_fingerprint(f"{url}#Old") != table_fingerprint(f"{url}#New")
    url = save(path, {"New": ROWS, "Old": ROWS[:2]}, edit=lambda _, sheet: sheet.hide())
    pd.testing.assert_frame_equal(read_points(url), clean)


def test_a_record_may_be_another_sheet(path):
    url = save(path, {"G": [["id", "lon", "lat", "record"], [1, 9, 47, "#Daily"]]})
    assert read_gauges(f"{url}#G").rows[0].record == f"{url}#Daily"


def test_typed_cells_become_exact_text(path):
    values = [dt.date(2001, 2, 3), dt.datetime(2001, 2, 3, 7, 20), 0.1 + 0.7, 1e-7, 2468.0]
    expected = ["2001-02-03", "2001-02-03 07:20:00", "0.7999999999999999", "2468"]
    ((_, row),) = read_cells(save(path, {"S": [values]}))[0]
    pd.DataFrame([values], columns=list("abcde")).to_parquet(path)
    for cells in (row, list(read_cells(str(path))[0])[1][1]):
        assert float(cells.pop(3)) == 1e-7
        assert cells == expected


def test_number_cells_are_exact_beside_text_with_decimal_commas(path):
    rows = [["a", "b"], [1.234, "1.500"], ["2,5", "2,5"]]
    table = read_table(save(path, {"S": rows}), lambda row: "a" in row, "a")
    assert read_numbers(table, "a").tolist() == [1.234, 2.5]
    assert read_numbers(table, "b").tolist() == [1500, 2.5]


def test_formulas_errors_and_zeros_from_the_format(path):
    def edit(book, sheet):
        sheet.write_number("A2", 2296500, book.add_format({"num_format": "00000000"}))
        sheet.write_formula("E2", "=2*6", None, 12)
        sheet.write_formula("E3", "=1/0", None, "#DIV/0!")

    points = read_points(save(path, {"S": ROWS}, edit=edit))
    assert points["id"].tolist() == ["02296500", "007"]
    np.testing.assert_array_equal(points["area_km2"], [12, np.nan])
    (warning,) = points.attrs["warnings"]
    assert "#DIV/0!" in warning


def test_formulas_that_were_never_computed_are_reported(path):
    rows = [["lon", "lat", "rain"], [9, 47, "=2*6"]]
    assert "recalculate" in read_points(save(path, {"S": rows})).attrs["warnings"][0]
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    assert "no stored result" in read_points(str(path)).attrs["warnings"][0]


def test_stray_cells(clean, path):
    near = read_points(save(path, {"S": ROWS}, edit=lambda _, sheet: sheet.write("K40", "check")))
    pd.testing.assert_frame_equal(near, clean)
    assert "row 40" in near.attrs["warnings"][0]

    def paint(book, sheet):
        sheet.write_blank("XFD1048576", None, book.add_format({"bold": True}))

    pd.testing.assert_frame_equal(read_points(save(path, {"S": ROWS}, edit=paint)), clean)
    with pytest.raises(LimitError, match="row 1,048,576 and column XFD"):
        read_points(save(path, {"S": ROWS}, edit=lambda _, sheet: sheet.write("XFD1048576", 1)))
    path.write_bytes(ods(ods_row([1] * 100, 1_000_000)))
    with pytest.raises(LimitError, match="stray"):
        read_points(str(path))


def test_what_unpacks_too_large_is_refused(path, monkeypatch):
    save(path, {"S": ROWS * 200})
    text = CSV * 1000
    parquet = pd.DataFrame({"lon": 1, "lat": 2, "name": ["n" * 1000] * 100}).to_parquet()
    monkeypatch.setattr(limits, "MAX_BYTES", 50_000)
    monkeypatch.setattr(limits, "MAX_WORKBOOK_BYTES", 50_000)
    for data in (path.read_bytes(), gzip.compress(text.encode()), zipped({"a": text}), parquet):
        path.write_bytes(data)
        with pytest.raises(LimitError, match="unpacks"):
            read_points(str(path))


def test_damaged_and_crowded_files_name_the_cause(clean, path):
    save(path, {"S": ROWS})
    for data, cause in [
        (path.read_bytes()[:900], "damaged"),
        (gzip.compress(CSV.encode())[:40], "damaged"),
        (clean.to_parquet()[:-20], "cannot be read as Parquet"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "cannot be read as a workbook"),
        (zipped({"a.csv": CSV, "b.csv": CSV}), "holds a.csv, b.csv"),
        (b"<!DOCTYPE html><p>Sign in", "web page"),
    ]:
        path.write_bytes(data)
        with pytest.raises(InputError, match=cause):
            read_points(str(path))
