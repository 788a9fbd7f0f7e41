"""All that a plug-in may import from Headrace. These names are kept for good; no others are.

Each is imported when it is first used, so that a process's definition stays quick to load.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from headrace.flows.gauges import Gauges
    from headrace.flows.method import FlowMethod, FlowModel, Prediction, UnsuitableError
    from headrace.flows.shapes import valid_shapes
    from headrace.flows.targets import Targets
    from headrace.process.context import Context
    from headrace.process.definition import Process, Result
    from headrace.process.inputs import Inputs, Location, Locations
    from headrace.records.duration import EXCEEDANCE_PCT
    from headrace.report.page import Page
    from headrace.sites.ranking.kinds import CriterionKind, Measured, NoDataError, Sites
    from headrace_catalog.errors import InputError
    from headrace_catalog.locations import fingerprint, read_bytes, write_bytes
    from headrace_catalog.tables import read_record, write_csv

__all__ = [
    "EXCEEDANCE_PCT",
    "Context",
    "CriterionKind",
    "FlowMethod",
    "FlowModel",
    "Gauges",
    "InputError",
    "Inputs",
    "Location",
    "Locations",
    "Measured",
    "NoDataError",
    "Page",
    "Prediction",
    "Process",
    "Result",
    "Sites",
    "Targets",
    "UnsuitableError",
    "fingerprint",
    "read_bytes",
    "read_record",
    "valid_shapes",
    "write_bytes",
    "write_csv",
]

_HOMES = {
    "headrace.flows.gauges": ["Gauges"],
    "headrace.flows.method": ["FlowMethod", "FlowModel", "Prediction", "UnsuitableError"],
    "headrace.flows.shapes": ["valid_shapes"],
    "headrace.flows.targets": ["Targets"],
    "headrace.process.context": ["Context"],
    "headrace.process.definition": ["Process", "Result"],
    "headrace.process.inputs": ["Inputs", "Location", "Locations"],
    "headrace.records.duration": ["EXCEEDANCE_PCT"],
    "headrace.report.page": ["Page"],
    "headrace.sites.ranking.kinds": ["CriterionKind", "Measured", "NoDataError", "Sites"],
    "headrace_catalog.errors": ["InputError"],
    "headrace_catalog.locations": ["fingerprint", "read_bytes", "write_bytes"],
    "headrace_catalog.tables": ["read_record", "write_csv"],
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'headrace.plugin' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
