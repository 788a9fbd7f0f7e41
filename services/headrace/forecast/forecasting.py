"""From what was read to flows, warnings and the next states."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from headrace.forecast.ensemble.running import run_ensemble
from headrace.forecast.flows import PointFlows
from headrace.forecast.reading import Given
from headrace.forecast.states import CycleState
from headrace.forecast.updating.observations import Observations
from headrace.forecast.updating.update import correction_at
from headrace.forecast.warm_up import run_on
from headrace.forecast.warnings.assessment import Assessment, assess
from headrace.process.context import Context


@dataclass(frozen=True, kw_only=True, eq=False)
class Forecast:
    flows: PointFlows  # its points' flags are all that bear on the flow
    assessment: Assessment
    balance: pd.DataFrame
    states: list[CycleState]
    warnings: tuple[str, ...]
    assumptions: tuple[tuple[str, str], ...]


def make_forecast(given: Given, store_url: str, context: Context) -> Forecast:
    """Every reach's flow goes straight to `store_url`, since it may not fit in memory."""
    model, steps, points = given.model, given.future.steps, given.points.table
    context.progress("Warming the model up")
    now = run_on(model, given.start.state, given.past, given.observations, "firm")
    assert now.state.stores is not None
    memory = now.memory
    update = correction_at(
        steps.issue_time, model, memory.simulated, given.observations, memory, steps
    )
    rows = points["subbasin"].to_numpy(np.int64)
    ensemble = run_ensemble(
        *(model.engine, model.values, now.state.stores, given.future, update.correction),
        *(store_url, rows, context),
        thresholds_m3s=given.watch.thresholds.flow_m3s,
    )

    model, of_correction = update.flagged(model, ensemble.limited)
    of_all = [*given.flags, *ensemble.flags]
    flags = [
        [*own.split(";"), *model.flags[row].split(";"), *update.flags.get(name, ()), *of_all]
        for name, row, own in zip(points["id"], rows, points["flags"], strict=True)
    ]
    flows = PointFlows(
        steps=steps,
        points=points.assign(flags=[";".join(filter(None, dict.fromkeys(f))) for f in flags]),
        flow_m3s=ensemble.flow_m3s * points["share"].to_numpy()[:, None, None],
        recent=update.recent,
    )
    assessment = assess(given.watch, model, ensemble.peaks, flows, context, flags=of_all)
    parts = (given, now, update, ensemble, assessment)
    warnings = [*(line for part in parts for line in part.warnings), *of_correction]
    return Forecast(
        flows=flows,
        assessment=assessment,
        balance=ensemble.balance,
        states=_states_to_save(given, now.state),
        warnings=tuple(dict.fromkeys(warnings)),
        assumptions=tuple(dict.fromkeys(line for part in parts for line in part.assumptions)),
    )


def _states_to_save(given: Given, now: CycleState) -> list[CycleState]:
    """A lone member may be the weather that really came, and the next file may follow on."""
    if given.is_trial:
        return []
    if "forecast_as_past" in given.flags:
        now = replace(now, guessed_until=now.time)
    if len(given.future.steps.members) > 1:
        return [now]
    ahead = run_on(given.model, now, [given.future.forcing(0)], Observations(), "provisional")
    return [now, ahead.state] if now.kind == "firm" else [ahead.state]
