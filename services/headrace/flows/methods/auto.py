"""A blend of the flow methods, weighted by how well each predicts gauges that it has not seen."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from headrace.flows.folds import hold_out
from headrace.flows.gauged_rivers import NONE, GaugedRivers
from headrace.flows.gauges import Gauges
from headrace.flows.log_shapes import from_logs, to_logs
from headrace.flows.method import (
    FlowMethod,
    FlowModel,
    HeldOut,
    Prediction,
    State,
    UnsuitableError,
    flow_method,
)
from headrace.flows.method_options import MethodOptions
from headrace.flows.nearness import blocks, distances_km, overlap
from headrace.flows.shapes import valid_shapes
from headrace.flows.targets import Targets
from headrace.records.duration import EXCEEDANCE_PCT
from headrace_kernels.arrays import Floats, Indices

if TYPE_CHECKING:
    from headrace.report.page import Page

KRIGING, AREA_RATIO = "kriging", "area-ratio"
# These do not pass through the gauges, so their weight fades towards one.
SMOOTHERS = ("regression", "index-flow", "parametric")
FEWEST_TO_BLEND = 3
FEWEST_TO_TEST = 10  # With fewer gauges, the method that scores best is mostly the luckiest.

_PRIOR_GAUGES = 20  # The weights that are expected beforehand count for this many gauges.
_LEAST_WEIGHT = 0.05
_MOST_DISSENT = np.log(5)  # No method counts as further than this from kriging.
_SCORED = EXCEEDANCE_PCT.searchsorted([10, 30, 50, 70, 95])

Weights = dict[str, float]  # of the methods other than kriging, which has the rest


class Blend(FlowModel):
    """Kriging, moved in logs towards each other method by that method's weight."""

    def __init__(self, gauges: Gauges, options: MethodOptions, state: State | None) -> None:
        self._donors, self._gauges, self._options = gauges, gauges.targets(), options
        self._rivers = GaugedRivers(self._gauges)
        self._held: dict[str, HeldOut] = {}
        self._models: dict[str, FlowModel] = {}
        self._mean_weights: Weights
        self._shape_weights: Weights
        if state:
            for name, own in state["methods"].items():
                self._models[name] = flow_method(name).fit(gauges, options, own or None)
            self._mean_weights, self._shape_weights = state["mean"], state["shape"]
        else:
            self._weigh()
        self._kriging = self._models[KRIGING]

    @property
    def assumptions(self) -> list[tuple[str, str]]:
        why = "by how well each predicted gauges that were held out"
        if len(self._gauges) < FEWEST_TO_TEST:
            why = "by the number of gauges, which are too few to tell the methods apart"
        rule = (
            f"A blend of methods, weighted {why}. Mean flow: {_in_words(self._mean_weights)}. "
            f"Curve shape: {_in_words(self._shape_weights)}. At a gauge the flows are the gauge's."
        )
        parts = [
            (f"{topic}, {name}", text)
            for name, model in self._models.items()
            for topic, text in model.assumptions
        ]
        return [("Flows", rule), *parts]

    @property
    def attributes_used(self) -> list[str]:
        return sorted({name for model in self._models.values() for name in model.attributes_used})

    def mean_m3s(self, targets: Targets) -> Floats:
        means = {n: self._models[n].mean_m3s(targets) for n in (KRIGING, *self._mean_weights)}
        mean_m3s = _blend_means(means, self._mean_weights, self._ungauged(targets))
        return self._mean_between_gauges(mean_m3s, targets)

    def predict(self, targets: Targets) -> Prediction:
        found = {name: model.predict(targets) for name, model in self._models.items()}
        ungauged = self._ungauged(targets)
        means = {name: prediction.mean_m3s for name, prediction in found.items()}
        mean_m3s = _blend_means(means, self._mean_weights, ungauged)
        mean_m3s = self._mean_between_gauges(mean_m3s, targets)
        if not self._donors.has_curve.any():
            return Prediction(mean_m3s, found[KRIGING].shape_table, found[KRIGING].shape_ids)
        tables = {n: found[n].shape_table[found[n].shape_ids] for n in found}
        shapes = _blend_shapes(tables, self._shape_weights, ungauged)

        rows, upper, lower = self._nested_pairs(targets)
        ends = self._donors.flow_m3s[[upper, lower]]
        known = np.isfinite(ends[:, :, 0]).all(axis=0) & (mean_m3s[rows] > 0)
        rows, ends = rows[known], ends[:, known] / mean_m3s[rows[known], None]
        shapes[rows] = valid_shapes(np.clip(shapes[rows], ends.min(axis=0), ends.max(axis=0)))
        return Prediction(mean_m3s, shapes, np.arange(len(targets)))

    def doubt(self, targets: Targets) -> Floats | None:
        return self._kriging.doubt(targets)

    def held_out(self) -> HeldOut:
        held = {name: self._held_out(name) for name in self._models}
        ungauged = np.ones(len(self._gauges))
        mean_m3s = _blend_means({n: held[n].mean_m3s for n in held}, self._mean_weights, ungauged)
        shapes = _blend_shapes({n: held[n].shapes for n in held}, self._shape_weights, ungauged)
        return HeldOut(mean_m3s, shapes, held[KRIGING].doubt, held[KRIGING].folds)

    def describe(self, targets: Targets) -> pd.DataFrame:
        described = self._kriging.describe(targets)
        return described.assign(flow_source=described["flow_source"].replace(KRIGING, AUTO.name))

    def state(self) -> State:
        methods = {name: model.state() for name, model in self._models.items()}
        return {"methods": methods, "mean": self._mean_weights, "shape": self._shape_weights}

    def add_to(self, page: Page) -> None:
        for model in self._models.values():
            model.add_to(page)

    def _weigh(self) -> None:
        count = len(self._gauges)
        for name in (KRIGING, AREA_RATIO, *(SMOOTHERS if count >= FEWEST_TO_TEST else ())):
            with suppress(UnsuitableError):
                self._models[name] = flow_method(name).fit(self._donors, self._options, None)
        self._mean_weights = self._shape_weights = _expected_weights(count)
        if count < FEWEST_TO_TEST:
            return
        held = {name: self._held_out(name) for name in self._models}
        observed = self._donors.table["mean_m3s"].to_numpy(float)
        kriged = held[KRIGING].mean_m3s
        means = {name: _log_ratio(held[name].mean_m3s, kriged)[:, None] for name in held}
        self._mean_weights = _stack(_log_ratio(observed, kriged)[:, None], means)
        logs = {name: to_logs(held[name].shapes)[:, _SCORED] for name in held}
        shapes = {name: logs[name] - logs[KRIGING] for name in logs}
        errors = to_logs(self._donors.shapes)[:, _SCORED] - logs[KRIGING]
        self._shape_weights = _stack(errors, shapes)
        kept = (KRIGING, *self._mean_weights, *self._shape_weights)
        self._models = {name: model for name, model in self._models.items() if name in kept}

    def _held_out(self, name: str) -> HeldOut:
        if name not in self._held:
            method, model = flow_method(name), self._models[name]
            self._held[name] = hold_out(method, model, self._donors, self._options)
        return self._held[name]

    def _ungauged(self, targets: Targets) -> Floats:
        """0 at a gauge, rising to 1 where no gauge shares the catchment."""
        if not any(name in SMOOTHERS for name in self._models):
            return np.ones(len(targets))
        shared = [
            overlap(part, self._gauges, distances_km(part, self._gauges)).max(axis=1)
            for part in blocks(targets, len(self._gauges))
        ]
        return np.asarray(1 - np.concatenate(shared) ** 2)

    def _nested_pairs(self, targets: Targets) -> tuple[Indices, Indices, Indices]:
        """The targets that lie between two gauges on a river, and those gauges."""
        upper, lower = self._rivers.largest_upstream(targets), self._rivers.next_downstream(targets)
        rows = np.flatnonzero((upper != NONE) & (lower != NONE) & (upper != lower))
        return rows, upper[rows], lower[rows]

    def _mean_between_gauges(self, mean_m3s: Floats, targets: Targets) -> Floats:
        rows, upper, lower = self._nested_pairs(targets)
        ends = self._donors.table["mean_m3s"].to_numpy(float)[[upper, lower]]
        mean_m3s[rows] = np.clip(mean_m3s[rows], ends.min(axis=0), ends.max(axis=0))
        return mean_m3s


