"""From what was read to flows: sets the engine up, finds its parameters and runs it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from headrace.process.context import Context
from headrace.runoff.calibration.fitting import Fit, calibrate
from headrace.runoff.calibration.periods import DAY, Periods, split_periods
from headrace.runoff.calibration.scores import score_table
from headrace.runoff.calibration.space import changes_of
from headrace.runoff.curve_errors import curve_errors
from headrace.runoff.forcing import Forcing
from headrace.runoff.lending import Lenders, lend
from headrace.runoff.long_run import LongRunTally
from headrace.runoff.models.interface import LandModel, State
from headrace.runoff.models.setup import land_model, snows
from headrace.runoff.reading import WEATHER_SETTINGS, Given
from headrace.runoff.routing.router import ReferenceFlows, Router, make_router
from headrace.runoff.saved_model import SavedModel
from headrace.runoff.simulation import Engine, Simulated, with_totals_of
from headrace_catalog.errors import InputError


@dataclass(frozen=True, kw_only=True, eq=False)
class Modelled:
    model: SavedModel
    fit: Fit
    simulated: Simulated  # one set, at the basin's points
    scores: pd.DataFrame
    curve_errors: pd.DataFrame  # by the gauge's id
    start: State | None  # the earlier model's state, where the weather follows on from it
    warm_from: pd.Timestamp  # the first day after the warm-up


def model_runoff(given: Given, context: Context) -> Modelled:
    inputs, basin, forcing = given.inputs, given.built.basin, given.weather.forcing
    earlier, observed = given.earlier, given.records.observed
    start = _resumed_state(given)
    if start is not None:
        inputs = inputs.model_copy(update={"warm_up_years": 0})
    periods = split_periods(forcing.time, inputs)
    # Weather after the calibration settles nothing, so adding years leaves the fit as it was.
    known = forcing
    if periods.calibration and not earlier:
        known = forcing.during(slice(forcing.time.searchsorted(periods.calibration[1] + DAY)))

    context.progress("Setting the model up")
    land = _land(given, known)
    router = earlier.engine.router if earlier and given.is_rerun else _router(given, land, known)
    engine = Engine(basin, land, router, given.boundaries)
    if earlier is None:
        fit = calibrate(engine, forcing, observed, inputs, context, given.choices)
    else:
        fit = _reused(given, earlier, engine, periods)

    warm_from = forcing.time[0] + pd.DateOffset(months=round(12 * inputs.warm_up_years))
    tally = LongRunTally(len(basin), forcing.time, warm_from)
    simulated = _run(engine, forcing, fit, start, tally, context)
    rows = pd.Index(basin.points["id"]).get_indexer([gauge.id for gauge in observed])
    scores = score_table(observed, simulated.flow_m3s[0, rows], forcing.time, fit.periods, fit.band)
    errors = curve_errors(observed, simulated.flow_m3s[0, rows], forcing.time, fit.periods)
    kept = earlier if given.is_rerun else None
    terrain_run = given.built.terrain and given.built.terrain.run
    model = SavedModel(
        engine=engine,
        values=fit.values,
        parameters=fit.table,
        state=simulated.state,
        state_time=forcing.time[-1] + DAY,
        long_run=kept.long_run if kept and start is not None else tally.result(),
        flags=fit.flags,
        gauges=kept.gauges if kept else fit.gauges,
        calibration=kept.calibration if kept else fit.periods.calibration if fit.gauges else None,
        lenders=_lenders(given, fit),
        weather={name: getattr(inputs, name) for name in WEATHER_SETTINGS}
        | {"pet_method": kept.weather["pet_method"] if kept else given.weather.pet_method}
        | {"guessed_lat": given.weather.guessed_lat}
        | {"layout": (kept and kept.weather.get("layout")) or given.weather.layout},
        normals=(kept.normals if kept else None) or known.normals(),
        terrain_id=terrain_run.id if terrain_run else kept.terrain_id if kept else None,
        outlines=given.built.outlines(),
    )
    return Modelled(
        model=model,
        fit=fit,
        simulated=simulated,
        scores=scores,
        curve_errors=errors,
        start=start,
        warm_from=warm_from,
    )


def _resumed_state(given: Given) -> State | None:
    earlier, basin = given.earlier, given.built.basin
    if not (earlier and given.is_rerun and given.weather.forcing.time[0] == earlier.state_time):
        return None
    saved = earlier.engine.basin
    has_same_stores = basin.band_elevation_m.shape == saved.band_elevation_m.shape and (
        basin.units is None or basin.units.equals(saved.units)
    )
    return earlier.state if has_same_stores else None


def _land(given: Given, forcing: Forcing) -> LandModel:
    inputs, basin = given.inputs, given.built.basin
    if given.earlier is None:
        has_snow = snows(inputs, forcing, basin)
        return land_model(inputs, basin, has_snow=has_snow, changes=changes_of(given.choices))
    fitted = given.earlier.engine.land
    has_snow = snows(inputs, forcing, basin)
    if given.is_rerun or inputs.snow == "auto":
        has_snow = fitted.has_snow or (has_snow and not given.is_rerun)
    if given.is_rerun and inputs.snow != "auto" and (inputs.snow == "on") != has_snow:
        raise InputError("--fitted-model keeps its snow as it was fitted. Leave out --snow.")
    if has_snow and forcing.temperature_c is None:
        advice = "" if given.is_rerun else ", or give --snow off for a catchment without snow"
        raise InputError(f"--fitted-model has snow. Add temperature to the weather{advice}.")
    names = {each.name for each in land_model(inputs, basin, has_snow=has_snow).parameters}
    changes = {each.name: each.change for each in fitted.parameters if each.name in names}
    return land_model(inputs, basin, has_snow=has_snow, changes=changes)


def _router(given: Given, land: LandModel, forcing: Forcing) -> Router:
    """Channels are sized for the flows of the default parameters, which no record has touched."""
    inputs, basin = given.inputs, given.built.basin
    least, most = np.full(len(basin), np.inf), np.zeros(len(basin))
    instant = make_router(
        inputs.model_copy(update={"routing": "none"}), basin, ReferenceFlows(most, most)
    )
    engine = Engine(basin, land, instant, given.boundaries)
    defaults = np.array([[[each.default for each in engine.parameters]]])
    for _, block in engine.blocks(forcing, defaults):
        least = np.minimum(least, block.flow_m3s[0].min(axis=1))
        most = np.maximum(most, block.flow_m3s[0].max(axis=1))
    return make_router(inputs, basin, ReferenceFlows(least, most), given.built.gauges)


def _reused(given: Given, earlier: SavedModel, engine: Engine, periods: Periods) -> Fit:
    asked = (
        periods.validation if given.inputs.calibrate_until else periods.all_held_out().validation
    )
    periods = Periods(None, asked)
    if not given.is_rerun:
        forcing, rule = given.weather.forcing, given.inputs.transfer
        return lend(earlier.lenders, earlier.parameters, engine, forcing, rule, periods)
    # Days that were fitted must never be passed off as a test.
    if (
        asked
        and (fitted := earlier.calibration)
        and asked[0] <= fitted[1]
        and fitted[0] <= asked[1]
    ):
        after = (fitted[1] + DAY, asked[1]) if asked[1] > fitted[1] else None
        periods = Periods((max(asked[0], fitted[0]), min(asked[1], fitted[1])), after)
    return Fit(
        values=earlier.values, table=earlier.parameters, periods=periods, flags=earlier.flags
    )


def _lenders(given: Given, fit: Fit) -> Lenders:
    if given.earlier is None:
        return Lenders.of(fit, given.built.basin, given.weather.forcing, given.records.observed)
    lenders = given.earlier.lenders
    kept = lenders.traits.index.isin(fit.table["id"])
    return Lenders(lenders.traits[kept], tuple(np.array(lenders.flags, object)[kept]))


def _run(
    engine: Engine,
    forcing: Forcing,
    fit: Fit,
    start: State | None,
    tally: LongRunTally,
    context: Context,
) -> Simulated:
    at, days = engine.basin.points["subbasin"].to_numpy(np.int64), len(forcing.time)
    flow_m3s, whole = np.empty((1, len(at), days)), None
    for steps, block in engine.blocks(forcing, fit.values[None], start):
        tally.add(steps, block.flow_m3s[0])
        flow_m3s[:, :, steps] = block.flow_m3s[:, at]
        whole = block if whole is None else with_totals_of(whole, block)
        context.progress("Running the model", steps.stop, days)
    assert whole is not None
    return replace(whole, flow_m3s=flow_m3s)
