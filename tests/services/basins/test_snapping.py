import numpy as np
import pytest
from affine import Affine
from pyproj import Geod

from headrace.basins.snapping import snap
from headrace_catalog.grid import Grid
from tests.services.basins.drawn_rivers import (
    DATE_LINE,
    DEGREES,
    MERCATOR,
    UTM,
    points_at,
    southward_rivers,
)

CREEK_AND_RIVER = southward_rivers(UTM, {50: 10.0, 54: 500.0})


def snap_one(terrain, row, col, area_km2=np.nan, **options):
    return snap(terrain, points_at(terrain.grid, row, col, area_km2), **options).iloc[0]


def test_published_area_picks_the_river_over_the_nearer_creek():
    found = snap_one(CREEK_AND_RIVER, 30, 50, 490)
    assert (found.vertex, found.dem_area_km2, found["flags"]) == (130, 500, "")
    assert found.snap_m == pytest.approx(400 / 0.9996, rel=1e-5)
    assert found.area_mismatch_pct == pytest.approx(100 * 10 / 490)


def test_a_point_does_not_slide_for_a_trifle():
    terrain = southward_rivers(UTM, {50: 100 + 0.2 * np.arange(100)})
    assert snap_one(terrain, 30, 50, 107.6).vertex == 30


def test_a_point_crosses_a_confluence_to_match_its_area():
    terrain = southward_rivers(UTM, {50: np.where(np.arange(100) < 34, 100.0, 130.0)})
    assert snap_one(terrain, 30, 50, 128).vertex == 34


@pytest.mark.parametrize(
    ("col", "area_km2", "vertex", "flags"),
    [
        (51, np.nan, 30, "larger_river_near"),
        (53, np.nan, 130, ""),
        (61, np.nan, 130, "far_from_river"),
        (54, 700, 130, "area_mismatch"),
        (70, 500, -1, "no_river_near"),
        (120, 500, -1, "outside_dem"),
    ],
)
def test_doubt_is_flagged(col, area_km2, vertex, flags):
    found = snap_one(CREEK_AND_RIVER, 30, col, area_km2)
    assert (found.vertex, found["flags"]) == (vertex, flags)


def test_reach_can_be_set_and_grows_on_coarse_grids():
    assert snap_one(CREEK_AND_RIVER, 30, 70, max_snap_m=1700).vertex == 130
    coarse = Grid(UTM.crs, Affine(1000, 0, 450_000, 0, -1000, 1e6), 100, 100)
    assert snap_one(southward_rivers(coarse, {50: 500.0}), 30, 52).vertex == 30


def test_no_rivers_and_no_points():
    assert snap_one(southward_rivers(UTM, {}), 3, 3)["flags"] == "no_river_near"
    assert snap(CREEK_AND_RIVER, points_at(UTM, [], [])).empty


@pytest.mark.parametrize("grid", [UTM, DEGREES, MERCATOR, DATE_LINE])
@pytest.mark.parametrize("count", [2, 200])
def test_nearest_equals_a_plain_search_on_the_ellipsoid(grid, count):
    terrain = southward_rivers(grid, {5: 10.0, 48: 10.0, 90: 10.0})
    points = points_at(grid, *np.random.default_rng(count).uniform(0, 99, (2, count)))
    points.index += 7
    found = snap(terrain, points)
    lon, lat = terrain.lonlat(np.arange(300))
    for point in points.itertuples():
        distance = Geod(ellps="WGS84").inv([point.lon] * 300, [point.lat] * 300, lon, lat)[2]
        if min(distance) <= 1000:
            assert found.vertex[point.Index] == np.argmin(distance)
            assert found.snap_m[point.Index] == pytest.approx(min(distance), abs=0.01)
        else:
            assert found.vertex[point.Index] == -1
