"""The interface of flow methods, which register under the entry point headrace.flow_methods."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from headrace.flows.gauges import Gauges
from headrace.flows.method_options import MethodOptions
from headrace.flows.targets import Targets
from headrace.process.registry import FLOW_METHODS, BrokenPluginError
from headrace_catalog.errors import InputError
from headrace_kernels.arrays import Floats, Indices

if TYPE_CHECKING:
    import pandas as pd

    from headrace.flows.simulated import Simulation
    from headrace.report.page import Page
    from headrace_catalog.runs import Run

State = Mapping[str, Any]


class UnsuitableError(InputError):
    """A method cannot work with these gauges. Comparisons leave it out, and give this reason."""


@dataclass(frozen=True)
class Prediction:
    mean_m3s: Floats  # per target; NaN where it is withheld
    shape_table: Floats  # [shapes, k]: flow / mean flow at EXCEEDANCE_PCT; NaN if unknown
    shape_ids: Indices  # per target: its row of shape_table

    @property
    def flow_m3s(self) -> Floats:
        return self.shape_table[self.shape_ids] * self.mean_m3s[:, None]


@dataclass(frozen=True)
class HeldOut:
    """Each of a model's own gauges, predicted without the gauges of its fold. NaN if unknown."""

    mean_m3s: Floats
    shapes: Floats  # [gauges, k]
    doubt: Floats
    folds: Indices


class FlowModel(ABC):
    """A fitted method. Targets come in batches, and none may affect another's result."""

    @property
    @abstractmethod
    def assumptions(self) -> list[tuple[str, str]]:
        """Lines for the report. The first says how the method works."""

    @abstractmethod
    def predict(self, targets: Targets) -> Prediction:
        """Shapes must fall, never be negative, and integrate to 1: see `valid_shapes`."""

    @abstractmethod
    def describe(self, targets: Targets) -> pd.DataFrame:
        """`flow_source` and `flags`. Text is costly, so it is made only for the targets shown."""

    def mean_m3s(self, targets: Targets) -> Floats:
        """Override this where the mean alone costs much less."""
        return self.predict(targets).mean_m3s

    def doubt(self, targets: Targets) -> Floats | None:
        """The standard error of each log mean flow, if the method has one. It scales intervals."""
        return None

    def held_out(self) -> HeldOut | None:
        """Override this where the gauges can be held out for less than a few new fits."""
        return None

    @property
    def attributes_used(self) -> list[str]:
        """Those whose range is checked, beside the area."""
        return []

    def state(self) -> State:
        """What a costly fit found, as plain JSON values, so that a saved model need not search."""
        return {}

    def add_to(self, page: Page) -> None:  # noqa: B027
        """Add the fit's own tables and plots to a report."""


@dataclass(frozen=True, kw_only=True)
class FlowMethod:
    name: str
    summary: str
    # Takes the donors, with only the attributes that targets have, and an earlier state or None.
    fit: Callable[[Gauges, MethodOptions, State | None], FlowModel]
    needs_gauges: bool = True
    # For a method whose flows come from a run of the process of the same name, not from `fit`.
    read_run: Callable[[Run], Simulation] | None = None


def flow_method(name: str) -> FlowMethod:
    method: FlowMethod = FLOW_METHODS.require(name)
    return method


def fitted_methods() -> list[str]:
    """The names of the methods that can be fitted on gauges, and so compared."""
    return [name for name in FLOW_METHODS if _is_fitted(name)]


def _is_fitted(name: str) -> bool:
    try:
        return flow_method(name).read_run is None
    except BrokenPluginError:
        return True  # The comparison leaves it out, and says why.
