"""The hru model: SWAT's land phase on response units, at daily steps."""

import numpy as np

from headrace.runoff.basin import Basin
from headrace.runoff.forcing import Forcing
from headrace.runoff.models.hru_land import land_of
from headrace.runoff.models.hru_parameters import hru_parameters
from headrace.runoff.models.hru_rates import CURVE_NUMBER_RANGE, LEAST_DRAINABLE, rates
from headrace.runoff.models.interface import State
from headrace.runoff.models.land import Changes, GroundRun, Parameters, SnowAndGround, Values
from headrace.runoff.models.response_units import default_units
from headrace_kernels.arrays import Floats
from headrace_kernels.runoff.hru import Stores, run_units, seep_through_beds

_LANES_AT_ONCE = 100_000
_COLD_START_WETNESS = 0.5  # of field capacity
_BELOW_AND_BESIDE = ("unit_surface_mm", "unit_lateral_mm", "unit_recharge_mm", "unit_aquifer_mm")


class Hru(SnowAndGround):
    name = "hru"

    def __init__(self, basin: Basin, snow: Parameters, changes: Changes) -> None:
        super().__init__(basin, hru_parameters(changes), snow, changes)
        self._land = land_of(basin, default_units(basin) if basin.units is None else basin.units)
        self._replaced = {each.name for each in self.parameters if each.change == "replace"}

    @property
    def assumptions(self) -> list[tuple[str, str]]:
        low, high = CURVE_NUMBER_RANGE
        return [
            (
                "Land model",
                f"SWAT's land phase without plant growth; response units: {len(self._land.share)}",
            ),
            (
                "Start",
                "Soils at half their field capacity, and aquifers at GWQMN, which so acts only "
                "as far as GW_REVAP draws them down in a dry season",
            ),
            (
                "Limits of the land",
                f"Curve numbers stay from {low} to {high}, "
                f"and at least {100 * LEAST_DRAINABLE:g} % of a soil's volume can drain",
            ),
            *super().assumptions,
        ]

    def _run_ground(
        self, forcing: Forcing, water: Floats, values: Values, state: State | None
    ) -> GroundRun:
        sets, at_once = len(water), max(_LANES_AT_ONCE // len(self._land.share), 1)
        whole = {
            name: np.broadcast_to(store, (sets, *store.shape[1:]))
            for name, store in (state or {}).items()
        }
        parts = []
        for first in range(0, sets, at_once):
            some = slice(first, first + at_once)
            chosen = {name: value[some] for name, value in values.items()}
            saved = {name: store[some] for name, store in whole.items()}
            parts.append(self._run_sets(forcing, water[some], chosen, saved))
        return GroundRun(
            {name: np.concatenate([part.state[name] for part in parts]) for name in parts[0].state},
            np.concatenate([part.evaporation_mm for part in parts]),
            np.concatenate([part.other_loss_mm for part in parts]),
            np.concatenate([part.storage_change_mm for part in parts]),
        )

    def _run_sets(self, forcing: Forcing, water: Floats, values: Values, state: State) -> GroundRun:
        land, (sets, subbasins, days) = self._land, water.shape
        of_units = {name: value[:, land.subbasin] for name, value in values.items()}
        layers, units = rates(land, of_units, self._replaced)
        run = (np.arange(sets)[:, None] * subbasins + land.subbasin).ravel()
        share = np.tile(land.share, sets)
        if state:
            # A part of a basin may have fewer layers than the whole. The rest hold nothing there.
            saved = state["unit_soil_mm"][..., : len(layers.field_capacity)]
            soil = np.moveaxis(saved, 2, 0).copy().reshape(-1, len(run))
            stores = Stores(soil, *(state[name].flatten() for name in _BELOW_AND_BESIDE))
            banks = state["bank_mm"].flatten()
        else:
            surface, lateral, recharge = np.zeros((3, len(run)))
            soil = _COLD_START_WETNESS * layers.field_capacity
            stores = Stores(soil, surface, lateral, recharge, units.flow_threshold.copy())
            banks = np.zeros(sets * subbasins)

        def stored_mm() -> Floats:
            held = stores.soil.sum(axis=0) + np.sum(stores[1:], axis=0)
            return np.bincount(run, share * held) + banks

        before_mm = stored_mm()
        pet = np.ascontiguousarray(forcing.pet_mm, float)
        series = np.tile(forcing.series[land.subbasin].astype(np.int64), sets)
        runoff, totals = run_units(
            water.reshape(len(banks), days), pet, run, series, share, layers, units, stores
        )
        seeped_mm = seep_through_beds(
            runoff,
            (24 * values["CH_K2"] * land.bed_share).ravel(),
            values["TRNSRCH"].flatten(),
            -np.expm1(-values["ALPHA_BNK"]).ravel(),
            banks,
        )
        water[:] = runoff.reshape(water.shape)
        after = {
            "unit_soil_mm": np.moveaxis(stores.soil.reshape(len(soil), sets, -1), 0, 2),
            "bank_mm": banks.reshape(sets, subbasins),
        }
        for name, store in zip(_BELOW_AND_BESIDE, stores[1:], strict=True):
            after[name] = store.reshape(sets, -1)
        depths = (totals[:, 0], totals[:, 1] + seeped_mm, stored_mm() - before_mm)
        return GroundRun(after, *(depth.reshape(sets, subbasins) for depth in depths))
