"""The flows on a run's rivers, kept so that any point can be asked without the run's inputs.

The mean and the layers' catchment means are kept for each vertex. Curves would be far larger, so
the model is kept and makes them again.
"""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from headrace.flows.attributes import RAIN_PROFILE, REGION, Attributes, Layers
from headrace.flows.gauges import no_gauges
from headrace.flows.method import Prediction, flow_method
from headrace.flows.method_options import MethodOptions
from headrace.flows.on_network import NetworkFlows
from headrace.flows.regional_model import RegionalModel, fit_model, simulated_model
from headrace.flows.river_flows import described_with_runoff
from headrace.flows.saved_model import MODEL, read_model, write_model
from headrace.flows.simulated import SimulatedFlows
from headrace.flows.surfaces import Surface
from headrace_catalog import locations
from headrace_catalog.columns import read_columns, write_columns
from headrace_catalog.errors import InputError
from headrace_catalog.model_documents import DAMAGE, read_document
from headrace_catalog.vectors import read_vector, write_geoparquet
from headrace_kernels.arrays import Floats, Indices, Mask

if TYPE_CHECKING:
    from collections.abc import Callable

    from headrace.basins.prepared import Terrain
    from headrace.flows.flow_data import FlowData
    from headrace.flows.prepared_model import PreparedModel
    from headrace.process.context import Context
    from headrace_catalog.runs import Draft, Run

RIVER_FLOWS = "river_flows"  # A folder that is not meant for people.
FORMAT, FORMAT_VERSION = "headrace-river-flows", 1
_PLACING = ["vertex", "first_upstream"]
_LAYER = "layer_"


@dataclass(frozen=True)
class StoredFlows(NetworkFlows):
    """It has no table of shapes, and predicts the few that are asked for."""

    runoff_gaps: Mask | None = None  # per vertex, where the means are those of --runoff-mm

    def prediction(self, vertices: Indices) -> Prediction:
        if isinstance(self.model.fitted, SimulatedFlows):
            return super().prediction(vertices)
        at = self.curve_at[self.network.reach[vertices]]
        curves = self.model.predict(self.attributes.at_vertices(at))
        return replace(curves, mean_m3s=self.mean_m3s[vertices].astype(float))

    def describe(self, vertices: Indices) -> pd.DataFrame:
        described = super().describe(vertices)
        if self.runoff_gaps is None:
            return described
        return described_with_runoff(described, self.runoff_gaps[vertices])


@dataclass
class _StoredSurface(Surface):
    means: Floats
    source: str = "the run"

    def at_places(self, lon: Floats, lat: Floats) -> tuple[Floats, list[str]]:
        return np.full(len(lon), np.nan, np.float32), []

    def catchment_means(self, terrain: Terrain, context: Context) -> tuple[Floats, list[str]]:
        return self.means, []


def write_flows(
    flows: NetworkFlows,
    prepared: PreparedModel,
    data: FlowData,
    draft: Draft,
    runoff_gaps: Mask | None = None,
) -> None:
    folder, attributes = draft.url(RIVER_FLOWS), flows.attributes
    vertices = {"mean_m3s": flows.mean_m3s, "raised": flows.raised}
    vertices |= {_LAYER + name: means for name, means in attributes.catchment_means.items()}
    if runoff_gaps is not None:
        vertices["runoff_gaps"] = runoff_gaps
    tables: dict[str, dict[str, Any]] = {
        "vertices": vertices,
        "reaches": {"curve_at": flows.curve_at},
    }
    stations = attributes.rain_stations
    if stations is not None and RAIN_PROFILE[0] in stations:
        tables["profiles"] = {n: stations[n].to_numpy(float) for n in ("lon", "lat", *RAIN_PROFILE)}
    for name, columns in tables.items():
        write_columns(columns, locations.join(folder, f"{name}.parquet"))
    if attributes.regions is not None:
        regions = attributes.regions[[REGION, attributes.regions.geometry.name]]
        write_geoparquet(regions, locations.join(folder, "regions.parquet"))

    described: dict[str, Any] = {"format": FORMAT, "format_version": FORMAT_VERSION}
    if data.simulation:
        described["simulation"] = data.simulation.run.id
    else:
        gauges = replace(prepared.gauges, records={})
        write_model(replace(prepared, gauges=gauges), locations.join(folder, MODEL))
        described["gauges"] = {name: gauges.table[name].tolist() for name in _PLACING}
    locations.write_bytes(locations.join(folder, "flows.json"), json.dumps(described).encode())


def read_flows(
    run: Run, terrain: Terrain, context: Context, used_run: Callable[[str], Run]
) -> StoredFlows:
    """`used_run` finds the run of the runoff model, if the flows are one's."""
    folder = run.asset(RIVER_FLOWS)
    try:
        described = read_document(locations.join(folder, "flows.json"), FORMAT, FORMAT_VERSION)
        if "simulation" in described:
            model = _simulated(used_run(described["simulation"]), terrain)
        else:
            model = _fitted(folder, described["gauges"], context)
        vertices = read_columns(locations.join(folder, "vertices.parquet"))
        if len(vertices["mean_m3s"]) != len(terrain.network):
            raise ValueError("another terrain")
        return StoredFlows(
            network=terrain.network,
            model=model,
            attributes=Attributes(_layers(folder, vertices, model.options), terrain, context),
            mean_m3s=vertices["mean_m3s"],
            shape_table=np.empty((0, 0)),
            shape_ids=np.empty(0, np.int64),
            raised=vertices["raised"],
            curve_at=read_columns(locations.join(folder, "reaches.parquet"))["curve_at"],
            runoff_gaps=vertices.get("runoff_gaps"),
        )
    except DAMAGE as error:
        raise InputError(
            f"The river flows of the run {run.id} are damaged. Run {run.process} again."
        ) from error


def _simulated(run: Run, terrain: Terrain) -> RegionalModel:
    method = flow_method(run.process)
    assert method.read_run is not None
    return simulated_model(method, method.read_run(run).on(terrain))


def _fitted(folder: str, placing: dict[str, list[int]], context: Context) -> RegionalModel:
    saved = read_model(locations.join(folder, MODEL), context.catalog)
    gauges = saved.gauges or no_gauges()
    placed = {name: np.array(placing[name], np.int64) for name in _PLACING}
    gauges = replace(gauges, table=gauges.table.assign(**placed))
    donors = gauges.subset(gauges.table["used"].to_numpy(bool))
    return fit_model(flow_method(saved.method), donors, saved.options, context, saved.state)


def _layers(folder: str, vertices: dict[str, Floats], options: MethodOptions) -> Layers:
    layers, files = Layers(options=options), locations.names_in(folder)
    for name, means in vertices.items():
        if name.startswith(_LAYER):
            layers.surfaces[name.removeprefix(_LAYER)] = _StoredSurface(means)
    if "profiles.parquet" in files:
        layers.rain_stations = pd.DataFrame(
            read_columns(locations.join(folder, "profiles.parquet"))
        )
    if "regions.parquet" in files:
        layers.regions = read_vector(locations.join(folder, "regions.parquet"))
    return layers
