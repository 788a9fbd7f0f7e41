"""Brings a state to the issue time, and makes the states that a run hands on."""

from dataclasses import dataclass

import pandas as pd

from headrace.forecast.ensemble.releases import uncovered_warnings
from headrace.forecast.ensemble.running import advance
from headrace.forecast.states import CycleState, Kind
from headrace.forecast.updating.memory import Memory, point_rows, simulated_spans
from headrace.forecast.updating.observations import Observations
from headrace.runoff.forcing import Forcing
from headrace.runoff.saved_model import SavedModel


@dataclass(frozen=True, eq=False)
class Advanced:
    state: CycleState
    memory: Memory
    warnings: tuple[str, ...]
    assumptions: tuple[tuple[str, str], ...]


def run_on(
    model: SavedModel,
    start: CycleState,
    forcings: list[Forcing],
    observations: Observations,
    kind: Kind,
) -> Advanced:
    """The state after the forcings. Without any, it is the start, and keeps its kind."""
    time = start.time
    if forcings:
        time = forcings[-1].time[-1] + pd.Timedelta(hours=forcings[-1].step_h)
    stores, flow_m3s = advance(
        model.engine, model.values, start.stores, forcings, point_rows(model)
    )
    memory = Memory.from_arrays(start.memory) if start.memory else Memory.of_model(model)
    memory = memory.until(time, simulated_spans(forcings, flow_m3s), observations)
    state = CycleState(
        time=time,
        kind=kind if forcings else start.kind,
        stores=stores,
        trace=start.trace.extended(forcings),
        memory=memory.to_arrays(),
        guessed_until=time if kind == "provisional" else start.guessed_until,
    )
    warnings = [line for forcing in forcings for line in forcing.warnings]
    for forcing in forcings:
        warnings += uncovered_warnings(model.engine, forcing.time, forcing.step_h)
    assumptions = (line for forcing in forcings for line in forcing.assumptions)
    return Advanced(state, memory, tuple(warnings), tuple(assumptions))
