"""The options of every process that reads a record."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from headrace.process.inputs import Inputs

if TYPE_CHECKING:
    from headrace_catalog.tables.series import ReadOptions


class RecordOptions(Inputs):
    unit: str | None = None
    """The record's unit if its header names none: m3/s, l/s, cfs, ML/day, mm/day, Mm3/month."""
    column: str | None = None
    """The column that holds the values, where the header does not make it plain."""
    station: str | None = None
    """The station to take from a file that holds several."""
    sheet: str | None = None
    """The sheet of a workbook, where several hold tables."""
    date_order: Literal["day-first", "month-first"] | None = None
    """The order in dates such as 03/04/2001, where the column does not settle it."""
    calendar: Literal["gregorian", "ethiopian"] = "gregorian"
    """The calendar of the record's dates."""

    def read_options(self) -> ReadOptions:
        from headrace_catalog.tables.series import ReadOptions

        return ReadOptions(**{name: getattr(self, name) for name in RecordOptions.model_fields})
