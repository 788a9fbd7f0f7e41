"""From a file's bytes to grids of text cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from headrace_catalog import locations
from headrace_catalog.errors import InputError, LimitError

MAX_BYTES = 64 * 2**20
MAX_ROWS = 2_000_000
MAX_COLUMNS = 2_000

_SEPARATORS = ("\t", ";", "|", ",")
_SAMPLE_ROWS = 400
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"%PDF", b"PAR1", b"\x1f\x8b", b"\x89HDF")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\x1a]")


@dataclass(frozen=True)
class Cells:
    """One way to read a file as a grid. It can be walked more than once."""

    url: str
    text: str
    separator: str
    notes: tuple[str, ...] = ()

    def __iter__(self) -> Iterator[tuple[int, list[str]]]:
        """Each row that holds anything, trimmed, with its line number."""
        reader = csv.reader(
            io.StringIO(self.text, newline=None), delimiter=self.separator, skipinitialspace=True
        )
        line = 1
        try:
            for raw in reader:
                row = [cell.strip() for cell in raw]
                while row and not row[-1]:
                    row.pop()
                if len(row) > MAX_COLUMNS or line > MAX_ROWS:
                    raise LimitError(
                        f"{self.url} has more than {MAX_ROWS:,} rows or {MAX_COLUMNS:,} columns. "
                        "Keep only the ones that are needed."
                    )
                if reader.line_num > line and raw[-1].endswith("\n") and self._quote_is_open():
                    raise csv.Error
                if row:
                    yield line, row
                line = reader.line_num + 1
        except csv.Error:
            raise InputError(
                f"{self.url}, line {line}: a cell does not end. Close its quotation mark."
            ) from None

    def _quote_is_open(self) -> bool:
        return self.text.count('"') % 2 == 1


def read_cells(url: str) -> list[Cells]:
    """The ways to read a file as a grid, likeliest first. The header settles which is right."""
    text, notes = _decode(locations.read_bytes(url, limit=MAX_BYTES), url)
    text = _INVISIBLE.sub("", text).rstrip() + "\n"
    if not text.strip():
        raise InputError(f"{url} is empty. It needs a header row and at least one row below it.")
    readings = [Cells(url, text, separator, notes) for separator in _SEPARATORS]
    return [*sorted(readings, key=_regular_rows, reverse=True), Cells(url, text, " ", notes)]


def _regular_rows(cells: Cells) -> int:
    sample = Cells(cells.url, cells.text[:100_000], cells.separator)
    try:
        widths = Counter(len(row) for _, row in islice(sample, _SAMPLE_ROWS) if len(row) > 1)
    except InputError:
        return int(cells.separator in sample.text)
    return max(widths.values(), default=0)


def _decode(data: bytes, url: str) -> tuple[str, tuple[str, ...]]:
    not_text = InputError(
        f"{url} is not a text table. If it is a workbook or an archive, save the table as CSV."
    )
    if data.startswith(_BINARY):
        raise not_text
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:2000]
    if encoding == "utf-8" and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    notes: tuple[str, ...] = ()
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise not_text from None
        encoding = _code_page(data)
        text = data.decode(encoding, errors="replace")
        notes = (f"{url} is not clean UTF-8 and was read as {encoding}. Check the names in it.",)
    if "\0" in text.rstrip("\0"):
        raise not_text
    return text.rstrip("\0"), notes


def _code_page(data: bytes) -> str:
    damaged = data.decode(errors="replace")
    if len(re.findall("[^\\x00-\\x7f]", damaged)) > 4 * damaged.count("\ufffd"):
        return "utf-8"
    # Detectors are unreliable on a few accented letters, so they judge only other scripts.
    if re.search(rb"[\x80-\xff]{4}", data):
        from charset_normalizer import from_bytes

        if best := from_bytes(data[:200_000]).best():
            return best.encoding
    return "cp850" if re.search(rb"km\xfd|m\xfc/s", data) else "cp1252"
