"""Columns of dates, with the order of day and month settled from the whole column."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from headrace_catalog.tables import calendars, names
from headrace_catalog.tables.series import ReadOptions, Step
from headrace_catalog.tables.table import Table
from headrace_catalog.tables.zones import on_clock

_DATE = (
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
    r"(?P<a>\d{1,4}|\pL+)(?:st|nd|rd|th)?[-/., ]+(?P<b>\d{1,4}|\pL+)(?:st|nd|rd|th)?"
    r"(?:[-/., ]+(?P<c>\d{1,4}))?\.?(?: ?e\.?c\.?)?"
    r"(?:[t, _]+(?P<hour>\d{1,2})[:h](?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r" ?(?P<half>am|pm)? ?(?:z|utc|gmt|[ecmp][sd]t|ces?t|eat|[+-]\d\d:?(?:\d\d)?)?)?$"
)
_RESPELLINGS = (
    ("[\u00a0\u202f]", " "),
    ("[\u2010-\u2015\u2212]", "-"),
    (r"^'| de\b", ""),
    (r"^(\d{8})[t ]?(\d\d)(\d\d)(\d\d)(z?)$", r"\1 \2:\3:\4"),
    (r"^(\d{8})[t ]?(\d\d)(\d\d)$", r"\1 \2:\3"),
    (r"^(\d{8})(\d\d)$", r"\1 \2:00"),
    (r"^((?:1[789]|2[01])\d\d)(0\d|1[0-3])(\d\d)($|[t ])", r"\1-\2-\3\4"),
    (r"^(\d\d)(\d\d)((?:19|20)\d\d)($|[t ])", r"\1-\2-\3\4"),
    (r"^((?:18|19|20)\d\d)m?(0\d|1[0123])$", r"\1-\2"),
    (r"^(\d\d?)([a-z]{3})(\d{2,4})$", r"\1-\2-\3"),
    (r"^([a-z]{3})(\d{4})$", r"\1-\2"),
    (r"^(\d{4})年(\d\d?)月(\d\d?)日", r"\1-\2-\3"),
)
_ISO = r"\d{4}-\d\d-\d\d(?: \d\d:\d\d(?::\d\d)?)?"
_YEAR = re.compile(r"(?:wy ?)?(\d{4}|\d\d)(?:\.0)?(?: ?[-/–] ?(\d{4}|\d\d))?(?: ?e\.?c\.?|\*)?")
_ORDERS = {"ddmmyyyy": "dmy", "mmddyyyy": "mdy", "ddmmyy": "dmy", "mmddyy": "mdy", "yymmdd": "ymd"}
DOTTED_MONTH = r"(18|19|20)\d\d\.(0?[1-9]|1[012])|\d\d?\.(19|20)\d\d"
_FIX = "Write dates as YYYY-MM-DD."
ETHIOPIAN_HINT = "If the dates are in the Ethiopian calendar, give --calendar ethiopian."


def looks_like_date(text: str) -> bool:
    """Whether a cell has the form of a whole date or of a month in a year."""
    text = text.lower()[:60]
    if re.fullmatch(r"[-+]?\d*[.,]\d*", text) or not re.search(r"\d", text):
        return False
    for pattern, replacement in _RESPELLINGS:
        text = re.sub(pattern, replacement, text)
    found = re.match(_DATE.replace(r"\pL", r"[^\W\d_]"), text)
    return found is not None and all(
        part.isdecimal() or any(calendars.month_number(part, c) for c in calendars.MONTH_NAMES)
        for part in (found["a"], found["b"])
    )


def read_year(text: str) -> tuple[int, bool] | None:
    """A year, and whether it is the first of a pair such as 1990/91."""
    found = _YEAR.fullmatch(text.lower())
    if found is None or (found[2] and (int(found[2]) - int(found[1])) % 100 != 1):
        return None
    year = int(found[1])
    is_valid = len(found[1]) == 2 or calendars.FIRST_YEAR <= year <= calendars.LAST_YEAR
    return (year, bool(found[2])) if is_valid else None


def read_years(table: Table, column: str, text: pd.Series, calendar: str) -> np.ndarray:
    codes, spellings = pd.factorize(text)
    years = np.array([(read_year(spelled) or (np.nan,))[0] for spelled in spellings], float)[codes]
    table.refuse(pd.Series(np.isnan(years), text.index), column, "is not a year. Correct it.")
    return calendars.full_years(years, calendar)


def read_dates(
    table: Table, column: str, text: pd.Series, options: ReadOptions
) -> tuple[pd.DataFrame, Step | None]:
    """The local `time` of each cell of `text`, and the step if the spelling shows it.

    Ethiopian months also get their length in `days`. `column` is the one to blame.
    """
    codes, _ = pd.factorize(text)
    # A long table repeats its dates for each station.
    times, step = _distinct_dates(table, column, text.drop_duplicates().str.lower(), options)
    return times.iloc[codes].set_axis(text.index), step


def _distinct_dates(
    table: Table, column: str, text: pd.Series, options: ReadOptions
) -> tuple[pd.DataFrame, Step | None]:
    if _are_years(text):
        years = read_years(table, column, text, options.calendar)
        starts = calendars.year_starts(years, options.calendar)
        return pd.DataFrame({"time": starts}, text.index), "annual"
    if text.str.fullmatch(r"\d{1,5}([.,]\d+)?").all() and not _are_months(text):
        return pd.DataFrame({"time": _serial_days(table, column, text, options)}), None
    if text.str.fullmatch(r"\d{4}\.0\d").any():  # as a number, October 1990.10 loses its zero
        text = text.str.replace(r"^(\d{4})\.1$", r"\1.10", regex=True)
    parts = _parts(text)
    table.refuse(parts["a"] == "", column, f"is not a date. {_FIX}")
    days = _settle(table, column, parts, options)
    if options.calendar == "gregorian":
        days = _unswapped(table, column, parts, days)

    hour, minute, second = (_whole(parts[n], {}) for n in ("hour", "minute", "second"))
    hour, minute, second = (np.nan_to_num(part) for part in (hour, minute, second))
    wrong = pd.Series((hour > 24) | (minute > 59), text.index)
    table.refuse(wrong, column, "has no valid time of day. Correct it.")
    if (hour == 24).all():  # the end of the day that the value is for
        hour[:] = 0
    half = parts["half"]
    hour = np.where(half == "", hour, hour % 12 + 12 * (half == "pm").to_numpy(int))
    time = days["time"] + (hour * 3600 + minute * 60 + second).astype("timedelta64[s]")
    if options.utc_offset_h is not None:
        time = on_clock(time, text, options.utc_offset_h)
    is_monthly = bool((parts["c"] == "").all())
    if options.calendar == "ethiopian" and (is_monthly or _one_day_a_month(days)):
        first = days["time"] - (days["day"].to_numpy() - 1).astype("timedelta64[D]")
        return ethiopian_months(first, days["year"].to_numpy(), days["month"].to_numpy()), "monthly"
    return pd.DataFrame({"time": time}), "monthly" if is_monthly else None


def ethiopian_months(starts: pd.Series, year: np.ndarray, month: np.ndarray) -> pd.DataFrame:
    """Each month's start and length. Where no Pagume is listed, Nehase takes its days."""
    days = calendars.ethiopian_month_days(year, month)
    if not (month == 13).any():
        days = days + (month == 12) * calendars.ethiopian_month_days(year, month + 1)
    return pd.DataFrame({"time": starts, "days": days})


