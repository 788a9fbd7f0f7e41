"""The page of a hindcast."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from headrace.forecast.hindcast.cases import Cases
from headrace.forecast.hindcast.plots import flood_replayed, skill_by_lead
from headrace.forecast.hindcast.replayed import Replayed
from headrace.forecast.hindcast.scores import largest_floods
from headrace.report.formatting import show
from headrace.report.page import Page

_MOST_DRAWN, _MOST_FLOODS = 6, 15
_LEADS_SHOWN = (1, 2, 3, 5, 7, 10, 15, 30, 60, 90, 180)
_SCORES = {
    "lead_days": "Lead, days",
    "count": "Forecasts",
    "nse": "NSE",
    "nse_persistence": "NSE of persistence",
    "nse_climatology": "NSE of climatology",
    "crps_m3s": "CRPS, m³/s",
    "crps_skill_persistence": "CRPS skill, persistence",
    "crps_skill_climatology": "CRPS skill, climatology",
    "hits": "Hits",
    "misses": "Misses",
    "false_alarms": "False alarms",
}
_DECIMALS = {name: "z.3f" for name in _SCORES.values() if "NSE" in name or "skill" in name}


def hindcast_page(
    cases: Cases,
    replayed: Replayed,
    scores: pd.DataFrame,
    warnings: Sequence[str],
    assumptions: Sequence[tuple[str, str]],
) -> Page:
    page = Page("Hindcast", "Past forecasts made again, and how well they did")
    compared = scores["skill_persistence"].dropna()
    facts = {
        "Forecasts": len(cases.issues),
        "First": f"{cases.issues[0]:%Y-%m-%d}",
        "Last": f"{cases.issues[-1]:%Y-%m-%d}",
        "Gauges": len(cases.gauges),
        "Gauges and leads that beat persistence": f"{(compared > 0).sum():,} of {len(compared):,}",
    }
    page.facts(facts).warnings(warnings)
    shown = scores[scores["lead_days"].isin([*_LEADS_SHOWN, cases.leads])]
    page.heading("NSE by lead time").text(
        "Of the members' mean, with that of persistence in brackets. 1 is perfect, and 0 is no "
        "better than the mean of the days scored."
    )
    page.table(_overview(cases, shown))
    _add_floods(page, cases, replayed)

    if len(cases.gauges) > _MOST_DRAWN:
        page.note(f"The {_MOST_DRAWN} largest are drawn. hindcast_scores.csv holds them all.")
    for row in np.argsort(-cases.gauges["area_km2"].to_numpy(float), kind="stable")[:_MOST_DRAWN]:
        name = cases.gauges["id"].iloc[row]
        table = shown.loc[shown["id"] == name, list(_SCORES)].rename(columns=_SCORES)
        page.heading(_title(cases, row)).table(table.dropna(axis=1, how="all"), formats=_DECIMALS)
        if (own := scores[scores["id"] == name])["nse"].notna().any():
            page.figure(skill_by_lead(own), "A higher NSE is better, and a lower CRPS.")
        days = np.unique(cases.valid[~np.isnan(replayed.flow_m3s[row])])
        if not np.isnan(observed := cases.observed_m3s[row, days]).all():
            day = int(days[np.nanargmax(observed)])
            caption = f"The forecasts up to the highest flow, on {cases.days[day]:%Y-%m-%d}."
            page.figure(flood_replayed(cases, replayed, int(row), day), caption)
    return page.heading("Assumptions").facts(assumptions, tiles=False)


def _title(cases: Cases, row: int) -> str:
    gauge = cases.gauges.iloc[row]
    return f"{gauge['name']} ({gauge['id']})" if gauge["name"] else str(gauge["id"])


def _overview(cases: Cases, scores: pd.DataFrame) -> pd.DataFrame:
    columns = {"Gauge": [_title(cases, row) for row in range(len(cases.gauges))]}
    for lead, rows in scores.groupby("lead_days"):
        columns[f"Day {lead}"] = [
            "" if np.isnan(ours) else f"{ours:z.3f} ({show(theirs, 'z.2f')})"
            for ours, theirs in zip(rows["nse"], rows["nse_persistence"], strict=True)
        ]
    return pd.DataFrame(columns)


def _add_floods(page: Page, cases: Cases, replayed: Replayed) -> None:
    if (floods := largest_floods(cases, replayed, _MOST_FLOODS)).empty:
        return
    page.heading("The largest floods").text(
        "The notice is the longest lead from which every forecast warned that the peak's day "
        f"would pass the {cases.periods[0]}-year flow. What was passed is a warning threshold, "
        "so where the model's floods are too low, the real ones look rarer than they are."
    )
    table = {
        "Gauge": [_title(cases, row) for row in floods["gauge"]],
        "Day": cases.days[floods["day"]].strftime("%Y-%m-%d"),
        "Observed, m³/s": floods["observed_m3s"],
        "Passed": [f"{years}-year flow" for years in floods["level"]],
        "Last forecast, m³/s": floods["last_forecast_m3s"],
        "Notice, days": floods["notice_days"],
    }
    page.table(pd.DataFrame(table), formats={"Notice, days": lambda days: str(days or "missed")})
