"""A small model, and weather for it in many forms."""

from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from headrace.forecast.weather.definitions import ForecastWeatherOptions
from headrace.forecast.weather.reading import read_weather
from headrace.process.context import Context
from headrace.runoff.saved_model import SavedModel

NOW = pd.Timestamp("2003-01-01")
DAY, HOUR = pd.Timedelta(days=1), pd.Timedelta(hours=1)
GAUGES = "id,lon,lat,area_km2,downstream_id,distance_km\nup,-2.5,52.5,100,down,10\n"
GAUGES += "down,-2.2,52.2,300,,\n"
_NUMBERS = count()


@dataclass
class Desk:
    model: SavedModel
    folder: Path

    def write(self, given):
        if isinstance(given, str | Path):
            return str(given)
        path = self.folder / f"given{next(_NUMBERS)}"
        if isinstance(given, xr.Dataset):
            given.to_netcdf(path := path.with_suffix(".nc"))
        else:
            given.to_csv(path := path.with_suffix(".csv"), index=False)
        return str(path)

    def read(self, *given, **options):
        inputs = ForecastWeatherOptions(weather=[self.write(one) for one in given], **options)
        return read_weather(inputs, self.model, Context())


def table(rain, start=NOW, step=DAY, **columns):
    time = pd.date_range(start, periods=len(rain), freq=step)
    return pd.DataFrame({"time": time, "rain_mm": rain, **columns})


def members(*rains, **options):
    return pd.concat([table(rain, member=n, **options) for n, rain in enumerate(rains)])


def grid(values, leads_h, name="tp", lon=(357.0, 357.5, 358.0, 358.5), **attributes):
    """As cfgrib writes ECMWF's ensemble. `values` are [members, leads], alike in every cell."""
    values = np.atleast_2d(np.asarray(values, float))
    cells = np.tile(values[..., None, None], (1, 1, 4, len(lon)))
    return xr.Dataset(
        {name: (("number", "step", "latitude", "longitude"), cells, attributes)},
        coords={
            "number": np.arange(len(values)),
            "step": pd.to_timedelta(leads_h, "h"),
            "latitude": [53.0, 52.5, 52.0, 51.5],
            "longitude": list(lon),
            "time": NOW,
        },
    )


def rain_of(weather, member=0, subbasin=0):
    forcing = weather.forcing(member)
    return forcing.rain_mm[forcing.series[subbasin]]
