"""Lets a land model that knows only whole days take shorter steps."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from headrace.runoff.forcing import Forcing
from headrace.runoff.models.interface import LandModel, LandRun, State
from headrace_kernels.arrays import Floats

DAY_S = 86_400
# Of a day that has begun, each [1, sub-basins]. The model's own stores wait at that day's start.
_SECONDS, _RAIN, _PET, _WARMTH, _RUNOFF = _BEGUN = (
    *("day_seconds", "day_rain_mm", "day_pet_mm", "day_degree_seconds", "day_runoff_mm"),
)


def seconds_into_day(state: State | None) -> int:
    return int(state[_SECONDS].flat[0]) if state and _SECONDS in state else 0


def at_any_step(land: LandModel) -> LandModel:
    return land if land.sub_daily else WholeDays(land)


class WholeDays(LandModel):
    """Adds each day's weather up, and spreads its runoff evenly. It takes one set of values.

    An unfinished day gives its share of the runoff of the rain so far. The hours that finish it
    give the rest of the whole day's runoff, so no water is lost where a run ends within a day.
    """

    def __init__(self, land: LandModel) -> None:
        self._land = land
        self.name, self.parameters, self.has_snow = land.name, land.parameters, land.has_snow

    @property
    def assumptions(self) -> list[tuple[str, str]]:
        return self._land.assumptions

    def run(self, forcing: Forcing, values: Floats, state: State | None = None) -> LandRun:
        before_s, step_s = seconds_into_day(state), round(forcing.step_h * 3600)
        if forcing.step_h >= 24 and not before_s:
            return self._land.run(forcing, values, state)
        count, own = len(forcing.series), dict(state or {})
        begun = {name: own.pop(name, np.zeros((1, count)))[0] for name in _BEGUN}
        overlap_s = _overlap_s(len(forcing.time), step_s, before_s)
        whole, after_s = divmod(before_s + step_s * len(forcing.time), DAY_S)

        def by_day(name: str, of_steps: Floats, per_second: float) -> Floats:
            sums: Floats = (np.asarray(of_steps, float) @ overlap_s)[forcing.series] * per_second
            sums[:, 0] += begun[name]
            return sums

        sums = {
            _RAIN: by_day(_RAIN, forcing.rain_mm, 1 / step_s),
            _PET: by_day(_PET, forcing.pet_mm, 1 / step_s),
        }
        if forcing.temperature_c is not None:
            sums[_WARMTH] = by_day(_WARMTH, forcing.temperature_c, 1)
        days = _as_days(forcing, sums, before_s, after_s)
        runoff_mm = np.empty(days.rain_mm.shape)
        balance = dict.fromkeys(("evaporation", "other_loss", "storage_change"), np.zeros(count))
        if whole or not own:
            # A cold start within its first day runs no day, which only sets the stores up.
            done = self._land.run(days.during(slice(whole)), values, own or None)
            runoff_mm[:, :whole], own = done.runoff_mm[0], done.state
            balance = {name: done.balance_mm[name][0] for name in balance}
        if after_s:
            unfinished = self._land.run(days.during(slice(whole, None)), values, own)
            runoff_mm[:, whole:] = unfinished.runoff_mm[0]

        overdrawn_mm = np.maximum(begun[_RUNOFF] - runoff_mm[:, 0], 0)
        runoff_mm[:, 0] = np.maximum(runoff_mm[:, 0] - begun[_RUNOFF], 0)
        per_second = runoff_mm / DAY_S
        per_second[:, 0] = runoff_mm[:, 0] / (DAY_S - before_s)
        by_step = np.ascontiguousarray(per_second @ overlap_s.T)

        waiting_mm = np.zeros(count)
        if after_s:
            left = {name: total[:, -1] for name, total in sums.items()}
            left[_SECONDS] = np.full(count, float(after_s))
            left[_RUNOFF] = per_second[:, -1] * (after_s if whole else after_s - before_s)
            left[_RUNOFF] += 0 if whole else begun[_RUNOFF]
            own = own | {name: store[None] for name, store in left.items()}
            waiting_mm = left[_RAIN] - left[_RUNOFF]
        balance = {
            "rain": forcing.rain_mm.sum(axis=1, dtype=float)[forcing.series],
            "evaporation": balance["evaporation"],
            "runoff": by_step.sum(axis=1),
            "other_loss": balance["other_loss"] - (overdrawn_mm if whole else 0),
            "storage_change": balance["storage_change"]
            + waiting_mm
            - begun[_RAIN]
            + begun[_RUNOFF],
        }
        return LandRun(
            runoff_mm=by_step[None],
            state=own,
            balance_mm={name: depth[None] for name, depth in balance.items()},
        )


def _overlap_s(steps: int, step_s: int, before_s: int) -> sparse.csr_array:
    """[steps, days]: the seconds that each step has in each day."""
    of_steps = before_s + step_s * np.arange(steps + 1)
    edges = np.union1d(of_steps, np.arange(DAY_S, of_steps[-1], DAY_S))
    places = (edges[:-1] - before_s) // step_s, edges[:-1] // DAY_S
    return sparse.csr_array((np.diff(edges).astype(float), places))


def _as_days(forcing: Forcing, sums: dict[str, Floats], before_s: int, after_s: int) -> Forcing:
    """An unfinished day has its rain so far, and goes on evaporating as it has."""
    known_s = np.full(sums[_RAIN].shape[1], DAY_S)
    known_s[-1] = after_s or DAY_S
    start = forcing.time[0] - pd.Timedelta(seconds=before_s)
    return replace(
        forcing,
        time=pd.date_range(start, periods=len(known_s)),
        step_h=24.0,
        rain_mm=sums[_RAIN],
        pet_mm=sums[_PET] * (DAY_S / known_s),
        temperature_c=sums[_WARMTH] / known_s if _WARMTH in sums else None,
        elevation_m=forcing.elevation_m[forcing.series],
        series=np.arange(len(forcing.series)),
    )
