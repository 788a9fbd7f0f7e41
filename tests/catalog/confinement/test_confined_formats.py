import ctypes
import gzip
import json
import shutil
import sqlite3
import zipfile
from contextlib import closing

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
import xarray as xr
from affine import Affine

from headrace_catalog.errors import ForbiddenError, InputError, LimitError
from headrace_catalog.grid_store import open_dataset
from headrace_catalog.rasters.dem import open_dem
from headrace_catalog.tables.layouts.netcdf import netcdf_runs
from headrace_catalog.vectors import read_vector

HEIGHTS = np.arange(100, 120, dtype="float32").reshape(4, 5)
SOURCE = '<SimpleSource><SourceFilename relativeToVRT="1">{}</SourceFilename></SimpleSource>'


def raster(path, driver="GTiff"):
    place = {"crs": "EPSG:32637", "transform": Affine(30, 0, 500_000, 0, -30, 1_000_000)}
    with rasterio.open(path, "w", driver, 5, 4, 1, dtype="float32", **place) as file:
        file.write(HEIGHTS, 1)
    return path


def vrt(path, content, band=""):
    path.write_text(
        '<VRTDataset rasterXSize="5" rasterYSize="4"><SRS>EPSG:32637</SRS>'
        "<GeoTransform>500000,30,0,1000000,0,-30</GeoTransform>"
        f'<VRTRasterBand dataType="Float32" band="1"{band}>{content}</VRTRasterBand></VRTDataset>'
    )
    return path


def heights_of(path, **options):
    return open_dem([str(path)], **options)[:, :]


def test_a_mosaic_of_allowed_geotiffs_is_read(inside, job):
    raster(inside / "dem.tif")
    (inside / "deep").mkdir()
    vrt(inside / "deep" / "inner.vrt", SOURCE.format("../dem.tif"))
    with job():
        read = heights_of(vrt(inside / "outer.vrt", SOURCE.format("deep/inner.vrt")))
    np.testing.assert_array_equal(read, HEIGHTS)


@pytest.mark.parametrize(
    "content",
    [
        SOURCE.format("../data-private/dem.tif"),
        SOURCE.format("{outside}/dem.tif"),
        SOURCE.format("inner.vrt"),
        SOURCE.format("vrt://{outside}/dem.tif"),
        SOURCE.format("/vsicurl/{url}/dem.tif"),
        SOURCE.format("{url}/dem.tif"),
        '<SimpleSource SourceFilename="{outside}/dem.tif"/>',
        "<SimpleSource><sourcefilename>{outside}/dem.tif</sourcefilename></SimpleSource>",
        SOURCE.format("<![CDATA[{outside}/dem.tif]]>"),
    ],
)
def test_a_vrt_under_any_name_reaches_nothing_else(content, inside, outside, other_site, job):
    vrt(inside / "inner.vrt", SOURCE.format(raster(outside / "dem.tif")))
    path = vrt(inside / "dem.tif", content.format(outside=outside, url=other_site.url))
    with job(), pytest.raises(ForbiddenError):
        heights_of(path)
    assert not other_site.asked


def test_raw_bands_packed_vrts_loops_and_patterns_are_refused(inside, outside, job):
    secret = raster(outside / "dem.tif")
    raw = f"<SourceFilename>{outside}/flows.csv</SourceFilename>"
    vrt(inside / "raw.vrt", raw, ' subClass="VRTRawRasterBand"')
    vrt(inside / "loop.vrt", SOURCE.format("loop.vrt"))
    (inside / "deep").mkdir()
    packed = vrt(inside / "deep" / "dem.vrt", SOURCE.format(secret))
    (inside / "dem.vrt.gz").write_bytes(gzip.compress(packed.read_bytes()))
    shutil.make_archive(str(inside / "dem"), "zip", packed.parent)
    (inside / "link.tif").symlink_to(secret)
    for name in ("raw.vrt", "loop.vrt", "dem.vrt.gz", "dem.zip", "l*.tif", "../*/dem.tif"):
        with job(), pytest.raises(ForbiddenError):
            heights_of(inside / name)


def test_a_description_of_a_web_service_is_no_raster(inside, other_site, job):
    path = inside / "dem.tif"
    path.write_text(
        f"<GDAL_WMTS><GetCapabilitiesUrl>{other_site.url}</GetCapabilitiesUrl></GDAL_WMTS>"
    )
    with job(), pytest.raises(InputError, match="not a raster"):
        heights_of(path)
    for ending in ("msk", "ovr", "OVR"):
        shutil.copy(path, inside / f"{ending}.asc.{ending}")
        with job(), pytest.raises(ForbiddenError, match="not a GeoTIFF"):
            heights_of(raster(inside / f"{ending}.asc", "AAIGrid"))
    assert not other_site.asked


