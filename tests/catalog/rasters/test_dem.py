import gzip
import os
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest
import rasterio
import rasterio.shutil
from affine import Affine
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import CRS

from headrace_catalog import locations
from headrace_catalog.errors import InputError, LimitError, NotFoundError, UnavailableError
from headrace_catalog.rasters import handles, open_dem

FORMATS = {"a.tif": "GTiff", "a.asc": "AAIGrid", "a.img": "HFA", "a.bil": "EHdr", "a.dat": "ENVI"}


@pytest.mark.parametrize("name", FORMATS)
def test_formats_read_alike_by_file_folder_archive_and_url(write, heights, tmp_path, name):
    path = write(f"dem/{name}", heights, driver=FORMATS[name])
    (tmp_path / "dem/notes.txt").write_text("Surveyed in spring.")
    folder, remote = str(tmp_path / "dem"), f"memory://{tmp_path.name}"
    archive = shutil.make_archive(folder, "zip", tmp_path, "dem")
    locations.copy(str(tmp_path), remote)
    inside = f"zip://dem/{name}::{archive}"
    for url in (path, folder, f"{folder}/*", archive, inside, f"{remote}/dem", f"{remote}/dem.zip"):
        dem = pickle.loads(pickle.dumps(open_dem([url])))
        assert_array_equal(dem[3:99, 5:20], heights[3:, 5:20])
        assert dem.grid.crs.to_epsg() == 32637


@pytest.mark.parametrize("kind", ["tar", "gztar"])
def test_a_folder_packed_by_tar(write, heights, tmp_path, kind):
    write("dem/a.asc", heights, driver="AAIGrid")
    archive = shutil.make_archive(str(tmp_path / "packed"), kind, tmp_path / "dem")
    assert_array_equal(open_dem([archive])[:, :], heights)


def test_a_remote_world_file_places_the_grid(write, heights, tmp_path):
    path = write("a.tif", heights, PROFILE="BASELINE", TFW="YES")
    Path(f"{path}.aux.xml").unlink()
    locations.copy(str(tmp_path), f"memory://{tmp_path.name}")
    dem = open_dem([f"memory://{tmp_path.name}/a.tif"], crs="EPSG:32637")
    assert dem.grid.transform == Affine(30, 0, 500_000, 0, -30, 1_000_000)


def test_a_remote_gzipped_file_is_read_afresh_once_it_changes(write, heights, tmp_path):
    url = f"memory://{tmp_path.name}/a.tif.gz"
    for values in (heights, heights + 1):
        locations.write_bytes(url, gzip.compress(Path(write("a.tif", values)).read_bytes()))
        dem = open_dem([url])
        assert_array_equal(dem[:, :], values)
        assert list(dem.checksums) == [url]


def test_srtm_tiles_join_across_the_antimeridian(tmp_path):
    heights = (np.arange(1201 * 2401).reshape(1201, 2401) % 3000).astype(">i2")
    (tmp_path / "S17E179.hgt").write_bytes(heights[:, :1201].tobytes())
    (tmp_path / "S17W180.hgt.gz").write_bytes(gzip.compress(heights[:, 1200:].tobytes(), 1))
    dem = open_dem([str(tmp_path)])
    assert_array_equal(dem[:, :], heights)
    assert dem.grid.bbox_lonlat == pytest.approx((179, -17, -179, -16), abs=1e-3)


@pytest.mark.parametrize(
    ("dtype", "code"),
    [("float32", code) for code in (np.nan, np.inf, -np.inf, -9999, -999, 3.4e38, -3.4e38)]
    + [("int16", code) for code in (-9999, -32768, -32767, 32767)]
    + [("int32", 65535), ("int32", -(2**31)), ("float64", -1.797e308)],
)
def test_untagged_sentinels_are_nodata_and_low_land_is_not(write, dtype, code):
    path = write("a.tif", np.array([[code, -430, 0, 8848]], dtype))
    assert_array_equal(open_dem([path])[:, :], [[np.nan, -430, 0, 8848]])
    if code != -999:
        assert np.isnan(open_dem([path], unit="ft")[:, :]).tolist() == [[True, False, False, False]]


def test_scale_offset_tag_and_mask(write):
    stored = np.array([[7, 32767, 65535, 100]], np.uint16)
    path = write("a.tif", stored, nodata=7, set={"scales": [0.1], "offsets": [-50]})
    assert_allclose(open_dem([path])[:, :], [[np.nan, 3226.7, np.nan, -40]])
    with rasterio.open(path, "r+") as file:
        file.write_mask(np.array([[True, True, True, False]]))
    assert_allclose(open_dem([path])[:, :], [[np.nan, 3226.7, np.nan, np.nan]])