def _one_day_a_month(days: pd.DataFrame) -> bool:
    return bool(days["day"].nunique() == 1 and days["month"].nunique() > 2)


def _are_years(text: pd.Series) -> bool:
    if read_year(text.iloc[0]) is None:
        return False
    spellings = text.unique()
    years = [read_year(spelled) for spelled in spellings[:1000]]
    # 2001-02 alone is February, but among 2002-03 and 2003-04 it is a water year.
    if len(spellings) == 1 and re.fullmatch(r"\d{4}.(0\d|1[012])", spellings[0]):
        return False
    return sum(year is not None for year in years) > 0.8 * len(years)


def _are_months(text: pd.Series) -> bool:
    return bool(text.str.fullmatch(DOTTED_MONTH).all())


def _serial_days(table: Table, column: str, text: pd.Series, options: ReadOptions) -> pd.Series:
    """A spreadsheet's count of days."""
    count = text.str.replace(",", ".", regex=False).astype("float64")
    if count.min() < 367 or count.max() < 3000 or count.max() > 80_000:
        line = count.idxmax() if count.max() > 80_000 else count.idxmin()
        raise table.error(int(line), column, f"is not a date. {_FIX}")
    if options.calendar == "ethiopian":
        problem = "is a spreadsheet's Gregorian day number. Leave out --calendar."
        raise table.error(text.index[0], column, problem)
    days = pd.to_timedelta(count, unit="D").dt.round("min")
    return (pd.Timestamp("1899-12-30") + days).astype("datetime64[s]")


def _parts(text: pd.Series) -> pd.DataFrame:
    if not text.str.fullmatch(_ISO).all():
        for pattern, replacement in _RESPELLINGS:
            text = text.str.replace(pattern, replacement, regex=True)
    found = pc.extract_regex(pa.array(text), _DATE)
    parts = pd.DataFrame(
        {field.name: pc.struct_field(found, field.name).to_pandas() for field in found.type}
    )
    return parts.fillna("").astype(text.dtype).set_axis(text.index)


