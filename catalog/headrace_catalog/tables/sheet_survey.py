"""What must be known of a sheet before it is loaded, and what the loader does not tell.

The loader holds the rectangle round all filled cells, so one stray cell could exhaust the memory.
It also gives error cells as empty, and numbers without the zeros that their format puts in front.
"""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from headrace_catalog.errors import LimitError
from headrace_catalog.tables import limits

Place = tuple[int, int]  # row and column, from zero

_FILLED = rb"""\sr=["']%s["'][^<>]*(?<!/)><(?!/)"""
_FILLED_COLUMN = re.compile(_FILLED % rb"([A-Z]+)[0-9]+")
_FILLED_ROW = re.compile(_FILLED % rb"[A-Z]+([0-9]+)")
_FORMULA_RESULT = re.compile(rb"(?:</f>|<f [^<>]*/>)(?:<v>([^<]*))?")
_EMPTY_TEXT_RESULT = re.compile(rb't="str"[^<>]*><f[^<]*(?:</f>)?<v ?(?:/>|></v>)')


@dataclass
class Survey:
    rows: int = 0
    columns: int = 0
    errors: int = 0
    formulas: int = 0
    uncomputed: int = 0  # formulas without a stored result
    zero_results: int = 0
    digits: dict[Place, int] = field(default_factory=dict)  # of numbers shown with leading zeros
    merged: list[tuple[Place, Place]] = field(default_factory=list)

    def check(self, place: str) -> None:
        if self.rows * self.columns > limits.MAX_SHEET_CELLS:
            raise LimitError(
                f"{place} reaches to row {self.rows:,} and column {_letters(self.columns)}, which "
                f"is over the limit of {limits.MAX_SHEET_CELLS:,} cells. Delete any stray cells "
                "out there, or save the table as CSV."
            )


def survey_xlsx(archive: ZipFile, sheet: str, place: str) -> Survey:
    survey, padded = Survey(), _padded_styles(archive)
    styled = re.compile(rb'r="([A-Z]+)([0-9]+)"[^<>]* s="(%s)"[^<>/]*>' % b"|".join(padded))
    for xml in _whole_rows(archive, _sheet_part(archive, sheet)):
        if columns := set(_FILLED_COLUMN.findall(xml)):
            survey.columns = max(survey.columns, *map(_column_number, columns))
            survey.rows = max(survey.rows, *map(int, set(_FILLED_ROW.findall(xml))))
            survey.check(place)
        survey.errors += xml.count(b' t="e"')
        if b"<f" in xml:
            results = _FORMULA_RESULT.findall(xml)
            survey.formulas += len(results)
            survey.zero_results += results.count(b"0")
            survey.uncomputed += results.count(b"") - len(_EMPTY_TEXT_RESULT.findall(xml))
        for column, row, style in styled.findall(xml) if padded else ():
            survey.digits[int(row) - 1, _column_number(column) - 1] = padded[style]
    return survey


def _whole_rows(archive: ZipFile, part: str) -> Iterator[bytes]:
    rest = b""
    with archive.open(part) as file:
        while block := file.read(1 << 22):
            xml, end, rest = (rest + block).rpartition(b"row>")
            if not end:
                xml, rest = rest, b""
            yield xml
    yield rest


def _part(archive: ZipFile, name: str) -> ElementTree.Element:
    spelled = next((n for n in archive.namelist() if n.lower() == name), None)
    return ElementTree.fromstring(archive.read(spelled) if spelled else b"<none/>")


def _sheet_part(archive: ZipFile, sheet: str) -> str:
    sheets = _part(archive, "xl/workbook.xml").iterfind(".//{*}sheet")
    entry = {element.get("name"): element for element in sheets}[sheet]
    link = {key.rpartition("}")[2]: value for key, value in entry.items()}["id"]
    links = _part(archive, "xl/_rels/workbook.xml.rels")
    target = {element.get("Id"): element.attrib["Target"] for element in links}[link]
    path = posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")
    return {name.lower(): name for name in archive.namelist()}[path.lower()]


def _padded_styles(archive: ZipFile) -> dict[bytes, int]:
    """The number of digits of each style whose format is like 00000."""
    styles = _part(archive, "xl/styles.xml")
    digits = {
        form.get("numFmtId"): len(code)
        for form in styles.iterfind("{*}numFmts/{*}numFmt")
        if re.fullmatch("0{2,30}", code := form.get("formatCode", ""))
    }
    return {
        b"%d" % number: digits[style.get("numFmtId")]
        for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        if style.get("numFmtId") in digits
    }


def survey_ods(archive: ZipFile, url: str) -> dict[str, Survey]:
    """Every sheet, since the loader takes them all at once."""
    walk = _OdsWalk(url)
    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.CharacterDataHandler = walk.start, walk.text
    with archive.open("content.xml") as file:
        parser.ParseFile(file)
    return walk.surveys


class _OdsWalk:
    def __init__(self, url: str) -> None:
        self.url, self.place = url, url
        self.surveys: dict[str, Survey] = {}
        self.survey = Survey()
        self.row = self.next_row = self.next_column = self.earlier_cells = 0
        self.number_at: Place | None = None

    def start(self, tag: str, about: dict[str, str]) -> None:
        if tag == "table:table":
            self.earlier_cells += self.survey.rows * self.survey.columns
            limits.check_size(self.url, self.earlier_cells // 1000, 1000)
            name = about.get("table:name", "")
            self.survey = self.surveys[name] = Survey()
            self.place, self.next_row = f"{self.url}, sheet {name!r}", 0
        elif tag == "table:table-row":
            self.row, self.next_column = self.next_row, 0
            self.next_row += int(about.get("table:number-rows-repeated", 1))
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            here = (self.row, self.next_column)
            self.next_column += int(about.get("table:number-columns-repeated", 1))
            self.number_at = here if about.get("office:value-type") == "float" else None
            if any(key.startswith("office:") for key in about):
                self._filled(here, about)

    def _filled(self, here: Place, about: dict[str, str]) -> None:
        survey = self.survey
        survey.rows, survey.columns = self.next_row, max(survey.columns, self.next_column)
        survey.check(self.place)
        survey.errors += about.get("calcext:value-type") == "error"
        if (down := int(about.get("table:number-rows-spanned", 1))) > 1:
            survey.merged.append((here, (here[0] + down - 1, here[1])))

    def text(self, shown: str) -> None:
        if self.number_at and re.fullmatch("0[0-9]{1,29}", shown):
            self.survey.digits[self.number_at] = len(shown)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))


def _letters(number: int) -> str:
    return _letters((number - 1) // 26) + chr(65 + (number - 1) % 26) if number else ""
