import numpy as np
import pytest
import rasterio
from affine import Affine
from pyproj import CRS

from headrace_catalog import locations
from headrace_catalog.cell_rasters import write_cell_raster
from headrace_catalog.grid import Grid

GRID = Grid(CRS.from_epsg(32637), Affine(30, 0, 495_000, 0, -30, 1_000_000), 700, 1100)


@pytest.mark.parametrize("remote", [False, True])
def test_values_land_on_their_cells_of_a_cloud_optimised_file(tmp_path, remote):
    size = GRID.height * GRID.width
    # No cell falls in the first tile but its corner, and the last tiles are cut short.
    cells = np.append(np.random.default_rng(0).permutation(np.arange(600_000, size, 37)), [0])
    values = cells.astype(np.float32)
    url = f"memory://{tmp_path.name}/flow.tif" if remote else str(tmp_path / "flow.tif")

    write_cell_raster(GRID, cells, values, url, name="flow", unit="m3/s")

    expected = np.full(size, np.nan, np.float32)
    expected[cells] = values
    with locations.local_copy(url) as path, rasterio.open(path) as raster:
        np.testing.assert_array_equal(raster.read(1).ravel(), expected)
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert (raster.crs.to_epsg(), raster.transform) == (32637, GRID.transform)
        assert raster.units == ("m3/s",)
        assert np.isnan(raster.nodata)
        assert raster.read(1, out_shape=(350, 550))[0, 0] == 0  # a lone cell survives
    assert [path.name for path in tmp_path.iterdir()] == ([] if remote else ["flow.tif"])