@pytest.mark.parametrize(
    ("options", "unit", "metres", "warned"),
    [
        ({"set": {"units": ["ft"]}}, None, 0.3048, False),
        ({"crs": "EPSG:26917+6360"}, None, 1200 / 3937, False),
        ({"crs": "EPSG:2274+5703"}, None, 1, False),
        ({"crs": "EPSG:2274"}, None, 1200 / 3937, True),
        ({"crs": "EPSG:2274"}, "m", 1, False),
        ({"set": {"units": ["metre"]}}, "ft", 0.3048, True),
    ],
)
def test_vertical_units(write, heights, options, unit, metres, warned):
    dem = open_dem([write("a.tif", heights, **options)], unit=unit)
    assert_allclose(dem[:, :], heights * metres, rtol=3e-7)
    assert bool(dem.warnings) == warned
    assert len(dem.grid.crs.axis_info) == 2


def test_flipped_grids_are_turned(write, heights):
    plain = open_dem([write("a.tif", heights)])
    turned = Affine(-30, 0, 501_500, 0, 30, 998_800)
    dem = open_dem([write("b.tif", heights[::-1, ::-1], transform=turned)])
    assert dem.grid == plain.grid
    assert_array_equal(dem[2:9, 4:30], heights[2:9, 4:30])
    assert dem[2:9, 4:30].flags.c_contiguous


def test_longitudes_up_to_360(write, heights):
    path = write("a.tif", heights, crs="EPSG:4326", transform=Affine(0.1, 0, 280, 0, -0.1, 40))
    assert open_dem([path]).grid.bbox_lonlat == pytest.approx((-80, 36, -75, 40))


def test_overlaps_holes_and_missing_tiles(write, heights):
    holed = heights[:21, :26].copy()
    holed[:, -1] = -9999
    tiles = [
        write("a.tif", holed),
        write("b.tif", heights[:21, 25:], at=(0, 25)),
        write("c.tif", heights[20:, :26], at=(20, 0)),
    ]
    heights[21:, 26:] = np.nan
    assert_array_equal(open_dem(tiles)[:, :], heights)
    assert open_dem(tiles).fingerprint == open_dem(tiles[::-1]).fingerprint


@pytest.mark.slow
def test_many_tiles_keep_few_files_open(write, heights, tmp_path):
    for row, col in np.ndindex(10, 10):
        part = heights[4 * row : 4 * row + 4, 5 * col : 5 * col + 5]
        write(f"{row}/{col}.tif", part, at=(4 * row, 5 * col))
    dem = open_dem([str(tmp_path)])
    with ThreadPoolExecutor(4) as pool:
        rows = list(pool.map(lambda row: dem[row : row + 1, :], range(40)))
    assert_array_equal(np.vstack(rows), heights)
    held = [file for file in psutil.Process().open_files() if str(tmp_path) in file.path]
    assert len(held) <= handles.MAX_IDLE


@pytest.mark.parametrize(
    "odd",
    [
        {"at": (0, 50.5)},
        {"crs": "EPSG:32636"},
        {"transform": Affine(90, 0, 501_500, 0, -90, 1e6)},
        {},
    ],
)
def test_files_that_are_not_tiles_of_one_grid_are_both_named(write, heights, odd):
    with pytest.raises(InputError, match=r"a\.tif.*b\.tif"):
        open_dem([write("a.tif", heights), write("b.tif", heights / 2, **odd)])


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize(
    ("options", "crs", "message"),
    [
        ({"crs": None}, None, "no coordinate system.*--crs"),
        ({}, "EPSG:32636", "but --crs gives"),
        ({}, "nonsense", "not a known"),
        ({"crs": None}, "EPSG:4326", "not degrees"),
        ({"crs": None}, "EPSG:2056", "cannot be right"),
        ({"crs": None, "transform": Affine(0.001, 0, 38, 0, -0.001, 9)}, "EPSG:32637", "degrees"),
        ({"crs": None, "transform": None}, "EPSG:32637", "no georeferencing"),
        ({"transform": Affine(30, 5, 5e5, 5, -30, 1e6)}, None, "rotated"),
    ],
)
def test_bad_georeferencing(write, heights, options, crs, message):
    with pytest.raises(InputError, match=message):
        open_dem([write("a.tif", heights, **options)], crs=crs)


def test_crs_may_supply_or_repeat(write, heights):
    supplied = open_dem([write("a.tif", heights, crs=None)], crs="EPSG:32637")
    repeated = open_dem([write("b.tif", heights)], crs="+proj=utm +zone=37 +datum=WGS84")
    assert supplied.grid == repeated.grid


