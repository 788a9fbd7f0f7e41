"""The observed daily flows against which a hindcast is scored."""

import numpy as np
import pandas as pd

from headrace.forecast.updating.observations import Observations
from headrace.forecast.updating.spans import times
from headrace.report.formatting import listed
from headrace.runoff.flow_method_store import STORE, opened_rivers
from headrace.runoff.saved_model import SavedModel
from headrace_catalog.errors import InputError
from headrace_catalog.weather.timing import DAY


def daily_records(model: SavedModel, observations: Observations) -> tuple[pd.DataFrame, list[str]]:
    """A column for each point that has daily means, in the model's order, and warnings."""
    # A monthly mean says nothing of any one day.
    brief = {name: f.where(f.end - f.start <= DAY) for name, f in observations.gauges.items()}
    brief = {name: flows for name, flows in brief.items() if len(flows)}
    ids = [name for name in model.engine.basin.points["id"] if name in brief]
    table = pd.DataFrame()
    if ids:
        ends = times(np.concatenate([(f.start[0], f.end[-1] - 1) for f in brief.values()]))
        days = pd.date_range(ends.min().floor("D"), ends.max().floor("D"))
        table = pd.DataFrame(Observations(gauges=brief).daily(ids, days).T, days, ids)
        table = table.dropna(axis=1, how="all")
    if table.empty:
        raise InputError(
            "A hindcast is scored against daily flows, and --observed has no whole day at any of "
            "the model's gauges. Give daily or more frequent flows."
        )
    lacking = [name for name in {*model.gauges, *observations.gauges} if name not in table]
    warning = f"--observed has no daily flows at {listed(sorted(lacking))}, so no scores either."
    return table, [warning] if lacking else []


def fitted_records(model: SavedModel) -> pd.DataFrame:
    """The daily records that runoff-model was given, which lengthen a climatology."""
    if model.run is None or STORE not in model.run.assets:
        return pd.DataFrame(index=pd.DatetimeIndex([]))
    with opened_rivers(model.run.asset(STORE)) as stored:
        gauges = stored.attrs["gauges"]
        daily = {gauge[0]: row for row, gauge in enumerate(gauges) if gauge[2] == "daily"}
        if not daily:
            return pd.DataFrame(index=pd.DatetimeIndex([]))
        flows = stored["observed_m3s"].to_numpy()[list(daily.values())]
        return pd.DataFrame(flows.T.astype(float), stored.indexes["time"], list(daily))
