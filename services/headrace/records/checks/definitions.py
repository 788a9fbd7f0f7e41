"""The definition of `record-check`."""

from headrace.process.definition import Process
from headrace.process.inputs import Location, Locations
from headrace.records.options import RecordOptions


class RecordCheckInputs(RecordOptions):
    record: Locations
    """Flow or rain records. Stations that are checked together serve as each other's neighbours."""
    stations: Location | None = None
    """A table of the stations, with any of lon, lat and area_km2."""


RECORD_CHECK = Process(
    name="record-check",
    summary="Check river and rain records for gaps, breaks, trends and impossible values.",
    inputs=RecordCheckInputs,
    function="headrace.records.checks.process:run",
    outputs={"findings.csv": "One row for each finding", "report.html": "The findings, on plots"},
)
