"""From what a request calls its files to where they lie, and what its job may then read."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from headrace.api.access.callers import Caller
from headrace.process.definition import Process
from headrace.process.inputs import Inputs
from headrace_catalog.confinement import Confinement

if TYPE_CHECKING:
    from headrace.api.service import Service


def resolve_inputs(
    service: Service, caller: Caller, process: Process, options: Mapping[str, Any]
) -> tuple[Inputs, Confinement]:
    """A file is text: `Upload.reference`, a run's id, one of our own URLs or an allowed place."""
    raise NotImplementedError
