"""What a reader must know before trusting a hindcast's scores."""

import numpy as np
import pandas as pd

from headrace.forecast.ensemble import results
from headrace.forecast.hindcast.climatology import MOST_YEARS, WINDOW_DAYS
from headrace.forecast.hindcast.reading import Given
from headrace.forecast.hindcast.replayed import Replayed
from headrace.forecast.hindcast.scores import FLAGS
from headrace.forecast.starting import moment
from headrace.forecast.updating.comparing import SUSPECT_TIMES
from headrace.report.formatting import listed
from headrace.runoff.routing.inflows import NO_BOUNDARIES

_KNOWN_RAIN = (
    "The rain that fell stands in for its forecast. The scores are those of the runoff model and "
    "its correction; with real rain forecasts they will be lower."
)


def all_warnings(given: Given, replayed: Replayed, scores: pd.DataFrame) -> list[str]:
    replay = given.replay
    engine, boundaries = replay.model.engine, replay.model.engine.boundaries or NO_BOUNDARIES
    found = [] if given.is_archive else [_KNOWN_RAIN]
    for flag, meaning in FLAGS.items():
        if len(ids := scores["id"][scores["flags"].str.contains(flag)].unique()):
            found.append(f"{flag} at {listed(ids)}: {meaning}")
    known = [one.id for one in boundaries.inflows if one.end[-1] > replay.cases.issues[0]]
    if known:
        found.append(f"Each forecast knows the coming flows of the boundary {listed(known)}.")
    if len(behind := scores["id"][scores["skill_persistence"] < 0].unique()):
        found.append(f"At {listed(behind)}, persistence beats the forecast at some lead.")
    observed_m3s = replay.cases.observed_m3s[:, replay.cases.valid[:, 0]]
    both = ~np.isnan(observed_m3s + replayed.uncorrected_m3s[..., 0])
    seen, modelled = (
        np.sum(flow, axis=1, where=both)
        for flow in (observed_m3s, replayed.uncorrected_m3s[..., 0])
    )
    if (apart := np.maximum(seen, modelled) > SUSPECT_TIMES * np.minimum(seen, modelled)).any():
        found.append(
            f"At {listed(replay.cases.gauges['id'][apart])}, the observed flow is on average over "
            f"{SUSPECT_TIMES} times above or below the model's. Check its unit before the scores."
        )
    harmed = (scores["lead_days"] == 1) & (scores["nse"] < scores["nse_uncorrected"])
    if harmed.any():
        found.append(
            f"At {listed(scores['id'][harmed])}, the correction makes the first day worse. Check "
            "the records there and upstream, and the model's timing."
        )
    if not engine.land.sub_daily and any(forcing.step_h < 24 for forcing in replay.past):
        found.append(f"daily_runoff: {results.FLAGS['daily_runoff']}")
    found += given.warnings
    for part in (given.weather, replay.observations, boundaries, given.thresholds):
        found += part.warnings
    return list(dict.fromkeys(found))


def all_assumptions(given: Given) -> list[tuple[str, str]]:
    replay, cases = given.replay, given.replay.cases
    model, start = replay.model, replay.past[0].time[0] if replay.past else cases.issues[0]
    source = "a cold start" if replay.state is None else "the fitted model's state"
    rain = "That which came, as if it had been foreseen."
    if given.is_archive:
        rain = (
            "The archive's forecast of each issue time. Where it has no PET or temperature, "
            "those given for the days themselves are used."
        )
    lines = [
        ("Model", model.engine.land.name + (f", from {model.run.id}" if model.run else "")),
        ("Warm-up", f"From {moment(start)}, with {source}"),
        ("Weather after the issue time", rain),
        ("Lead", "Flows are daily means. Lead 1 is the first whole day from the issue time."),
        ("Persistence", "The flow of the last day that had ended at the issue time."),
        (
            "Climatology",
            f"The flows observed in the {WINDOW_DAYS} days around the date, in up to {MOST_YEARS} "
            "earlier years: their mean for the NSE, and all of them for the CRPS.",
        ),
        (
            "Hits",
            f"A day is warned of if {100 * cases.warning_share:g} % of the members reach the "
            f"{cases.periods[0]}-year flow, and is a flood if the observed flow does. The "
            "thresholds are today's, so they may rest on years after an issue time.",
        ),
    ]
    boundaries = model.engine.boundaries or NO_BOUNDARIES
    for part in (given.thresholds, given.weather, replay.observations, boundaries):
        lines += part.assumptions
    return list(dict.fromkeys(lines))
