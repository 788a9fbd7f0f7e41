"""Models and flows with only what the warnings read."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

from headrace.forecast.flows import PointFlows, Steps
from headrace.forecast.warnings.assessment import assess
from headrace.forecast.warnings.definitions import WarningOptions
from headrace.forecast.warnings.levels import peaks_of
from headrace.forecast.warnings.watch import read_watch
from headrace.process.context import Context
from headrace.runoff.basin import Basin
from headrace.runoff.routing.inflows import NO_BOUNDARIES
from headrace_catalog.runs import Catalog

ISSUED = pd.Timestamp("2030-05-01")
# Evenly spread over a Gumbel distribution with location 100 and scale 30.
MAXIMA = 100 - 30 * np.log(-np.log((np.arange(60) + 0.56) / 60.12))


def context_in(folder):
    return Context(catalog=Catalog(folder / "catalog"))


def steps_of(members, count, step_h=24.0):
    time = pd.date_range(ISSUED, periods=count, freq=pd.Timedelta(hours=step_h))
    names = tuple(map(str, range(members)))
    return Steps(issue_time=ISSUED, time=time, step_h=step_h, members=names)


def chain(ids=("upper", "lower"), maxima=MAXIMA, terrain_id=None, **columns):
    """One river, with a gauge at the end of each sub-basin."""
    rows = np.arange(len(ids))
    given = {
        "outlet_lon": 39 + rows / 10,
        "outlet_lat": 9.0,
        "upstream_area_km2": 100.0 + 50 * rows,
    }
    subbasins = pd.DataFrame({"id": ids, **given | columns})
    points = subbasins.set_axis(["id", "lon", "lat", "area_km2", *subbasins.columns[4:]], axis=1)
    basin = Basin(
        subbasins=subbasins,
        downstream=np.append(rows[1:], -1),
        band_elevation_m=np.zeros((len(ids), 1)),
        points=points.assign(name="", subbasin=rows, share=1.0, flags=""),
    )
    return SimpleNamespace(
        engine=SimpleNamespace(basin=basin, boundaries=NO_BOUNDARIES),
        long_run=SimpleNamespace(maxima_m3s=np.tile(maxima, (len(ids), 1))),
        flags=("",) * len(ids),
        terrain_id=terrain_id,
    )


def assessed(model, flow_m3s, context, step_h=24.0, **options):
    """`flow_m3s` is [reaches, members, steps]."""
    flow_m3s = np.array(flow_m3s, float)
    flows = PointFlows(
        steps=steps_of(*flow_m3s.shape[1:], step_h),
        points=model.engine.basin.points,
        flow_m3s=flow_m3s,
        recent=pd.DataFrame(),
    )
    watch = read_watch(WarningOptions(**options), model, context)
    peaks = peaks_of(flow_m3s, watch.thresholds.flow_m3s)
    return assess(watch, model, peaks, flows, context), flows
