"""The columns that give a row its time: a date, or a year with a month and a day."""

import re
from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np
import pandas as pd

from headrace_catalog.errors import InputError
from headrace_catalog.tables import calendars, names
from headrace_catalog.tables.dates import (
    ETHIOPIAN_HINT,
    ethiopian_months,
    looks_like_date,
    read_dates,
    read_years,
)
from headrace_catalog.tables.series import ReadOptions, Step
from headrace_catalog.tables.table import Table, find_column


def no_years(url: str) -> InputError:
    return InputError(
        f"{url} has months but no years, so it holds long-term means and not a record. Give "
        "the values of each year, with a Year column."
    )


@dataclass(frozen=True, kw_only=True)
class TimeColumns:
    date: str | None = None
    year: str | None = None
    month: str | None = None
    day: str | None = None
    day_of_year: str | None = None
    clock: str | None = None
    minute: str | None = None

    def names(self) -> list[str]:
        return [name for name in astuple(self) if name]

    def read(
        self, table: Table, values: Sequence[str], options: ReadOptions
    ) -> tuple[pd.DataFrame, Step | None]:
        """The time of each row that has one, and the step if the columns show it."""
        is_empty = pd.Series(True, table.text.index)
        for column in values:
            is_empty &= table.missing(column)
            if not is_empty.any():
                break
        day, date = self.day, self.date
        if date and self.year and self.month and table.text[date].str.fullmatch(r"\d{0,2}").all():
            day, date = day or date, None
        # The date of a peak may be unknown, or lack its year.
        if date and self.year and not all(map(_is_whole_date, table.text[date][~is_empty][:200])):
            date = None
        if date and self.year and not self.month and _is_one_a_year(table.text[self.year]):
            try:
                return read_dates(table, date, table.text[date], options)
            except InputError:
                table.notes.append(f"{table.url}: column {date!r} is unclear, so years were used.")
                date = None
        if self.year and not date:
            times, step = self._from_parts(table, day, is_empty, options)
        else:
            column = date or day or self.month or ""
            # Rows without a value may still settle the order of day and month.
            text = table.text[column][~(is_empty & ~table.text[column].str.contains(r"\d"))]
            if column == self.month and all(
                calendars.month_number(c, options.calendar) for c in table.text[column][:13]
            ):
                raise no_years(table.url)
            if text.empty:
                raise InputError(f"{table.url}: column {column!r} holds no dates. Fill it in.")
            times, step = read_dates(table, column, text, options)
        if self.clock and (times["time"] == times["time"].dt.normalize()).all():
            times["time"] += self._time_of_day(table, self.clock)[times.index]
        return times, step

    def _from_parts(
        self, table: Table, day_column: str | None, is_empty: pd.Series, options: ReadOptions
    ) -> tuple[pd.DataFrame, Step | None]:
        assert self.year is not None
        calendar = options.calendar
        # A year is often written only beside its first month, and a month beside its first day.
        years = table.text[self.year]
        if self.month:
            years = years.mask(years == "").ffill().fillna("")
        rows = table.text.index[~(is_empty & (years == ""))]
        year = read_years(table, self.year, years[rows], calendar)
        if not self.month:
            time = pd.Series(calendars.year_starts(year, calendar), rows)
            if not self.day_of_year:
                return time.to_frame("time"), "annual"
            count = pd.to_numeric(table.text[self.day_of_year][rows], errors="coerce")
            time += pd.to_timedelta(count.astype("float64").clip(0, 400) - 1, "D")
            table.refuse(
                time.dt.year != year, self.day_of_year, "is no day of its year. Correct it."
            )
            return time.to_frame("time"), None

        months = table.text[self.month]
        if day_column:
            months = months.mask(months == "").ffill().fillna("")
        if looks_like_date(months.iloc[0]):
            return read_dates(table, self.month, months[rows], options)
        codes, spellings = pd.factorize(months[rows])
        month = np.array([calendars.month_number(s, calendar) or np.nan for s in spellings])[codes]
        hint = ETHIOPIAN_HINT if calendar == "gregorian" else "Correct it."
        table.refuse(pd.Series(np.isnan(month), rows), self.month, f"is not a month. {hint}")
        day = np.ones(len(rows))
        if day_column:
            day = (
                pd.to_numeric(table.text[day_column][rows], errors="coerce")
                .astype("float64")
                .to_numpy()
            )
        time = pd.Series(calendars.calendar_days(year, month, day, calendar), rows)
        problem = f"is no day of that month. Correct it. {hint if calendar == 'gregorian' else ''}"
        table.refuse(time.isna() & ~is_empty[rows], day_column or self.month, problem.strip())
        if names.key(self.year) in names.WATER_YEAR or years.str.contains("[-/]").any():
            raise InputError(
                f"{table.url}: column {self.year!r} holds water years, which leave the date of "
                "each month open. Add a column of dates, or give calendar years."
            )
        if calendar == "ethiopian" and not day_column:
            return ethiopian_months(time, year, month), "monthly"
        return time.dropna().to_frame("time"), None if day_column else "monthly"

    def _time_of_day(self, table: Table, column: str) -> pd.Series:
        text = table.text[column].str.lower().replace(["", "--:--"], "0")
        text = text.str.replace(r"^\d{4}-\d\d-\d\d[ t]?", "", regex=True).replace("", "0")
        if text.str.fullmatch(r"\d{1,4}").all() and text.str.len().max() > 2:
            text = text.str.zfill(4).str.replace(r"(\d\d)$", r":\1", regex=True)
        parts = text.str.extract(r"^(\d\d?)(?:[:h](\d\d)(?::(\d\d))?)? ?(am|pm)?$")
        hour, minute, second = (parts[n].astype("float64") for n in range(3))
        if self.minute:
            minute = pd.to_numeric(table.text[self.minute], errors="coerce").astype("float64")
        table.refuse(~(hour <= 24) | (minute > 59), column, "is no time of day. Write it as 14:30.")
        hour = hour.where(parts[3].isna(), hour % 12 + 12 * parts[3].isin(["pm"]))
        return pd.to_timedelta(hour * 3600 + minute.fillna(0) * 60 + second.fillna(0), "s")


def _is_one_a_year(years: pd.Series) -> bool:
    return len(years) > 2 and years.is_unique


def _is_whole_date(text: str) -> bool:
    return looks_like_date(text) and (
        len(re.findall(r"\w+", text)) > 2 or bool(re.search(r"\d{4}", text))
    )


def find_time_columns(header: Sequence[str]) -> TimeColumns | None:
    date = find_column(header, names.DATE, names.DATE_SPELLINGS)
    year = find_column(header, (*names.YEAR, *names.WATER_YEAR))
    month, day = find_column(header, names.MONTH), find_column(header, names.DAY)
    if month and names.key(month) == "mm" and not (year and names.key(year) in ("yyyy", "yy")):
        month = month if year and day else None  # millimetres
    clock = find_column(header, names.CLOCK)
    if year and month and date and names.key(date) in ("time", "zeit", "data", "period"):
        date = None
    if not (date or year or month or day):
        return None
    return TimeColumns(
        date=date,
        year=year,
        month=month,
        day=day,
        day_of_year=find_column(header, names.DAY_OF_YEAR),
        clock=None if clock == date else clock,
        minute=find_column(header, ("minute", "minutes")),
    )
