import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from affine import Affine
from pyproj import CRS

from headrace_catalog.errors import InputError
from headrace_catalog.grid import Grid
from headrace_catalog.tables import read_gauges, read_points
from headrace_catalog.tables.stations import read_stations

# On a zone's central meridian, the northing is 0.9996 of the meridian's arc: 1,105,854.83 m to 10°.
NORTHING = 1_105_412.49


def grid_round(x, y, epsg):
    transform = Affine(100, 0, x - 5000, 0, -100, y + 5000)
    return Grid(crs=CRS.from_epsg(epsg), transform=transform, height=100, width=100)


@pytest.fixture
def save(tmp_path):
    def save(text):
        (tmp_path / "places.csv").write_text(text, encoding="utf-8")
        return str(tmp_path / "places.csv")

    return save


@pytest.mark.parametrize(
    ("text", "lat"),
    [
        (f"x,y,crs\n500000,{NORTHING},EPSG:32637", 10),
        (f"Easting (m),Northing (m),EPSG\n500000,{NORTHING},32637.0", 10),
        (f"x,y,crs\n500000,{NORTHING},WGS 84 / UTM zone 37N", 10),
        (f"E,N,UTM zone\n500000,{NORTHING},37P", 10),
        (f"x,y,zone\n500000,{1e7 - NORTHING},37S", -10),
        (f"x,y,zone\n500000,{1e7 - NORTHING},37L", -10),
        (f"x,y,zone,hemisphere\n500000,{1e7 - NORTHING},37,South", -10),
        (f"x_utm37n,y_utm37n\n500000,{NORTHING}", 10),
        (f"UTM 37N Easting,UTM 37N Northing\n500000,{NORTHING}", 10),
        (f"UTM 37S E,UTM 37S N\n500000,{1e7 - NORTHING}", -10),
        ("X (EPSG:32637);Y (EPSG:32637)\n500 000;1.105.412,49", 10),
        (f"WKT,srid\nPOINT (500000 {NORTHING}),32637", 10),
        ("x,y,lon,lat,crs\n1,2,39,10,32637", 10),
        ("x,y,crs\n39,10,WGS84", 10),
    ],
)
def test_projected_coordinates(save, text, lat):
    points = read_points(save(text))
    assert points.loc[0, ["lon", "lat"]].tolist() == pytest.approx([39, lat], abs=1e-6)


def test_each_row_may_have_its_own_zone(save):
    text = f"x,y,utm_zone,mean_m3s\n500000,{NORTHING},36N,1\n500000,{NORTHING},37N,2\n"
    gauges = read_gauges(save(text))
    assert gauges.points["lon"].tolist() == pytest.approx([33, 39])
    assert gauges.attributes.columns.empty
    assert "WGS84" in gauges.warnings[0]


def test_the_dem_settles_the_system_only_if_the_points_fall_on_it(save):
    grid = grid_round(500_000, NORTHING, 32637)
    points = read_points(save(f"x,y\n500000,{NORTHING}\n"), grid=grid)
    assert points.loc[0, ["lon", "lat"]].tolist() == pytest.approx([39, 10])
    assert "UTM zone 37N" in points.attrs["warnings"][0]
    points = read_points(save(f"x,y,zone\n500000,{NORTHING},37\n"), grid=grid)
    assert points["lat"][0] == pytest.approx(10)
    with pytest.raises(InputError, match="no point falls on the DEM, unless the two are swapped"):
        read_points(save(f"x,y\n{NORTHING},500000\n"), grid=grid)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y\n500000,1200000", "Add a column crs"),
        ("x,y,zone\n500000,1200000,37", "north or south"),
        ("x,y,zone\n500000,4000000,37S", "north or south"),
        ("x,y,crs\n500000,1200000,4326", "no known projected system"),
        ("x,y,crs\n500000,1200000,Adindan", "no known projected system"),
        ("x,y,crs\n5200000,500000,32632", "far outside"),
        ("x,y,crs\n500000,9000,32636\n500000,9000,32637\n500000,9000,", "line 4 names no"),
        ("lon,lat\n3713,10.5", "not in degrees"),
    ],
)
def test_doubtful_coordinates_name_the_fix(save, text, cause):
    with pytest.raises(InputError, match=cause):
        read_points(save(text))


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "kml", "parquet", "zip"])
def test_gauges_from_vector_files(tmp_path, suffix):
    fields = {"code": [2468.0, 12.0], "Name": ["Bühl", "b"], "mean_m3s": [1.234, 2.345]}
    frame = gpd.GeoDataFrame(fields, geometry=shapely.points([39, 38], [10, 11]), crs=4326)
    frame, path = frame.to_crs(32637), tmp_path / f"gauges.{suffix}"
    if suffix == "zip":
        frame.to_file(tmp_path / "layer")
        shutil.make_archive(tmp_path / "gauges", "zip", tmp_path, "layer")
    elif suffix == "parquet":
        frame.to_parquet(path)
    else:
        frame.to_file(path, driver="KML" if suffix == "kml" else None)
    for file in [path] if suffix == "shp" else [path, shutil.copy(path, tmp_path / "download")]:
        gauges = read_gauges(str(file))
        assert gauges.points["id"].tolist() == ["2468", "12"]
        assert gauges.points["name"].tolist() == ["Bühl", "b"]
        assert gauges.points["lon"].tolist() == pytest.approx([39, 38])
        assert [row.mean_m3s for row in gauges.rows] == [1.234, 2.345]
        assert gauges.attributes.columns.empty


