"""A river profile that never rises downstream, from a DEM's noisy elevations."""

import numpy as np

from headrace_kernels.arrays import Floats, Indices, Mask
from headrace_kernels.jit import kernel
from headrace_kernels.network.isotonic import falling_quantile_fit
from headrace_kernels.network.tree import OUTLET, Network

# Trees, bridges and gorge walls all put the DEM above the water, so the fit keeps low.
QUANTILE_PCT = 10
# Noise is taken to be a jump of more than NOISE_HEIGHT_M that ends within NOISE_LENGTH_M.
NOISE_HEIGHT_M = 5.0
NOISE_LENGTH_M = 400.0
# Near a source, a fall this far beyond the river's trend is not trusted.
SOURCE_RISE_M = 2.5
# Residuals are taken this far up and down the river, and over at least this many vertices.
SCATTER_REACH_M = 250.0
SCATTER_VERTICES = 2


def fit_profile(network: Network) -> Floats:
    """The river's level at each vertex. A profile that already falls is returned unchanged."""
    downstream, distance, raw = network.downstream, network.distance_m, network.elevation_m
    counted = ~(network.interpolated | _low_spikes(downstream, distance, raw))
    # A tributary out of a closed hollow would pull its larger river down in a cliff of false head.
    unjoined = np.where(downstream == np.arange(1, len(raw) + 1), downstream, OUTLET)
    alone = _fit(unjoined.astype(downstream.dtype), distance, raw, counted)
    counted &= raw >= _mouth_levels(downstream, alone) - NOISE_HEIGHT_M
    return _fit(downstream, distance, raw, counted)


def unconfirmed_sources(network: Network, profile_m: Floats) -> Mask:
    """Vertices at a river's very start that lie above a fall much steeper than the river below.

    Noise shows by the lower ground upstream of it. At a source there is none to look at, so a
    bump there cannot be told from a waterfall.
    """
    return _unconfirmed_sources(network.downstream, network.distance_m, profile_m)


def level_scatter(network: Network, profile_m: Floats, vertices: Indices) -> Floats:
    """Root mean square of the DEM about the profile, along the river around each of `vertices`."""
    return _level_scatter(
        network.downstream, network.distance_m, network.elevation_m, profile_m, vertices
    )


def still_water_above(network: Network, profile_m: Floats, vertices: Indices) -> Floats:
    """The length of river above each of `vertices` that the DEM shows at exactly its level."""
    return _still_water_above(
        network.downstream, network.step_m, network.elevation_m, profile_m, vertices
    )


def _fit(downstream: Indices, distance_m: Floats, raw: Floats, counted: Mask) -> Floats:
    level = falling_quantile_fit(downstream, raw, counted, QUANTILE_PCT)
    return _join_supports(downstream, distance_m, raw, counted, level)


@kernel
def _mouth_levels(downstream: Indices, level: Floats) -> Floats:
    """For each vertex, the highest level at which its water joins a larger river."""
    mouth = np.full(len(level), -np.inf, level.dtype)
    for vertex in range(len(level) - 1, -1, -1):
        below = downstream[vertex]
        if below == vertex + 1:
            mouth[vertex] = mouth[below]
        elif below != OUTLET:
            mouth[vertex] = max(mouth[below], level[below])
    return mouth


@kernel
def _still_water_above(
    downstream: Indices, step_m: Floats, raw: Floats, profile_m: Floats, vertices: Indices
) -> Floats:
    length_m = np.zeros(len(vertices))
    for index, shore in enumerate(vertices):
        level, vertex = profile_m[shore], shore - 1
        while vertex >= 0 and downstream[vertex] == vertex + 1 and profile_m[vertex] == level:
            if raw[vertex] == level:
                length_m[index] += step_m[vertex]
            vertex -= 1
    return length_m


@kernel
def _low_spikes(downstream: Indices, distance_m: Floats, raw: Floats) -> Mask:
    """Single cells far below both the cell above them and all the river that follows."""
    spike = np.zeros(len(raw), np.bool_)
    for vertex in range(1, len(raw)):
        rim = raw[vertex] + NOISE_HEIGHT_M
        if downstream[vertex - 1] != vertex or raw[vertex - 1] <= rim:
            continue
        below = downstream[vertex]
        while below != OUTLET:
            spike[vertex] = raw[below] > rim
            if not spike[vertex] or distance_m[vertex] - distance_m[below] > NOISE_LENGTH_M:
                break
            below = downstream[below]
    return spike


