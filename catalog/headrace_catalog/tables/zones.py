"""The time zone that a cell writes after its time of day."""

import numpy as np
import pandas as pd

_WRITTEN = (
    r"\d:\d\d(?:[.,]\d+)? ?(?:am|pm)? ?"
    r"(?:(?P<name>[a-z]+)|(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)$"
)
_AMERICAN = {"e": -5, "c": -6, "m": -7, "p": -8}
_NAMED_H = (
    {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "eat": 3}
    | {f"{letter}st": hours for letter, hours in _AMERICAN.items()}
    | {f"{letter}dt": hours + 1 for letter, hours in _AMERICAN.items()}
)


def zones_h(text: pd.Series) -> pd.Series:
    """How far each cell's zone is ahead of UTC, and NaN where it names none."""
    parts = text.astype(object).str.lower().str.extract(_WRITTEN)
    hours = parts["hours"].astype(float) + parts["minutes"].astype(float).fillna(0) / 60
    hours *= np.where(parts["sign"] == "-", -1, 1)
    return hours.fillna(parts["name"].map(_NAMED_H).astype(float))


def on_clock(time: pd.Series, text: pd.Series, utc_offset_h: float) -> pd.Series:
    """Times that name a zone, moved to one clock. The stamps of whole days keep their dates."""
    clock = (time - time.dt.normalize()).unique()
    if len(clock) == 1 and (len(time) > 1 or clock[0] == pd.Timedelta(0)):
        return time
    later_s = np.nan_to_num(utc_offset_h - zones_h(text).to_numpy()) * 3600
    return time + later_s.round().astype(np.int64).astype("timedelta64[s]")
