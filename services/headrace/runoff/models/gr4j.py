"""The gr4j model, at daily or shorter steps."""

import math

import numpy as np

from headrace.runoff.basin import Basin
from headrace.runoff.forcing import Forcing
from headrace.runoff.models.interface import State, parameter
from headrace.runoff.models.land import Changes, GroundRun, Parameters, SnowAndGround, Values
from headrace_kernels.arrays import Floats
from headrace_kernels.runoff.gr4j import run_gr4j

_PARAMETERS = (
    parameter("X1", "Capacity of the production store", "mm", 350, (10, 3000), (1, 20000), "log"),
    parameter("X2", "Gain from groundwater, or loss to it", "mm/day", 0, (-10, 6), (-100, 100)),
    parameter("X3", "Capacity of the routing store", "mm", 90, (5, 1500), (1, 20000), "log"),
    parameter("X4", "Time base of the unit hydrograph", "days", 1.7, (0.5, 10), (0.5, 20), "log"),
)
# A daily step moves each day's water to the start of that day, once into the unit hydrograph and
# once into the routing store. A fitted X4 makes up for that, so shorter steps take it out again.
_DAILY_HEAD_START_DAYS = 1.0
_LEAST_SHARE_OF_X4 = 0.1
# A daily step sets a whole day's evaporation against a shower. Shorter ones need a store for that.
_CANOPY_MM = 1.5
_LEAST_ROOM = 0.05  # of the routing store, which raises its outflow by a quarter


def _time_base_days(x4: Floats, step_days: float) -> Floats:
    shortened = x4 - _DAILY_HEAD_START_DAYS * (1 - step_days)
    return np.asarray(np.maximum(shortened, _LEAST_SHARE_OF_X4 * x4))


def _rebinned(queue: Floats, old_h: float, new_h: float, early_h: float) -> Floats:
    """The same water in steps of `new_h`, `early_h` sooner, less what is then overdue."""
    length = queue.shape[2]
    steps = math.ceil((length * old_h - early_h) / new_h)
    edges = (early_h + new_h * np.arange(steps + 1)) / old_h
    return queue @ np.diff(np.clip(edges - np.arange(length)[:, None], 0, 1), axis=1)


def _room_mm(state: State, x3: Floats, old_h: float) -> Floats:
    """What the routing store can take at once without releasing faster than its queue fills it."""
    per_day = state["to_store_mm"][..., 0] * 24 / old_h
    steady_mm = (4 * x3**4 * per_day) ** 0.2
    held_mm = state["routing_mm"]
    return np.asarray(np.maximum(steady_mm - held_mm, _LEAST_ROOM * held_mm))


def _at_step(state: State, step_h: float, x3: Floats) -> State:
    """A step's inflow enters the routing store at its start, on average half a step early.

    So half the difference between the steps moves between queue and store, or the flow would jump.
    """
    old_h = float(state["step_h"].flat[0])
    if old_h == step_h:
        return state
    early_h, queue = (old_h - step_h) / 2, state["to_store_mm"]
    due_mm = queue @ np.clip(abs(early_h) / old_h - np.arange(queue.shape[2]), 0, 1)
    to_store = _rebinned(queue, old_h, step_h, early_h)
    if early_h > 0:
        # After a downpour, all of it at once would make a spike. The rest comes in the old step.
        moved_mm = np.minimum(due_mm, _room_mm(state, x3, old_h))
        soon = np.arange(to_store.shape[2]) < old_h / step_h
        to_store = to_store + (due_mm - moved_mm)[..., None] * soon / soon.sum()
    else:
        moved_mm = -np.minimum(due_mm, state["routing_mm"])
        to_store[..., 0] -= moved_mm
    return state | {
        "routing_mm": state["routing_mm"] + moved_mm,
        "to_store_mm": to_store,
        "direct_mm": _rebinned(state["direct_mm"], old_h, step_h, 0),
    }


def _queue(saved: Floats, shape: tuple[int, ...], steps: float) -> Floats:
    queue = np.zeros((*shape, max(math.ceil(steps), saved.shape[2])))
    queue[..., : saved.shape[2]] = saved
    return queue


class Gr4j(SnowAndGround):
    name = "gr4j"
    sub_daily = True

    def __init__(self, basin: Basin, snow: Parameters, changes: Changes) -> None:
        super().__init__(basin, _PARAMETERS, snow, changes)

    @property
    def assumptions(self) -> list[tuple[str, str]]:
        start = "GR4J, from a production store 30 % full and a routing store half full"
        return [("Land model", start), *super().assumptions]

    def _run_ground(
        self, forcing: Forcing, water: Floats, values: Values, state: State | None
    ) -> GroundRun:
        shape, step_days = water.shape[:2], forcing.step_h / 24
        runs = math.prod(shape)
        if state is None:
            state = {"production_mm": 0.3 * values["X1"], "routing_mm": 0.5 * values["X3"]}
            state["canopy_mm"] = np.zeros(shape)
            state |= dict.fromkeys(("to_store_mm", "direct_mm"), np.zeros((1, 1, 1)))
        else:
            state = _at_step(state, forcing.step_h, values["X3"])
        base_days = _time_base_days(values["X4"], step_days)
        stores = np.empty((*shape, 3))
        # A state saved under other parameters may hold more than fits, which then runs off.
        stores[..., 0] = np.minimum(state["production_mm"], values["X1"])
        stores[..., 1] = state["routing_mm"] + (state["production_mm"] - stores[..., 0])
        stores[..., 2] = state["canopy_mm"]
        to_store = _queue(state["to_store_mm"], shape, base_days.max() / step_days)
        direct = _queue(state["direct_mm"], shape, 2 * base_days.max() / step_days)

        def stored_mm() -> Floats:
            total: Floats = stores.sum(axis=2) + to_store.sum(axis=2) + direct.sum(axis=2)
            return total

        before_mm = stored_mm()
        totals = run_gr4j(
            water.reshape(runs, -1),
            np.ascontiguousarray(forcing.pet_mm, float),
            np.tile(forcing.series.astype(np.int64), shape[0]),
            np.stack([x.ravel() for x in (values["X1"], values["X2"], values["X3"], base_days)], 1),
            step_days,
            _CANOPY_MM * (1 - step_days),
            stores.reshape(runs, -1),
            to_store.reshape(runs, -1),
            direct.reshape(runs, -1),
        ).reshape(*shape, 2)
        after = {
            "production_mm": stores[..., 0],
            "routing_mm": stores[..., 1],
            "canopy_mm": stores[..., 2],
            "to_store_mm": to_store,
            "direct_mm": direct,
            "step_h": np.full(shape, float(forcing.step_h)),
        }
        return GroundRun(after, totals[..., 0], totals[..., 1], stored_mm() - before_mm)
