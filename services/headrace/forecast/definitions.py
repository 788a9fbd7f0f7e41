"""The definition of `flood-forecast`."""

from headrace.process.definition import Process
from headrace.process.inputs import Inputs, Location


class ForecastInputs(Inputs):
    model: Location | None = None
    """A run of runoff-model, or an earlier forecast to go on from."""


FLOOD_FORECAST = Process(
    name="flood-forecast",
    summary="Forecast where, when and how badly each river will flood.",
    inputs=ForecastInputs,
    function="headrace.forecast.process:run",
    outputs={"report.html": "The warning map and fan charts"},
    example={"model": "fitted"},
)
