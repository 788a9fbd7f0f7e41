"""Columns of dates, with the order of day and month settled from the whole column."""

from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from headrace_catalog.tables import names
from headrace_catalog.tables.table import Table

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for length in (3, 4, None)
}
_DATE = (
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<a>\d{1,4}|[a-z]+)(?:st|nd|rd|th)?[-/., ]+(?P<b>\d{1,4}|[a-z]+)(?:st|nd|rd|th)?"
    r"(?:[-/., ]+(?P<c>\d{1,4}))?\.?"
    r"(?:[t, ]+(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r" ?(?P<half>am|pm)? ?(?:z|utc|gmt|[+-]\d\d:?(?:\d\d)?)?)?$"
)
_ORDERS = {"ddmmyyyy": "dmy", "mmddyyyy": "mdy"}
_FIX = "Write dates as YYYY-MM-DD."


def read_dates(table: Table, column: str, text: pd.Series | None = None) -> pd.Series:
    """A column as local times. `text` stands in for it where dates span several columns."""
    text = (table.text[column] if text is None else text).str.lower()
    if text.str.fullmatch(r"\d{5}(\.\d+)?").all():  # a spreadsheet's count of days
        days = pd.to_timedelta(text.astype("float64"), unit="D").dt.round("s")
        return (pd.Timestamp("1899-12-30") + days).astype("datetime64[s]")
    text = text.str.replace(r"^(\d{4})(\d\d)(\d\d)($|[t ])", r"\1-\2-\3\4", regex=True)
    text = text.str.replace(r"^((?:19|20)\d\d)(0\d|1[012])$", r"\1-\2", regex=True)
    text = text.str.replace(r"^(\d\d?)([a-z]{3})(\d{2,4})$", r"\1-\2-\3", regex=True)
    found = pc.extract_regex(pa.array(text.str.replace("[\u00a0\u202f]", " ", regex=True)), _DATE)
    parts = pd.DataFrame(
        {field.name: pc.struct_field(found, field.name).to_pandas() for field in found.type}
    )
    parts = parts.fillna("").astype(text.dtype).set_axis(text.index)
    table.refuse(parts["a"] == "", column, f"is not a date. {_FIX}")

    stated = [order for ending, order in _ORDERS.items() if names.key(column).endswith(ending)]
    readings = _readings(parts, stated or ["dmy", "mdy", "ymd"])
    valid = [days for days in readings if days.notna().all()]
    if not valid:
        nearest = max(readings, key=lambda days: days.count())
        raise table.error(nearest.isna().idxmax(), column, f"is not a date like the rest. {_FIX}")
    if len(valid) > 1:
        unbroken = [days for days in valid if _is_unbroken(days)]
        if len(unbroken) != 1:
            line = (valid[0] != valid[1]).idxmax()
            raise table.error(line, column, f"may have the day or the month first. {_FIX}")
        valid = unbroken

    hour, minute, second = (_whole(parts[name]).fillna(0) for name in ("hour", "minute", "second"))
    table.refuse((hour > 24) | (minute > 59), column, "has no valid time of day. Correct it.")
    hour = hour.where(parts["half"] == "", hour % 12 + 12 * (parts["half"] == "pm").astype(int))
    return valid[0] + (hour * 3600 + minute * 60 + second).to_numpy().astype("timedelta64[s]")


def _whole(text: pd.Series) -> pd.Series:
    """Digits or a month's name as a number, else NaN."""
    codes, spellings = pd.factorize(text)
    values = [int(s) if s.isdigit() else _MONTHS.get(s, np.nan) for s in spellings]
    return pd.Series(np.array(values, float)[codes], text.index)


def _readings(parts: pd.DataFrame, orders: list[str]) -> list[pd.Series]:
    """The distinct ways to read the column. Rows that show their own order keep it in each."""
    a, b, c = (_whole(parts[name]).to_numpy() for name in "abc")
    long_a, long_c = (parts[name].str.fullmatch(r"\d{4}").to_numpy(bool) for name in "ac")
    named_a, named_b = (parts[name].isin(_MONTHS).to_numpy() for name in "ab")
    no_day = np.isnan(c)
    readings: list[pd.Series] = []
    for order in orders:
        year_first = long_a | ((order == "ymd") & ~(long_c | named_a | named_b | no_day))
        month_first = ~year_first & ~named_b & (named_a | no_day | (order == "mdy"))
        if order == "ymd" and not year_first.any():
            continue
        year = np.where(year_first, a, np.where(no_day, b, c))
        month = np.where(month_first, a, b)
        day = np.where(no_day, 1, np.where(year_first, c, np.where(month_first, b, a)))
        year = np.where(no_day & named_b & ~year_first, np.nan, year)
        days = pd.Series(_calendar_days(year, month, day), parts.index)
        if not any(days.equals(other) for other in readings):
            readings.append(days)
    return readings


def _calendar_days(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    # A two-digit year is the latest that does not lie in the future.
    year = np.where(year < 100, year + np.where(year <= date.today().year % 100, 2000, 1900), year)
    valid = (year >= 1700) & (year <= 2200) & (month >= 1) & (month <= 12)
    valid &= day >= 1
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(int).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + np.where(valid, day - 1, 0).astype(int)
    valid &= days.astype("datetime64[M]") == months
    return np.where(valid, days, np.datetime64("NaT", "D")).astype("datetime64[s]")


def _is_unbroken(days: pd.Series) -> bool:
    """Whether the dates fill most of their span, as days or months in a row do."""
    steps = np.diff(np.unique(days.to_numpy())) / np.timedelta64(1, "D")
    return len(steps) > 11 and bool(np.median(steps) <= 31 and steps.mean() < 2 * np.median(steps))
