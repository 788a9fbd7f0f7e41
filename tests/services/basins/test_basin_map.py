import io

import numpy as np
import pytest
from PIL import Image
from pyproj import Geod

from headrace.basins.basin_map import BasinMap
from headrace.report.plots import encode
from headrace_catalog.grid import Grid
from tests.services.basins.drawn_rivers import DATE_LINE, DEGREES, MERCATOR, UTM, southward_rivers

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("grid", [UTM, DEGREES, MERCATOR, DATE_LINE])
def test_scale_bar_is_true_in_both_directions_and_ticks_stand_at_their_degrees(grid):
    chart = BasinMap(southward_rivers(grid, {50: 10.0}))
    (bar,), (label,) = chart.figure.artists, chart.figure.texts
    bar_pixels = np.ptp(bar.get_xdata()) * chart.figure.dpi
    metres = float(label.get_text().removesuffix(" km")) * 1000
    centre = grid.lonlat(50, 50)
    start = chart.axes.transData.transform(chart.xy(*centre))
    for azimuth in (0, 90):
        away = Geod(ellps="WGS84").fwd(*map(float, centre), azimuth, metres)[:2]
        end = chart.axes.transData.transform(chart.xy(*away))
        assert np.hypot(*(end - start)) == pytest.approx(bar_pixels, rel=0.005)

    assert len(chart.axes.get_xticks()) >= 2
    for x, tick in zip(chart.axes.get_xticks(), chart.axes.get_xticklabels(), strict=True):
        lon = grid.lonlat(grid.height - 0.5, x - 0.5)[0]
        assert abs(lon) == pytest.approx(float(tick.get_text()[:-2]), abs=1e-5)


def test_relief_and_rivers_are_drawn_where_they_lie():
    terrain = southward_rivers(UTM, {70: 10.0, 90: 5000.0})
    terrain.relief[0][:20, :20] = np.nan
    chart = BasinMap(terrain)
    pixels = np.asarray(Image.open(io.BytesIO(encode(chart.figure)[1]))).astype(int)

    def blueness(row, col):
        x, y = chart.axes.transData.transform((col + 0.5, row + 0.5)).astype(int)
        return (pixels[-y, x - 5 : x + 6, 2] - pixels[-y, x - 5 : x + 6, 0]).mean()

    assert blueness(10, 10) > 0 > blueness(90, 10)
    assert blueness(50, 90) > blueness(50, 70) > blueness(50, 50) + 3


def test_a_dense_network_is_thinned_to_its_largest_rivers():
    grid = Grid(UTM.crs, UTM.transform, 1000, 1000)
    chart = BasinMap(southward_rivers(grid, {col: 1.0 + col for col in range(1000)}))
    x = np.concatenate([line.get_xdata() for line in chart.axes.lines])
    assert np.nanmax(x) == 999.5
    assert np.nanmin(x) > 950


@pytest.mark.parametrize("shape", [(1, 500), (500, 1), (1, 1), (3, 20_000)])
def test_any_shape_without_rivers_can_be_drawn(shape):
    chart = BasinMap(southward_rivers(Grid(UTM.crs, UTM.transform, *shape), {}))
    assert encode(chart.figure)[0] == "image/jpeg"
