"""Reads all that a hindcast needs, and settles which forecasts it replays."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from headrace.forecast.definitions import ForecastInputs
from headrace.forecast.ensemble.releases import with_releases
from headrace.forecast.hindcast.cases import Cases
from headrace.forecast.hindcast.issues import LEAD_DAYS, Schedule, schedule
from headrace.forecast.hindcast.records import daily_records, fitted_records
from headrace.forecast.hindcast.replaying import Replay
from headrace.forecast.starting import moment
from headrace.forecast.updating.reading import read_observed
from headrace.forecast.warnings.levels import PERIODS
from headrace.forecast.warnings.thresholds import Thresholds, thresholds_for
from headrace.forecast.warnings.watch import model_terrain
from headrace.forecast.weather.reading import read_weather
from headrace.forecast.weather.supplied import SuppliedWeather
from headrace.process.context import Context
from headrace.runoff.calibration.periods import DAY
from headrace.runoff.saved_model import SavedModel
from headrace_catalog.errors import InputError, LimitError

MOST_ROWS = 5_000_000  # gauges times issue times times leads


@dataclass(frozen=True, kw_only=True, eq=False)
class Given:
    replay: Replay
    weather: SuppliedWeather
    is_archive: bool  # else the weather that came stands in for its forecast
    thresholds: Thresholds
    warnings: tuple[str, ...]


def read_given(inputs: ForecastInputs, model: SavedModel, context: Context) -> Given:
    if not inputs.observed:
        raise InputError("A hindcast is scored against observed flows. Give them as --observed.")
    terrain = model_terrain(model, context) if inputs.boundaries or inputs.floods else None
    model = replace(model, engine=with_releases(model, inputs, terrain))
    thresholds = thresholds_for(inputs, model, context, terrain)
    observations = read_observed(inputs, model, context)
    records, warnings = daily_records(model, observations)
    weather = read_weather(inputs, model, context)

    is_archive, leads = len(weather.reference_times) > 1, inputs.lead_days or LEAD_DAYS
    if is_archive:
        possible, end = weather.reference_times[weather.reference_times >= weather.start], None
    else:
        end = weather.end if weather.issue_time is None else weather.issue_time
        possible = pd.date_range(weather.start.ceil("D"), end - DAY)
        if end < weather.end:
            warnings.append(
                f"The weather from {moment(end)} is a single forecast, and is left out. An "
                "archive of forecasts needs the reference time of each."
            )
    plan = schedule(inputs, model, weather.start, _scorable(possible, records, weather))
    if (rows := records.shape[1] * len(plan.issues) * leads) > MOST_ROWS:
        raise LimitError(
            f"{len(plan.issues):,} forecasts of {leads} days at {records.shape[1]:,} gauges are "
            f"{rows:,} flows, and the limit is {MOST_ROWS:,}. Give --hindcast-every-days, fewer "
            "--lead-days or a shorter period."
        )
    last = plan.issues[-1] if end is None else min(end, plan.issues[-1] + leads * DAY)
    replay = Replay(
        model=model,
        state=plan.state,
        past=weather.past(plan.start, last),
        observations=observations,
        cases=_cases(inputs, model, plan, leads, records, thresholds),
    )
    return Given(
        replay=replay,
        weather=weather,
        is_archive=is_archive,
        thresholds=thresholds,
        warnings=(*plan.warnings, *warnings),
    )


def _scorable(
    issues: pd.DatetimeIndex, records: pd.DataFrame, weather: SuppliedWeather
) -> pd.DatetimeIndex:
    """Those with an observed day before them and another after."""
    first, last = records.dropna(how="all").index[[0, -1]]
    issues = issues[(issues >= first + DAY) & (issues <= last)]
    if issues.empty:
        raise InputError(
            f"The observed flows run from {first:%Y-%m-%d} to {last:%Y-%m-%d}, and the weather, "
            f"from {moment(weather.start)} to {moment(weather.end)}, gives no past forecast among "
            "them. A hindcast needs the weather that came and the flows of the same days."
        )
    return issues


def _cases(
    inputs: ForecastInputs,
    model: SavedModel,
    plan: Schedule,
    leads: int,
    records: pd.DataFrame,
    thresholds: Thresholds,
) -> Cases:
    points = model.engine.basin.points.reset_index(drop=True)
    gauges, earlier = points[points["id"].isin(records.columns)], fitted_records(model)
    first = records.index[:1].append(earlier.index[:1]).min()
    days = pd.date_range(first, plan.issues[-1].ceil("D") + (leads - 1) * DAY)
    observed, history = (
        table.reindex(index=days, columns=gauges["id"]).to_numpy(float).T
        for table in (records, earlier)
    )
    rows = gauges["subbasin"].to_numpy()
    # Those of the thresholds say how far to trust the hits, but their absence has its own flag.
    flags = [
        ";".join(flag for flag in f"{own};{other}".split(";") if flag not in ("", "no_threshold"))
        for own, other in zip(gauges["flags"], thresholds.flags[rows], strict=True)
    ]
    return Cases(
        gauges=gauges.assign(flags=flags),
        issues=plan.issues,
        leads=leads,
        days=days,
        observed_m3s=observed,
        history_m3s=np.where(np.isnan(observed), history, observed),
        periods=PERIODS,
        thresholds_m3s=thresholds.flow_m3s[rows],
        warning_share=inputs.warning_probability_pct / 100,
        calibration=model.calibration,
    )
