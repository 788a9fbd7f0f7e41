"""The best set of intake-to-powerhouse stretches on a river tree, by dynamic programming.

Stretches share no vertex and may pass confluences. The vertices less than the spacing below a
powerhouse belong to no stretch. Work grows as vertices times the vertices within one stretch.
"""

from typing import NamedTuple

import numpy as np

from headrace_kernels.arrays import Floats, Indices, Integers, Mask
from headrace_kernels.jit import kernel
from headrace_kernels.network.tree import OUTLET, Network

# Scores are summed as integers, so that a tie is a tie in a basin of any size.
# A basin's total must stay below 9e12.
_STEPS_PER_SCORE = 1e6
_NO_INTAKE = -1


class Score(NamedTuple):
    """A stretch scores `per_head * head + per_length * length + fixed`, each taken at its intake.

    All are float64 per vertex, and finite where an intake is allowed.
    """

    per_head: Floats
    per_length: Floats
    fixed: Floats


class Allowed(NamedTuple):
    """Where an intake, a powerhouse, and any part of a stretch may lie."""

    intake: Mask
    powerhouse: Mask
    passage: Mask


class Limits(NamedTuple):
    min_head_m: float
    max_length_m: float
    min_spacing_m: float
    min_slope: float = 0.0  # head over length


class Candidates(NamedTuple):
    """The stretches within the length limit, and how many of them each other limit refuses."""

    per_intake: Integers
    too_low: int
    too_flat: int


def best_stretches(
    network: Network, profile_m: Floats, score: Score, allowed: Allowed, limits: Limits
) -> tuple[Indices, Indices]:
    """The intakes and powerhouses with the highest total score, in the powerhouses' order.

    On a tie a stretch ends as early, and then starts as late, as it can. None scores 0 or less.
    """
    limits = Limits(*map(float, limits))
    intake_of = _best_intakes(
        network.first_upstream, network.distance_m, profile_m, score, allowed, limits
    )
    chosen = _trace_back(network.downstream, network.distance_m, intake_of, limits.min_spacing_m)
    powerhouses = np.flatnonzero(chosen)
    return intake_of[powerhouses].astype(np.int64), powerhouses


def count_candidates(network: Network, profile_m: Floats, limits: Limits) -> Candidates:
    limits = Limits(*map(float, limits))
    return Candidates(*_count(network.downstream, network.distance_m, profile_m, limits))


@kernel
def any_along(downstream: Indices, marked: Mask, intakes: Indices, powerhouses: Indices) -> Mask:
    """Whether each stretch holds a marked vertex."""
    found = marked[powerhouses]
    for index, vertex in enumerate(intakes):
        while vertex != powerhouses[index]:
            found[index] |= marked[vertex]
            vertex = downstream[vertex]
    return found


@kernel
def _best_intakes(
    first_upstream: Indices,
    distance_m: Floats,
    profile_m: Floats,
    score: Score,
    allowed: Allowed,
    limits: Limits,
) -> Indices:
    """For each vertex, the intake of the stretch that ends there in the best plan down to it."""
    count = len(distance_m)
    per_head, per_length, fixed = score
    may_take, may_end, may_pass = allowed
    min_head, max_length, spacing, min_slope = limits
    intake_of = np.full(count, _NO_INTAKE, first_upstream.dtype)
    best = np.zeros(count, np.int64)  # of the vertex and all above it
    # What a stretch leaves to the rest of the tree, as it grows upstream on to this vertex:
    # the best above the vertex that keeps clear of it, less what kept clear of the one below.
    gain = np.zeros(count, np.int64)
    # The sum of gains from the powerhouse up to the vertex below, kept where a branch starts.
    branch = np.zeros(count, np.int64)
    branch_of = np.full(count, OUTLET, first_upstream.dtype)
    for end in range(count):
        first, end_distance = first_upstream[end], distance_m[end]
        tributary = end - 1
        while tributary >= first:
            clear = _best_beyond(first_upstream, distance_m, best, tributary, end, spacing)
            best[end] += best[tributary]
            gain[end] += clear
            gain[tributary] -= clear
            if tributary != end - 1:
                branch_of[tributary] = end
            tributary = first_upstream[tributary] - 1
        if not (may_end[end] and may_pass[end]):
            continue
        end_level, top, intake = np.float64(profile_m[end]), best[end], _NO_INTAKE
        rest = branch[end] = gain[end]
        vertex = end - 1
        while vertex >= first:
            length = distance_m[vertex] - end_distance
            if length > max_length or not may_pass[vertex]:
                vertex = first_upstream[vertex] - 1
                continue
            if branch_of[vertex] != OUTLET:
                rest = branch[branch_of[vertex]]
            rest += gain[vertex]
            branch[vertex] = rest
            head = profile_m[vertex] - end_level
            if head >= min_head and head >= min_slope * length and may_take[vertex]:
                own = per_head[vertex] * head + per_length[vertex] * length + fixed[vertex]
                total = rest + np.int64(own * _STEPS_PER_SCORE)
                if total > top or (
                    total == top
                    and intake != _NO_INTAKE
                    and distance_m[vertex] < distance_m[intake]
                ):
                    top, intake = total, vertex
            vertex -= 1
        best[end], intake_of[end] = top, intake
    return intake_of


@kernel
def _best_beyond(
    first_upstream: Indices,
    distance_m: Floats,
    best: Integers,
    tributary: int,
    used: int,
    spacing_m: float,
) -> int:
    """The best score in `tributary` with every powerhouse at least `spacing_m` above `used`."""
    total, vertex = 0, tributary
    while vertex >= first_upstream[tributary]:
        if distance_m[vertex] - distance_m[used] >= spacing_m:
            total += best[vertex]
            vertex = first_upstream[vertex]
        vertex -= 1
    return total


@kernel
def _trace_back(
    downstream: Indices, distance_m: Floats, intake_of: Indices, spacing_m: float
) -> Mask:
    """Going upstream, take each stretch whose powerhouse is clear of those already taken."""
    chosen = np.zeros(len(downstream), np.bool_)
    used_below = np.full(len(downstream), OUTLET, downstream.dtype)  # the nearest, or itself
    for end in range(len(downstream) - 1, -1, -1):
        if used_below[end] == end:
            continue
        if downstream[end] != OUTLET:
            used_below[end] = used_below[downstream[end]]
        used = used_below[end]
        clear = used == OUTLET or distance_m[end] - distance_m[used] >= spacing_m
        if clear and intake_of[end] != _NO_INTAKE:
            chosen[end] = True
            used_below[end] = end
            vertex = intake_of[end]
            while vertex != end:
                used_below[vertex] = vertex
                vertex = downstream[vertex]
    return chosen


@kernel
def _count(
    downstream: Indices, distance_m: Floats, profile_m: Floats, limits: Limits
) -> tuple[Integers, int, int]:
    per_intake = np.zeros(len(downstream), np.int32)
    too_low = too_flat = 0
    for intake in range(len(downstream)):
        end = downstream[intake]
        while end != OUTLET and distance_m[intake] - distance_m[end] <= limits.max_length_m:
            head = np.float64(profile_m[intake]) - profile_m[end]
            per_intake[intake] += 1
            too_low += head < limits.min_head_m
            too_flat += head < limits.min_slope * (distance_m[intake] - distance_m[end])
            end = downstream[end]
    return per_intake, too_low, too_flat