@pytest.mark.parametrize("name", ["./dem.tif.msk", "dem.aux"])
def test_a_sidecar_in_an_archive_is_seen_as_gdal_sees_it(name, inside, outside, job):
    mask = vrt(outside / "mask.vrt", SOURCE.format(raster(outside / "dem.tif"))).read_bytes()
    with zipfile.ZipFile(inside / "dem.zip", "w") as archive:
        archive.write(outside / "dem.tif", "dem.tif")
        archive.writestr(name, b"EHFA_HEADER_TAG" * name.endswith("aux") + mask)
    with job(), pytest.raises(ForbiddenError):
        heights_of(f"zip://dem.tif::{inside}/dem.zip")


@pytest.mark.parametrize("driver", ["GTiff", "AAIGrid"])
def test_overviews_cannot_be_another_place(driver, inside, other_site, job):
    path = raster(inside / "dem.dat", driver)
    (inside / "dem.dat.aux.xml").write_text(
        '<PAMDataset><Metadata domain="OVERVIEWS">'
        f'<MDI key="overview_file">{other_site.url}/dem.tif</MDI></Metadata></PAMDataset>'
    )
    with job(), pytest.raises(ForbiddenError, match="overviews"):
        heights_of(path)
    assert not other_site.asked


@pytest.mark.slow
def test_a_raster_on_the_web_follows_no_redirect_away(inside, outside, site, other_site, job):
    raster(inside / "dem.asc", "AAIGrid")
    with job(f"{site.url}/data"):
        np.testing.assert_array_equal(heights_of(f"{site.url}/data/dem.asc"), HEIGHTS)
        site.redirects["/data/dem.prj"] = f"{other_site.url}/flows.csv"
        with pytest.raises(ForbiddenError):
            heights_of(f"{site.url}/data/dem.asc")
    assert not other_site.asked


def test_cells_unpacked_bytes_and_named_dems_have_limits(inside, job):
    path = raster(inside / "dem.tif")
    (inside / "dem.tif.gz").write_bytes(gzip.compress(path.read_bytes()))
    box = [38, 9, 39, 10]
    with job(max_cells=20):
        assert heights_of(inside / "dem.tif.gz").size == 20
        with pytest.raises(ForbiddenError, match="does not download"):
            heights_of("copernicus-30", bbox=box)
    with job(max_cells=19, named_dems=True):
        with pytest.raises(LimitError, match="20 cells"):
            heights_of(path)
        with pytest.raises(LimitError, match="limit is 19"):
            heights_of("copernicus-30", bbox=box)
    with job(max_unpacked_bytes=100), pytest.raises(LimitError):
        heights_of(inside / "dem.tif.gz")


def points():
    return gpd.GeoDataFrame({"code": ["A"]}, geometry=[shapely.Point(9, 47)], crs=4326)


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.geojson", "a.fgb", "a.kml", "a.gdb"])
def test_plain_layers_are_read_as_ever_also_zipped(name, inside, job):
    (folder := inside / "odd!").mkdir()
    points().to_file(inside / name, driver={"a.gdb": "OpenFileGDB", "a.kml": "KML"}.get(name))
    expected = read_vector(str(inside / name))
    for file in inside.glob("a.*"):
        file.rename(folder / file.name)
    archive = shutil.make_archive(str(inside / "layer"), "zip", inside, folder.name)
    with job():
        assert read_vector(str(folder / name)).equals(expected)
        assert read_vector(archive).equals(expected)


