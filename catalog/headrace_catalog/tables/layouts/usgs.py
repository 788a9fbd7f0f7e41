"""USGS RDB files: daily and instantaneous values, monthly and annual means, and annual peaks."""

import re
from collections.abc import Iterator
from functools import partial

import pandas as pd

from headrace_catalog.errors import InputError
from headrace_catalog.tables.blocks import Row
from headrace_catalog.tables.cells import Cells
from headrace_catalog.tables.dates import read_dates
from headrace_catalog.tables.layouts.runs import Run, read_values, table_of
from headrace_catalog.tables.layouts.time_columns import TimeColumns, no_years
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
    # The comments on many sites may fill all of `top`.
    first = next((row for _, row in cells if not row[0].startswith("#")), [])
    if not any(_is_header(row) for row in (first, *(row for _, row in top))):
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


def _is_header(row: list[str]) -> bool:
    cells = {cell.lower() for cell in row[:100]}
    is_coded = any(re.fullmatch(r"\d+_\d{5}(_\d{5})?|peak_va|mean_va", cell) for cell in cells)
    return "site_no" in cells and is_coded


def _tables(cells: Cells, names: dict[str, str]) -> Iterator[Table]:
    """A table for each site and parameter. Each site may have its own header."""
    groups: dict[tuple[tuple[str, ...], tuple[str, ...]], list[Row]] = {}
    header: tuple[str, ...] = ()
    keys: list[int] = []
    for line, row in cells:
        if row[0].startswith("#"):
            if site := _SITE.fullmatch(",".join(row) if cells.separator == "," else " ".join(row)):
                names[site[1]] = site[2]
        elif "site_no" in (lowered := [cell.lower() for cell in row]):
            header = tuple(lowered)
            keys = [n for n, name in enumerate(header) if name in ("site_no", "parameter_cd")]
        elif header and len(row) > 1 and not re.fullmatch(r"\d*[sdn]", row[1]):  # widths and types
            groups.setdefault((header, tuple(row[n] for n in keys if n < len(row))), []).append(
                (line, row)
            )
    for (header, _), rows in groups.items():
        yield table_of(cells, header, rows)


def _value_columns(table: Table) -> Iterator[tuple[str, str, str, str]]:
    """Each column's name, parameter, statistic and column of flags."""
    for column in table.text.columns:
        if column in _PEAK_COLUMNS:
            yield column, _PEAK_COLUMNS[column][0], "", _PEAK_COLUMNS[column][1]
        elif column == "mean_va" and "parameter_cd" in table.text:
            if (parameter := table.text["parameter_cd"].iloc[0].zfill(5)) in _PARAMETERS:
                yield column, parameter, "", ""
        elif codes := re.fullmatch(r"\d+_(\d{5})(?:_(\d{5}))?", column):
            flags = f"{column}_cd"
            if codes[1] in _PARAMETERS:
                yield column, codes[1], _STATISTICS.get(codes[2], ""), flags


def _step(table: Table) -> Step | None:
    if "year_nu" in table.text:
        return "monthly" if "month_nu" in table.text else "annual"
    return "annual" if "peak_dt" in table.text else None


def _rows(table: Table, column: str, flags: str, options: ReadOptions) -> pd.DataFrame:
    text = table.text
    value, quality = read_values(table, column)
    if flags in text:
        quality = (text[flags] + " " + quality).str.strip()
    if "peak_dt" in text:
        times = _peak_times(table, options)
    elif date := table.find(("datetime", "date")):
        times, _ = read_dates(table, date, text[date], options)
    elif "year_nu" in text:
        parts = TimeColumns(year="year_nu", month="month_nu" if "month_nu" in text else None)
        times, _ = parts.read(table, [column], options)
    else:
        raise no_years(table.url)
    return times.assign(value=value, quality=quality)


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
