"""The largest table that is read. 100 years of days at 300 stations are 11 million values."""

from headrace_catalog.confinement import current
from headrace_catalog.errors import LimitError

MAX_BYTES = 512 * 10**6  # as stored, and as unpacked
MAX_WORKBOOK_BYTES = 1000 * 10**6  # unpacked: a cell takes some 40 bytes of XML
MAX_ROWS = 20_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 60_000_000
MAX_SHEET_CELLS = 25_000_000  # the whole rectangle is held, with its empty cells


def check_size(place: str, rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise LimitError(
            f"{place} has more than {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns or {MAX_CELLS:,} "
            "cells. Keep only the ones that are needed."
        )


def check_unpacked(place: str, size: int, limit: int) -> None:
    if confinement := current():
        limit = min(limit, confinement.max_unpacked_bytes)
    if size > limit:
        raise LimitError(
            f"{place} unpacks to more than {limit / 1e6:,.6g} MB, the limit for a table. Keep "
            "only what is needed, or split it."
        )
