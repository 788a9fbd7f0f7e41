"""The interface of flow methods, which register under the entry point headrace.flow_methods."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import pandas as pd

from headrace.flows.gauges import Gauges
from headrace.process.registry import FLOW_METHODS
from headrace_kernels.arrays import Floats, Indices


@dataclass(frozen=True)
class Targets:
    """Places that need a flow, as flat arrays. Off a DEM they have no position in a network."""

    lon: Floats
    lat: Floats
    area_km2: Floats
    vertex: Indices | None = None
    first_upstream: Indices | None = None  # the catchment is first_upstream:vertex + 1
    attributes: pd.DataFrame | None = None  # named like the gauges' attributes


@dataclass(frozen=True)
class Prediction:
    mean_m3s: Floats  # per target
    shape_table: Floats  # [shapes, k]: flow / mean flow at EXCEEDANCE_PCT; NaN if unknown
    shape_ids: Indices  # per target: its row of shape_table
    source_ids: Indices  # per target: whatever the model needs to describe it later


class FlowModel(Protocol):
    @property
    def assumptions(self) -> list[tuple[str, str]]:
        """Lines for the report. The first says how the method works."""

    def predict(self, targets: Targets) -> Prediction: ...

    def describe(self, targets: Targets, source_ids: Indices) -> pd.DataFrame:
        """`flow_source` and `flags`. Text is costly, so it is made only for the targets shown."""


@dataclass(frozen=True, kw_only=True)
class FlowMethod:
    name: str
    summary: str
    fit: Callable[[Gauges], FlowModel]


def flow_method(name: str) -> FlowMethod:
    method: FlowMethod = FLOW_METHODS.require(name)
    return method
