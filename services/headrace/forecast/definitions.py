"""The definition of `flood-forecast`."""

import datetime as dt
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from headrace.forecast.ensemble.definitions import BoundaryOptions
from headrace.forecast.hindcast.definitions import HINDCAST_OUTPUTS, HindcastOptions
from headrace.forecast.updating.definitions import ObservedOptions
from headrace.forecast.warnings.definitions import WARNING_OUTPUTS, WarningOptions
from headrace.forecast.weather.definitions import ForecastWeatherOptions
from headrace.process.definition import Process
from headrace.process.inputs import Inputs, Location, Locations


def _moment(value: Any) -> str:
    try:
        moment = dt.datetime.fromisoformat(str(value).strip().replace("/", "-"))
    except ValueError:
        raise ValueError("give a day or a time, as 2007-07-20 or 2007-07-20T06:00") from None
    if not 1700 <= moment.year <= 2250:
        raise ValueError("give a time between the years 1700 and 2250")
    return moment.isoformat()


class ForecastRequest(Inputs):
    model: Location | None = None
    """A run of runoff-model, or an earlier forecast to go on from."""
    issue_time: Annotated[str, BeforeValidator(_moment)] | None = None
    """When the forecast begins; a day means its 00:00. By default what the files imply."""
    targets: Location | None = None
    """More places for forecast.csv, beside the model's own: a table of id, lon and lat."""
    dem: Locations = Field(default_factory=list)
    """In place of a model: rasters or a terrain run, on which an uncalibrated one is set up."""
    subbasin_km2: float | None = Field(default=None, gt=0)
    """The usual size of the DEM's sub-basins. By default 50 km², or a 30th of the land if more."""


class ForecastInputs(
    HindcastOptions,
    WarningOptions,
    BoundaryOptions,
    ObservedOptions,
    ForecastWeatherOptions,
    ForecastRequest,
):
    @model_validator(mode="after")
    def _has_what_it_needs(self) -> Self:
        if not self.model and not self.dem:
            raise ValueError(
                "there is no model. Give a run of runoff-model as --model, or --dem for an "
                "uncalibrated one"
            )
        if self.model and (options := self.changed("dem", "subbasin_km2")):
            raise ValueError(f"--model has its own sub-basins. Leave out {options[0]}")
        if not self.changed("weather", "stations", "storm_mm"):
            raise ValueError("there is no rain to forecast from. Give --weather or --storm-mm")
        if self.dem and self.observed and not self.targets:
            raise ValueError("on a bare DEM, --observed needs the gauges' places. Give --targets")
        if self.unit and not self.observed:
            raise ValueError("--unit is that of --observed. Give both, or neither")
        of_one_forecast = self.changed("issue_time", "storm_mm", "dem", "targets", "sites")
        if self.hindcast_from and of_one_forecast:
            raise ValueError(f"a hindcast has no use for {of_one_forecast[0]}. Leave it out")
        return self


FLOOD_FORECAST = Process(
    name="flood-forecast",
    summary="Forecast where, when and how badly each river will flood.",
    inputs=ForecastInputs,
    function="headrace.forecast.process:run",
    outputs={
        "forecast.csv": "The flow at each gauge and target, for each member and step",
        "forecast.zarr": "The same for every reach",
        **WARNING_OUTPUTS,
        "water_balance.csv": "Each member's rain, evaporation, outflow and storage, in m³",
        "forecast_state": "The model and its saved state, for the next forecast",
        **HINDCAST_OUTPUTS,
        "report.html": "The warning map and fan charts",
    },
    example={
        "dem": ["sample://dem.tif"],
        "weather": ["sample://made_up_weather.csv", "sample://made_up_forecast.csv"],
        "targets": "sample://places.csv",
    },
)
