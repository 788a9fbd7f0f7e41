"""Flows at places, a batch at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from headrace.flows.attributes import RAIN_PROFILE, REGION
from headrace.flows.gauges import M3S_PER_MM_KM2
from headrace.flows.method import Prediction
from headrace.flows.regional.curves import Curves, whole_percents
from headrace.flows.regional_model import BATCH
from headrace.flows.shapes import flow_at
from headrace.records.duration import EXCEEDANCE_PCT

if TYPE_CHECKING:
    from headrace.flows.attributes import Attributes
    from headrace.flows.on_network import NetworkFlows
    from headrace.flows.regional.places import Places
    from headrace.flows.regional_model import RegionalModel
    from headrace.flows.targets import Targets
    from headrace_kernels.arrays import Floats, Mask

MEAN = "mean_flow"
_SIDES = ("", "_low", "_high")


def quantile_name(percent: float) -> str:
    """q30, or q97p5 as gauge tables spell it."""
    return f"q{percent:g}".replace(".", "p")


def flow_columns(percents: Sequence[float]) -> list[str]:
    names = (MEAN, *map(quantile_name, percents))
    return [f"{name}{side}_m3s" for name in names for side in _SIDES]


@dataclass(frozen=True)
class Batch:
    table: pd.DataFrame  # the rows of targets.csv, indexed by their number among the places
    curves: Curves


@dataclass(frozen=True)
class Estimator:
    model: RegionalModel
    attributes: Attributes
    rivers: NetworkFlows | None
    percents: Sequence[float]

    def batches(self, places: Places) -> Iterator[Batch]:
        for start in range(0, len(places), BATCH):
            rows = slice(start, start + BATCH)
            yield self._batch(places.table.iloc[rows], places.targets[rows])

    def predict(self, bare: Targets) -> tuple[Targets, Prediction]:
        """The targets with all their attributes, and their flows."""
        targets = self.attributes.complete(bare)
        return targets, self._prediction(targets, self.like_their_river(bare, targets))

    def like_their_river(self, bare: Targets, targets: Targets) -> Mask:
        """Whether a target takes its river's flow, as a site there does: its table adds nothing."""
        shared, fitted = targets.on_network & (self.rivers is not None), self.model.fitted
        used = set(fitted.attributes_used)
        if hasattr(fitted, "regions"):
            used |= {REGION, *RAIN_PROFILE}
        names = [name for name in targets.attributes if name in used]
        if names and len(bare.attributes.columns) and shared.any():
            own = targets[shared].attributes[names].astype(object)
            rivers = self.attributes.at_vertices(targets.vertex[shared]).attributes
            same = own.eq(rivers.reindex(columns=names).astype(object))
            shared[shared.copy()] = (same | own.isna() | own.isin([""])).all(axis=1)
        return shared

    def _prediction(self, targets: Targets, shared: Mask) -> Prediction:
        mean_m3s, shapes = np.empty(len(targets)), np.empty((len(targets), len(EXCEEDANCE_PCT)))
        parts = [] if shared.all() else [(~shared, self.model.predict(targets[~shared]))]
        if self.rivers and shared.any():
            parts.append((shared, self.rivers.prediction(targets.vertex[shared])))
        for rows, part in parts:
            mean_m3s[rows], shapes[rows] = part.mean_m3s, part.shape_table[part.shape_ids]
        return Prediction(mean_m3s, shapes, np.arange(len(targets)))

    def _described(self, targets: Targets, shared: Mask) -> pd.DataFrame:
        parts = [] if shared.all() else [(~shared, self.model.describe(targets[~shared]))]
        if self.rivers and shared.any():
            parts.append((shared, self.rivers.describe(targets.vertex[shared])))
        return pd.concat(part.set_axis(np.flatnonzero(rows)) for rows, part in parts).sort_index()

    def _batch(self, places: pd.DataFrame, bare: Targets) -> Batch:
        answerable = np.isfinite(bare.area_km2)
        table, curves = pd.DataFrame(columns=["flow_source", "flags"]), Curves.unknown(places["id"])
        if answerable.any():
            table, known = self._flows(bare[answerable])
            table.index = places.index[answerable]
            curves.m3s[answerable] = known
        table = table.reindex(places.index)
        flags = places["flags"].astype(str) + ";" + table.pop("flags").fillna("").astype(str)
        source = table.pop("flow_source").fillna("").astype(str)
        flows = table.reindex(columns=[*flow_columns(self.percents), "runoff_mm"]).astype(float)
        attributes = table.drop(columns=[*places, *flows], errors="ignore")
        table = pd.concat([places.drop(columns="flags"), flows, attributes], axis=1)
        table = table.assign(flow_source=source, flags=flags.str.strip(";"))
        return Batch(table, curves)

    def _flows(self, bare: Targets) -> tuple[pd.DataFrame, Floats]:
        targets = self.attributes.complete(bare)
        shared = self.like_their_river(bare, targets)
        prediction = self._prediction(targets, shared)
        interval = self.model.interval(targets, prediction)
        curves = (prediction.flow_m3s, interval.low, interval.high)
        values = [prediction.mean_m3s, interval.mean_low, interval.mean_high]
        values += [flow_at(curve, percent) for percent in self.percents for curve in curves]
        flows = pd.DataFrame(dict(zip(flow_columns(self.percents), values, strict=True)))
        flows["runoff_mm"] = prediction.mean_m3s / targets.area_km2 / M3S_PER_MM_KM2
        described = self._described(targets, shared)
        hidden = [*RAIN_PROFILE, *flows, *described]
        attributes = targets.attributes.drop(columns=hidden, errors="ignore")
        return pd.concat([flows, attributes, described], axis=1), whole_percents(*curves)