def test_pictures_and_impossible_heights(write, heights):
    grey = (heights % 256).astype(np.uint8)
    with pytest.raises(InputError, match="RGB"):
        open_dem([write("a.tif", np.stack([grey] * 3))])
    path = write("b.tif", grey)
    assert "hillshade" in open_dem([path]).warnings[0]
    with rasterio.open(path, "r+") as file:
        file.write_colormap(1, {0: (1, 2, 3, 255)})
    with pytest.raises(InputError, match="paletted"):
        open_dem([path])
    with pytest.raises(InputError, match="If they are feet"):
        open_dem([write("c.tif", heights * 5)])


@pytest.mark.parametrize("kept", [0, 0.01, 0.7])
@pytest.mark.parametrize("name", FORMATS)
def test_truncated_files(write, heights, name, kept):
    path = write(name, np.tile(heights, (4, 4)), driver=FORMATS[name])
    os.truncate(path, int(os.path.getsize(path) * kept))
    with pytest.raises(InputError, match=rf"{name}.*truncated"):
        open_dem([path])[:, :]


def test_a_file_cut_after_opening_fails_at_the_window(write, heights):
    path = write("a.tif", np.tile(heights, (9, 9)))
    dem = open_dem([path])
    handles.close_idle()
    os.truncate(path, 100_000)
    with pytest.raises(InputError, match=r"a\.tif.*rows 300 to 309"):
        dem[300:310, :]


def test_nothing_found_and_too_much(write, heights, tmp_path):
    for name in ("", "none.tif", "*.tif", "none.zarr"):
        with pytest.raises(NotFoundError):
            open_dem([str(tmp_path / name)])
    apart = [
        write(f"{west}.tif", heights, transform=Affine(0.1, 0, west, 0, -0.1, 1e6))
        for west in (250_000, 750_000)
    ]
    with pytest.raises(LimitError, match="limit"):
        open_dem(apart)


def test_the_fingerprint_follows_content_and_not_the_path(write, heights, tmp_path):
    source = write("one/a.asc", heights, driver="AAIGrid")
    inner, outer = str(tmp_path / "one/inner.vrt"), str(tmp_path / "one/outer.vrt")
    rasterio.shutil.copy(source, inner, driver="VRT")
    Path(outer).write_text(Path(inner).read_text().replace("a.asc", "inner.vrt"))
    shutil.copytree(tmp_path / "one", tmp_path / "two")
    before = open_dem([outer]).fingerprint
    assert open_dem([str(tmp_path / "two/outer.vrt")]).fingerprint == before
    write("one/a.asc", heights + 1, driver="AAIGrid")
    assert open_dem([outer]).fingerprint != before
    assert_array_equal(open_dem([outer])[:, :], heights + 1)
    before = open_dem([source]).fingerprint
    (tmp_path / "one/a.prj").write_text(CRS(32636).to_wkt("WKT1_ESRI"))
    assert open_dem([source]).fingerprint != before


def test_web_files_are_read_by_range_and_an_outage_is_not_nodata(write, heights, web):
    large = np.tile(heights, (50, 50))
    path = write("a.tif", large, tiled=True)
    dem = open_dem([f"{web.url}/a.tif?token=1"])
    assert_array_equal(dem[600:700, 600:700], large[600:700, 600:700])
    assert web.sent < os.path.getsize(path) / 3
    web.down = True
    with pytest.raises(UnavailableError, match=r"a\.tif"):
        dem[1300:1400, :]
    web.down = False
    assert_array_equal(dem[1300:1400, :], large[1300:1400])


@pytest.mark.slow
def test_tiles_and_vrts_in_a_bucket_or_on_the_web(write, heights, tmp_path, bucket, web):
    write("tiles/a.tif", heights[:20])
    tile = write("tiles/b.tif", heights[20:], at=(20, 0))
    rasterio.shutil.copy(tile, tmp_path / "b.vrt", driver="VRT")
    locations.copy(str(tmp_path), bucket)
    for url in (f"{bucket}/tiles", f"{bucket}/tiles/*.tif", f"{web.url}/tiles/"):
        dem = open_dem([url])
        with ThreadPoolExecutor(2) as pool:
            halves = list(pool.map(dem.__getitem__, [np.s_[:9, :], np.s_[9:, :]]))
        assert_array_equal(np.vstack(halves), heights)
    dem = open_dem([f"{bucket}/b.vrt"])
    assert_array_equal(dem[:, :], heights[20:])
    assert f"{bucket}/tiles/b.tif" in dem.checksums


def test_real_dems(shared_data):
    assert np.isnan(open_dem([str(shared_data / "dems/N27E088.hgt")])[:, :]).sum() == 6
    robit = open_dem([str(shared_data / "robit/dem")])
    assert robit.grid.crs.name == "WGS 84 / UTM zone 37N"
    with rasterio.open(shared_data / "robit/dem") as file:
        assert_array_equal(robit[:, :], file.read(1))
