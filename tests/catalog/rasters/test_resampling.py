import pickle

import numpy as np
import pytest
from affine import Affine
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import CRS

from headrace_catalog.errors import InputError
from headrace_catalog.grid import Grid
from headrace_catalog.rasters import open_on_grid


def utm(size, height, width):
    return Grid(CRS(32637), Affine(size, 0, 500_000, 0, -size, 1_000_000), height, width)


def test_a_finer_raster_is_averaged_without_its_nodata(write, heights):
    rain = heights * 8 + 0.5  # far above any height
    rain[0, 0] = -9999
    raster = open_on_grid(write("a.tif", rain), utm(150, 9, 10))
    rain[0, 0] = np.nan
    assert_allclose(raster[:8, :], np.nanmean(rain.reshape(8, 5, 10, 5), axis=(1, 3)), rtol=1e-6)
    assert np.isnan(raster[8:, :]).all()


def test_a_coarser_raster_keeps_its_values(write, heights):
    raster = open_on_grid(write("a.tif", heights), utm(10, 120, 150))
    assert_array_equal(raster[:, :], heights.repeat(3, axis=0).repeat(3, axis=1))


@pytest.mark.parametrize("size", [30, 400, 2000])
def test_another_crs_gives_true_values_in_any_window(write, size):
    rows, cols = np.indices((400, 400)) + 0.5
    plane = (rows + 2 * cols).astype(np.float32)
    box = Affine(0.002, 0, 38.9, 0, -0.002, 9.1)
    grid = utm(size, 31, 29)
    raster = open_on_grid(write("a.tif", plane, crs="EPSG:4326", transform=box), grid)
    lon, lat = grid.lonlat(*np.indices(grid.shape))
    whole = pickle.loads(pickle.dumps(raster))[:, :]
    assert_allclose(
        whole, ((9.1 - lat) + 2 * (lon - 38.9)) / 0.002, atol=1.5 if size == 30 else 0.5
    )
    for window in (np.s_[7:8, 3:4], np.s_[5:30, 17:29]):
        assert_array_equal(raster[window], whole[window])


def test_a_global_raster_has_no_seam(write):
    columns = np.tile(np.arange(360, dtype=np.float32), (180, 1))
    path = write("a.tif", columns, crs="EPSG:4326", transform=Affine(1, 0, 0, 0, -1, 90))
    greenwich = Grid(CRS(4326), Affine(1e-3, 0, -0.02, 0, -1e-3, 51.5), 1, 40)
    assert open_on_grid(path, greenwich)[:, :].tolist() == [[359] * 20 + [0] * 20]


def test_a_raster_elsewhere_or_of_many_bands_is_refused(write, heights):
    with pytest.raises(InputError, match="does not overlap"):
        open_on_grid(write("a.tif", heights, at=(0, 900)), utm(30, 9, 9))
    with pytest.raises(InputError, match="12 bands"):
        open_on_grid(write("b.tif", np.stack([heights] * 12)), utm(30, 9, 9))
