"""The land cut into pieces, so that a member needs little memory beside its flows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from headrace.forecast.ensemble.whole_days import at_any_step
from headrace.runoff.forcing import Forcing
from headrace.runoff.models.interface import LandModel, LandRun, State
from headrace.runoff.routing.scheme import SLOTS, STEP, STORE
from headrace.runoff.simulation import Engine
from headrace_kernels.arrays import Floats

VALUES_PER_PIECE = 500_000
_LEAST_SUBBASINS = 64  # The kernels advance several side by side.


@dataclass(frozen=True, eq=False)
class Piece:
    rows: slice
    land: LandModel
    values: Floats  # [1, its sub-basins, the land's parameters]
    state: State

    def run(self, whole: Forcing) -> LandRun:
        used, series = np.unique(whole.series[self.rows], return_inverse=True)
        forcing = replace(
            whole,
            rain_mm=whole.rain_mm[used],
            pet_mm=whole.pet_mm[used],
            temperature_c=None if whole.temperature_c is None else whole.temperature_c[used],
            elevation_m=whole.elevation_m[used],
            series=series,
        )
        return self.land.run(forcing, self.values, self.state)


def river_state(state: State) -> State:
    return {name: state[name] for name in (STORE, SLOTS, STEP)}


def cut_land(engine: Engine, values: Floats, state: State, steps: int) -> Iterator[Piece]:
    """`values` is [sub-basins, parameters]."""
    basin, size = engine.basin, max(VALUES_PER_PIECE // steps, _LEAST_SUBBASINS)
    stores = {name: store for name, store in state.items() if name not in river_state(state)}
    owners = np.arange(len(basin)) if basin.units is None else basin.units["subbasin"].to_numpy()
    for first in range(0, len(basin), size):
        rows = slice(first, min(first + size, len(basin)))
        units = slice(*np.searchsorted(owners, [rows.start, rows.stop]))
        land = engine.land
        if size < len(basin):
            _, land = engine.land_of(np.arange(rows.start, rows.stop))
        yield Piece(
            rows,
            at_any_step(land),
            values[None, rows, : len(land.parameters)],
            {n: store[:, units if n.startswith("unit_") else rows] for n, store in stores.items()},
        )
