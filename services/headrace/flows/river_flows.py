"""Flows along a whole river network: the way in for other services."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from headrace.flows.flags import FLAGS
from headrace.flows.flow_data import FlowData, read_flow_data
from headrace.flows.method import Prediction
from headrace.flows.on_network import NetworkFlows, predict_on_network, sample_reaches
from headrace.flows.prepared_model import PreparedModel, prepare_model
from headrace.flows.regional_model import Interval
from headrace.flows.runoff import RunoffFlows, runoff_flows
from headrace.flows.simulated import SimulatedFlows
from headrace.flows.transfer import Transfer, daily_source
from headrace.records.duration import EXCEEDANCE_PCT
from headrace_kernels.arrays import Floats, Indices, Mask

if TYPE_CHECKING:
    from headrace.basins.prepared import Terrain
    from headrace.process.context import Context

__all__ = [
    "CURVE_ONLY",
    "FLAGS",
    "FlowData",
    "PreparedModel",
    "RiverFlows",
    "estimate_flows",
    "prepare_model",
    "read_flow_data",
]

# Stands before a gauge's id in flow_source where the mean flow is not the gauge's.
CURVE_ONLY = "runoff, curve of "


@dataclass(frozen=True)
class DailyFlows:
    """How the flow at a vertex runs through the year, by a gauge's record or a simulation."""

    flows: NetworkFlows
    transfer: Transfer | SimulatedFlows

    def series(self, vertices: Indices, ids: Sequence[str]) -> pd.DataFrame:
        """id, time, flow_m3s and donor, for a few vertices."""
        targets = self.flows.attributes.at_vertices(vertices)
        return self.transfer.series(targets, self.flows.prediction(vertices), ids)

    def monthly_curves(self, vertices: Indices) -> Floats:
        """[vertices, 12, k] in m³/s, January first. That is 12 kB a vertex, so ask in batches."""
        targets = self.flows.attributes.at_vertices(vertices)
        return self.transfer.monthly_curves(targets, self.flows.prediction(vertices))


@dataclass(frozen=True, kw_only=True)
class RiverFlows:
    """A mean flow at every vertex, and the shape of the duration curve on every reach.

    Reaches share shapes. To evaluate a function of the shape once for each distinct curve, apply
    it to the rows of `shape_table` and index the result with `shape_ids`.
    """

    FLAGS: ClassVar[dict[str, str]] = FLAGS

    mean_m3s: Floats  # per vertex; NaN where unknown
    shape_table: Floats  # [shapes, k]: flow / mean flow. One row of NaN if there are no curves
    shape_ids: Indices  # per reach: its row of shape_table
    describe: Callable[[Indices], pd.DataFrame]  # flow_source and flags of the given vertices
    interval: Callable[[Indices], Interval] | None = None  # for a batch of vertices
    daily: DailyFlows | None = None  # where a gauge in use has a record, or from a simulation
    predict: Callable[[Indices], Prediction] | None = None  # where shapes vary along a reach
    prepared: PreparedModel | None = None  # None for runoff alone
    modelled: NetworkFlows | None = None  # likewise
    runoff_gaps: Mask | None = None  # per vertex, where runoff sets the means of a model's curves
    gauges: pd.DataFrame = field(default_factory=pd.DataFrame)
    gauge_curves: dict[str, Floats] = field(default_factory=dict)  # of those in use, in m³/s
    warnings: list[str] = field(default_factory=list)
    assumptions: list[tuple[str, str]] = field(default_factory=list)
    exceedance_pct: Floats = field(default_factory=lambda: EXCEEDANCE_PCT)

    @property
    def has_curves(self) -> bool:
        return bool(np.isfinite(self.shape_table[:, 0]).any())

    def shapes(self, reaches: Indices) -> Floats:
        """Flow / mean flow at each exceedance, for a batch of reaches. Each integrates to 1."""
        return self.shape_table[self.shape_ids[reaches]]


def estimate_flows(data: FlowData, terrain: Terrain, context: Context) -> RiverFlows:
    """Runoff, where given, sets the mean flows. The model gives the curves, and else the means."""
    context.progress("Estimating flows")
    runoff = None if data.runoff_mm is None else runoff_flows(data.runoff_mm, terrain, context)
    if not data.has_model:
        assert runoff is not None
        return _from_runoff(runoff, terrain)

    sample = sample_reaches(terrain.network)
    prepared = prepare_model(data, terrain, lambda known: known.at_vertices(sample), context)
    gauges, donors = prepared.gauges, prepared.model.gauges
    gauged = predict_on_network(prepared.model, prepared.attributes, terrain)
    warnings, assumptions = list(prepared.warnings), list(prepared.assumptions)
    if runoff is None:
        warnings += gauged.doubts()
    else:
        gauged = replace(gauged, mean_m3s=runoff.mean_m3s, raised=np.zeros_like(gauged.raised))
        warnings += [*runoff.warnings, *runoff.compare_with(donors)]
        assumptions[0] = ("Curve shapes", assumptions[0][1])
        assumptions.insert(0, runoff.assumption)
    transfer = daily_source(prepared.model)
    return RiverFlows(
        mean_m3s=gauged.mean_m3s,
        shape_table=gauged.shape_table,
        shape_ids=gauged.shape_ids,
        describe=_describe_both(runoff, gauged) if runoff else gauged.describe,
        interval=gauged.interval,
        daily=DailyFlows(gauged, transfer) if transfer else None,
        predict=gauged.prediction if data.simulation else None,
        prepared=prepared,
        modelled=gauged,
        runoff_gaps=runoff.partial if runoff else None,
        gauges=gauges.table.drop(columns=["vertex", "first_upstream", "flow_area_km2"]),
        gauge_curves=donors.curves(),
        warnings=warnings,
        assumptions=assumptions,
    )


def _from_runoff(runoff: RunoffFlows, terrain: Terrain) -> RiverFlows:
    no_curves = (
        "Runoff alone gives mean flows and no duration curves, so flow quantiles are left empty. "
        "Add --gauges to get curves."
    )
    return RiverFlows(
        mean_m3s=runoff.mean_m3s,
        shape_table=np.full((1, len(EXCEEDANCE_PCT)), np.nan),
        shape_ids=np.zeros(len(terrain.network.reach_bounds) - 1, np.int32),
        describe=runoff.describe,
        gauges=pd.DataFrame(
            columns=["id", "name", "lon", "lat", "area_km2", "dem_area_km2", "snap_m", "mean_m3s"]
        ),
        warnings=[no_curves, *runoff.warnings],
        assumptions=[runoff.assumption],
    )


def _describe_both(runoff: RunoffFlows, gauged: NetworkFlows) -> Callable[[Indices], pd.DataFrame]:
    return lambda at: described_with_runoff(gauged.describe(at), runoff.partial[at])


def described_with_runoff(curves: pd.DataFrame, has_gaps: Mask) -> pd.DataFrame:
    """flow_source and flags, where only the curves are the model's."""
    flags = (curves["flags"] + np.where(has_gaps, ";runoff_gaps", "")).str.strip(";")
    return pd.DataFrame({"flow_source": CURVE_ONLY + curves["flow_source"], "flags": flags})
