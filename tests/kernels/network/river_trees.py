"""Networks built by hand or at random, for the tests of profiles and sites."""

import numpy as np

from headrace_kernels.network.tree import OUTLET, Network, accumulate


def network_of(downstream, step_m, elevation_m, interpolated=None):
    downstream = np.asarray(downstream, np.int32)
    count = len(downstream)
    tributaries = np.bincount(downstream[downstream != OUTLET], minlength=count)
    return Network(
        cell=np.arange(count),
        downstream=downstream,
        step_m=np.where(downstream == OUTLET, 0, step_m).astype(np.float32),
        elevation_m=np.asarray(elevation_m, np.float32),
        area_km2=accumulate(downstream, np.ones(count)),
        mean_elevation_m=np.zeros(count, np.float32),
        mean_slope_pct=np.zeros(count, np.float32),
        strahler=np.ones(count, np.uint8),
        reach=(np.cumsum(tributaries != 1) - 1).astype(np.int32),
        edge_cut=np.zeros(count, bool),
        interpolated=np.zeros(count, bool) if interpolated is None else interpolated,
    )


def river(elevation_m, step_m=30.0, interpolated=None):
    downstream = [*range(1, len(elevation_m)), OUTLET]
    return network_of(downstream, step_m, elevation_m, interpolated)


def random_forest(rng, count, branching=0.3):
    """Downstream pointers in depth-first order, built from the outlets up."""
    downstream, path = np.empty(count, np.int32), []
    for vertex in range(count - 1, -1, -1):
        if path and rng.random() < branching:
            path = path[: rng.integers(len(path) + 1)]
        downstream[vertex] = path[-1] if path else OUTLET
        path.append(vertex)
    return downstream


def noisy_valley(seed, *, step_m=30.0, length_m=12_000, fall_at_m=None):
    """The true and the measured levels of a valley falling 1 %, under bumps 30 m high."""
    rng = np.random.default_rng(seed)
    along = np.arange(0, length_m, step_m)
    true = 500 - 0.01 * along
    if fall_at_m is not None:
        true -= 40 * (along > fall_at_m)
    measured, start = true.copy(), rng.uniform(-300, 300)
    while start < length_m:
        length = rng.choice([300, rng.uniform(30, 300)])
        # A bump at the very foot of the fall is a lower fall and a second one, to any method.
        if fall_at_m is None or not fall_at_m - length < start < fall_at_m + 3 * step_m:
            measured[(along >= start) & (along < start + length)] += 30
        start += length + rng.uniform(90, 600)
    return true, measured
