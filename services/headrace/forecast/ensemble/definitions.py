"""The options of a forecast's engine."""

from headrace.process.inputs import Inputs, Location


class BoundaryOptions(Inputs):
    boundaries: Location | None = None
    """A table of gauges or dams whose flow replaces all from upstream: id, lon, lat, record."""
