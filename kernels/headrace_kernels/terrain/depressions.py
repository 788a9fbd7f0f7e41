"""The inventory of filled depressions, and the rule that keeps the deep and wide ones."""

from functools import partial
from typing import NamedTuple

import numpy as np

from headrace_kernels.arrays import Floats, Indices, Integers
from headrace_kernels.jit import kernel
from headrace_kernels.terrain import regions
from headrace_kernels.terrain.fill import ChunkFill, Fill
from headrace_kernels.terrain.ground import Ground
from headrace_kernels.terrain.workspace import Arrays, Readable, Workspace, gather, select

LISTED = 100
# Volumes are summed in area units times this many metres.
_DEPTH_UNIT_M = 4.0


class Rule(NamedTuple):
    """Depressions at least this deep and this wide are closed basins."""

    depth_m: float = np.inf
    area_km2: float = np.inf

    def met_by(self, depth_m: Floats, area_km2: Floats) -> np.ndarray:
        return (depth_m >= self.depth_m) & (area_km2 >= self.area_km2)


class Depressions(NamedTuple):
    """The LISTED largest by volume and all that meet the rule, largest first."""

    deepest_cell: Indices
    depth_m: Floats
    area_km2: Floats
    volume_hm3: Floats
    catchment_km2: Floats
    outlet_cell: Indices  # where that catchment leaves it
    total: int
    total_km2: float


class _Measures(NamedTuple):
    cell: Indices
    depth: Floats
    area: Integers
    volume: Integers
    catchment: Floats
    outlet: Indices

    def take(self, which: np.ndarray) -> "_Measures":
        return _Measures(*select(self, which))

    def worth_listing(self, rule: Rule, unit_km2: float) -> "_Measures":
        order = np.lexsort((self.cell, -self.volume))
        closed = rule.met_by(self.depth, self.area * unit_km2)[order]
        return self.take(order[closed | (np.arange(len(order)) < LISTED)])


def keep_closed_basins(workspace: Workspace, fill: Fill, ground: Ground, rule: Rule) -> Indices:
    """Put a sink at the bottom of every depression that meets `rule`, and return those cells."""
    before = fill.sinks
    while True:
        # Draining a depression can bare others that lay within it.
        found = survey(workspace, fill, ground, rule=rule)
        cells = found.deepest_cell[rule.met_by(found.depth_m, found.area_km2)]
        cells = np.setdiff1d(cells, fill.sinks)
        if not len(cells):
            return np.setdiff1d(fill.sinks, before)
        fill.add_sinks(cells)


def survey(
    workspace: Workspace,
    fill: Fill,
    ground: Ground,
    *,
    rule: Rule | None = None,
    upstream_area: Readable | None = None,
) -> Depressions:
    tiling, rule, unit = workspace.tiling, rule or Rule(), ground.unit_km2
    tasks = [
        partial(
            _survey_chunk, fill.of(chunk), ground.under(chunk), upstream_area, rule, tiling.width
        )
        for chunk in tiling.chunks
    ]
    results = workspace.run("Measuring depressions", tasks)
    joined = regions.join(tiling, [result[0] for result in results])
    totals, shared, *columns = gather([result[1:] for result in results])
    pieces, enclosed = _Measures(*columns).take(shared), _Measures(*columns).take(~shared)

    order = np.lexsort((pieces.cell, -pieces.depth, joined.of_piece))
    starts = np.searchsorted(joined.of_piece[order], np.arange(joined.total))
    wettest = np.lexsort((pieces.outlet, -pieces.catchment, joined.of_piece))[starts]
    catchment, outlet = pieces.catchment[wettest], pieces.outlet[wettest]
    pieces = pieces.take(order)
    whole = _Measures(
        pieces.cell[starts],
        pieces.depth[starts],
        np.add.reduceat(pieces.area, starts),
        np.add.reduceat(pieces.volume, starts),
        catchment,
        outlet,
    )
    listed = _Measures(*gather([whole, enclosed])).worth_listing(rule, unit)
    enclosed_count, area = totals.reshape(-1, 2).sum(axis=0)
    return Depressions(
        listed.cell,
        listed.depth,
        listed.area * unit,
        listed.volume * (unit * _DEPTH_UNIT_M),
        listed.catchment,
        listed.outlet,
        int(enclosed_count + joined.total),
        float(area * unit),
    )


def _survey_chunk(
    source: ChunkFill, ground: Ground, upstream_area: Readable | None, rule: Rule, grid_width: int
) -> Arrays:
    chunk = source.chunk
    raw, _, filled = source.read()
    labels = regions.label(filled[1:-1, 1:-1] > raw, chunk)
    upstream = np.zeros(raw.shape) if upstream_area is None else upstream_area[chunk.window]
    place, depth, area, volume, catchment, outlet = _measure(
        labels.grid,
        labels.total,
        raw,
        filled,
        ground.area_units(chunk),
        np.ascontiguousarray(upstream),
    )
    deepest, outlet = (chunk.cells(places, grid_width) for places in (place, outlet))
    measures = _Measures(deepest, depth, area, volume, catchment, outlet)
    enclosed = measures.take(labels.enclosed).worth_listing(rule, ground.unit_km2)
    told = gather([measures.take(labels.shared), enclosed])
    totals = np.array([labels.enclosed.sum(), measures.area.sum()])
    return labels.rim, totals, np.arange(len(told[0])) < len(labels.shared), *told


@kernel
def _measure(
    label: Indices, labels: int, raw: Floats, filled: Floats, units: Integers, upstream: Floats
) -> tuple[Indices, Floats, Integers, Integers, Floats, Indices]:
    place, depth = np.zeros(labels + 1, np.int64), np.zeros(labels + 1)
    area, volume = np.zeros(labels + 1, np.int64), np.zeros(labels + 1, np.int64)
    catchment, outlet = np.zeros(labels + 1), np.zeros(labels + 1, np.int64)
    height, width = label.shape
    for row in range(height):
        for col in range(width):
            number = label[row, col]
            if number == 0:
                continue
            here = np.float64(filled[row + 1, col + 1]) - raw[row, col]
            if here > depth[number]:
                place[number], depth[number] = row * width + col, here
            area[number] += units[row + 1, col + 1]
            volume[number] += int(units[row + 1, col + 1] * here / _DEPTH_UNIT_M)
            if upstream[row, col] > catchment[number]:
                outlet[number], catchment[number] = row * width + col, upstream[row, col]
    return place, depth, area, volume, catchment, outlet