@pytest.mark.parametrize("name", ["a.vrt", "a.gpkg", "a.shp", "a.geojson", "a.kml"])
def test_a_virtual_layer_is_refused_under_any_name(name, inside, outside, job):
    points().to_file(outside / "a.geojson")
    (folder := inside / "layer").mkdir()
    (folder / name).write_text(
        f'<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>{outside}/a.geojson'
        "</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    for url in (str(folder / name), shutil.make_archive(str(folder), "zip", folder)):
        with job(), pytest.raises(InputError, match=r"not of a vector format|0 layers|truncated"):
            read_vector(url)


def test_layers_that_link_or_run_something_are_refused(inside, outside, other_site, job):
    layer = json.loads(points().to_json())
    layer["CRS"] = {"Type": "LINK", "properties": {"href": f"{other_site.url}/crs"}}
    (inside / "a.geojson").write_text(json.dumps(layer))
    points().to_file(inside / "a.gpkg")
    with closing(sqlite3.connect(inside / "a.gpkg")) as database:
        database.execute("CREATE VIEW more AS SELECT 1")
    points().to_file(inside / "a.shp")
    (inside / "a.dbf").rename(outside / "a.dbf")
    (inside / "a.dbf").symlink_to(outside / "a.dbf")
    for name in ("a.geojson", "a.gpkg", "a.shp"):
        with job(), pytest.raises(ForbiddenError):
            read_vector(str(inside / name))
    assert not other_site.asked


def test_an_address_given_as_a_crs_or_a_style_is_not_fetched(inside, other_site, job):
    url = f"{other_site.url}/more"
    layer = json.loads(points().to_json()) | {"crs": {"type": "name", "properties": {"name": url}}}
    (inside / "a.geojson").write_text(json.dumps(layer))
    (inside / "a.kml").write_text(
        f"<kml><Document><NetworkLink><Link><href>{url}.kml</href></Link></NetworkLink>"
        f"<Placemark><styleUrl>{url}.kml#a</styleUrl><Point><coordinates>9,47</coordinates></Point>"
        "</Placemark></Document></kml>"
    )
    (inside / "dem.tif.aux.xml").write_text(f"<PAMDataset><SRS>{url}</SRS></PAMDataset>")
    with job():
        for name in ("a.geojson", "a.kml"):
            assert len(read_vector(str(inside / name))) == 1
        with pytest.raises(InputError, match="Cannot import"):
            heights_of(raster(inside / "dem.tif"))
    assert not other_site.asked


def labelled():
    place = {"lat": [9.03, 9.02, 9.01, 9.0], "lon": 38 + np.arange(5) / 100}
    return xr.Dataset({"elevation": (("lat", "lon"), HEIGHTS)}, place)


def add_to_hdf5(path, kind, other):
    """No Python library here writes these, so the one that netCDF4 has loaded is called."""
    from netCDF4 import _netCDF4

    hdf5, number = ctypes.CDLL(_netCDF4.__file__), ctypes.c_int64

    def call(name, *arguments):
        function = getattr(hdf5, name)
        function.restype = number
        return function(*(number(a) if isinstance(a, int) else a for a in arguments))

    file = call("H5Fopen", bytes(path), 1, 0)
    if kind == "link":
        call("H5Lcreate_external", bytes(other), b"elevation", file, b"more", 0, 0)
    else:
        storage = call("H5Pcreate", number.in_dll(hdf5, "H5P_CLS_DATASET_CREATE_ID_g"))
        space = call("H5Screate_simple", 2, (number * 2)(4, 5), None)
        if kind == "storage":
            call("H5Pset_external", storage, bytes(other), 0, 80)
        else:
            call("H5Pset_virtual", storage, space, bytes(other), b"elevation", space)
        floats = number.in_dll(hdf5, "H5T_NATIVE_FLOAT_g")
        call("H5Dclose", call("H5Dcreate2", file, b"more", floats, space, 0, storage, 0))
    call("H5Fclose", file)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["link", "storage", "virtual"])
def test_a_netcdf_file_cannot_draw_on_another(kind, inside, outside, job):
    for path in (outside / "dem.nc", inside / "plain.nc", inside / "dem.nc"):
        labelled().to_netcdf(path)
    add_to_hdf5(inside / "dem.nc", kind, outside / "dem.nc")
    with job():
        np.testing.assert_array_equal(heights_of(inside / "plain.nc"), HEIGHTS)
        for read in (heights_of, netcdf_runs):
            with pytest.raises(ForbiddenError, match="other files"):
                read(str(inside / "dem.nc"))


@pytest.mark.parametrize("consolidated", [True, False])
def test_a_zarr_store_is_never_unpickled_even_unconfined(consolidated, inside):
    store = inside / "dem.zarr"
    encoding = {"lat": {"compressors": None}}
    labelled().to_zarr(store, zarr_format=2, consolidated=consolidated, encoding=encoding)
    path = store / (".zmetadata" if consolidated else "lat/.zarray")
    text = path.read_text().replace('"compressor": null', '"compressor": {"id": "pickle"}')
    path.write_text(text)
    with pytest.raises(ForbiddenError, match="pickled"):
        heights_of(store)
    if consolidated:
        with pytest.raises(ForbiddenError, match="pickled"):
            open_dataset(str(store))


def test_a_chunk_of_a_zarr_store_cannot_be_a_link_to_outside(inside, outside, job):
    labelled().to_zarr(inside / "dem.zarr", zarr_format=2)
    chunk = inside / "dem.zarr" / "lat" / "0"
    chunk.rename(outside / "0")
    chunk.symlink_to(outside / "0")
    with job(), pytest.raises(ForbiddenError):
        open_dataset(str(inside / "dem.zarr"))
