import numpy as np
import pytest
from scipy.optimize import linprog

from headrace_kernels.network.isotonic import falling_quantile_fit
from headrace_kernels.network.profile import fit_profile, level_scatter, unconfirmed_sources
from headrace_kernels.network.tree import OUTLET
from tests.kernels.network.river_trees import network_of, noisy_valley, random_forest, river


def slope(count, pct=1.0):
    return (500 - 0.3 * pct * np.arange(count)).astype(np.float32)


def never_rises(downstream, level):
    flowing = downstream != OUTLET
    return np.isfinite(level).all() and (level[flowing] >= level[downstream[flowing]]).all()


def least_loss(downstream, values, counted, quantile):
    """Variables: the levels, then the residuals above and below them."""
    count = len(values)
    eye = np.eye(count)
    rises = np.array(
        [eye[b] - eye[v] if b != OUTLET else 0 * eye[v] for v, b in enumerate(downstream)]
    )
    return linprog(
        np.concatenate([np.zeros(count), quantile * counted, (1 - quantile) * counted]),
        A_ub=np.hstack([rises, np.zeros((count, 2 * count))]),
        b_ub=np.zeros(count),
        A_eq=np.hstack([eye, eye, -eye]),
        b_eq=values,
        bounds=[(None, None)] * count + [(0, None)] * (2 * count),
    ).fun


@pytest.mark.parametrize("quantile_pct", [3, 10, 50, 85])
def test_fit_has_the_loss_of_the_linear_program(quantile_pct):
    rng, quantile = np.random.default_rng(quantile_pct), quantile_pct / 100
    for _ in range(30):
        count = rng.integers(1, 70)
        downstream = random_forest(rng, count, rng.choice([0.03, 0.3]))
        values = (rng.integers(0, 20, count) - rng.random() * np.arange(count)).astype(np.float32)
        counted = rng.random(count) < rng.choice([0.6, 1])
        level = falling_quantile_fit(downstream, values, counted, quantile_pct)
        residual = (values.astype(float) - level)[counted]
        loss = np.maximum(quantile * residual, (quantile - 1) * residual).sum()
        assert never_rises(downstream, level)
        assert loss == pytest.approx(least_loss(downstream, values, counted, quantile), abs=1e-5)


def test_profile_never_rises_on_any_tree():
    rng = np.random.default_rng(0)
    for _ in range(300):
        count = rng.integers(1, 200)
        downstream = random_forest(rng, count, 0.1)
        raw = rng.normal(0, 10, count).round(rng.integers(3)) - 0.5 * np.arange(count)
        voids = rng.random(count) < rng.choice([0, 0.2, 1])
        network = network_of(downstream, rng.uniform(20, 45, count), raw, voids)
        profile = fit_profile(network)
        assert never_rises(downstream, profile)
        assert network.elevation_m.min() <= profile.min()
        assert profile.max() <= network.elevation_m.max()


def test_a_falling_tree_with_lakes_and_waterfalls_is_unchanged():
    rng = np.random.default_rng(1)
    downstream, raw = random_forest(rng, 2000, 0.02), np.zeros(2000)
    for vertex in range(1999, -1, -1):
        if downstream[vertex] != OUTLET:
            raw[vertex] = raw[downstream[vertex]] + rng.choice([0, 0, 0, 0.3, 1, 40])
    network = network_of(downstream, 30, raw)
    assert np.array_equal(fit_profile(network), network.elevation_m)


@pytest.mark.parametrize("step_m", [10, 30, 90])
def test_bumps_leave_no_step(step_m):
    for seed in range(20):
        true, measured = noisy_valley(seed, step_m=step_m)
        inner = slice(400 // step_m, -400 // step_m)
        assert fit_profile(river(measured, step_m))[inner] == pytest.approx(true[inner], abs=1e-3)


@pytest.mark.parametrize("place", [1, 50, 96, 98])
@pytest.mark.parametrize("depth", [8, 500])
def test_a_low_spike_gives_no_head(place, depth):
    raw = slope(100)
    raw[place] -= depth
    assert fit_profile(river(raw)) == pytest.approx(slope(100), abs=1e-3)


def test_a_pit_of_several_cells_gives_no_step():
    raw = slope(100)
    raw[30:33] -= 25
    assert fit_profile(river(raw)) == pytest.approx(slope(100), abs=1e-3)


@pytest.mark.parametrize("error", [-60, 60])
def test_interpolated_cells_are_not_believed(error):
    raw, void = slope(100), np.zeros(100, bool)
    void[20:80] = True
    raw[void] += error
    assert fit_profile(river(raw, interpolated=void)) == pytest.approx(slope(100), abs=1e-3)


def test_a_tributary_out_of_a_hollow_leaves_the_main_river_alone():
    # The tributary 0-39 lies 100 m below the main river 40-139, and joins it at 90.
    downstream = [*range(1, 40), 90, *range(41, 140), OUTLET]
    raw = np.concatenate([np.full(40, 385), slope(100)])
    profile = fit_profile(network_of(downstream, 30, raw))
    assert profile[40:] == pytest.approx(slope(100), abs=1e-3)
    assert profile[:40] == pytest.approx(profile[90], abs=1e-3)


def test_a_bump_at_the_outlet_adds_no_head():
    raw = slope(100)
    raw[90:] += 30
    profile = fit_profile(river(raw))
    assert profile[-1] == pytest.approx(slope(100)[89], abs=0.31)


def test_only_a_sudden_rise_at_a_source_is_unconfirmed():
    bumped, fall = slope(100), slope(100)
    bumped[:10] += 30
    fall[:20] += 40
    concave = 500 * np.exp(-np.arange(100) / 40)
    for raw, expected in [(bumped, range(10)), (fall, []), (slope(100, 30), []), (concave, [])]:
        network = river(raw)
        found = unconfirmed_sources(network, fit_profile(network))
        assert np.flatnonzero(found).tolist() == list(expected)


def test_scatter_is_local():
    raw = slope(200)
    raw[101:150:2] += 10
    network = river(raw)
    scatter = level_scatter(network, fit_profile(network), np.array([0, 50, 124, 199]))
    assert scatter == pytest.approx([0, 0, 10 * np.sqrt(8 / 17), 0], abs=1e-3)
