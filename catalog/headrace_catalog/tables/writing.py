"""CSV and Excel files that a spreadsheet opens without running anything in them."""

import datetime as dt
import io
import math
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from headrace_catalog import locations
from headrace_catalog.errors import LimitError

# Text that has apostrophes before a formula gets one more, so that reading can always drop one.
_NEEDS_PROTECTION = "'*(?:\\s*[-=+@＝＋－＠]|[\t\r\n])"  # noqa: RUF001
PROTECTED = f"^'({_NEEDS_PROTECTION})"

_EXCEL_ROWS, _EXCEL_COLUMNS, _EXCEL_CHARACTERS = 1_048_575, 16_384, 32_767
_FIRST_EXCEL_DAY = dt.datetime(1900, 3, 1)  # programs disagree on the day numbers before it
_could_run = re.compile(_NEEDS_PROTECTION).match


def write_csv(frame: pd.DataFrame, url: str) -> None:
    """Write UTF-8 without the index. Text that could be a formula gets a leading apostrophe."""
    safe = frame.copy(deep=False)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufmM":
            safe.isetitem(position, frame.iloc[:, position].astype(object).map(_inert))
    safe.columns = [_inert(name) for name in frame.columns]
    # With CRLF as the line end, both kinds of line break inside a cell get quoted.
    locations.write_bytes(url, safe.to_csv(index=False, lineterminator="\r\n").encode())


def _inert(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _could_run(value) else value


def write_excel(sheets: Mapping[str, pd.DataFrame], url: str) -> None:
    """Write a sheet for each frame, without its index. Text is never a formula or a link."""
    import xlsxwriter

    for name, frame in sheets.items():
        if len(frame) > _EXCEL_ROWS or frame.shape[1] > _EXCEL_COLUMNS:
            raise LimitError(
                f"{url}: {name!r} has {len(frame):,} rows and {frame.shape[1]:,} columns, but a "
                f"sheet holds {_EXCEL_ROWS:,} and {_EXCEL_COLUMNS:,}. Use CSV."
            )
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        taken = {"history"}  # Excel keeps this name for itself
        for name, frame in sheets.items():
            sheet = book.add_worksheet(_sheet_name(name, taken))
            sheet.freeze_panes(1, 0)
            for position, (title, column) in enumerate(frame.items()):
                sheet.write_string(0, position, str(title), bold)
                _write_column(book, sheet, position, column, url)
    locations.write_bytes(url, data.getvalue())


def _sheet_name(name: str, taken: set[str]) -> str:
    """Excel allows 31 characters, forbids a few, and ignores case."""
    stem = re.sub(r"[\[\]:*?/\\\x00-\x1f]", "_", name)[:31].strip("' ") or "Sheet"
    free, number = stem, 1
    while free.lower() in taken:
        number += 1
        free = f"{stem[:25]} ({number})"
    taken.add(free.lower())
    return free


def _write_column(book: Any, sheet: Any, position: int, column: pd.Series, url: str) -> None:
    given = column.reset_index(drop=True).dropna()
    if given.dtype.kind == "M":
        given = given.dt.tz_localize(None).dt.floor("us").dt.to_pydatetime().set_axis(given.index)
    timed = any(isinstance(v, dt.datetime) and v.time() != dt.time() for v in given)
    dates = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss" if timed else "yyyy-mm-dd"})
    texts = book.add_format({"num_format": "@"})  # so that editing the cell does not run it
    if given.dtype == np.float32:
        given = given.astype(str).astype(float)  # 0.1, and not 0.100000001
    width = len(str(column.name))
    for row, value in given.items():
        if isinstance(value, dt.date):
            clock = value.time() if isinstance(value, dt.datetime) else dt.time()
            moment = dt.datetime.combine(value, clock)
            shown = moment.isoformat(" ", "seconds")[: 19 if timed else 10]
            if moment >= _FIRST_EXCEL_DAY:
                sheet.write_datetime(row + 1, position, moment, dates)
            else:
                sheet.write_string(row + 1, position, shown, texts)
        elif isinstance(value, bool | np.bool_):
            shown = str(value)
            sheet.write_boolean(row + 1, position, bool(value))
        elif isinstance(value, Real) and math.isfinite(value):
            shown = str(value)[:11]
            sheet.write_number(row + 1, position, value)
        elif len(shown := str(value)) > _EXCEL_CHARACTERS:
            raise LimitError(
                f"{url}: a cell of column {column.name!r} has over {_EXCEL_CHARACTERS:,} "
                "characters, which is more than Excel holds. Use CSV."
            )
        elif shown.startswith("<r>") and shown.endswith("</r>"):
            # The writer would take this for its own markup, and store it unescaped.
            sheet.write_rich_string(row + 1, position, shown[0], texts, shown[1:], texts)
        elif shown:
            sheet.write_string(row + 1, position, shown, texts)
        width = max(width, len(shown))
    sheet.set_column(position, position, min(max(width + 2, 8), 60))
