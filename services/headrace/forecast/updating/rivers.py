"""The way that errors take: down the links below each gauge, and back over its own land."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.signal import lfilter

from headrace.runoff.saved_model import SavedModel
from headrace_kernels.arrays import Floats, Indices
from headrace_kernels.routing.cells import divide

NONE = -1


@dataclass(frozen=True, eq=False)
class Links:
    """The model's own Muskingum links, with K and X held constant so that errors add up."""

    travel: Floats  # in steps
    x: Floats

    @classmethod
    def of(cls, model: SavedModel, step_h: float) -> Self:
        engine = model.engine
        travel_h = engine.router.travel_h(model.values[None, :, len(engine.land.parameters) :])
        return cls(travel_h[0] / step_h, engine.router.links["muskingum_x"].to_numpy(float))

    def route(self, subbasin: int, error: Floats) -> Floats:
        """[..., steps] at the next outlet. The first value is taken to have held before."""
        cells, lag, passed, released = divide(self.travel[subbasin], self.x[subbasin])
        change = error - error[..., :1]
        for _ in range(cells):
            change = lfilter([passed, released - passed], [1, released - 1], change)
        routed = np.repeat(error[..., :1], error.shape[-1], axis=-1)
        routed[..., lag:] += change[..., : max(error.shape[-1] - lag, 0)]
        return routed


def rivers_below(downstream: Indices, gauges: Collection[int]) -> list[int]:
    """The gauges' sub-basins and all below them, headwaters first."""
    found: set[int] = set()
    for row in gauges:
        while row != NONE and row not in found:
            found.add(row)
            row = int(downstream[row])
    return sorted(found)


def lent_shares(model: SavedModel, gauges: Collection[int]) -> tuple[Indices, Floats]:
    """Each sub-basin's next gauge downstream, and its share of the error that arises there.

    A tributary takes its share of the gauge's area. Along the river from a gauge upstream the
    share rises from 0 to 1 with the land that has joined, so that neither gauge makes a jump.
    """
    basin, boundaries = model.engine.basin, model.engine.boundaries
    below, joined = basin.downstream.tolist(), basin.subbasins["area_km2"].tolist()
    whole = list(joined)
    # What a gauge says of the model does not hold above a dam whose release is given.
    stops = {inflow.subbasin: NONE for inflow in boundaries.inflows} if boundaries else {}
    stops |= {row: row for row in gauges}
    for row, to in enumerate(below):
        if to != NONE:
            whole[to] += whole[row]
            joined[to] += 0 if row in stops else joined[row]
    owners = [NONE] * (len(below) + 1)  # The last entry serves the way out of the basin.
    for row in reversed(range(len(below))):
        owners[row] = stops.get(row, owners[below[row]])
    owner, own, area = np.array(owners[:-1]), np.array(joined), np.array(whole)
    tiny = np.finfo(float).tiny
    progress = np.minimum(own, own[owner]) / np.maximum(own[owner], tiny)
    share = np.minimum(own + progress * (area - own), area[owner]) / np.maximum(area[owner], tiny)
    return owner, np.where(owner == NONE, 0, share)
