"""Decides where the past ends and the forecast begins."""

import numpy as np
import pandas as pd

from headrace.forecast.definitions import ForecastInputs
from headrace.forecast.starting import COLD_START_DAYS, Cycle, moment
from headrace.forecast.updating.observations import Observations
from headrace.forecast.weather.supplied import SuppliedWeather
from headrace.forecast.weather.tracks import seconds_of, time_of
from headrace_catalog.errors import InputError


def asked_time(inputs: ForecastInputs) -> pd.Timestamp | None:
    """--issue-time on the model's clock."""
    if inputs.issue_time is None:
        return None
    time = pd.Timestamp(inputs.issue_time)
    if time.tzinfo is None:
        return time
    if inputs.utc_offset_h is None and time.utcoffset():
        raise InputError(
            f"--issue-time {inputs.issue_time} has a time zone, and the model's is not known. Give "
            "--utc-offset-h, or the time on the model's clock without a zone."
        )
    return time.tz_convert("UTC").tz_localize(None) + pd.Timedelta(hours=inputs.utc_offset_h or 0)


def choose_issue_time(
    inputs: ForecastInputs, weather: SuppliedWeather, observations: Observations, cycle: Cycle
) -> tuple[pd.Timestamp, str]:
    """The time, and why it is that one."""
    since, until, own = weather.start, weather.end, cycle.model.state_time
    if (asked := asked_time(inputs)) is not None:
        if not inputs.storm_mm and not since <= asked < until:
            raise InputError(
                f"The weather runs from {moment(since)} to {moment(until)}, so it holds no "
                f"forecast from --issue-time {moment(asked)}. The issue time is the start of the "
                "first step that is forecast."
            )
        return asked, "as given"
    if (implied := weather.issue_time) is not None:
        can_warm_up = (implied - since).days >= COLD_START_DAYS
        if implied < own < until and not can_warm_up and not cycle.has_state_in(since, implied):
            return own, f"the model's state, which is later than {weather.issue_reason}"
        return implied, weather.issue_reason
    if since == until:
        return since, "the time of the model's state, on which the storm falls"
    if (seen := observations.end) is not None:
        seen = _step_holding(seen, weather) if since <= seen < until else None
    # A gauge that fell silent before the model's state is stale, and no reason to go back.
    if seen is not None and not seen < own < until:
        return seen, "the end of the last observed flow"
    if (time := cycle.first_time_in(since, until)) is not None:
        return time, "the time of the saved state, since nothing parts past from forecast"
    cycle.refuse_a_gap(since)
    raise InputError(
        f"The weather ends at {moment(until)}, and the model has already been run to "
        f"{moment(own)}. Give the weather that follows, or an earlier --issue-time."
    )


def _step_holding(time: pd.Timestamp, weather: SuppliedWeather) -> pd.Timestamp:
    """Its start, so that a flow read at 07:00 does not cut a day of rain in two."""
    starts = (track.start for track in weather.tracks if track.variable == "rain")
    known = np.concatenate([*starts])
    return time_of(int(known[known <= seconds_of(time)].max()))
