"""The definition of `regional-fdc`."""

from headrace.flows.method_options import MethodOptions
from headrace.process.definition import Process
from headrace.process.inputs import Location


class RegionalInputs(MethodOptions):
    gauges: Location | None = None
    """A gauge table: id, lon, lat, area_km2, and a record or statistics such as mean_m3s."""


REGIONAL_FDC = Process(
    name="regional-fdc",
    summary="Give ungauged rivers flow duration curves, with their intervals.",
    inputs=RegionalInputs,
    function="headrace.flows.regional.process:run",
    outputs={"fdc.csv": "Each target's curve", "report.html": "Skill, maps and assumptions"},
)