@kernel
def _join_supports(
    downstream: Indices, distance_m: Floats, raw: Floats, counted: Mask, level: Floats
) -> Floats:
    """Run straight between the vertices at which the fit touches the DEM.

    The fit itself is flat under a bump, and would release the fall it hid as a false step.
    """
    support = np.full(len(raw), OUTLET, downstream.dtype)  # the first one at or below a vertex
    for vertex in range(len(raw) - 1, -1, -1):
        if counted[vertex] and raw[vertex] == level[vertex]:
            support[vertex] = vertex
        elif downstream[vertex] != OUTLET:
            support[vertex] = support[downstream[vertex]]
    profile = np.full(len(raw), np.inf, raw.dtype)
    for vertex in range(len(raw)):
        if support[vertex] in (vertex, OUTLET) or profile[vertex] == np.inf:
            profile[vertex] = level[vertex]
        elif counted[vertex] and raw[vertex] > level[vertex]:
            profile[vertex] = min(profile[vertex], raw[vertex])
        below = downstream[vertex]
        if below != OUTLET and support[below] != OUTLET and support[below] != below:
            end = support[below]
            share = (distance_m[below] - distance_m[end]) / (distance_m[vertex] - distance_m[end])
            on_line = level[end] + share * (np.float64(profile[vertex]) - level[end])
            profile[below] = min(profile[below], on_line)
    return profile


@kernel
def _beyond(downstream: Indices, distance_m: Floats, start: int, length_m: float) -> int:
    """The first vertex more than `length_m` below `start`, or else the outlet."""
    vertex = start
    while downstream[vertex] != OUTLET and distance_m[start] - distance_m[vertex] <= length_m:
        vertex = downstream[vertex]
    return vertex


@kernel
def _unconfirmed_sources(downstream: Indices, distance_m: Floats, profile_m: Floats) -> Mask:
    unconfirmed = np.zeros(len(downstream), np.bool_)
    for source in range(len(downstream)):
        if source > 0 and downstream[source - 1] == source:
            continue
        near = _beyond(downstream, distance_m, source, NOISE_LENGTH_M)
        far = _beyond(downstream, distance_m, near, NOISE_LENGTH_M)
        if far == near or near == downstream[source]:  # too short or too coarse to judge
            continue
        slope = (profile_m[near] - profile_m[far]) / (distance_m[near] - distance_m[far])
        vertex = source
        while vertex != near:
            below = vertex
            while below != near:
                below = downstream[below]
                # Twice the slope, since rivers do steepen towards their sources.
                expected = 2 * slope * (distance_m[vertex] - distance_m[below])
                if profile_m[vertex] - profile_m[below] > expected + SOURCE_RISE_M:
                    unconfirmed[source : vertex + 1] = True
                    break
            vertex += 1
            if downstream[vertex - 1] != vertex:  # it has joined a larger river
                break
    return unconfirmed


@kernel
def _level_scatter(
    downstream: Indices, distance_m: Floats, raw: Floats, profile_m: Floats, vertices: Indices
) -> Floats:
    scatter = np.empty(len(vertices))
    for index, centre in enumerate(vertices):
        vertex = centre
        while vertex > 0 and downstream[vertex - 1] == vertex:
            too_far = distance_m[vertex - 1] - distance_m[centre] > SCATTER_REACH_M
            if too_far and centre - vertex >= SCATTER_VERTICES:
                break
            vertex -= 1
        least = centre - vertex + 1 + SCATTER_VERTICES
        squares, count = 0.0, 0
        while vertex != OUTLET:
            if count >= least and distance_m[centre] - distance_m[vertex] > SCATTER_REACH_M:
                break
            squares += (raw[vertex] - profile_m[vertex]) ** 2
            count += 1
            vertex = downstream[vertex]
        scatter[index] = np.sqrt(squares / count)
    return scatter
