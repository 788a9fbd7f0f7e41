"""The definition of `fdc`."""

from headrace.process.definition import Process
from headrace.process.inputs import Location
from headrace.records.options import RecordOptions


class FdcInputs(RecordOptions):
    record: Location
    """A flow record."""


FDC = Process(
    name="fdc",
    summary="Build the flow duration curve of a record.",
    inputs=FdcInputs,
    function="headrace.records.curves.process:run",
    outputs={"fdc.csv": "The flow at each exceedance", "report.html": "The curves"},
)
