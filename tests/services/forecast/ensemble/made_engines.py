"""Small engines and their weather."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from benchmarks.runoff import made_up_weather
from headrace.forecast.flows import Steps
from headrace.runoff.basin import Basin
from headrace.runoff.forcing import Forcing
from headrace.runoff.routing.router import TRAVEL_TIME, Router
from headrace.runoff.simulation import Engine
from tests.services.runoff.models.setups import defaults, hourly, mapped_basin, model_of

DOWNSTREAM = np.array([2, 2, 3, -1])
EVERYWHERE = np.arange(4)
WARM_DAYS = 150


def engine_of(name, method="muskingum"):
    """With snow, and for hru with more response units than sub-basins."""
    ids, units = list("abcd"), mapped_basin().units
    subbasins = pd.DataFrame({"id": ids, "area_km2": [100.0, 200, 50, 150]}).assign(
        upstream_area_km2=[100.0, 200, 350, 500], outlet_lon=[9, 9.1, 9.2, 9.3], outlet_lat=47.0
    )
    basin = Basin(
        subbasins=subbasins,
        downstream=DOWNSTREAM,
        band_elevation_m=np.tile(np.linspace(600, 1800, 5), (4, 1)),
        points=pd.DataFrame({"id": ["dam", "town"], "subbasin": [1, 3]}),
        units=pd.concat([units, units.assign(subbasin=units["subbasin"] + 2)], ignore_index=True),
    )
    links = {"muskingum_k_h": [3.0, 9, 30, 0], "muskingum_x": 0.3, "reference_flow_m3s": 20.0}
    router = Router(
        method=method,
        shape="natural",
        downstream=DOWNSTREAM,
        links=pd.DataFrame(links),
        parameters=(TRAVEL_TIME,),
    )
    engine = Engine(basin, model_of(name, basin, has_snow=True), router)
    return engine, np.repeat(defaults(engine, travel_time_factor=1.3)[0], 4, axis=0)


def weather_of(days, step_h=24):
    """The days that warm a model up, and those after them."""
    whole = replace(made_up_weather(WARM_DAYS + days, 3), series=np.array([2, 0, 0, 1]))
    later = whole.during(slice(WARM_DAYS, None))
    return whole.during(slice(WARM_DAYS)), later if step_h == 24 else hourly(later)


@dataclass(frozen=True)
class Members:
    """Each has its multiple of the rain."""

    first: Forcing
    factors: tuple[float, ...] = (1, 0, 4)

    @property
    def steps(self):
        time, names = self.first.time, tuple(map(str, range(len(self.factors))))
        return Steps(issue_time=time[0], time=time, step_h=self.first.step_h, members=names)

    def forcing(self, member):
        return replace(self.first, rain_mm=self.first.rain_mm * self.factors[member])
