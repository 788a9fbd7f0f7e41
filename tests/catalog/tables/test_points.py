import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from headrace_catalog.errors import InputError, LimitError
from headrace_catalog.tables import check_points_near, limits, read_points, write_csv

CLEAN = "id,name,lon,lat,area_km2\n007,Zürich,9.5,47.25,1261.5\n010,NA,-99,47.5,\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "points.csv").write_bytes(text.encode(encoding))
        return read_points(str(tmp_path / "points.csv"))

    return read


def test_clean_file(read):
    points = read(CLEAN)
    assert points["id"].tolist() == ["007", "010"]
    assert points["name"].tolist() == ["Zürich", "NA"]
    assert points["lon"].tolist() == [9.5, -99]
    np.testing.assert_array_equal(points["area_km2"], [1261.5, np.nan])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    pd.testing.assert_frame_equal(read(CLEAN, encoding), read(CLEAN))


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace(".", ",").replace("1261", "1.261"),
        CLEAN.replace(",", "\t").replace("1261", "1 261"),
        CLEAN.replace(",", " | "),
        CLEAN.replace("\n", ",,\r\n,,,\r\n"),
        CLEAN.replace("\n", "\r"),
        "Outlets; surveyed in May, 2020\n\n" + CLEAN + "Source: our own survey\n",
        "sep=,\n" + CLEAN + "Total,,,,1261.5\n",
        CLEAN.replace("1261.5", '"1,261.5"').replace("47.5,", "47.5,-999"),
        CLEAN.replace("id,name,lon,lat,area_km2", "Station ID,NAME,Longitude (°E),Y,Area [km²]"),
        CLEAN.replace("area_km2", "Area\n,,deg,deg,ha").replace("1261.5", "126150"),
        CLEAN.replace("9.5", "9°30'E").replace("47.25", "47 15 00 N").replace("-99", "99 W"),
        CLEAN.replace("-99", "261"),
    ],
)
def test_a_file_as_people_save_it_equals_the_clean_one(read, text):
    pd.testing.assert_frame_equal(read(text), read(CLEAN))


def test_id_falls_back_on_name_then_row_and_other_columns_stay(read):
    points = read("name,lon,lat,rain,zip\nLake,1,2,1400.5,0123\n,3,4,na,0456\n")
    assert points["id"].tolist() == ["Lake", "2"]
    assert points["rain"][0] == 1400.5
    assert points["zip"].tolist() == ["0123", "0456"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("PK\x03\x04", "save the table as CSV"),
        ("id,lon,lat\n", "no rows"),
        ("id,across,along\na,1,2\n", "no header row with lon and lat"),
        ("id,lon,lat\na,1,2\n\na,3,4\n", "lines 2 and 4"),
        ("id,lon,lat\na,27.3,120.5\n", "swapped"),
        ("id,x,y\na,500000,1200000\n", "not in degrees"),
        ("id,lon,lat\na,,2\n", "line 2, column 'lon'"),
        ("id,lon,lat\na,47 N,9 E\n", "not a longitude"),
        ("id,lon,lat\na,9,5,47,2\n", "5 cells under a header of 3"),
        ("lon,lat,LAT\n1,2,3\n", "two columns"),
        ('lon,lat,name\n1,2,"open\n3,4,next\n', "line 2: a cell does not end"),
        ("lon,lat,area_km2\n1,2,-5\n", "no catchment's area"),
        ("lon,lat,area_km2\n1,2,big\n", "not a number"),
        ("lon;lat;area_km2\n9,5;47,2;1.261\n", "decimal mark or a thousands mark"),
        ("lon;lat;area_km2\n9;47;1.5\n9;47;2,5\n", "another decimal mark"),
    ],
)
def test_bad_tables_name_the_file_and_the_cause(read, text, cause):
    with pytest.raises(InputError, match=cause) as raised:
        read(text)
    assert "points.csv" in str(raised.value)


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_ROWS", "MAX_COLUMNS", "MAX_CELLS"])
def test_limits(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(LimitError):
        read(CLEAN)


def test_points_from_a_projected_vector_file(tmp_path):
    frame = gpd.GeoDataFrame(
        {"ID": ["007"], "AREA_KM2": [12.5]}, geometry=[shapely.Point(9.5, 47.25)], crs=4326
    )
    frame.to_crs(32632).to_file(tmp_path / "points.gpkg")
    (point,) = read_points(str(tmp_path / "points.gpkg")).itertuples()
    assert point.id == "007"
    assert (point.lon, point.lat, point.area_km2) == pytest.approx((9.5, 47.25, 12.5))
    frame.set_geometry([shapely.box(0, 0, 1, 1)], crs=4326).to_file(tmp_path / "boxes.gpkg")
    with pytest.raises(InputError, match="feature 1 is not a single point"):
        read_points(str(tmp_path / "boxes.gpkg"))


def test_swapped_points_are_found_even_outside_the_dem(read):
    box = (-84.41, 36.45, -84.08, 36.73)
    check_points_near(read("lon,lat\n-83.88,35.79\n-83.31,37.17\n"), box, "points.csv")
    check_points_near(read("lon,lat\n9.3,47.4\n"), box, "points.csv")
    for rows in ("35.79,-83.88\n37.17,-83.31\n", "-83.88,35.79\n37.17,-83.31\n"):
        with pytest.raises(InputError, match="swapped"):
            check_points_near(read("lon,lat\n" + rows), box, "points.csv")


def test_written_text_cannot_become_a_formula(tmp_path):
    frame = pd.DataFrame({"=a": ["=1+1", " @x", "b\r=2", None], "n": [-1.5, 2, 3, 4]})
    write_csv(frame, str(tmp_path / "out.csv"))
    back = pd.read_csv(tmp_path / "out.csv")
    assert back["'=a"].tolist()[:3] == ["'=1+1", "' @x", "b\r=2"]
    assert back["n"].tolist() == [-1.5, 2, 3, 4]
    assert frame["=a"][0] == "=1+1"
