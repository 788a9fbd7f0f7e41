"""Daily and monthly station files of the Global Runoff Data Centre."""

import re
from functools import partial

import pandas as pd

from headrace_catalog.errors import InputError
from headrace_catalog.tables import names
from headrace_catalog.tables.blocks import Row
from headrace_catalog.tables.cells import Cells
from headrace_catalog.tables.dates import read_dates
from headrace_catalog.tables.layouts.runs import Run, table_of
from headrace_catalog.tables.numbers import read_numbers
from headrace_catalog.tables.series import ReadOptions
from headrace_catalog.tables.table import Table

_PLACES = {
    "lat": "latitude",
    "lon": "longitude",
    "area_km2": "catchment",
    "elevation_m": "altitude",
}
_NOT_RECOMMENDED = 99


def grdc_runs(cells: Cells, top: list[Row], options: ReadOptions) -> list[Run]:
    comments = [" ".join(row) for _, row in top if row[0].startswith("#")]
    pairs = (comment.partition(":") for comment in comments)
    fields = {names.key(key): value.strip() for key, _, value in pairs}
    if "grdcno" not in fields or not any(row[1:2] == ["hh:mm"] for _, row in top):
        return []
    header, *rows = (item for item in cells if not item[1][0].startswith("#"))
    if not rows:
        raise InputError(f"{cells.url} has no data lines. Download the station's other series.")
    table = table_of(cells, header[1], rows)

    def field(start: str) -> str:
        return next((value for key, value in fields.items() if key.startswith(start)), "")

    place = {
        key: float(field(start))
        for key, start in _PLACES.items()
        if re.fullmatch(r"-?\d+(\.\d+)?", field(start)) and float(field(start)) != -999
    }
    is_monthly = "monthly" in field("datasetcontent").lower()
    columns = [name for name in ("Value", "Original", "Calculated") if name in table.text]
    if options.column in columns:
        columns = [options.column]
    if not columns:
        return []
    return [
        Run(
            header="",
            column=" or ".join(columns),
            load=partial(_rows, table, columns, is_monthly, options),
            station=fields["grdcno"],
            name=" at ".join(filter(None, (fields.get("river"), fields.get("station")))),
            variable="flow",
            # A wrong code page damages the ³.
            unit=re.sub(r"^m\D{1,3}/s$", "m3/s", field("unit")) or "m3/s",
            step=lambda: "monthly" if is_monthly else "daily",
            place=place,
            notes=table.notes,
        )
    ]


def _rows(table: Table, columns: list[str], is_monthly: bool, options: ReadOptions) -> pd.DataFrame:
    """The provider's monthly means come first, but among days GRDC's corrected ones do."""
    date = table.text.columns[0]
    text = table.text[date].str.replace(r"-00$", "-01", regex=True)
    rows, _ = read_dates(table, date, text, options)
    values = [read_numbers(table, column) for column in columns][:: 1 if is_monthly else -1]
    rows["value"] = values[0].fillna(values[-1])
    if "Flag" in table.text and not is_monthly:
        flags = read_numbers(table, "Flag")
        rows["quality"] = table.text["Flag"].where(flags.notna(), "")
        if doubted := (flags == _NOT_RECOMMENDED).sum():
            table.notes.append(
                f"{table.url}: the provider advises against using {doubted} of the values (flag "
                f"{_NOT_RECOMMENDED}). They were kept."
            )
    return rows
