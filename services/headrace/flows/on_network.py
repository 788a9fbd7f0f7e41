"""Running a flow model on a river network: once a reach, and at every vertex beside a gauge."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from headrace.flows.flags import FLAGS
from headrace.flows.gauges import OFF_NETWORK, Gauges
from headrace.flows.method import FlowModel, Prediction, Targets
from headrace_kernels.arrays import Floats, Indices

if TYPE_CHECKING:
    from headrace.basins.prepared import Terrain

_SAMPLED_REACHES = 5000


@dataclass(frozen=True)
class NetworkFlows:
    """The prediction has a row for the middle of each reach, then one for each of `singled_out`."""

    terrain: Terrain
    model: FlowModel
    prediction: Prediction
    middles: Indices
    singled_out: Indices  # the vertices of reaches that hold a gauge, rising
    shape_ids: Indices  # per reach

    def mean_m3s(self) -> Floats:
        network, reaches = self.terrain.network, len(self.middles)
        per_km2 = self.prediction.mean_m3s[:reaches] / network.area_km2[self.middles]
        mean = np.repeat(per_km2.astype(np.float32), np.diff(network.reach_bounds))
        mean *= network.area_km2
        mean[self.singled_out] = self.prediction.mean_m3s[reaches:]
        return mean

    def describe(self, vertices: Indices) -> pd.DataFrame:
        vertices = np.asarray(vertices, np.int64)
        rows = self.terrain.network.reach[vertices].astype(np.int64)
        own = np.isin(vertices, self.singled_out)
        rows[own] = len(self.middles) + np.searchsorted(self.singled_out, vertices[own])
        targets = _targets(self.terrain, vertices)
        return self.model.describe(targets, self.prediction.source_ids[rows])

    def doubts(self) -> list[str]:
        """Warnings on how far the flows were carried, from an even sample of the reaches."""
        flags = self.describe(self.middles[:: len(self.middles) // _SAMPLED_REACHES + 1])["flags"]
        return [
            f"About {100 * share:.0f} % of the reaches are flagged {flag}. {FLAGS[flag]}"
            for flag in ("area_ratio", "far_gauge")
            if len(flags) and (share := flags.str.contains(flag).mean()) >= 0.01
        ]


def predict_on_network(model: FlowModel, gauges: Gauges, terrain: Terrain) -> NetworkFlows:
    network = terrain.network
    bounds = network.reach_bounds
    middles = (bounds[:-1] + bounds[1:] - 1) // 2
    at_gauges = gauges.table["vertex"].to_numpy(np.int64)
    gauged = np.unique(network.reach[at_gauges[at_gauges != OFF_NETWORK]])
    singled_out = np.concatenate(
        [np.empty(0, np.int64), *(np.arange(*bounds[r : r + 2]) for r in gauged)]
    )
    prediction = model.predict(_targets(terrain, np.concatenate([middles, singled_out])))

    # A gauged reach takes the curve at its gauge, or at the one nearest to its middle.
    shape_ids = prediction.shape_ids[: len(middles)].copy()
    at_gauges = at_gauges[at_gauges != OFF_NETWORK]
    for vertex in sorted(at_gauges, key=lambda v: -abs(v - middles[network.reach[v]])):
        row = len(middles) + np.searchsorted(singled_out, vertex)
        shape_ids[network.reach[vertex]] = prediction.shape_ids[row]
    return NetworkFlows(terrain, model, prediction, middles, singled_out, shape_ids)


def _targets(terrain: Terrain, vertices: Indices) -> Targets:
    network = terrain.network
    lon, lat = terrain.lonlat(vertices)
    area_km2 = network.area_km2[vertices].astype(float)
    return Targets(lon, lat, area_km2, vertices, network.first_upstream[vertices])
