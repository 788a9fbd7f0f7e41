"""Numbers that mark a gap in a series, though they could be values in another table."""

import re
from collections.abc import Sequence

import pandas as pd

from headrace_catalog.tables.series import Variable

_NINES = (-0.999, -0.9999, -9.99, -9.999, -9.9999)
_OTHER_MARKS = (-9.0, -9.9, -777.0, -7777.0, -888.0, -8888.0, -998.0, -9998.0)
_DECLARED = re.compile(
    r"(?i)\b(?:missing|no[ _]?data|fill[ _]?value|fehlwert)[a-z _]{0,30}[:=, ]\s*"
    r"(-\d+(?:\.\d+)?|9{3,}(?:\.9+)?)(?!\d| ?days)"
)


def without_gap_marks(
    rows: pd.DataFrame,
    variable: Variable | None,
    titles: Sequence[str],
    place: str,
    notes: list[str],
) -> pd.DataFrame:
    value = rows["value"]
    declared = [float(mark) for title in titles for mark in _DECLARED.findall(title)]
    value = value.mask(value.isin(declared))
    can_be_negative = variable == "level" or "temperature" in (variable or "")
    is_mark = value.isin((*_NINES, *_OTHER_MARKS))
    # Among other negative values, as in a tidal river, these are values too.
    is_alone = (value[~is_mark] < 0).sum() <= (0 if variable is None else 0.01 * len(value))
    if is_mark.any() and is_alone and not can_be_negative:
        marks = ", ".join(f"{mark:g}" for mark in value[is_mark].unique())
        notes.append(f"{place} has {marks} in {is_mark.sum():,} places, which were taken as gaps.")
        value = value.mask(is_mark)
    return rows.assign(value=value)
