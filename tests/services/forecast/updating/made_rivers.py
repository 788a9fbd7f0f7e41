"""A small river whose flows are made up, so that the right correction is known.

top -> middle -> town -> sea, with the tributary `side` joining at town.
"""

import numpy as np
import pandas as pd

from headrace.forecast.flows import Steps
from headrace.forecast.updating.memory import point_rows
from headrace.forecast.updating.observations import Observations
from headrace.forecast.updating.spans import Spans
from headrace.forecast.updating.update import correction_at
from headrace.runoff.basin import Basin
from headrace.runoff.long_run import LongRun
from headrace.runoff.models.definitions import ModelOptions
from headrace.runoff.models.setup import land_model
from headrace.runoff.routing.inflows import NO_BOUNDARIES
from headrace.runoff.routing.router import Router
from headrace.runoff.saved_model import SavedModel
from headrace.runoff.simulation import Engine

IDS = ["top", "middle", "side", "town", "sea"]
TOP, MIDDLE, SIDE, TOWN, SEA = range(5)
AREA_KM2 = np.array([400.0, 500, 200, 1000, 1100])
FLOW_M3S = AREA_KM2 / 10
ISSUE = pd.Timestamp("2020-03-01")


def made_model(travel_h=(24, 24, 0, 24, 0), x=0.5, boundaries=NO_BOUNDARIES, points=None):
    downstream = np.array([MIDDLE, TOWN, TOWN, SEA, -1])
    if points is None:
        points = pd.DataFrame({"id": IDS[::-1], "subbasin": np.arange(5)[::-1], "kind": "gauge"})
    basin = Basin(
        subbasins=pd.DataFrame(
            {"id": IDS, "area_km2": [400.0, 100, 200, 300, 100], "upstream_area_km2": AREA_KM2}
        ).assign(lon=0, lat=0, outlet_lon=0, outlet_lat=0, vertex=-1),
        downstream=downstream,
        band_elevation_m=np.zeros((5, 1)),
        points=points.assign(name="", area_km2=AREA_KM2[points["subbasin"]]),
    )
    links = {"muskingum_k_h": np.array(travel_h, float), "muskingum_x": x, "reference_flow_m3s": 1}
    router = Router(
        method="muskingum",
        shape="natural",
        downstream=downstream,
        links=pd.DataFrame(links),
        parameters=(),
    )
    land = land_model(ModelOptions(model="gr4j"), basin, has_snow=False)
    long_run = LongRun(
        years=1,
        monthly_m3s=np.tile(FLOW_M3S[:, None], 12),
        mean_m3s=FLOW_M3S,
        maxima_m3s=10 * FLOW_M3S[:, None],
        maxima_years=np.array([2019]),
        first_month=1,
    )
    return SavedModel(
        engine=Engine(basin, land, router, boundaries),
        values=np.ones((5, len(land.parameters))),
        parameters=pd.DataFrame(),
        state={},
        state_time=ISSUE,
        long_run=long_run,
        flags=("",) * 5,
        gauges=(),
        calibration=None,
        lenders=None,
        weather={},
    )


def before(flow_m3s, step_h=24, end=ISSUE):
    """Flows whose last step ends at `end`."""
    flow_m3s = np.asarray(flow_m3s, float)
    time = end - pd.to_timedelta(np.arange(flow_m3s.shape[-1], 0, -1) * step_h, "h")
    spans = Spans.of_steps(time, step_h, flow_m3s)
    return spans.where(~np.isnan(flow_m3s)) if flow_m3s.ndim == 1 else spans


def steady(model, step_h=24, days=40):
    return before(np.tile(FLOW_M3S[point_rows(model), None], days * 24 // step_h), step_h)


def update_of(model, observed, *, step_h=24, simulated=None, issue=ISSUE, memory=None):
    time = pd.date_range(issue, periods=10 * 24 // step_h, freq=f"{step_h}h")
    steps = Steps(issue_time=issue, time=time, step_h=step_h, members=("0",))
    simulated = steady(model) if simulated is None else simulated
    return correction_at(issue, model, simulated, Observations(gauges=observed), memory, steps)


def added(update, step_h=24):
    """[sub-basins, steps] that the correction adds to ten steady days."""
    flow_m3s = np.tile(FLOW_M3S[None, :, None], 10 * 24 // step_h)
    if update.correction is not None:
        update.correction.apply(flow_m3s)
    return flow_m3s[0] - FLOW_M3S[:, None]
