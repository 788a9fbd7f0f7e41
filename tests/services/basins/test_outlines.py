from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from headrace.basins.outlines import outline_area_km2, trace_outlines
from headrace_kernels.network.catchments import longest_stream, next_downstream
from tests.services.basins.drawn_rivers import DATE_LINE, UTM

# 0 and 1 flow into 2, which flows into 3; 4 stands alone.
FIRST_UPSTREAM = np.array([0, 1, 0, 0, 4])


@pytest.fixture(autouse=True)
def _without_aws_key(monkeypatch):
    """With a key, rasterio sets up an AWS session for each of these many tiny chunks."""
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")


def outlines_of(labels, size, grid=UTM):
    def map_catchments(vertices, per_chunk, context):
        return [
            per_chunk(labels[row : row + size, col : col + size], row, col)
            for row in range(0, labels.shape[0], size)
            for col in range(0, labels.shape[1], size)
        ]

    network = SimpleNamespace(first_upstream=FIRST_UPSTREAM)
    terrain = SimpleNamespace(grid=grid, network=network, map_catchments=map_catchments)
    return trace_outlines(terrain, np.arange(5), SimpleNamespace(progress=lambda *_: None))


@settings(max_examples=25)
@given(seed=st.integers(0, 10**6), size=st.integers(2, 11), grid=st.sampled_from([UTM, DATE_LINE]))
def test_cells_that_touch_at_corners_give_valid_whole_outlines(seed, size, grid):
    labels = np.random.default_rng(seed).choice(6, (12, 13), p=[0.1, 0.1, 0.1, 0.5, 0.1, 0.1]) - 1
    labels[0, :5] = range(5)
    labels = labels.astype(np.int32)
    outlines = outlines_of(labels, size, grid)
    assert shapely.is_valid(outlines).all()
    assert shapely.equals_exact(outlines, outlines_of(labels, 99, grid), 0).all()
    centres = grid.lonlat(*np.indices(labels.shape))
    for index, area_km2 in enumerate(outline_area_km2(outlines)):
        members = (labels >= FIRST_UPSTREAM[index]) & (labels <= index)
        assert (shapely.contains_xy(outlines[index], *centres) == members).all()
        assert area_km2 == pytest.approx(members.sum() * grid.cell_size_m**2 / 1e6, rel=1e-3)


@pytest.mark.parametrize("size", [2, 99])
def test_a_ring_that_closes_at_a_corner_is_valid_and_keeps_its_area(size):
    labels = np.array([[4, 4, -1, 0], [4, -1, 4, 1], [4, 4, 4, 2], [-1, -1, -1, 3]], np.int32)
    outlines = outlines_of(labels, size)
    assert outlines[4].is_valid
    assert [len(part.interiors) for part in outlines[4].geoms] == [1]
    assert outline_area_km2(outlines)[4] == pytest.approx(7 * (0.1 / 0.9996) ** 2, rel=1e-4)


def test_an_outline_across_the_antimeridian_stays_whole():
    labels = np.tile(np.arange(5, dtype=np.int32)[:, None], 100)
    outline = outlines_of(labels, 30, DATE_LINE)[3]
    assert outline.is_valid
    assert outline.bounds[2] - outline.bounds[0] == pytest.approx(0.1)


def test_chosen_vertices_nest():
    assert list(next_downstream(np.arange(5), FIRST_UPSTREAM)) == [2, 2, 3, -1, -1]
    assert list(next_downstream(np.array([0, 1, 3]), FIRST_UPSTREAM)) == [2, 2, -1]


def test_main_stream_is_the_longest():
    source, length_m = longest_stream(np.array([2, 2, 3, -1, -1]), np.array([7.0, 5, 2, 0, 0]))
    assert list(source) == [0, 1, 0, 0, 4]
    assert list(length_m) == [0, 0, 7, 9, 0]
