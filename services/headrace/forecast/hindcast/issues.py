"""Chooses the issue times of a hindcast, and the state from which it warms up."""

from dataclasses import dataclass

import pandas as pd

from headrace.forecast.hindcast.definitions import HindcastOptions
from headrace.forecast.starting import COLD_START_DAYS, moment
from headrace.runoff.calibration.periods import DAY
from headrace.runoff.models.interface import State
from headrace.runoff.saved_model import SavedModel
from headrace_catalog.errors import InputError

LEAD_DAYS = 10


@dataclass(frozen=True, kw_only=True, eq=False)
class Schedule:
    start: pd.Timestamp  # of the warm-up
    state: State | None  # None is a cold start
    issues: pd.DatetimeIndex
    warnings: tuple[str, ...]


def schedule(
    options: HindcastOptions, model: SavedModel, since: pd.Timestamp, possible: pd.DatetimeIndex
) -> Schedule:
    """The weather begins at `since`. It and the observations allow the `possible` issue times."""
    first = pd.Timestamp(str(options.hindcast_from))
    beyond = pd.Timestamp(options.hindcast_until) + DAY if options.hindcast_until else None
    asked = possible[possible >= first]
    asked = asked if beyond is None else asked[asked < beyond]
    if asked.empty:
        raise InputError(
            f"No forecast can be replayed from {first:%Y-%m-%d} to "
            f"{options.hindcast_until or 'the end'}: the weather and the observed flows allow "
            f"those from {moment(possible[0])} to {moment(possible[-1])}. Choose --hindcast-from "
            "and --hindcast-until among them."
        )
    warnings = []
    if since <= model.state_time <= asked[0]:
        start, state = model.state_time, model.state
    else:
        start, state, warm = since, None, since + COLD_START_DAYS * DAY
        if asked[-1] < warm:
            raise InputError(
                f"The model's saved state, at {moment(model.state_time)}, cannot start a hindcast "
                f"from {first:%Y-%m-%d} on weather that begins at {moment(since)}. Warming up "
                f"afresh needs {COLD_START_DAYS} days: give weather from "
                f"{asked[0] - COLD_START_DAYS * DAY:%Y-%m-%d}, or a later hindcast."
            )
        if asked[0] < warm:
            asked = asked[asked >= warm]
            warnings.append(
                f"The hindcast begins at {moment(asked[0])}, since the first {COLD_START_DAYS} "
                "days of the weather warm the model up."
            )
    if not warnings and possible[0] >= first + DAY:
        warnings.append(f"The weather and flows allow no forecast before {moment(asked[0])}.")
    if beyond is not None and possible[-1] < beyond - DAY:
        warnings.append(f"The weather and flows allow no forecast after {moment(asked[-1])}.")
    issues = _thinned(asked, options.hindcast_every_days)
    return Schedule(start=start, state=state, issues=issues, warnings=tuple(warnings))


def _thinned(issues: pd.DatetimeIndex, every_days: int) -> pd.DatetimeIndex:
    kept = [0]
    while (following := issues.searchsorted(issues[kept[-1]] + every_days * DAY)) < len(issues):
        kept.append(int(following))
    return issues[kept]
