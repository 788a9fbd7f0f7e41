"""Ground on which other tools are reported to fail."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from headrace_kernels.terrain.accumulation import accumulate
from headrace_kernels.terrain.depressions import Rule
from headrace_kernels.terrain.fill import Edits
from headrace_kernels.terrain.ground import Ground
from headrace_kernels.terrain.points import NOWHERE
from headrace_kernels.terrain.tiling import Tiling
from headrace_kernels.terrain.workspace import MemoryWorkspace
from tests.kernels.terrain.reference import course
from tests.kernels.terrain.running import cells_of, run_engine


def valley(height=60, width=31, fall=0.5, side=2.0):
    """It drains south, down the middle column."""
    rows, cols = np.indices((height, width))
    return 100 + fall * (height - 1 - rows) + side * np.abs(cols - width // 2)


def dig(z, row, col, radius, depth):
    rows, cols = np.indices(z.shape)
    return z - depth * np.clip(1 - np.hypot(rows - row, cols - col) / radius, 0, None)


@pytest.mark.parametrize(
    "z",
    [
        valley(fall=1e-4),
        dig(valley(), 30, 15, 9, 40),
        (valley(fall=0.05, side=0.3) // 2).astype(np.int16),
    ],
    ids=["near-flat", "lake", "terraces"],
)
def test_the_river_is_unbroken(z):
    z = z.astype(np.float32)
    z[0], z[-1, :15], z[-1, 16:], z[:, 0], z[:, -1] = (500,) * 5
    result = run_engine(z, 16)
    assert result.upstream_area_km2[-1, 15] == z.size
    assert (result.network.downstream < 0).sum() == 1


@pytest.mark.parametrize("fall", [0, 0.01])
def test_a_river_that_crosses_one_seam_a_hundred_times(fall):
    z = np.full((201, 8), 500.0)
    path = []
    for turn in range(100):
        cols = range(1, 7) if turn % 2 else range(6, 0, -1)
        path += [(2 * turn + 1, col) for col in cols] + [(2 * turn + 2, cols[-1])]
    z[tuple(np.transpose(path))] = 100 - fall * np.arange(len(path))
    whole, chunked = run_engine(z), run_engine(z, 4)
    assert_array_equal(chunked.upstream_area_km2, whole.upstream_area_km2)
    assert course(chunked.flow_direction, path[0])[-1] == path[-1]
    assert chunked.upstream_area_km2[path[-1]] > 199 * 6


def test_a_depression_on_a_chunk_corner_is_one():
    z = dig(valley(32, 31), 15.5, 15.5, 6, 30)
    filled = run_engine(z, 16).depressions
    raised = run_engine(z).filled - z.astype(np.float32)
    assert filled.total == 1
    assert filled.area_km2[0] == (raised > 0).sum()
    assert filled.depth_m[0] == pytest.approx(raised.max())
    assert filled.volume_hm3[0] == pytest.approx(raised.sum(), rel=1e-5)
    kept = [run_engine(z, size, sink_cells=cells_of(z.shape, (16, 16))) for size in (16, 99)]
    assert_array_equal(kept[0].upstream_area_km2, kept[1].upstream_area_km2)
    assert kept[0].depressions.total == 0


def test_a_sink_slides_to_the_bottom_and_one_outside_a_depression_is_not_placed():
    z = dig(valley(), 30, 15, 9, 40)
    result = run_engine(z, 16, sink_cells=cells_of(z.shape, (28, 17), (50, 15)))
    assert result.sink_cells.tolist() == [30 * 31 + 15, NOWHERE]
    assert_array_equal(result.filled, z.astype(np.float32))
    assert result.upstream_area_km2[30, 15] + result.upstream_area_km2[-1, 15] == z.size
    assert result.upstream_area_km2[30, 15] > z.size / 2


def test_the_rule_keeps_only_what_is_both_deep_and_wide():
    z = dig(dig(dig(valley(90), 15, 15, 9, 60), 45, 15, 2, 60), 70, 15, 12, 12)
    result = run_engine(z, 16, sink_rule=Rule(depth_m=20, area_km2=30))
    assert result.rule_sink_cells.tolist() == [15 * 31 + 15]
    assert result.depressions.total == 2


def test_the_river_keeps_to_the_floor_of_a_drowned_meander():
    rows, cols = np.indices((160, 61))
    floor = 30 + 14 * np.sin(np.arange(160) / 9)
    across = np.hypot(rows[..., None] - np.arange(160), cols[..., None] - floor).min(axis=-1)
    z = 100 - 0.1 * rows + 3 * across + np.random.default_rng(0).uniform(0, 0.3, rows.shape)
    z[:3], z[150:153] = z[:3] + 80, z[150:153] + 45
    result = run_engine(z, 37)
    river = [cell for cell in course(result.flow_direction, (6, int(floor[6]))) if cell[0] < 140]
    assert min((result.filled - z)[cell] for cell in river) > 25
    assert max(across[cell] for cell in river) < 1.5


def test_a_void_is_bridged_exactly_on_a_plane_and_does_not_swallow_the_river():
    rows, cols = np.indices((60, 50))
    plane = 300 - 1.5 * rows + 0.7 * cols
    hole = np.hypot(rows - 30, cols - 25) < 14
    result = run_engine(np.where(hole, np.nan, plane), 16, max_void_km2=1e4)
    assert_allclose(result.elevation, plane, atol=1e-3)
    assert (result.mended.interpolated_voids, result.mended.interpolated_cells) == (1, hole.sum())

    z = valley()
    z[28:36, 12:19] = np.nan
    result = run_engine(z, 16, max_void_km2=56)
    assert result.upstream_area_km2[-1, 15] == z.size
    assert_array_equal(result.network.interpolated, np.isnan(z).ravel()[result.network.cell])
    assert run_engine(z, 16, max_void_km2=55).mended.large_void_km2.tolist() == [56]


def test_a_clipped_basin_keeps_its_mask_and_its_area():
    z = np.pad(valley(), 7, constant_values=np.nan)
    z[:20, :12] = np.nan
    result = run_engine(z, 16, max_void_km2=1e9)
    assert_array_equal(np.isnan(result.filled), np.isnan(z))
    assert_array_equal(result.flow_direction == 255, np.isnan(z))
    assert np.nanmax(result.upstream_area_km2) == np.isfinite(z).sum()


def test_a_declared_sea_spares_the_land_below_it():
    rows, cols = np.indices((41, 41))
    radius = np.hypot(rows - 20, cols - 20)
    z = np.where(radius > 17, 0, np.minimum(40, 5 * (radius - 5)).round())
    assert ((z == 0) & (radius < 10)).any()
    result = run_engine(z, 9, sea_level=0, sink_rule=Rule(10, 10))
    assert_array_equal(np.isnan(result.elevation), radius > 17)
    assert result.filled[20, 20] == -25
    assert not result.network.edge_cut.any()


def test_burning_moves_the_river_but_not_its_heights():
    z = valley(side=0.2)
    mapped = cells_of(z.shape, *((row, 20) for row in range(60)))
    result = run_engine(z, 16, burnt=Edits(mapped, np.full(60, -20, np.float32)))
    assert course(result.flow_direction, (5, 20))[-1] == (59, 20)
    assert_array_equal(result.elevation, z.astype(np.float32))
    assert_array_equal(result.network.elevation_m, result.elevation.ravel()[result.network.cell])


def test_an_inflow_is_not_sent_back_out_by_a_bump():
    z = valley(fall=0.01)
    z[8] += 3
    place = {"inflow_rows": np.array([0]), "inflow_cols": np.array([14])}
    result = run_engine(z, 16, inflow_km2=np.array([5000.0]), **place)
    assert result.upstream_area_km2[-1, 15] == z.size + 5000
    assert_allclose(result.network.mean_elevation_m[-1], z.mean(), rtol=1e-6)


def test_mean_slope_of_a_plane_on_oblong_cells():
    rows, cols = np.indices((30, 20))
    result = run_engine(
        900 - 6.0 * rows - 20 * cols, 7, ground=Ground.uniform((30, 20), 500, 200), min_area_km2=0.3
    )
    assert_allclose(result.network.mean_slope_pct, 5, rtol=1e-5)


@pytest.mark.parametrize("shape", [(1, 30), (30, 1), (1, 1), (2, 2)])
def test_a_grid_of_one_line(shape):
    z = np.arange(np.prod(shape)).reshape(shape)
    assert run_engine(z, 7).upstream_area_km2[0, 0] == z.size


def test_sums_beyond_32_bits_lose_nothing():
    codes = run_engine(valley()).flow_direction
    heavy = 2**33 + 1

    def weights(chunk):
        return partial(np.pad, np.full((chunk.height, chunk.width), heavy), 1)

    total = np.empty(codes.shape)
    accumulate(MemoryWorkspace(Tiling(*codes.shape, 16)), codes, weights, 1.0, total)
    assert int(total[-1, 15]) == heavy * codes.size


def test_cells_beyond_32_bits_keep_their_number():
    tiling = Tiling(70_000, 70_000, 8192)
    cell = np.array([70_000**2 - 2])
    ((chunk, _, places),) = tiling.holding(cell)
    assert chunk.cells(places.astype(np.int32), tiling.width) == cell
    slot = tiling.slots(*np.divmod(cell, tiling.width))
    assert chunk.rim[slot - tiling.rim_slots(chunk).start] == places
