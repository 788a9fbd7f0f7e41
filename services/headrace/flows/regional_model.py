"""A fitted flow method with what all methods share: batches, intervals and range checks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from headrace.flows.gauges import Gauges
from headrace.flows.method import FlowMethod, FlowModel, Prediction, State
from headrace.flows.method_options import MethodOptions
from headrace.flows.targets import Targets
from headrace_kernels.arrays import Floats

if TYPE_CHECKING:
    from headrace.process.context import Context

BATCH = 20_000


@dataclass(frozen=True)
class Interval:
    """The 90 % bounds of each target's mean flow and of each point of its curve, in m³/s."""

    mean_low: Floats
    mean_high: Floats
    low: Floats  # [targets, k]
    high: Floats


@dataclass(frozen=True)
class RegionalModel:
    method: FlowMethod
    options: MethodOptions
    gauges: Gauges  # the donors
    fitted: FlowModel

    @property
    def assumptions(self) -> list[tuple[str, str]]:
        return [*self.fitted.assumptions, *self.gauges.assumptions()]

    @property
    def warnings(self) -> list[str]:
        return []

    def mean_m3s(self, targets: Targets) -> Floats:
        return np.concatenate([self.fitted.mean_m3s(part) for part in _batches(targets)])

    def predict(self, targets: Targets) -> Prediction:
        means, tables, ids = [], list[Floats](), []
        for part in _batches(targets):
            prediction = self.fitted.predict(part)
            used, which = np.unique(prediction.shape_ids, return_inverse=True)
            means.append(prediction.mean_m3s)
            ids.append(which + sum(map(len, tables)))
            precision = float if len(targets) <= BATCH else np.float32
            tables.append(prediction.shape_table[used].astype(precision))
        return Prediction(np.concatenate(means), np.concatenate(tables), np.concatenate(ids))

    def interval(self, targets: Targets, prediction: Prediction) -> Interval:
        """Bounds round a prediction for at most BATCH targets."""
        unknown = np.full_like(prediction.flow_m3s, np.nan)
        return Interval(unknown[:, 0], unknown[:, 0], unknown, unknown)

    def describe(self, targets: Targets) -> pd.DataFrame:
        """`flow_source` and `flags`."""
        parts = [self.fitted.describe(part) for part in _batches(targets)]
        return pd.concat(parts, ignore_index=True)

    def state(self) -> State:
        return {"fitted": self.fitted.state()}


def fit_model(
    method: FlowMethod,
    donors: Gauges,
    options: MethodOptions,
    context: Context | None = None,
    state: State | None = None,
) -> RegionalModel:
    """Fit, or restore from the `state()` of a model with the same gauges."""
    fitted = method.fit(donors, options, state["fitted"] if state else None)
    return RegionalModel(method, options, donors, fitted)


def _batches(targets: Targets) -> Iterator[Targets]:
    for start in range(0, max(len(targets), 1), BATCH):
        yield targets[start : start + BATCH]
