import os
import pickle
import shutil

import numpy as np
import pytest
import rioxarray
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from headrace_catalog import locations
from headrace_catalog.errors import InputError
from headrace_catalog.rasters import open_dem

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")


@pytest.fixture
def cube(write, heights):
    with rioxarray.open_rasterio(write("a.tif", heights)) as array:
        return array.load().drop_attrs(deep=False).to_dataset(name="surface")


@pytest.mark.parametrize("version", [2, 3])
def test_packed_transposed_south_up_zarr(cube, heights, tmp_path, version):
    cube.surface[0, 3, 4] = heights[3, 4] = np.nan
    packing = {"dtype": "int16", "scale_factor": 0.5, "add_offset": 100, "_FillValue": -1}
    turned = cube.transpose("x", "band", "y").isel(y=slice(None, None, -1))
    turned.to_zarr(tmp_path / "a.zarr", zarr_format=version, encoding={"surface": packing})
    dem = pickle.loads(pickle.dumps(open_dem([str(tmp_path / "a.zarr")])))
    assert dem.grid == open_dem([str(tmp_path / "a.tif")]).grid
    assert_array_equal(dem[1:30, 2:9], heights[1:30, 2:9])


def test_zarr_anywhere(cube, heights, tmp_path, web, bucket):
    store = str(tmp_path / "a.zarr")
    cube.to_zarr(store)
    archive = shutil.make_archive(store, "zip", store)
    urls = [f"memory://{tmp_path.name}/a.zarr", f"{bucket}/a.zarr"]
    for url in urls:
        locations.copy(store, url)
    for url in (*urls, archive, f"{web.url}/a.zarr", f"{store}/surface"):
        assert_array_equal(open_dem([url])[:, :], heights)


def test_the_variable_is_elevation_or_named(cube, heights, tmp_path):
    store = str(tmp_path / "a.zarr")
    cube.assign(filled=cube.surface + 1).to_zarr(store)
    with pytest.raises(InputError, match="several grids"):
        open_dem([store])
    cube.assign(elevation=cube.surface + 2).to_zarr(store, mode="w")
    assert_array_equal(open_dem([store])[:, :], heights + 2)


def test_a_clipped_cube_follows_its_coordinates(cube, tmp_path):
    cube.isel(x=slice(10, None, 2)).to_zarr(tmp_path / "a.zarr")
    transform = open_dem([str(tmp_path / "a.zarr")]).grid.transform
    assert (transform.a, transform.c) == (60, 500_285)
    cube.isel(x=[0, 1, 5]).to_zarr(tmp_path / "b.zarr")
    with pytest.raises(InputError, match="evenly spaced"):
        open_dem([str(tmp_path / "b.zarr")])


def test_a_changed_or_cut_chunk_is_noticed(cube, tmp_path, web):
    store = str(tmp_path / "a.zarr")
    cube.to_zarr(store)
    before = {url: open_dem([url]).fingerprint for url in (store, f"{web.url}/a.zarr")}
    (cube + 1).to_zarr(store, mode="r+")
    assert all(open_dem([url]).fingerprint != old for url, old in before.items())
    os.truncate(f"{store}/surface/c/0/0/0", 100)
    with pytest.raises(InputError, match="truncated"):
        open_dem([store])


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_netcdf_in_longitude_and_latitude(heights, tmp_path, kind):
    path = str(tmp_path / "a.nc")
    axes = {"lat": 8.05 + np.arange(40) / 10, "lon": (300.05 + np.arange(50) / 10).astype("f4")}
    cube = xr.Dataset({"z": (("lat", "lon"), heights[::-1], {"units": "feet"})}, axes)
    cube.to_netcdf(path, format=kind)
    locations.copy(path, remote := f"memory://{tmp_path.name}/a.nc")
    for url in (path, remote):
        dem = open_dem([url])
        assert_allclose(dem[:, :], heights * 0.3048, rtol=1e-6)
        assert dem.grid.bbox_lonlat == pytest.approx((-60, 8, -55, 12), abs=1e-4)
        assert "WGS 84 was assumed" in dem.warnings[0]
    cut = shutil.copy(path, tmp_path / "cut.nc")
    os.truncate(cut, os.path.getsize(cut) - 40)
    with pytest.raises(InputError, match="truncated"):
        open_dem([str(cut)])
