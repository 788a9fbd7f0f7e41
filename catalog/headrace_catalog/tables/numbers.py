"""Columns of numbers, with the decimal mark settled from the whole column."""

import re

import numpy as np
import pandas as pd

from headrace_catalog.tables.table import Table

_NO_VALUE = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999)
_EXPONENT = r"(?:[eE][+-]?[0-9]{1,3})?"
_SPELLINGS = {
    ".": rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:,[0-9]{{3}})+)(?:\.[0-9]*)?|\.[0-9]+){_EXPONENT}",
    ",": rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:\.[0-9]{{3}})+)(?:,[0-9]*)?|,[0-9]+){_EXPONENT}",
}
_SPACED_GROUP = "([0-9])[ '’\u00a0\u202f\u2009]([0-9]{3})"
_PART = r"([0-9]+(?:[.,][0-9]+)?)"
_ANGLE = re.compile(
    rf"([-+NSEW]?)\s*{_PART}(?:[°º:\s]+(?:{_PART}(?:['’\u2032:\s]+(?:{_PART}[\"”\u2033']*)?)?)?)?"
    r"\s*([NSEW]?)"
)


def read_numbers(table: Table, column: str) -> pd.Series:
    """A column as floats, with NaN for missing-value marks such as "na" and -999."""
    text = _tidy(table, column)
    point, comma = (text.str.fullmatch(_SPELLINGS[mark]) for mark in ".,")
    table.refuse(~(point | comma), column, "is not a number. Correct it, or leave the cell empty.")
    if point.all() != comma.all():
        mark = "." if point.all() else ","
    elif point.all():
        mark = _settle_mark(table, column, text)
    else:
        raise table.error(
            (~(point if point.sum() >= comma.sum() else comma)).idxmax(),
            column,
            "has another decimal mark than the rest of its column. Use one mark throughout.",
        )
    plain = text.str.replace("," if mark == "." else ".", "", regex=False)
    values = plain.str.replace(",", ".", regex=False).astype("float64")
    table.refuse(np.isinf(values), column, "is too large. Correct it.")
    return values.mask(values.isin(_NO_VALUE)).reindex(table.text.index)


def holds_numbers(table: Table, column: str) -> bool:
    """Whether a column holds quantities. Codes with leading zeros are not."""
    text = _tidy(table, column)
    if text.empty or text.str.fullmatch("0[0-9]+").any():
        return False
    return any(text.str.fullmatch(pattern).all() for pattern in _SPELLINGS.values())


def read_degrees(table: Table, column: str, hemispheres: str) -> pd.Series:
    """Decimal degrees, or degrees, minutes and seconds. `hemispheres` is "EW" or "NS"."""
    table.refuse(table.missing(column), column, "is no coordinate. Fill it in or remove the row.")
    text = table.text[column].str.replace("[−–]", "-", regex=True)
    degrees = pd.to_numeric(text.str.replace(",", ".", regex=False), errors="coerce")
    degrees = degrees.astype("float64")
    for line in degrees.index[degrees.isna()]:
        match = _ANGLE.fullmatch(text[line].upper()[:60])
        sign = match[1] + match[5] if match else "?"
        parts = [float((p or "0").replace(",", ".")) for p in match.groups()[1:4]] if match else []
        if sign not in ("", "+", "-", *hemispheres) or max(parts[1:]) >= 60:
            name = "longitude" if hemispheres == "EW" else "latitude"
            raise table.error(line, column, f"is not a {name}. Give it in decimal degrees.")
        size = parts[0] + parts[1] / 60 + parts[2] / 3600
        degrees[line] = -size if sign in ("-", "W", "S") else size
    return degrees


def _tidy(table: Table, column: str) -> pd.Series:
    text = table.text[column][~table.missing(column)].str.replace("[−–]", "-", regex=True)
    for _ in range(2):  # neighbouring groups overlap by a digit
        text = text.str.replace(_SPACED_GROUP, r"\1\2", regex=True)
    return text


def _settle_mark(table: Table, column: str, text: pd.Series) -> str:
    """The mark of a column such as 1,234, which reads both ways. The other columns may tell."""
    has_comma = text.str.contains(",", regex=False)
    has_point = text.str.contains(".", regex=False)
    if not (has_comma.any() or has_point.any()):
        return "."
    used = set()
    for other in table.text.columns:
        point, comma = (table.text[other].str.fullmatch(_SPELLINGS[mark]) for mark in ".,")
        used |= {
            mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()
        }
    if not has_comma.any() and "," not in used:
        return "."
    if used == {"."} and table.separator != ";":
        return "."
    if not has_point.any() and (used == {","} or (not used and table.separator == ";")):
        return ","
    raise table.error(
        (has_comma | has_point).idxmax(),
        column,
        "may have a decimal mark or a thousands mark. Write the column without thousands marks, "
        "and with the same decimal mark as the other columns.",
    )