def test_ids_that_passed_through_floats(save):
    assert read_points(save("id,lon,lat\n2468.0,1,2\n12.0,1,2\n"))["id"].tolist() == ["2468", "12"]
    assert read_points(save("id,lon,lat\n1.0,1,2\n1.1,1,2\n"))["id"].tolist() == ["1.0", "1.1"]


def test_a_slip_in_an_attribute_is_reported(save):
    points = read_points(save("lon,lat,rain\n1,2,900\n1,2,950\n1,2,9OO\n"))
    assert "line 4, column 'rain'" in points.attrs["warnings"][0]


def test_stations_need_only_an_id(save):
    stations = read_stations(save("Station,Lah\n\nid,area_km2\n007,12.5\n"))
    assert stations.loc[0, ["id", "area_km2", "record"]].tolist() == ["007", 12.5, ""]
    assert stations[["lon", "lat", "elevation_m", "rain_mm"]].isna().all(axis=None)
    assert read_stations(save("station\nBure\nOld mill\n"))["id"].tolist() == ["Bure", "Old mill"]


def test_stations_keep_a_wrong_place_for_the_check(save, tmp_path):
    text = "station,lon,lat,Altitude (ft),annual_mm,file\nA,371.3,107,1000,1463,a.csv\nB,,,,,\n"
    stations = read_stations(save(text))
    numbers = stations[["lon", "lat", "elevation_m", "rain_mm"]]
    np.testing.assert_allclose(numbers, [[371.3, 107, 304.8, 1463], [np.nan] * 4])
    assert stations["record"].tolist() == [str(tmp_path / "a.csv"), ""]
    unplaced = read_stations(save("id,x,y\nA,500000,1200000\n"))
    assert np.isnan(unplaced["lon"][0])
    assert "Add a column crs" in unplaced.attrs["warnings"][0]


@pytest.mark.parametrize(
    ("file", "columns"),
    [
        ("severn/stations.csv", {"id": "gauge_id", "area_km2": "area", "elevation_m": "elev_mean"}),
        ("france/stations.csv", {"id": "code", "area_km2": "area_km2"}),
        ("us_gulf/gauges.csv", {"id": "id", "area_km2": "area_km2", "elevation_m": "elevation_m"}),
        ("sitter/gauges.csv", {"id": "id", "area_km2": "area_km2"}),
        ("ethiopia/birr/rain_stations.csv", {"id": "station", "lon": "lon"}),
        ("ethiopia/gumara/rain_stations.csv", {"id": "station", "elevation_m": "elevation_m"}),
        ("robit/weather/pcp.txt", {"id": "ID", "lon": "LONG", "elevation_m": "ELEVATION"}),
    ],
)
def test_real_station_tables(shared_data, file, columns):
    plain = pd.read_csv(shared_data / file, dtype={columns["id"]: str})
    for read in (read_points, read_stations):
        places = read(str(shared_data / file))
        for ours, theirs in columns.items():
            assert places[ours].tolist() == plain[theirs].tolist()
