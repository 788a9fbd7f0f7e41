"""Which stations rise and fall together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from headrace.records.checks.timeline import Timeline, logs, medians, ratio
from headrace_kernels.arrays import Floats

MOST_NEIGHBOURS = 5
# Below this correlation, one station says too little about another.
_ALIKE = 0.7
_ALIKE_RAIN = 0.5
_SHARED_STEPS = {12: 24, 1: 7}
_EARTH_RADIUS_KM = 6371.0


@dataclass(frozen=True)
class Neighbour:
    index: int  # among all the records
    is_alike: bool  # they are correlated enough to judge each other
    distance_km: float


def distances_km(lon: Floats, lat: Floats, from_lon: float, from_lat: float) -> Floats:
    east, north, start = np.radians(lon - from_lon), np.radians(lat), np.radians(from_lat)
    chord = np.sin((north - start) / 2) ** 2 + np.cos(north) * np.cos(start) * np.sin(east / 2) ** 2
    return np.asarray(2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(chord, 0, 1))))


def find_neighbours(lines: Sequence[Timeline], lon: Floats, lat: Floats) -> list[list[Neighbour]]:
    """For each record, the others of its kind that share some of its years, likest first."""
    groups: dict[tuple[str | None, int, bool], list[int]] = {}
    for index, line in enumerate(lines):
        kind = (line.series.variable, line.per_year, line.series.is_maxima)
        groups.setdefault(kind, []).append(index)
    found: list[list[Neighbour]] = [[] for _ in lines]
    for (variable, _, _), members in groups.items():
        correlation, pairs, shared = _correlations([lines[index] for index in members])
        least = _ALIKE_RAIN if variable == "rain" else _ALIKE
        # Among many short records, some agree by chance. Steps overlap, so each counts for less.
        by_chance = np.tanh(
            -special.ndtri(0.05 / len(members)) * np.sqrt(1.5 / np.maximum(pairs - 3, 1))
        )
        alike = correlation >= np.maximum(least, by_chance)
        for row, index in enumerate(members):
            far = distances_km(lon[members], lat[members], lon[index], lat[index])
            order = np.argsort(-np.nan_to_num(correlation[row], nan=-1), kind="stable")
            order = order[(order != row) & (shared[row, order] > 0)]
            # The nearest are kept too, for filling by distance.
            nearest = order[np.argsort(far[order], kind="stable")[:MOST_NEIGHBOURS]]
            kept = dict.fromkeys([*order[: 2 * MOST_NEIGHBOURS], *nearest])
            found[index] = [
                Neighbour(members[at], bool(alike[row, at]), float(far[at])) for at in kept
            ]
    return found


def _correlations(lines: Sequence[Timeline]) -> tuple[Floats, Floats, Floats]:
    """Of the steps from one year to the next, which a break or a wild value hardly disturbs.

    Also the number of such steps, and of months or years, that each pair shares.
    """
    first = min(line.first_year for line in lines)
    years = max(line.first_year + len(line.table) for line in lines) - first
    steps: Floats = np.full((len(lines), years, lines[0].per_year), np.nan, np.float32)
    present: Floats = np.zeros(steps.shape, np.float32)
    for row, line in enumerate(lines):
        start = line.first_year - first
        present[row, start : start + len(line.table)] = ~np.isnan(line.table)
        if len(line.table) > 1:
            change = np.diff(softened(line) if line.is_water else line.table, axis=0)
            scaled = ratio(change, medians(np.abs(change)))
            steps[row, start + 1 : start + len(line.table)] = np.clip(scaled, -3, 3)
    steps, present = steps.reshape(len(lines), -1), present.reshape(len(lines), -1)
    known, steps = (~np.isnan(steps)).astype(np.float32), np.nan_to_num(steps)
    squares = steps**2 @ known.T
    correlation = ratio(steps @ steps.T, np.sqrt(squares * squares.T))
    pairs = known @ known.T
    correlation[pairs < _SHARED_STEPS[lines[0].per_year]] = np.nan
    return correlation, pairs, present @ present.T


def softened(line: Timeline) -> Floats:
    """Logarithms of the table, with a little added so that a trickle more or less is no event."""
    known = line.table[line.table > 0]
    share = 0.3 if line.series.variable == "rain" else 0.05
    floor = share * known.mean() if len(known) and line.per_year > 1 else 0.0
    return logs(line.table + floor)


def aligned(table: Floats, of: Timeline, to: Timeline) -> Floats:
    """The rows of a table of `of`, for the years of `to`."""
    rows = np.arange(len(to.table)) + to.first_year - of.first_year
    inside = (rows >= 0) & (rows < len(table))
    moved = np.full((len(rows), *table.shape[1:]), np.nan)
    moved[inside] = table[rows[inside]]
    return moved
