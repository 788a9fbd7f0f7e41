"""What the flags of a curve mean, and the warnings that go with them."""

from collections.abc import Collection

import pandas as pd

from headrace.records.curves.formulas import POOR_FIT_PCT
from headrace.records.curves.ranking import MIN_BAND_YEARS
from headrace.records.duration import SHORT_YEARS
from headrace.report.formatting import counted, listed, show

FLAGS = {
    "suspect_record": "A check of the record raised a warning or an error.",
    "short_record": f"The curve rests on under {SHORT_YEARS} years of flows.",
    "gappy_record": "Much of the period is missing, or some seasons are.",
    "coarse_record": "The flows are not daily. A curve from monthly means overstates low flows "
    "and usable energy.",
    "rebuilt_flows": "The daily flows are estimated from monthly minima and means.",
    "dry_months": "Some months have a minimum of zero, and their number of dry days is unknown.",
    "beyond_record": "There are too few values to reach this exceedance, so the last is repeated.",
    "no_band": f"A band needs {MIN_BAND_YEARS} years of flows.",
    "poor_fit": f"The fitted flow is over {POOR_FIT_PCT} % off the curve.",
    "negative_fit": "The fitted flow is below zero.",
}
_QM_TOLERANCE = 0.05


def sentence(doubt: str) -> str:
    """A doubt about one gauge among many, as a warning of its own."""
    text = doubt.replace("its record", "the record")
    return f"{text[0].upper()}{text[1:]}."


def rebuilding_doubts(rebuilt: pd.DataFrame) -> dict[str, str]:
    formula = rebuilt.loc[rebuilt["rank"] == 1, "formula"]
    doubts = {
        "rebuilt_flows": "daily flows were rebuilt from monthly minima and means, since a curve "
        "from monthly means overstates low flows and usable energy. They are estimates, and their "
        "peaks are no design floods. --method monthly gives the curve of the means"
    }
    if lacking := int((formula == "no-minimum").sum()):
        doubts["coarse_record"] = (
            f"there is no minimum for {lacking:,} of {counted(len(formula), 'month')}. Every day "
            "of those has the month's mean, which overstates low flows and usable energy"
        )
    if dry := int((formula == "dry").sum()):
        doubts["dry_months"] = (
            f"the river both ran and fell dry in {counted(dry, 'month')}. Each was given one dry "
            "day, so the river may be dry for longer than the curve shows"
        )
    return doubts


def curve_warnings(curve: pd.DataFrame, zero_flow_pct: float, step: str) -> list[str]:
    warnings = []
    if zero_flow_pct:
        hidden = "" if step == "daily" else ", and probably for longer between or within steps"
        warnings.append(
            f"The flow is zero for {show(zero_flow_pct)} % of the time{hidden}. Zeros count as "
            "flows; if they mark gaps, leave those cells empty."
        )
    beyond = curve["flags"].str.contains("beyond_record")
    if beyond.any():
        reached = curve.loc[~beyond, "exceedance_pct"].iloc[1:-1]
        warnings.append(
            f"The ranked values reach only from Q{reached.min()} to Q{reached.max()}. Beyond them "
            "the curve is level, which understates floods and overstates the lowest flows."
        )
    if curve["low_m3s"].isna().any():
        warnings.append(
            f"low_m3s and high_m3s are empty, since a band needs {MIN_BAND_YEARS} years of flows."
        )
    return warnings


def calendar_year_warnings(incomplete: Collection[int]) -> list[str]:
    warnings = [
        "The calendar-year curve is that of an average year. It evens out droughts and floods, so "
        "take the firm flow from the total-period curve."
    ]
    if incomplete:
        warnings.append(f"Incomplete years were left out of it: {listed(incomplete)}.")
    return warnings


def qm_warnings(qm_m3s: float, mean_m3s: float) -> list[str]:
    if abs(qm_m3s - mean_m3s) <= _QM_TOLERANCE * mean_m3s:
        return []
    return [
        f"The Qm formula gives {show(qm_m3s)} m³/s, {100 * (qm_m3s / mean_m3s - 1):+.0f} % off the "
        f"true mean of {show(mean_m3s)} m³/s. Use the true mean for energy."
    ]


def fit_warnings(fit: pd.DataFrame) -> list[str]:
    off = fit.loc[fit["flags"] != "", "exceedance_pct"]
    if off.empty:
        return []
    return [
        f"The low-flow fit is negative or over {POOR_FIT_PCT} % off at "
        f"{listed([f'Q{percent:g}' for percent in off])}. Read those flows from the curve."
    ]
