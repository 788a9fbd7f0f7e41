"""Other people's clients, against a real server."""

import os
import re
import shutil
import subprocess
import sys

import geopandas as gpd
import numpy as np
import pystac
import pytest
import xarray as xr
from affine import Affine
from pyproj import CRS

from headrace_catalog.cell_rasters import write_cell_raster
from headrace_catalog.grid import Grid
from tests.services.api.results.made_runs import publish, sites

pytestmark = pytest.mark.slow


@pytest.fixture
def server(make_server):
    return make_server({}, workers=0)


def python(code, *arguments):
    """In a process of its own, since GDAL holds the GIL while it waits for the server's thread."""
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=100).stdout


def test_gdal_loads_every_site_with_its_types(server, tmp_path):
    expected = sites(1234).assign(code=np.arange(1234) * 10**7)
    run = publish(server.service.settings.catalog, {"sites.gpkg": expected})
    code = "import sys, pyogrio as p; p.read_dataframe(*sys.argv[1:3]).to_parquet(sys.argv[3])"
    python(code, f"OAPIF:{server.url}", f"{run.id}.sites", tmp_path / "loaded.parquet")
    loaded = gpd.read_parquet(tmp_path / "loaded.parquet")
    assert list(loaded["site_id"]) == list(expected["site_id"])
    np.testing.assert_array_equal(loaded[["cost", "code"]], expected[["cost", "code"]])
    assert loaded.geom_equals_exact(expected, 1e-12).all()


def test_ogrinfo_counts_what_a_filter_selects(server):
    if not shutil.which("ogrinfo"):
        stop = pytest.fail if os.environ.get("HEADRACE_REQUIRE_DATA") else pytest.skip
        stop("GDAL's ogrinfo is not installed")
    expected = sites().rename(columns={"site_id": "id"})
    run = publish(server.service.settings.catalog, {"sites.gpkg": expected})
    command = ["ogrinfo", "-ro", "-al", f"OAPIF:{server.url}/collections/{run.id}.sites"]
    command += ["-spat", "9", "47", "9.5", "48", "-where", "head_m > 11"]
    text = subprocess.run(command, capture_output=True, text=True, check=True, timeout=100).stdout
    chosen = expected[expected["head_m"] > 11].cx[9:9.5, 47:48]
    assert re.findall(r"id \(String\) = (\w+)", text) == list(chosen["id"])
    assert f"Feature Count: {len(chosen)}\n" in text
    assert "cost: Real" in text  # Though the first page has no value of it.


def test_gdal_reads_a_cog(server):
    grid = Grid(height=1500, width=1500, transform=Affine(30, 0, 0, 0, -30, 0), crs=CRS(32632))
    cells = np.arange(0, 1500 * 1500, 7)

    def write(url):
        write_cell_raster(grid, cells, cells.astype("float32"), url, name="head_m", unit="m")

    run = publish(server.service.settings.catalog, {"head.tif": write})
    code = "import sys, rasterio as r; print(r.open(sys.argv[1]).read(1)[1400, 7])"
    found = python(code, f"/vsicurl/{server.url}/runs/{run.id}/files/head.tif")
    assert float(found) == 1400 * 1500 + 7


@pytest.mark.filterwarnings("ignore:.*onsolidated metadata")
@pytest.mark.parametrize("consolidated", [True, False])
def test_xarray_opens_a_store_that_pystac_finds(server, consolidated):
    flows = xr.Dataset({"flow_m3s": (("time", "id"), np.arange(12.0).reshape(4, 3))}).chunk(time=2)
    write = {"rivers.zarr": lambda url: flows.to_zarr(url, consolidated=consolidated)}
    publish(server.service.settings.catalog, write)
    catalog = pystac.Catalog.from_file(f"{server.url}/stac")
    assert catalog.validate_all() == 1
    (item,) = catalog.get_items()
    xr.testing.assert_equal(xr.open_zarr(item.assets["rivers.zarr"].href), flows)
