"""The names of attribute columns, and which of a table's columns are no attributes."""

import re
from collections.abc import Collection

import pandas as pd

from headrace_catalog.tables import names

RAIN = "rain_mm"
RAIN_PROFILE = [f"rain_pct_{month}" for month in range(1, 13)]
REGION = "region"
# The wettest places on Earth have about 12,000 mm a year.
MAX_RAIN_MM = 15_000

_RAIN_NAME = re.compile(
    r"(mean|annual|catchment)*(rain(fall)?|precip(itation)?|saar|p(?=mm|mean))(mean|annual)*"
    r"(?P<unit>|mm((per)?(a|y|yr|year))?|in|inches|mm(per)?(d|day))(mean)?"
)
# Each is searched for in a column's name, whose words are joined by underscores.
_NO_ATTRIBUTE = {
    "identifiers": rf"(^|_)(id|no|nr|code|number|fid|objectid|comid|huc_?\d*|{'|'.join(names.ID)})$"
    "|^(index|row|rank|unnamed_0|column_[0-9]+)$",
    "positions": rf"(^|_)({'|'.join((*names.LON, *names.LAT))}|easting|northing)"
    r"(_(dd|deg|m|wgs84))?$(?<!_mm_y)|^(distance_km|snap_m)$",
    "about the record": r"^(?!.*(mm|per|days)_years?).*(^|_)(n?years?|yrs)(_|$)"
    r"|(^|_)(start|end|begin|date|record|missing|coverage|mismatch|doubt|regulated)(_|$)",
    "flow statistics": r"(^|_)(q|q\d+\w*|qm(ean|ax|in|ed)?|m[nh]?q|m3_?s|cfs|cumecs|l_s|discharge"
    r"|runoff|streamflow|base_?flow|bfi|fdc|hfd|elas|floods?|flows?(?!_(length|path|dist)))(_|$)",
}
_OWN_AREA = re.compile(r"((dem|published|flow|catchment|drainage|basin)_)?area(_.*)?")


def predictors(frame: pd.DataFrame) -> list[str]:
    """The columns of an attribute table that a method may fit on."""
    numbers = frame.select_dtypes("number")
    return [name for name in numbers if name not in (REGION, *RAIN_PROFILE)]


def plain_name(column: str) -> str:
    """Without case or punctuation: "Slope (%)" is slope_pct."""
    return "_".join(names.words(column.replace("%", " pct "))) or column


def rain_to_mm(column: str) -> float | None:
    """What turns the column into mm a year, if its name says that it is the mean annual rain."""
    match = _RAIN_NAME.fullmatch(names.key(column))
    if match is None or (not match["unit"] and names.key(column) == "pmean"):
        return None  # CAMELS has p_mean in mm a day, and others in mm a year
    if match["unit"].startswith("in"):
        return 25.4
    return 365.25 if match["unit"].endswith(("d", "day")) else 1.0


def why_no_attribute(name: str) -> str | None:
    """What a column with this plain name holds, if that says nothing about a catchment."""
    if _OWN_AREA.fullmatch(name) and not name.endswith(("pct", "frac", "fraction")):
        return "the area again"
    return next((kind for kind, rule in _NO_ATTRIBUTE.items() if re.search(rule, name)), None)


def with_plain_names(table: pd.DataFrame, rasters: Collection[str]) -> pd.DataFrame:
    """A user's columns under the names by which they are matched, with rain in mm a year."""
    columns: dict[str, pd.Series] = {}
    # Of two columns with one name, that which bears it exactly is taken.
    for column in sorted(table, key=lambda column: plain_name(str(column)) not in (RAIN, REGION)):
        name, values = plain_name(str(column)), table[column]
        if name.removesuffix("_mean") in rasters:  # as `watershed` writes it
            name = name if name in rasters else name.removesuffix("_mean")
        factor = rain_to_mm(name)
        if name == REGION:
            values = region_names(values)
        elif factor and RAIN not in columns and pd.api.types.is_numeric_dtype(values):
            name, values = RAIN, values * factor
        columns.setdefault(name, values)
    return pd.DataFrame(columns, index=table.index)


def region_names(values: pd.Series) -> pd.Series:
    """Text, in which 3 and 3.0 are one region. A blank is missing."""
    text = values.astype(str).str.strip().str.replace(r"^(\d+)\.0+$", r"\1", regex=True)
    return text.astype(object).where(values.notna() & (text != ""), None)
