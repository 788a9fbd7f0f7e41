"""The one definition from which a process's command, function and OGC description derive."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from headrace.process.inputs import Inputs

if TYPE_CHECKING:
    import pandas as pd
    from pydantic.fields import FieldInfo

    from headrace_catalog.runs import Run

# What every process takes beside its own options, from the command line and from Python.
SHARED_OPTIONS = {
    "out": "A folder that gets a copy of the results.",
    "catalog": "The folder or URL where runs are kept. By default HEADRACE_CATALOG, else the "
    "user's data folder.",
    "scheduler": "The address of a dask scheduler. By default this machine's cores do the work.",
}


@dataclass(frozen=True, kw_only=True)
class Result:
    """What a process returns. Subclasses add its xarray, pandas and geopandas values."""

    run: Run

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.run.warnings

    @property
    def summary(self) -> Mapping[str, Any]:
        return self.run.summary

    def preview(self) -> pd.DataFrame | None:
        """The few rows that the terminal shows."""
        return None


@dataclass(frozen=True, kw_only=True)
class Process:
    """A process. Importing its definition must not import a heavy library."""

    name: str
    summary: str
    inputs: type[Inputs]
    # "module:function", imported on first use. It takes (inputs, Context) and returns a Result.
    function: str
    # The name of each file that a run writes, and one line on what it holds.
    outputs: Mapping[str, str]
    example: Mapping[str, Any] = field(default_factory=dict)

    def fields(self) -> dict[str, FieldInfo]:
        """The options in the order they are shown: required ones first."""
        fields = self.inputs.model_fields.items()
        return dict(sorted(fields, key=lambda entry: not entry[1].is_required()))