def _expected_weights(gauges: int) -> Weights:
    """The area ratio has all the weight with two gauges, and kriging gains it as they grow."""
    return {AREA_RATIO: min((FEWEST_TO_BLEND - 1) / max(gauges, 1), 1)}


def _stack(errors: Floats, moves: Mapping[str, Floats]) -> Weights:
    """The weights, none negative and 1 in all, whose `moves` best cancel kriging's errors."""
    known = np.isfinite(errors).all(axis=1)
    count = int(known.sum())
    expected = _expected_weights(count)
    if count < FEWEST_TO_TEST:
        return expected
    wanted = errors[known].ravel()
    columns = np.column_stack([_tamed(move[known]).ravel() for move in moves.values()])
    # Reweighted towards the least absolute error, so that one odd gauge does not choose.
    left, small = wanted, np.median(np.abs(wanted)) + 1e-3
    for _ in range(5):
        trust = np.sqrt(small / np.maximum(np.abs(left), small))
        heavy = np.full(len(moves), 1e3)
        system = np.vstack([columns * trust[:, None], heavy])
        best = nnls(system, np.append(wanted * trust, heavy[0]))[0]
        left = wanted - columns @ best
    share = count / (count + _PRIOR_GAUGES)
    weights = {
        name: float(share * weight + (1 - share) * expected.get(name, 0))
        for name, weight in zip(moves, best, strict=True)
    }
    return {name: w for name, w in weights.items() if name != KRIGING and w >= _LEAST_WEIGHT}


