"""USGS RDB files: daily and instantaneous values, monthly and annual means, and annual peaks."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import pandas as pd

from headrace_catalog.errors import InputError
from headrace_catalog.tables.blocks import Row
from headrace_catalog.tables.cells import Cells
from headrace_catalog.tables.dates import read_dates
from headrace_catalog.tables.layouts.runs import Run, table_of
from headrace_catalog.tables.layouts.time_columns import TimeColumns, no_years
from headrace_catalog.tables.numbers import read_flagged
from headrace_catalog.tables.series import ReadOptions, Step, Variable
from headrace_catalog.tables.table import Table

_PARAMETERS: dict[str, tuple[Variable, str]] = {
    "00060": ("flow", "cfs"),
    "00061": ("flow", "cfs"),
    "30208": ("flow", "m3/s"),
    "00065": ("level", "ft"),
    "30207": ("level", "m"),
    "00045": ("rain", "in"),
    "00020": ("temperature", "°C"),
}
_STATISTICS = {"00001": "max", "00002": "min", "00008": "base"}
_PEAK_COLUMNS = {"peak_va": ("00060", "peak_cd"), "gage_ht": ("00065", "gage_ht_cd")}
_SITE = re.compile(r"#\s+[A-Z]{3,5}\s+(\d{8,15})\s+(\S.*)")


def usgs_runs(cells: Cells, top: list[Row], options: ReadOptions) -> list[Run]:
    # Only the comments, of any length, stand above the header.
    if not (top[0][1][0].startswith("#") or top[0][1][0] == "agency_cd"):
        return []
    header = next((row for _, row in cells if not row[0].startswith("#")), [])
    if header[:2] != ["agency_cd", "site_no"]:
        return []
    names: dict[str, str] = {}
    runs = []
    for table in _tables(cells, names):
        site = table.text["site_no"].iloc[0]
        for column, parameter, says, flags in _value_columns(table):
            variable, unit = _PARAMETERS[parameter]
            is_peak = column in _PEAK_COLUMNS
            runs.append(
                Run(
                    header=says,
                    column=column,
                    load=partial(_rows, table, column, flags, options),
                    station=site,
                    name=names.get(site, ""),
                    variable=variable,
                    unit=unit,
                    step=partial(_step, table),
                    is_maxima=is_peak,
                    notes=table.notes,
                )
            )
    if not runs:
        raise InputError(
            f"{cells.url} is a USGS file without discharge, gauge height or rain. Download it "
            "again with parameter 00060."
        )
    return runs


def _tables(cells: Cells, names: dict[str, str]) -> Iterator[Table]:
    """A table for each site and parameter. Each site may have its own header."""
    groups: dict[tuple[tuple[str, ...], tuple[str, ...]], list[Row]] = {}
    header: tuple[str, ...] = ()
    keys: list[int] = []
    for line, row in cells:
        if row[0].startswith("#"):
            if site := _SITE.fullmatch(",".join(row) if cells.separator == "," else " ".join(row)):
                names[site[1]] = site[2]
        elif row[0] == "agency_cd":
            header = tuple(row)
            keys = [n for n, name in enumerate(row) if name in ("site_no", "parameter_cd")]
        elif not re.fullmatch(r"\d*[sdn]", row[0]):  # the row of widths and types
            groups.setdefault((header, tuple(row[n] for n in keys if n < len(row))), []).append(
                (line, row)
            )
    for (header, _), rows in groups.items():
        yield table_of(cells, header, rows)


def _value_columns(table: Table) -> Iterator[tuple[str, str, str, str]]:
    """Each column's name, parameter, statistic and column of flags."""
    for column, following in pairwise([*table.text.columns, ""]):
        if column in _PEAK_COLUMNS:
            yield column, _PEAK_COLUMNS[column][0], "", _PEAK_COLUMNS[column][1]
        elif column == "mean_va" and "parameter_cd" in table.text:
            if (parameter := table.text["parameter_cd"].iloc[0].zfill(5)) in _PARAMETERS:
                yield column, parameter, "", ""
        elif codes := re.fullmatch(r"\d+_(\d{5})(?:_(\d{5}))?", column):
            flags = following * (following == f"{column}_cd")
            if codes[1] in _PARAMETERS:
                yield column, codes[1], _STATISTICS.get(codes[2], ""), flags


def _step(table: Table) -> Step | None:
    if "year_nu" in table.text:
        return "monthly" if "month_nu" in table.text else "annual"
    return "annual" if "peak_dt" in table.text else None


def _rows(table: Table, column: str, flags: str, options: ReadOptions) -> pd.DataFrame:
    text = table.text
    quality = text[flags] if flags in text else text[column].str[:0]
    # Ice, Eqp and the like stand in place of a value.
    is_code = text[column].str.fullmatch(r"[A-Za-z]{2,4}")
    quality = quality.mask(is_code, (quality + " " + text[column]).str.strip())
    text[column] = text[column].mask(is_code, "")
    if "peak_dt" in text:
        times = _peak_times(table, options)
    elif "datetime" in text:
        times, _ = read_dates(table, "datetime", text["datetime"], options)
    elif "year_nu" in text:
        parts = TimeColumns(year="year_nu", month="month_nu" if "month_nu" in text else None)
        times, _ = parts.read(table, [column], options)
    else:
        raise no_years(table.url)
    return times.assign(value=read_flagged(table, column)[0], quality=quality)


def _peak_times(table: Table, options: ReadOptions) -> pd.DataFrame:
    given = table.text["peak_dt"]
    text = given.str.replace(r"^(\d{4})$", r"\1-00", regex=True)
    text = text.str.replace(r"^(\d{4}-\d\d)$", r"\1-00", regex=True).str.replace("-00", "-01")
    if unknown := (text != given).sum():
        table.notes.append(
            f"{table.url}: {unknown} of the peaks have an unknown month or day, and were put on "
            "the first day of their year or month."
        )
    return read_dates(table, "peak_dt", text, options)[0]
