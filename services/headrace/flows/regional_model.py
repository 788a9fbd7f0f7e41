"""A fitted flow method with what all methods share: batches, intervals and range checks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from headrace.flows.flags import with_flags
from headrace.flows.folds import hold_out
from headrace.flows.gauges import Gauges
from headrace.flows.intervals import Calibration, ErrorModel, Interval
from headrace.flows.method import FlowMethod, FlowModel, Prediction, State
from headrace.flows.method_options import MethodOptions
from headrace.flows.prediction_check import check_prediction
from headrace.flows.simulated import SimulatedFlows
from headrace.flows.targets import Targets
from headrace.process.registry import FLOW_METHODS
from headrace.report.formatting import counted
from headrace_kernels.arrays import Floats

if TYPE_CHECKING:
    from headrace.process.context import Context

__all__ = ["BATCH", "Interval", "RegionalModel", "fit_model", "simulated_model"]

BATCH = 20_000
_FEW_ERRORS = 10


@dataclass(frozen=True)
class RegionalModel:
    method: FlowMethod
    options: MethodOptions
    gauges: Gauges  # the donors
    fitted: FlowModel
    errors: ErrorModel
    calibration: Calibration

    @property
    def assumptions(self) -> list[tuple[str, str]]:
        count = self.calibration.errors
        basis = "errors that are usual for such estimates"
        if count:
            held = f"the errors at {counted(count, 'held-out gauge')}"
            basis = f"{basis}, and {held}" if count < _FEW_ERRORS else held
        if isinstance(self.fitted, SimulatedFlows) and len(self.gauges.table):
            basis = f"{basis}, and the simulation's misfit at its gauges"
        intervals = (
            f"90 %, from {basis}. They narrow towards a gauge on the same river, and widen "
            "beyond the gauges' range of attributes and their region."
        )
        return [*self.fitted.assumptions, ("Flow intervals", intervals), *self.gauges.assumptions()]

    @property
    def warnings(self) -> list[str]:
        return []

    @property
    def _is_plugin(self) -> bool:
        return FLOW_METHODS.is_plugin(self.method.name)

    def mean_m3s(self, targets: Targets) -> Floats:
        if self._is_plugin:
            return self.predict(targets).mean_m3s
        return np.concatenate([self.fitted.mean_m3s(part) for part in _batches(targets)])

    def predict(self, targets: Targets) -> Prediction:
        means, tables, ids = [], list[Floats](), []
        for part in _batches(targets):
            prediction = self.fitted.predict(part)
            if self._is_plugin:
                check_prediction(self.method.name, prediction, len(part))
            used, which = np.unique(prediction.shape_ids, return_inverse=True)
            means.append(prediction.mean_m3s)
            ids.append(which + sum(map(len, tables)))
            precision = float if len(targets) <= BATCH else np.float32
            tables.append(prediction.shape_table[used].astype(precision))
        return Prediction(np.concatenate(means), np.concatenate(tables), np.concatenate(ids))

    def interval(self, targets: Targets, prediction: Prediction) -> Interval:
        """Bounds round a prediction for at most BATCH targets."""
        return self.errors.interval(self.calibration, targets, prediction)

    def describe(self, targets: Targets) -> pd.DataFrame:
        """`flow_source` and `flags`."""
        parts = [self.fitted.describe(part) for part in _batches(targets)]
        described = pd.concat(parts, ignore_index=True)
        flags = described["flags"]
        outside = self.errors.range.outside(targets)
        outside &= ~flags.str.contains("outside_range").to_numpy(bool)
        described["flags"] = with_flags(flags.to_numpy(), {"outside_range": outside})
        return described.astype({"flags": str})

    def state(self) -> State:
        return {"fitted": self.fitted.state(), "intervals": self.calibration.state()}


def fit_model(
    method: FlowMethod,
    donors: Gauges,
    options: MethodOptions,
    context: Context | None = None,
    state: State | None = None,
) -> RegionalModel:
    """Fit, or restore from the `state()` of a model with the same gauges."""
    fitted = method.fit(donors, options, state["fitted"] if state else None)
    errors = ErrorModel(fitted, donors, uses_gauges=method.needs_gauges)
    if state:
        calibration = Calibration.restore(state["intervals"])
    else:
        calibration = errors.calibrate(hold_out(method, fitted, donors, options))
    return RegionalModel(method, options, donors, fitted, errors, calibration)


def simulated_model(method: FlowMethod, flows: SimulatedFlows) -> RegionalModel:
    has_gauges = len(flows.gauges.table) > 0
    errors = ErrorModel(flows, flows.gauges, uses_gauges=has_gauges, adds_misfit=True)
    calibration = Calibration.usual(is_guess=has_gauges and not flows.is_calibrated)
    return RegionalModel(method, MethodOptions(), flows.gauges, flows, errors, calibration)


def _batches(targets: Targets) -> Iterator[Targets]:
    for start in range(0, max(len(targets), 1), BATCH):
        yield targets[start : start + BATCH]
