"""A made-up fitted model of any size, and an ensemble forecast of its weather."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import gaussian_filter

from headrace.runoff.basin import Basin
from headrace.runoff.forcing import Forcing
from headrace.runoff.lending import Lenders
from headrace.runoff.long_run import LongRun
from headrace.runoff.models.definitions import ModelOptions
from headrace.runoff.models.setup import land_model
from headrace.runoff.reading import WEATHER_SETTINGS
from headrace.runoff.routing.router import Router
from headrace.runoff.saved_model import MODEL, SavedModel, write_model
from headrace.runoff.simulation import Engine
from headrace.runoff.weather.definitions import WeatherOptions
from headrace_catalog.runs import Catalog
from headrace_kernels.arrays import Floats

ISSUE = pd.Timestamp("2021-03-01")
SUBBASIN_KM2, GAUGES, YEARS = 5.0, 20, 30
WEST, SOUTH, SIDE_DEGREES, CELL_DEGREES = 20.0, 0.0, 6.5, 0.25


def _basin(router: Router) -> Basin:
    count, downstream = len(router.downstream), router.downstream
    area_km2 = np.full(count + 1, SUBBASIN_KM2)  # The last entry is the sea.
    for row in range(count):
        area_km2[downstream[row]] += area_km2[row]
    across = int(np.ceil(np.sqrt(count)))
    north, east = np.divmod(np.arange(count), across)
    lon, lat = WEST + SIDE_DEGREES * east / across, SOUTH + SIDE_DEGREES * north / across
    subbasins = pd.DataFrame({"id": [f"r{row}" for row in range(count)]}).assign(
        area_km2=SUBBASIN_KM2,
        upstream_area_km2=area_km2[:-1],
        lon=lon,
        lat=lat,
        outlet_lon=lon,
        outlet_lat=lat,
        elevation_m=500.0,
        **dict.fromkeys(["slope_pct", "stream_length_m", "stream_slope"], np.nan),
        link_length_m=3000.0,
        link_slope=0.001,
        reach_id=-1,
        vertex=-1,
    )
    gauged = subbasins.nlargest(GAUGES, "upstream_area_km2")
    points = gauged[["id", "lon", "lat"]].assign(
        name="", kind="gauge", subbasin=gauged.index, area_km2=gauged["upstream_area_km2"], flags=""
    )
    return Basin(
        subbasins=subbasins,
        downstream=downstream,
        band_elevation_m=np.full((count, 1), 500.0),
        points=points.reset_index(drop=True),
    )


def _long_run(mean_m3s: Floats, random: np.random.Generator) -> LongRun:
    return LongRun(
        years=YEARS,
        monthly_m3s=np.repeat(mean_m3s[:, None], 12, axis=1),
        mean_m3s=mean_m3s,
        maxima_m3s=np.float32(mean_m3s[:, None] * random.gumbel(5, 1.5, (len(mean_m3s), YEARS))),
        maxima_years=np.arange(1990, 1990 + YEARS),
        first_month=10,
    )


def publish_model(router: Router, catalog: Catalog) -> str:
    """GR4J with its own parameters in each sub-basin, wet from steady rain. Returns the run id."""
    random, basin = np.random.default_rng(0), _basin(router)
    links = router.links.assign(
        id=basin.subbasins["id"], downstream_id="", source="given", flags=""
    )
    router = Router(**vars(router) | {"links": links})
    engine = Engine(basin, land_model(ModelOptions(), basin, has_snow=False), router)
    values = random.uniform([200, -1, 50, 1.1], [500, 0.5, 150, 2.5], (len(basin), 4))
    steady = np.ones((1, 150))
    wetting = Forcing(
        time=pd.date_range(end=ISSUE, periods=151)[:-1],
        step_h=24,
        rain_mm=5 * steady,
        pet_mm=3 * steady,
        temperature_c=None,
        elevation_m=np.full(1, np.nan),
        series=np.zeros(len(basin), np.int64),
    )
    *_, (_, last) = engine.blocks(wetting, values[None])
    model = SavedModel(
        engine=engine,
        values=values,
        parameters=pd.DataFrame(),
        state=last.state,
        state_time=ISSUE,
        long_run=_long_run(last.flow_m3s[0, :, -1], random),
        flags=("",) * len(basin),
        gauges=(),
        calibration=None,
        lenders=Lenders(pd.DataFrame(), ()),
        weather=WeatherOptions().model_dump(include=set(WEATHER_SETTINGS))
        | {"pet_method": "given", "guessed_lat": None},
    )
    with catalog.draft("runoff-model") as draft:
        write_model(model, draft.url(MODEL))
        return draft.publish(inputs={}, checksums={}, summary={}, warnings=[]).id


def write_weather(path: Path, members: int, hours: int) -> None:
    """Hourly storms on a quarter-degree grid, with rain as a running sum in m."""
    random = np.random.default_rng(1)
    degrees = np.arange(-2 * CELL_DEGREES, SIDE_DEGREES + 3 * CELL_DEGREES, CELL_DEGREES)
    shape = (members, hours + 1, len(degrees), len(degrees))
    storms = gaussian_filter(random.standard_normal(shape, np.float32), (0, 6, 3, 3), mode="wrap")
    rain_m = 0.005 * np.maximum(storms / storms.std() - 0.8, 0)
    rain_m[:, 0] = 0
    dims = ("number", "step", "latitude", "longitude")
    weather = xr.Dataset(
        {
            "tp": (dims, rain_m.cumsum(axis=1), {"units": "m", "GRIB_stepType": "accum"}),
            "pet": (dims, np.full(shape, 0.125, np.float32), {"units": "mm/h"}),
        },
        coords={
            "number": np.arange(members),
            "step": pd.to_timedelta(np.arange(hours + 1), "h"),
            "latitude": SOUTH + degrees,
            "longitude": WEST + degrees,
            "time": ((), ISSUE.to_numpy(), {"standard_name": "forecast_reference_time"}),
        },
    )
    chunks = {name: {"chunks": (1, *shape[1:])} for name in weather.data_vars}
    weather.to_zarr(path, encoding=chunks, zarr_format=2)