def _settle(table: Table, column: str, parts: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    orders = [order for end, order in _ORDERS.items() if names.key(column).endswith(end)][:1]
    if options.date_order:
        orders = ["dmy" if options.date_order == "day-first" else "mdy"]
    readings = _readings(parts, orders or ["dmy", "mdy", "ymd"], options.calendar)
    valid = [days for days in readings if days["time"].notna().all()]
    if not valid:
        nearest = max((days["time"] for days in readings), key=lambda time: time.count())
        fix = "Check --date-order, or correct it." if options.date_order else _FIX
        if options.calendar == "gregorian" and any(
            days["time"].notna().all() for days in _readings(parts, ["dmy", "mdy"], "ethiopian")
        ):
            fix += f" {ETHIOPIAN_HINT}"
        raise table.error(nearest.isna().idxmax(), column, f"is not a date like the rest. {fix}")
    if len(valid) == 1:
        return valid[0]
    unbroken = [days for days in valid if _is_unbroken(days["time"])]
    if len(unbroken) == 1:
        return unbroken[0]
    # Few write a two-digit year first, so that reading needs regularity on its side.
    usual = [days for days in unbroken or valid if days.attrs["order"] != "ymd"]
    if len(usual) == 1:
        table.notes.append(
            f"{table.url}: in column {column!r} the two-digit year was taken to come last."
        )
        return usual[0]
    raise table.error(
        (valid[0]["time"] != valid[1]["time"]).idxmax(),
        column,
        "may have the day or the month first. Give --date-order day-first or month-first, or "
        "write dates as YYYY-MM-DD.",
    )


def _unswapped(table: Table, column: str, parts: pd.DataFrame, days: pd.DataFrame) -> pd.DataFrame:
    """A spreadsheet of another country swaps day and month where it can, and leaves the rest text.

    Daily dates then jump about, and monthly ones become the first twelve days of each January.
    """
    is_typed = (parts["a"].str.len() == 4).to_numpy(bool) & (parts["c"] != "").to_numpy(bool)
    if not is_typed.any() or ((days["day"] <= 12) != is_typed).any():
        return days
    year = days["year"].to_numpy()
    month = np.where(is_typed, days["day"], days["month"])
    day = np.where(is_typed, days["month"], days["day"])
    time = pd.Series(calendars.calendar_days(year, month, day, "gregorian"), days.index)
    if is_typed.all():
        is_swapped = (day == 1).all() and len(set(month)) == 12 and len(set(year)) > 1
    else:
        is_swapped = _is_in_order(time) and not _is_in_order(days["time"])
    if not is_swapped:
        return days
    table.note(
        f"{table.url}: a spreadsheet seems to have swapped day and month in column {column!r}, "
        "so they were swapped back. Check the dates against their source."
    )
    return days.assign(time=time, month=month, day=day)


def _is_in_order(time: pd.Series) -> bool:
    return bool(time.is_monotonic_increasing or time.is_monotonic_decreasing)


def _whole(text: pd.Series, months: dict[str, int]) -> np.ndarray:
    """Digits or a month's name as a number, else NaN."""
    codes, spellings = pd.factorize(text)
    values = [int(s) if s.isdecimal() else months.get(names.key(s), np.nan) for s in spellings]
    return np.asarray(np.array(values, float)[codes])


def _readings(parts: pd.DataFrame, orders: list[str], calendar: str) -> list[pd.DataFrame]:
    """The distinct ways to read the column. Rows that show their own order keep it in each."""
    a, b, c = (_whole(parts[name], calendars.MONTH_NAMES[calendar]) for name in "abc")
    long_a, long_c = (parts[name].str.fullmatch(r"\d{4}").to_numpy(bool) for name in "ac")
    named_a, named_b = (~parts[name].str.fullmatch(r"\d*").to_numpy(bool) for name in "ab")
    no_day = np.isnan(c)
    readings: list[pd.DataFrame] = []
    for order in orders:
        year_first = long_a | ((order == "ymd") & ~(long_c | named_a | named_b | no_day))
        month_first = ~year_first & ~named_b & (named_a | no_day | (order == "mdy"))
        if order == "ymd" and readings and (year_first == long_a).all():
            continue
        year = np.where(year_first, a, np.where(no_day, b, c))
        month = np.where(month_first, a, b)
        day = np.where(no_day, 1, np.where(year_first, c, np.where(month_first, b, a)))
        year = calendars.full_years(
            np.where(no_day & named_b & ~year_first, np.nan, year), calendar
        )
        time = calendars.calendar_days(year, month, day, calendar)
        days = pd.DataFrame({"time": time, "year": year, "month": month, "day": day}, parts.index)
        days.attrs["order"] = order
        if not any(days["time"].equals(other["time"]) for other in readings):
            readings.append(days)
    return readings


def _is_unbroken(days: pd.Series) -> bool:
    """Whether the dates fill most of their span, as days or months in a row do."""
    steps = np.diff(np.unique(days.to_numpy())) / np.timedelta64(1, "D")
    if len(steps) < 2 or np.median(steps) > 31:
        return False
    if len(steps) < 12:
        return bool(steps.max() <= 1.11 * steps.min())
    return bool(steps.mean() < 2 * np.median(steps))
