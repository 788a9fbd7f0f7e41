"""What the run that fitted a model tells of its errors, and of its last days."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd
import xarray as xr

from headrace.forecast.updating.fading import Fade, fit_fade
from headrace.forecast.updating.passing import HISTORY
from headrace.forecast.updating.rivers import NONE, Links, rivers_below
from headrace.forecast.updating.spans import Spans
from headrace.runoff.flow_method_store import STORE, opened_rivers
from headrace.runoff.saved_model import SavedModel
from headrace_catalog.weather.timing import DAY
from headrace_kernels.arrays import Floats, Indices


def last_days(model: SavedModel, rows: Indices) -> Spans:
    """The modelled flows at `rows` before the saved state, if the model has a run."""
    with _rivers(model) as stored:
        if stored is None:
            return Spans.of_steps(pd.DatetimeIndex([]), 24, np.zeros((len(rows), 0)))
        flow = stored["flow_m3s"].isel(time=slice(-HISTORY // DAY, None))
        return Spans.of_steps(flow.indexes["time"], 24, flow.to_numpy()[rows])


def fitted_fades(model: SavedModel) -> dict[int, Fade]:
    """By sub-basin, from the calibration period alone. A gauge with few daily flows has none."""
    if model.calibration is None:
        return {}
    with _rivers(model) as stored:
        gauges = [] if stored is None else stored.attrs["gauges"]
        daily = {int(g[1]): index for index, g in enumerate(gauges) if g[2] == "daily"}
        if stored is None or not daily:
            return {}
        first = max(model.calibration[0], pd.Timestamp(stored.attrs["usable_from"]))
        days = stored.sel(time=slice(first, model.calibration[1]))
        if not days.sizes["time"]:
            return {}
        simulated = days["flow_m3s"].isel(subbasin=list(daily)).to_numpy().astype(float)
        errors = days["observed_m3s"].to_numpy()[list(daily.values())] - simulated
    return _fades(model, dict(zip(daily, zip(errors, simulated, strict=True), strict=True)))


def _fades(model: SavedModel, gauges: dict[int, tuple[Floats, Floats]]) -> dict[int, Fade]:
    below, links = model.engine.basin.downstream, Links.of(model, 24)
    fades: dict[int, Fade] = {}
    arriving: dict[int, Floats] = {}
    nothing = np.zeros_like(next(iter(gauges.values()))[0])
    for row in rivers_below(below, gauges):
        total = arriving.pop(row, nothing)
        if row in gauges:
            error, flow_m3s = gauges[row]
            if fade := fit_fade(error - total, flow_m3s):
                fades[row] = fade
            total = np.where(np.isnan(error), total, error)
        if (to := int(below[row])) != NONE:
            arriving[to] = arriving.get(to, nothing) + links.route(row, total)
    return fades


@contextmanager
def _rivers(model: SavedModel) -> Iterator[xr.Dataset | None]:
    if model.run is None or STORE not in model.run.assets:
        yield None
    else:
        with opened_rivers(model.run.asset(STORE)) as stored:
            yield stored
