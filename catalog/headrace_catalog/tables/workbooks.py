"""The sheets of Excel and OpenDocument workbooks as grids of text."""

import datetime as dt
import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError
from zipfile import ZipFile

import python_calamine as calamine

from headrace_catalog.errors import InputError
from headrace_catalog.tables import limits
from headrace_catalog.tables.blocks import Block, Row, in_blocks, trimmed
from headrace_catalog.tables.parquet_grid import READS_BOTH_WAYS
from headrace_catalog.tables.sheet_survey import Survey, survey_ods, survey_xlsx
from headrace_catalog.tables.unpacking import DAMAGED_ARCHIVE, Kind

_DAMAGED = (calamine.CalamineError, ParseError, ExpatError, KeyError, ValueError, *DAMAGED_ARCHIVE)
_READS_BOTH_WAYS = re.compile(READS_BOTH_WAYS)


def open_sheets(data: bytes, kind: Kind, url: str, wanted: str | None) -> list["Sheet"]:
    """The sheet called `wanted`, or all the visible ones. None is loaded until it is walked."""
    with _reading(url):
        archive = None if kind == "xls" else ZipFile(io.BytesIO(data))
        surveys = survey_ods(archive, url) if archive and kind == "ods" else {}
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))

    def survey(name: str, place: str) -> Survey:
        if archive and kind == "xlsx":
            return survey_xlsx(archive, name, place)
        return surveys.get(name, Survey())

    sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
    if not sheets:
        raise InputError(f"{url} has no sheet with cells. Give a workbook with a table.")
    names = [sheet.name for sheet in sheets]
    if wanted is None:
        visible = [s.name for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible]
        chosen = visible or names
    else:
        chosen = [_named(wanted, names, url)]
    return [Sheet(book, name, url, survey) for name in chosen]


def _named(wanted: str, names: list[str], url: str) -> str:
    if wanted in names:
        return wanted
    for name in names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    raise InputError(
        f"{url} has no sheet called {wanted!r}. Name one of {', '.join(map(repr, names))[:400]}."
    )


class Sheet:
    def __init__(
        self,
        book: calamine.CalamineWorkbook,
        name: str,
        url: str,
        survey: Callable[[str, str], Survey],
    ) -> None:
        self.name = name
        self.notes: list[str] = []
        self.spelled: set[str] = set()
        self._book, self._survey, self._place = book, survey, f"{url}, sheet {name!r}"

    @cached_property
    def _loaded(self) -> tuple[calamine.CalamineSheet, Survey]:
        with _reading(self._place):
            survey = self._survey(self.name, self._place)
            sheet = self._book.get_sheet_by_name(self.name)
        limits.check_size(self._place, sheet.height, sheet.width)
        self.notes += [f"{self._place}: {doubt}" for doubt in _doubts(survey)]
        return sheet, survey

    def __iter__(self) -> Iterator[Row]:
        sheet, survey = self._loaded
        if sheet.start is None:
            return
        left = sheet.start[1]
        digits: dict[int, dict[int, int]] = {}
        for (row, column), count in survey.digits.items():
            digits.setdefault(row, {})[column - left] = count
        merged: dict[int, list[tuple[int, int]]] = {}
        for (top, column), (bottom, _) in sheet.merged_cell_ranges or survey.merged:
            if bottom > top and 0 <= column - left < sheet.width:
                merged.setdefault(top, []).append((column - left, bottom))

        labels: dict[int, tuple[str, int]] = {}
        with _reading(self._place):
            # These rows start at the top of the sheet, but at its first filled column.
            for row, values in enumerate(sheet.iter_rows()):
                cells = [self._text(value) if value != "" else "" for value in values]
                for column, count in digits.get(row, {}).items():
                    if 0 <= column < len(cells) and cells[column].isdigit():
                        cells[column] = cells[column].zfill(count)
                if labels and any(cells):
                    labels = {column: label for column, label in labels.items() if label[1] >= row}
                    for column, (label, _) in labels.items():
                        cells[column] = label
                for column, bottom in merged.get(row, ()):
                    # A label holds for each of its rows, but a quantity may be their sum.
                    if column == 0 or not isinstance(values[column], float | int):
                        labels[column] = (cells[column], bottom)
                if cells := trimmed(cells):
                    yield row + 1, cells

    def blocks(self) -> Iterator[Block]:
        return in_blocks(self)

    def _text(self, value: object) -> str:
        if isinstance(value, float):
            return repr(value).removesuffix(".0")
        if isinstance(value, str):
            if _READS_BOTH_WAYS.fullmatch(value := value.strip()):
                self.spelled.add(value)
            return value
        if isinstance(value, dt.datetime):
            # Times are stored as fractions of a day, which fall just short of the second.
            rounded = (value + dt.timedelta(seconds=0.5)).isoformat(" ", "seconds")
            return rounded.removesuffix(" 00:00:00")
        if isinstance(value, dt.time):
            value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
        if isinstance(value, dt.timedelta):
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
        return str(value)


def _doubts(survey: Survey) -> Iterator[str]:
    recompute = "Open the workbook in a spreadsheet program, recalculate it and save it."
    if survey.errors:
        yield f"cells with an error such as #DIV/0! were read as empty ({survey.errors:,})."
    if survey.uncomputed > 0:
        yield (
            f"formulas with no stored result were read as empty ({survey.uncomputed:,}). "
            f"{recompute}"
        )
    elif survey.formulas and survey.zero_results == survey.formulas:
        yield f"every formula has the result 0, as if it had never been computed. {recompute}"


@contextmanager
def _reading(place: str) -> Iterator[None]:
    try:
        yield
    except calamine.PasswordError:
        raise InputError(f"{place} is locked with a password. Save it without one.") from None
    except BaseException as error:
        # The loader's panics on damaged files are no Exception, and their class has no home.
        if not isinstance(error, _DAMAGED) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{place} cannot be read as a workbook ({str(error)[:80]}). Open it in a spreadsheet "
            "program and save it again, or save the table as CSV."
        ) from None
