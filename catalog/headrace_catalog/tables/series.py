"""One variable at one station through time, and what a user may say about its file."""

import math
from dataclasses import dataclass
from typing import Literal

import pandas as pd

Variable = Literal[
    "flow",
    "level",
    "rain",
    "pet",
    "temperature",
    "max_temperature",
    "min_temperature",
    "humidity",
    "wind",
    "radiation",
    "sunshine",
]
Step = Literal["subdaily", "daily", "monthly", "annual", "irregular"]

#: Rain and PET are totals over each step. The others are means, or peaks in a series of maxima.
STANDARD_UNITS: dict[Variable, str] = {
    "flow": "m³/s",
    "level": "m",
    "rain": "mm",
    "pet": "mm",
    "temperature": "°C",
    "max_temperature": "°C",
    "min_temperature": "°C",
    "humidity": "%",
    "wind": "m/s",
    "radiation": "MJ/m²/day",
    "sunshine": "h/day",
}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What settles a file that can be read in more than one way."""

    unit: str | None = None
    column: str | None = None
    station: str | None = None
    sheet: str | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    calendar: Literal["gregorian", "ethiopian"] = "gregorian"
    may_be_undated: bool = False  # a list without dates is one of annual maxima
    utc_offset_h: float | None = None  # times that name a zone are moved to this clock


@dataclass(frozen=True, kw_only=True)
class Series:
    """Values as they stand in the file: negative ones and repeated times are kept."""

    url: str
    station: str  # the file's stem if it names none
    variable: Variable | None  # None if neither the file nor the user says
    values: pd.Series  # by rising start of the step; NaN marks a gap
    values_unit: str  # the standard one; else a depth of flow that lacks its area, or "" if unknown
    step: Step
    column: str  # where the values were, for the report
    unit: str  # as the file or the user gave it; "" if it was assumed or is unknown
    is_maxima: bool = False  # the file says that these are annual peaks
    quality: pd.Series | None = None  # the file's flags, value for value
    written: pd.Series | None = None  # the values before their unit was converted
    name: str = ""  # where the file gives one beside the station's id
    lon: float = math.nan
    lat: float = math.nan
    elevation_m: float = math.nan
    area_km2: float = math.nan
    warnings: tuple[str, ...] = ()
