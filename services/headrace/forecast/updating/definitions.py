"""The options that give a forecast its observed flows."""

from pydantic import Field

from headrace.process.inputs import Inputs, Locations


class ObservedOptions(Inputs):
    observed: Locations = Field(default_factory=list)
    """Recent flows that correct the forecast: records named by gauge, a folder or a gauge table."""
    unit: str | None = None
    """The observed flows' unit if their header names none: m3/s, l/s, cfs, ML/day, mm/day."""
