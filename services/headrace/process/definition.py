"""The one definition from which a process's command, function and OGC description derive."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from headrace.process.inputs import Inputs

if TYPE_CHECKING:
    import pandas as pd

    from headrace_catalog.runs import Run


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
