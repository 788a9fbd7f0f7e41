"""Land and rivers together: weather in, flow out, a block of steps at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from headrace.process.stopping import stop_if_cancelled
from headrace.runoff.basin import Basin
from headrace.runoff.forcing import Forcing
from headrace.runoff.models.definitions import ModelOptions
from headrace.runoff.models.interface import LandModel, Parameter, State
from headrace.runoff.models.setup import land_model
from headrace.runoff.routing.inflows import NO_BOUNDARIES, Boundaries
from headrace.runoff.routing.router import Router
from headrace_kernels.arrays import Floats, Indices

M3_PER_MM_KM2 = 1000
VALUES_PER_BLOCK = 8_000_000


@dataclass(frozen=True, kw_only=True)
class Simulated:
    """Balances are [sets, sub-basins], over all the steps."""

    flow_m3s: Floats  # [sets, chosen sub-basins, steps], means over each step
    state: State  # of the land and the rivers, after the last step
    balance_mm: dict[str, Floats]  # of each sub-basin's own land
    controlled_m3: dict[str, Floats]  # added by boundaries; taken by abstractions; their shortfall
    local_m3s: Floats | None = None  # like the flow, from own land alone; only if asked for


@dataclass(frozen=True, eq=False)
class Engine:
    """It can be pickled."""

    basin: Basin
    land: LandModel
    router: Router
    boundaries: Boundaries | None = NO_BOUNDARIES

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (*self.land.parameters, *self.router.parameters)

    def run(
        self,
        forcing: Forcing,
        values: Floats,
        state: State | None = None,
        at: Indices | None = None,
    ) -> Simulated:
        """`values` is [sets, sub-basins or 1, parameters]. `at` picks the sub-basins reported."""
        chosen = slice(None) if at is None else at
        flows, whole = [], None
        for _, block in self.blocks(forcing, values, state):
            flows.append(block.flow_m3s[:, chosen])
            whole = block if whole is None else with_totals_of(whole, block)
        if whole is None:
            raise ValueError("The forcing has no steps")
        return replace(whole, flow_m3s=flows[0] if len(flows) == 1 else np.concatenate(flows, 2))

    def blocks(
        self, forcing: Forcing, values: Floats, state: State | None = None, *, local: bool = False
    ) -> Iterator[tuple[slice, Simulated]]:
        """The steps of each block in turn, and every sub-basin's flow during them."""
        sets = max([len(values), *(len(store) for store in (state or {}).values())])
        size = max(VALUES_PER_BLOCK // (sets * len(self.basin)), 1)
        of_land, of_rivers = np.split(values, [len(self.land.parameters)], axis=2)
        area_km2 = self.basin.subbasins["area_km2"].to_numpy(float)
        to_m3s = area_km2[:, None] * M3_PER_MM_KM2 / (forcing.step_h * 3600)
        for start in range(0, len(forcing.time), size):
            stop_if_cancelled()
            steps = slice(start, min(start + size, len(forcing.time)))
            weather = forcing.during(steps)
            land = self.land.run(weather, of_land, state)
            local_m3s = np.multiply(land.runoff_mm, to_m3s, out=land.runoff_mm)
            routed = self.router.route(
                local_m3s,
                weather.time,
                weather.step_h,
                of_rivers,
                state,
                self.boundaries,
                overwrite=not local,
            )
            state = land.state | routed.state
            controlled_m3 = {
                "added": routed.added_m3,
                "taken": routed.taken_m3,
                "shortfall": routed.shortfall_m3,
            }
            block = Simulated(
                flow_m3s=routed.flow_m3s,
                state=state,
                balance_mm=land.balance_mm,
                controlled_m3=controlled_m3,
                local_m3s=local_m3s if local else None,
            )
            yield steps, block

    def upstream_of(self, subbasin: int) -> "tuple[Engine, Indices]":
        """The engine of one outlet's catchment, and its rows in this one. The outlet is last.

        Its forcing is `replace(forcing, series=forcing.series[rows])`.
        """
        rows = np.flatnonzero(_drains_to(self.basin.downstream, subbasin))
        if len(rows) == len(self.basin):
            return self, rows
        basin, land = self.land_of(rows)
        boundaries = (self.boundaries or NO_BOUNDARIES).upstream(rows)
        return Engine(basin, land, self.router.upstream(rows), boundaries), rows

    def land_of(self, rows: Indices) -> tuple[Basin, LandModel]:
        """These sub-basins alone, given in rising order, and the land model set up on them."""
        basin = _part_of(self.basin, rows)
        return basin, land_model(
            ModelOptions.model_validate({"model": self.land.name}),
            basin,
            has_snow=self.land.has_snow,
            changes={each.name: each.change for each in self.land.parameters},
        )


def with_totals_of(earlier: Simulated, later: Simulated) -> Simulated:
    """The later block, with the balances of both."""

    def added(first: dict[str, Floats], second: dict[str, Floats]) -> dict[str, Floats]:
        return {name: first[name] + second[name] for name in first}

    return replace(
        later,
        balance_mm=added(earlier.balance_mm, later.balance_mm),
        controlled_m3=added(earlier.controlled_m3, later.controlled_m3),
    )


def _drains_to(downstream: Indices, outlet: int) -> np.ndarray:
    """Each pass doubles how far every sub-basin has followed its river."""
    below = np.where(downstream < 0, np.arange(len(downstream)), downstream)
    below[outlet] = outlet
    while not np.array_equal(further := below[below], below):
        below = further
    return np.asarray(below == outlet)


def _part_of(basin: Basin, rows: Indices) -> Basin:
    place = np.full(len(basin) + 1, -1)  # The last entry serves -1, the way out of the basin.
    place[rows] = np.arange(len(rows))
    points, units = (
        table
        if table is None
        else table.assign(subbasin=place[table["subbasin"]])
        .loc[lambda moved: moved["subbasin"] >= 0]
        .reset_index(drop=True)
        for table in (basin.points, basin.units)
    )
    return replace(
        basin,
        subbasins=basin.subbasins.iloc[rows].reset_index(drop=True),
        downstream=place[basin.downstream[rows]],
        band_elevation_m=basin.band_elevation_m[rows],
        points=points,
        units=units,
        attributes=basin.attributes.reindex(rows).reset_index(drop=True),
    )
