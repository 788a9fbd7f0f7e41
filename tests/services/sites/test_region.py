from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely
from affine import Affine
from pyproj import CRS

import headrace
from headrace.sites.region import read_region, river_inside
from headrace_catalog.errors import InputError
from headrace_catalog.grid import WGS84, Grid
from tests.services.sites.test_screening_process import write_valley

TOP = 1_200_000


def save(path, *shapes, crs=32637, to=None):
    gpd.GeoSeries(list(shapes), crs=crs).to_crs(to or crs).to_file(path)
    return str(path)


def band(top_m, bottom_m):
    return shapely.box(499_500, TOP - bottom_m, 500_500, TOP - top_m)


@pytest.fixture(scope="module")
def screen(tmp_path_factory):
    dem = write_valley(tmp_path_factory.mktemp("dem") / "dem.tif", 1500 - 1.5 * np.arange(500))
    return lambda region: headrace.site_screening(dem=dem, runoff_mm=800, region=region)


def test_sites_lie_inside_and_keep_the_water_from_outside(screen, tmp_path):
    # The hole is narrower than a cell, and lies between two vertices.
    hole = shapely.box(499_900, TOP - 10_505, 500_100, TOP - 10_495)
    area = shapely.union(band(8000, 12_000) - hole, band(13_000, 14_000))
    path = save(tmp_path / "land.gpkg", area, to=3857)
    result = screen(path)
    lines = result.sites.to_crs(32637).geometry
    assert lines.within(area).all()
    assert lines.intersects(band(13_000, 14_000)).any()
    assert result.sites["area_km2"].min() > 8 * 1.2
    assert path in result.run.checksums
    assert "wholly inside land.gpkg" in Path(result.run.asset("report.html")).read_text("utf-8")


def test_no_site_inside_names_the_region(screen, tmp_path):
    result = screen(save(tmp_path / "ridge.gpkg", band(0, 1000)))
    assert result.summary["limiting_rule"] == "region"
    assert "inside the region" in result.warnings[0]


def test_a_region_that_misses_or_has_no_area_is_refused(screen, tmp_path):
    with pytest.raises(InputError, match="does not overlap the DEM"):
        screen(save(tmp_path / "far.gpkg", shapely.box(-142, -12, -140, 12), crs=4326))
    with pytest.raises(InputError, match="holds no polygon"):
        screen(save(tmp_path / "line.gpkg", band(0, 1000).boundary))


def test_crossed_rings_keep_both_lobes(tmp_path):
    bow = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    region = read_region(save(tmp_path / "bow.geojson", bow, crs=4326))
    assert "mended" in region.warnings[0]
    assert region.on(Grid(WGS84, Affine(0.1, 0, 0, 0, -0.1, 2), 20, 20)).area == pytest.approx(200)


def test_a_region_may_cross_the_antimeridian(tmp_path):
    square = shapely.box(800_000, 8_100_000, 840_000, 8_140_000)
    region = read_region(save(tmp_path / "fiji.gpkg", square, crs=32760))
    grid = Grid(CRS(32760), Affine(1000, 0, 790_000, 0, -1000, 8_150_000), 60, 60)
    assert region.on(grid).symmetric_difference(shapely.box(10, 10, 50, 50)).area < 0.01


class Rows:
    """Rivers that run east along every row."""

    def __init__(self, side):
        self.cell = np.arange(side * side)
        self.downstream = np.where((self.cell + 1) % side, self.cell + 1, -1)

    def __len__(self):
        return len(self.cell)


@pytest.mark.parametrize("seed", range(5))
def test_inside_agrees_with_plain_geometry(seed):
    ring = np.random.default_rng(seed).uniform(-10, 50, (25, 2))
    outline = shapely.make_valid(shapely.Polygon(ring), method="structure")
    rivers = Rows(40)
    y, x = np.array(np.divmod(rivers.cell, 40)) + 0.5
    expected = shapely.contains_xy(outline, x, y)
    steps = shapely.linestrings(np.column_stack([x, x + 1]), np.column_stack([y, y]))
    both = (rivers.downstream >= 0) & expected[rivers.downstream]
    expected &= ~both | shapely.covers(outline, steps)
    np.testing.assert_array_equal(river_inside(outline, rivers, 40), expected)
