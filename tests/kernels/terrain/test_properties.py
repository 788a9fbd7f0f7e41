from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from headrace_kernels.network.tree import OUTLET, Network
from headrace_kernels.terrain.depressions import Rule
from headrace_kernels.terrain.ground import Ground
from tests.kernels.terrain import reference
from tests.kernels.terrain.running import run_engine

sizes = st.integers(2, 13)


@st.composite
def dems(draw):
    """Noise, terraces or smooth hills, with specks and blocks of nodata."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = (
        random.integers(1, 26, 2) if draw(st.integers(0, 5)) == 5 else random.integers(12, 26, 2)
    )
    z = ndimage.gaussian_filter(random.normal(size=shape), draw(st.sampled_from([0, 1, 2])))
    z *= draw(st.sampled_from([0.4, 2, 50])) / max(z.std(), 1e-3)
    if draw(st.booleans()):
        z = z.round()
    z[random.random(shape) < draw(st.sampled_from([0, 0, 0.02, 0.2]))] = np.nan
    for _ in range(draw(st.integers(0, 2))):
        row, col = random.integers(shape)
        z[row : row + random.integers(1, 8), col : col + random.integers(1, 8)] = np.nan
    return z.astype(np.float32)


@pytest.mark.slow
@settings(max_examples=120)
@given(dems(), sizes, st.sampled_from([(1000, 1000), (500, 2000)]))
def test_any_chunk_size_equals_the_plain_reference(z, size, cell):
    result = run_engine(z, size, ground=Ground.uniform(z.shape, *cell))
    filled = reference.fill(z)
    codes = reference.directions(z, filled, *cell)
    assert_array_equal(result.filled, filled)
    assert_array_equal(result.flow_direction, codes)
    assert_array_equal(result.upstream_area_km2, reference.accumulate(codes, np.ones(z.shape)))
    # Every valid cell reaches an outlet, and no outlet lies inland.
    assert result.upstream_area_km2[codes == 0].sum() == np.isfinite(z).sum()
    assert all(reference.is_outlet(z, tuple(cell), ()) for cell in np.argwhere(codes == 0))


@pytest.mark.slow
@settings(max_examples=40)
@given(dems(), sizes)
def test_sinks_equal_the_plain_reference(z, size):
    result = run_engine(z, size, sink_cells=np.arange(0, z.size, 17), sink_rule=Rule(0.5, 2))
    cells = np.concatenate([result.sink_cells[result.sink_cells >= 0], result.rule_sink_cells])
    sinks = {divmod(cell, z.shape[1]) for cell in cells}
    filled = reference.fill(z, sinks)
    assert_array_equal(result.filled, filled)
    assert_array_equal(result.flow_direction, reference.directions(z, filled, 1000, 1000, sinks))
    assert not Rule(0.5, 2).met_by(result.depressions.depth_m, result.depressions.area_km2).any()


@settings(max_examples=80)
@given(dems(), sizes, st.sampled_from([None, 0.0]), st.sampled_from([3, 1000]))
def test_nothing_depends_on_the_chunk_size(z, size, sea_level, max_void_km2):
    # Cells that differ from place to place, as on a real projection.
    nodes = np.random.default_rng(1).uniform(0.8, 1.2, (5, 7, 7))
    ground = Ground.from_lattice(5, nodes * np.array([1e3, 1e3, 1.4e3, 1.4e3, 1e6])[:, None, None])
    options = {"ground": ground, "sea_level": sea_level, "max_void_km2": max_void_km2}
    whole, chunked = (run_engine(z, n, sink_rule=Rule(20, 3), **options) for n in (1000, size))
    for name in ("elevation", "filled", "flow_direction", "upstream_area_km2"):
        assert_array_equal(getattr(chunked, name), getattr(whole, name), name)
    for field in fields(Network):
        assert_array_equal(*(getattr(r.network, field.name) for r in (chunked, whole)), field.name)
    for ours, theirs in zip(chunked.depressions, whole.depressions, strict=True):
        assert_array_equal(ours, theirs)
    for name in ("valid_cells", "interpolated_voids", "interpolated_cells", "large_void_cell"):
        assert_array_equal(getattr(chunked.mended, name), getattr(whole.mended, name), name)
    assert whole.mended.valid_cells == np.isfinite(whole.elevation).sum()


@settings(max_examples=40)
@given(dems(), sizes)
def test_the_network_describes_the_grids(z, size):
    result = run_engine(z, size, min_area_km2=3)
    network, codes, area = result.network, result.flow_direction, result.upstream_area_km2
    assert_array_equal(np.sort(network.cell), np.flatnonzero(area >= 3))
    assert_array_equal(network.area_km2, area.ravel()[network.cell])
    assert_array_equal(network.elevation_m, z.ravel()[network.cell])
    mean = reference.accumulate(codes, z.astype(float)) / area
    assert_allclose(network.mean_elevation_m, mean.ravel()[network.cell], atol=1e-4)
    inflowing = np.zeros(z.shape)
    for cell in reference.valid_cells(z):
        inflowing[cell] = reference.is_outlet(z, cell, ()) and codes[cell] != 0
    assert_array_equal(
        network.edge_cut, reference.accumulate(codes, inflowing).ravel()[network.cell] > 0
    )

    for vertex, cell in enumerate(network.cell):
        course = reference.course(codes, divmod(cell, z.shape[1]))
        below = network.downstream[vertex]
        if len(course) == 1:
            assert below == OUTLET
        else:
            assert below > vertex
            assert divmod(network.cell[below], z.shape[1]) == course[1]
            assert_allclose(
                network.step_m[vertex], 1000 * np.hypot(*np.subtract(*course[:2])), 1e-6
            )
        above = np.flatnonzero(network.downstream == vertex)
        orders = sorted(network.strahler[above])
        expected = 1 if not orders else orders[-1] + (orders.count(orders[-1]) > 1)
        assert network.strahler[vertex] == expected
        assert (vertex > 0 and network.reach[vertex] == network.reach[vertex - 1]) == (
            len(above) == 1
        )
        if len(above):
            assert above[-1] == vertex - 1
            assert network.area_km2[vertex - 1] == network.area_km2[above].max()
        assert vertex - network.first_upstream[vertex] == sum(
            above - network.first_upstream[above] + 1
        )


@settings(max_examples=25)
@given(dems(), sizes, st.sampled_from([1e-7, 1, 1e9]))
def test_a_raster_of_any_magnitude_is_averaged_round_its_gaps(z, size, scale):
    random = np.random.default_rng(0)
    rain = (scale * random.uniform(1, 2, z.shape)).astype(np.float32)
    rain[random.random(z.shape) < 0.3] = np.nan
    result = run_engine(z, size)
    mean, covered = result.catchments.upstream_mean(
        result.workspace.run, rain, Ground.uniform(z.shape, 1000, 1000), result.network.downstream
    )
    total, count = (
        reference.accumulate(result.flow_direction, weight).ravel()[result.network.cell]
        for weight in (np.nan_to_num(rain.astype(float)), np.isfinite(rain))
    )
    assert_array_equal(covered, count)
    assert_allclose(mean, total / np.where(count > 0, count, np.nan), rtol=1e-6)
