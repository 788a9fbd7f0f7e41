"""ZRXP, the exchange format of WISKI: keyword lines, then a time stamp and a value on each line."""

import re
from collections.abc import Iterator
from functools import partial

import pandas as pd

from headrace_catalog.tables import names
from headrace_catalog.tables.blocks import Row
from headrace_catalog.tables.cells import Cells
from headrace_catalog.tables.dates import read_dates
from headrace_catalog.tables.layouts.runs import Run, table_of
from headrace_catalog.tables.numbers import read_numbers
from headrace_catalog.tables.series import ReadOptions

_SEPARATOR = re.compile(r"\|\*\||;\*;")
_KEYWORD = re.compile(r"(SANR|SNAME|SWATER|CNAME|CUNIT|RINVAL|LAYOUT|TSNAME)(.*)")
_GERMAN_SYMBOLS = {"w": "level", "n": "rain", "lt": "temperature", "wt": "water temperature"}
_INVALID = "-777"


def zrxp_runs(cells: Cells, top: list[Row], options: ReadOptions) -> list[Run]:
    start = cells.text[:5000].lstrip()
    if not (start.startswith("#") and _SEPARATOR.search(start)):
        return []
    runs = []
    for keywords, rows in _blocks(cells):
        parameter, notes = keywords.get("CNAME", ""), list(cells.notes)
        extreme = re.search(
            r"(?i)max|min(?!ute)", re.sub(r"(?i)\d+.?min", "", keywords.get("TSNAME", ""))
        )
        says = _GERMAN_SYMBOLS.get(names.key(parameter), parameter)
        runs.append(
            Run(
                header=f"{says} {extreme[0]}" if extreme else says,
                column=" ".join(filter(None, (parameter, keywords.get("TSNAME")))) or "value",
                load=partial(_rows, cells, keywords, rows, options),
                station=keywords.get("SANR") or keywords.get("SNAME", ""),
                name=keywords.get("SNAME", ""),
                unit=keywords.get("CUNIT", ""),
                notes=notes,
            )
        )
    return runs


def _blocks(cells: Cells) -> Iterator[tuple[dict[str, str], list[Row]]]:
    """The keywords and rows of each series. Blocks with the same keywords are one series."""
    series: dict[tuple[tuple[str, str], ...], list[Row]] = {}
    keywords: dict[str, str] = {}
    rows: list[Row] | None = None
    for line, text in enumerate(cells.text.split("\n"), 1):
        if text.lstrip().startswith("#"):
            if rows is not None and not text.startswith("##"):
                keywords, rows = {}, None
            for item in _SEPARATOR.split(text.strip("# \t")):
                if (found := _KEYWORD.match(item.strip())) and found[2].strip() not in ("", "*"):
                    keywords[found[1]] = found[2].strip()
        elif row := text.split():
            if rows is None:
                rows = series.setdefault(tuple(sorted(keywords.items())), [])
            rows.append((line, row))
    for key, block in series.items():
        yield dict(key), block


def _rows(
    cells: Cells, keywords: dict[str, str], rows: list[Row], options: ReadOptions
) -> pd.DataFrame:
    layout = list(dict.fromkeys(re.findall(r"\w+", keywords.get("LAYOUT", "").lower())))
    if not {"timestamp", "value"} <= set(layout):
        layout = ["timestamp", "value", "status"]
    table = table_of(cells, layout, rows)
    times, _ = read_dates(table, "timestamp", table.text["timestamp"], options)
    value = read_numbers(table, "value")
    invalid = pd.to_numeric(keywords.get("RINVAL", _INVALID), errors="coerce")
    status = table.find(("status", "primarystatus"))
    return times.assign(
        value=value.mask(value == invalid), quality=table.text[status] if status else ""
    )