def _log_ratio(flows: Floats, kriged: Floats) -> Floats:
    ratio = np.divide(flows, kriged, out=np.full(len(flows), np.nan), where=kriged > 0)
    return np.asarray(np.log(np.maximum(ratio, 1e-3)))


def _tamed(moves: Floats) -> Floats:
    """A method that gives no flow for a target has no say there."""
    return np.clip(np.nan_to_num(moves), -_MOST_DISSENT, _MOST_DISSENT)


def _blend_means(means: dict[str, Floats], weights: Weights, ungauged: Floats) -> Floats:
    kriged, move = means[KRIGING], np.zeros(len(ungauged))
    for name, weight in weights.items():
        say = weight * ungauged if name in SMOOTHERS else weight
        move += say * _tamed(_log_ratio(means[name], kriged))
    return np.asarray(kriged * np.exp(move))


def _blend_shapes(shapes: dict[str, Floats], weights: Weights, ungauged: Floats) -> Floats:
    if not weights:
        return shapes[KRIGING]
    kriged = to_logs(shapes[KRIGING])
    logs = kriged.copy()
    for name, weight in weights.items():
        say = weight * ungauged[:, None] if name in SMOOTHERS else weight
        logs += say * _tamed(to_logs(shapes[name]) - kriged)
    return from_logs(logs)


def _in_words(weights: Weights) -> str:
    shares = {KRIGING: 1 - sum(weights.values()), **weights}
    return ", ".join(f"{name} {100 * share:.0f} %" for name, share in shares.items())


def _fit(gauges: Gauges, options: MethodOptions, state: State | None) -> FlowModel:
    if len(gauges.table) < FEWEST_TO_BLEND:
        return flow_method(AREA_RATIO).fit(gauges, options, state)
    return Blend(gauges, options, state)


AUTO = FlowMethod(
    name="auto",
    summary="The area ratio with one or two gauges, else a blend of the methods by their skill.",
    fit=_fit,
)
