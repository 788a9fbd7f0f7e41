"""Warms a model up, and runs the members of a forecast."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from headrace.forecast.ensemble.results import Ensemble
from headrace.process.context import Context
from headrace.runoff.forcing import Forcing
from headrace.runoff.models.interface import State
from headrace.runoff.simulation import Engine
from headrace_kernels.arrays import Floats, Indices


def advance(
    engine: Engine, values: Floats, state: State | None, forcings: Sequence[Forcing], at: Indices
) -> tuple[State, Floats]:
    """The state after the forcings, and the flows [rows of `at`, all their steps in turn].

    `values` is [sub-basins, parameters], as a saved model has them. No state is a cold start.
    """
    raise NotImplementedError


def run_ensemble(
    engine: Engine,
    values: Floats,
    state: State,
    weather: Any,
    correction: Any,
    url: str,
    at: Indices,
    context: Context,
    *,
    thresholds_m3s: Floats | None = None,
) -> Ensemble:
    """Write every reach's flow to `url`. `thresholds_m3s` is [reaches, periods].

    Dam releases are the engine's boundaries: see `releases.with_releases(model, inputs)`.
    """
    raise NotImplementedError
