"""Kriging of runoff and of curve shapes, over position and catchment attributes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from headrace.flows.flags import with_flags
from headrace.flows.folds import refit_folds, shuffled_ranks
from headrace.flows.gauges import M3S_PER_MM_KM2, Gauges
from headrace.flows.intervals import gauge_errors
from headrace.flows.log_shapes import from_logs, to_logs
from headrace.flows.method import FlowMethod, FlowModel, HeldOut, Prediction, State
from headrace.flows.methods.area_ratio import FAR_KM
from headrace.flows.methods.blas_threads import one_blas_thread
from headrace.flows.methods.gaussian_process import (
    Covariance,
    GaussianProcess,
    Pairs,
    product,
    robust_noise,
    search,
)
from headrace.flows.methods.kriging_features import Features
from headrace.flows.nearness import blocks, distances_km, overlap, overlap_of_gauges
from headrace.flows.targets import Targets
from headrace.records.duration import EXCEEDANCE_PCT
from headrace_kernels.arrays import Floats, Indices, Mask

if TYPE_CHECKING:
    from headrace.report.page import Page

MOST_SEARCHED = 400  # gauges; all of them are used once the covariance is found
_MANY = 60  # With more gauges a fold hardly moves the covariance, so it is not searched again.

# Each part of the curve has its own covariance, found at these exceedances.
_ANCHORS = {"high flows": (10, 30, 50), "low flows": (70, 90, 95)}
_LOW_SHARE = np.interp(EXCEEDANCE_PCT, [40, 80], [0, 1])
_SHARES = {"high flows": 1 - _LOW_SHARE, "low flows": _LOW_SHARE}
# How much logs differ between the rivers of a region. It counts for as much as a few gauges.
_USUAL_SPREAD, _SPREAD_GAUGES = 0.5, 3
_DRY_SHARE = 0.01  # of the median runoff: added before the log, so that a gauge may be dry
_HANDOVER = 0.8  # The last of a gauge's misfit is made up from this share of its catchment on.


class _Field:
    """Columns of logs at some of the gauges, and the Gaussian process that carries them."""

    def __init__(
        self,
        logs: Floats,
        known: Mask,
        anchors: Indices,
        error: Floats,
        pairs: Pairs,
        ranks: Indices,
        saved: list[float] | None,
    ) -> None:
        self.known = known
        logs, pairs = logs[known], pairs.among(np.flatnonzero(known))
        self._centre = logs.mean(axis=0)
        values = logs - self._centre
        squares = (values[:, anchors] ** 2).sum(axis=0) + _SPREAD_GAUGES * _USUAL_SPREAD**2
        spreads = np.sqrt(squares / (len(logs) - 1 + _SPREAD_GAUGES))
        self.spread = float(spreads.mean())
        noise = (error[known] / self.spread) ** 2
        anchored = values[:, anchors] / spreads
        if saved is None:
            some = np.argsort(ranks[known])[:MOST_SEARCHED]
            covariance = search(pairs.among(some), anchored[some], noise[some])
        else:
            covariance = Covariance(np.array(saved))
        noise = robust_noise(covariance, pairs, anchored, noise)
        self.process = GaussianProcess(covariance, pairs, values, noise)

    def predict(self, pairs: Pairs) -> Floats:
        pairs = pairs.with_gauges(self.known)
        logs = self._centre + self.process.predict(pairs)
        # What is odd about a gauge is taken to belong to its river, and to no other.
        rows = np.flatnonzero(pairs.overlap.any(axis=1))
        shared = pairs.overlap[rows] ** 2
        shared /= np.maximum(shared.sum(axis=1, keepdims=True), 1)
        logs[rows] += product(shared, self.process.misses())
        return np.asarray(logs)


class Kriging(FlowModel):
    def __init__(self, gauges: Gauges, state: State | None = None) -> None:
        self._table, self._gauges = gauges.table, gauges.targets()
        self._donors, self._has_curve = gauges, gauges.has_curve
        self._features = Features(self._gauges)
        distance_km = distances_km(self._gauges, self._gauges)
        self._at_gauges = x = self._features.of(self._gauges, distance_km)
        pairs = Pairs(distance_km, overlap_of_gauges(self._gauges, distance_km), x, x)

        runoff = self._table["mean_m3s"].to_numpy(float) / self._gauges.area_km2
        usual = np.median(runoff[runoff > 0]) if runoff.any() else M3S_PER_MM_KM2
        self._offset = _DRY_SHARE * usual
        self._log_runoff = np.log1p(runoff / self._offset)[:, None]
        self._log_shapes = to_logs(gauges.shapes)

        error = gauge_errors(gauges)
        ranks = shuffled_ranks(gauges)
        saved = state["covariances"] if state and state["features"] == self._features.names else {}

        def field(name: str, logs: Floats, known: Mask, anchors: Indices) -> _Field:
            with one_blas_thread():
                return _Field(logs, known, anchors, error, pairs, ranks, saved.get(name))

        beyond_rain = self._log_runoff - self._features.rain_effect(x)[:, None]
        self._mean = field("mean flow", beyond_rain, np.ones(len(x), bool), np.array([0]))
        self._parts = {
            name: field(name, self._log_shapes, self._has_curve, EXCEEDANCE_PCT.searchsorted(at))
            for name, at in _ANCHORS.items()
            if self._has_curve.any()
        }

    @property
    def assumptions(self) -> list[tuple[str, str]]:
        rule = (
            "Kriging. The runoff per km² and the curve's shape are weighted averages of the "
            "gauges', in logs. Gauges weigh more if they are near, on the same river, or alike "
            f"in {', '.join(self._features.names)}. At a gauge the flows are the gauge's."
        )
        return [("Flows", rule)]

    @property
    def attributes_used(self) -> list[str]:
        return self._features.names[1:]

    def predict(self, targets: Targets) -> Prediction:
        runoff, shapes = [], []
        for part in blocks(targets, len(self._gauges)):
            pairs = self._pairs(part)
            runoff.append(self._runoff_logs(pairs))
            if self._parts:
                logs = _joined({name: field.predict(pairs) for name, field in self._parts.items()})
                shapes.append(_honour(logs, self._log_shapes, pairs.overlap * self._has_curve))
        mean_m3s = self._as_m3s(np.concatenate(runoff), targets)
        if not self._parts:
            unknown = np.full((1, len(EXCEEDANCE_PCT)), np.nan)
            return Prediction(mean_m3s, unknown, np.zeros(len(targets), np.int64))
        return Prediction(mean_m3s, from_logs(np.concatenate(shapes)), np.arange(len(targets)))

    def mean_m3s(self, targets: Targets) -> Floats:
        parts = blocks(targets, len(self._gauges))
        logs = [self._runoff_logs(self._pairs(part)) for part in parts]
        return self._as_m3s(np.concatenate(logs), targets)

    def doubt(self, targets: Targets) -> Floats:
        parts = blocks(targets, len(self._gauges))
        variance = [self._mean.process.variance(self._pairs(part)) for part in parts]
        return np.asarray(self._mean.spread * np.sqrt(np.concatenate(variance)))

    def held_out(self) -> HeldOut:
        state = self.state() if len(self._gauges) > _MANY else None
        return refit_folds(lambda others: Kriging(others, state), self._donors)

    def describe(self, targets: Targets) -> pd.DataFrame:
        found = [self._closest(part) for part in blocks(targets, len(self._gauges))]
        gauge, shared, far = (np.concatenate(values) for values in zip(*found, strict=True))
        curves = bool(self._parts)
        raised = {
            "far_gauge": far,
            "borrowed_curve": ~self._has_curve[gauge] & curves,
            "no_curve": np.full(len(targets), not curves),
            "missing_attribute": self._features.missing(targets),
        }
        flags = with_flags(self._table["flags"].to_numpy()[gauge], raised)
        alone = (shared > 0.995) | (len(self._gauges) == 1)
        source = np.where(alone, self._table["id"].to_numpy()[gauge], KRIGING.name)
        return pd.DataFrame({"flow_source": source, "flags": flags}, dtype=str)

    def state(self) -> State:
        logs = {name: found.logs.tolist() for name, found in self._covariances().items()}
        return {"features": self._features.names, "covariances": logs}

    def add_to(self, page: Page) -> None:
        rows = []
        for name, found in self._covariances().items():
            trends = (found.slopes * self._at_gauges.var(axis=0)).sum()
            parts = np.array([trends, found.broad, found.near, found.local])
            rows.append([name, *(100 * parts / parts.sum()), found.broad_km, found.near_km])
        shares = ["Trends, %", "Broad field, %", "Near field, %", "Own catchment, %"]
        table = pd.DataFrame(rows, columns=["Of", *shares, "Broad, km", "Near, km"])
        page.heading("Kriging").text(
            "How the differences between rivers divide, and how far each field reaches. Trends "
            "are linear in the attributes; the broad field varies with position and attributes, "
            "the near one with position alone. Only a gauge on the same river tells of the rest."
        )
        page.table(table, formats=dict.fromkeys(table.columns[1:], ",.0f"))

    def _covariances(self) -> dict[str, Covariance]:
        fields = {"mean flow": self._mean, **self._parts}
        return {name: field.process.covariance for name, field in fields.items()}

    def _pairs(self, targets: Targets) -> Pairs:
        distance_km = distances_km(targets, self._gauges)
        shared = overlap(targets, self._gauges, distance_km)
        return Pairs(distance_km, shared, self._features.of(targets, distance_km), self._at_gauges)

    def _runoff_logs(self, pairs: Pairs) -> Floats:
        logs = self._mean.predict(pairs) + self._features.rain_effect(pairs.features)[:, None]
        return _honour(logs, self._log_runoff, pairs.overlap)[:, 0]

    def _as_m3s(self, logs: Floats, targets: Targets) -> Floats:
        return np.where(logs < 1e-6, 0, self._offset * np.expm1(logs) * targets.area_km2)

    def _closest(self, targets: Targets) -> tuple[Indices, Floats, Mask]:
        """The gauge whose flags a target takes, their overlap, and whether that gauge is far."""
        distance_km = distances_km(targets, self._gauges)
        overlaps = overlap(targets, self._gauges, distance_km)
        shared = overlaps.max(axis=1)
        same_river = shared > 0.3
        gauge = np.where(same_river, overlaps.argmax(axis=1), distance_km.argmin(axis=1))
        return gauge, shared, ~same_river & (distance_km.min(axis=1) > FAR_KM)


def _joined(parts: dict[str, Floats]) -> Floats:
    return np.asarray(sum(_SHARES[name] * logs for name, logs in parts.items()))


def _honour(logs: Floats, gauged: Floats, overlaps: Floats) -> Floats:
    """Lead smoothly to a gauge's own values, which the process misses by the gauge's error."""
    rows, gauges = np.nonzero(overlaps > np.sqrt(_HANDOVER))
    way = np.minimum((overlaps[rows, gauges] ** 2 - _HANDOVER) / (1 - _HANDOVER), 1)
    closeness = way**2 * (3 - 2 * way)
    weights = closeness / (1 + 1e-12 - closeness)
    np.add.at(logs, rows, weights[:, None] * gauged[gauges])
    return np.asarray(logs / (1 + np.bincount(rows, weights, len(logs)))[:, None])


KRIGING = FlowMethod(
    name="kriging",
    summary="A Gaussian process over position and attributes that agrees with the gauges.",
    fit=lambda gauges, options, state: Kriging(gauges, state),
)
