"""From a grid of cells to named columns of text."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import islice

import pandas as pd

from headrace_catalog.errors import InputError, LimitError
from headrace_catalog.tables import names, units
from headrace_catalog.tables.cells import Cells, read_cells

MAX_TITLE_ROWS = 200
MAX_CELLS = 20_000_000
TEXT = "string[pyarrow]"

_MISSING = (
    *("", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "nodata", "no data", "missing"),
    *("-", "--", "---", "–", "—", "?", ".", "..", "...", "*", "nd", "n.d.", "\\n", "<na>"),
)
_SUMMARY = re.compile(r"(grand )?totals?:?|sum|mean|average|min(imum)?|max(imum)?", re.IGNORECASE)
_UNIT_LIKE = re.compile(r"[(\[].*[)\]]|-|°[EN]?|deg(rees)?|[ymd]{2,4}([-/.][ymd]{2,4})+", re.I)


@dataclass(frozen=True)
class Table:
    """Columns of trimmed text, indexed by line number. `notes` gathers what readers assumed."""

    url: str
    text: pd.DataFrame
    separator: str = ","
    notes: list[str] = field(default_factory=list)
    row_word: str = "line"

    def find(self, synonyms: Sequence[str], endings: Sequence[str] = ("",)) -> str | None:
        return find_column(list(self.text.columns), synonyms, endings)

    def missing(self, column: str) -> pd.Series:
        return self.text[column].str.lower().isin(_MISSING)

    def error(self, line: int, column: str, problem: str) -> InputError:
        value = self.text.at[line, column]
        return InputError(
            f"{self.url}, {self.row_word} {line}, column {column[:60]!r}: {value[:60]!r} {problem}"
        )

    def refuse(self, wrong: pd.Series, column: str, problem: str) -> None:
        """Raise for the first row that is `wrong`."""
        if wrong.any():
            raise self.error(wrong.idxmax(), column, problem)


def find_column(
    header: Sequence[str], synonyms: Sequence[str], endings: Sequence[str] = ("",)
) -> str | None:
    keys = {names.key(name): name for name in reversed(header)}
    wanted = (synonym + ending for synonym in synonyms for ending in endings)
    return next((keys[name] for name in wanted if name in keys), None)


def read_table(url: str, is_header: Callable[[list[str]], bool], needs: str) -> Table:
    """Read the table below the first row that `is_header`. `needs` names its columns."""
    readings = read_cells(url)
    failure = None
    for cells in readings:
        try:
            top = list(islice(cells, MAX_TITLE_ROWS))
        except InputError as error:
            failure = failure or error
            continue
        found = [line for line, row in top if is_header(row)]
        # A comment may mention the columns, but some programs also comment the header out.
        plain = [line for line, row in top if line in found and not row[0].startswith("#")]
        if found:
            return _below_header(cells, plain[0] if plain else found[-1])
    if failure:
        raise failure
    widest = max((row for _, row in islice(readings[0], 20)), key=len, default=[])
    raise InputError(
        f"{url} has no header row with {needs}. Its columns seem to be {', '.join(widest)[:200]!r}"
        ". Add the header or rename the columns."
    )


def _below_header(cells: Cells, header_line: int) -> Table:
    rows = (item for item in cells if item[0] >= header_line)
    _, header = next(rows)
    width = len(header)
    lines: list[int] = []
    body: list[list[str]] = []
    for line, row in rows:
        if row in (header, ["```"]) or (
            row[0].startswith("#") and (len(row) < width or row[0][1:2] == " ")
        ):
            continue
        if len(row) > width:
            raise InputError(
                f"{cells.url}, line {line}: {len(row)} cells under a header of {width}. Name every "
                f"column, and put quotes round any text or number that holds {cells.separator!r}."
            )
        if len(body) * width > MAX_CELLS:
            raise LimitError(f"{cells.url} has over {MAX_CELLS:,} cells. Remove unused columns.")
        lines.append(line)
        body.append(row)

    if body and all(_is_unit(cell) for cell in body[0] if cell):
        lines.pop(0)
        for position, unit in enumerate(body.pop(0)):
            if units.is_unit(unit) or (unit.startswith(("(", "[")) and names.key(unit)):
                header[position] += f" ({unit.strip('()[]')})"
    notes = list(cells.notes)
    while len(body) > 1 and _is_footer(body[-1]):
        notes.append(f"{cells.url}, line {lines.pop()}: left out {body.pop()[0][:40]!r}, a footer.")
    if not body:
        raise InputError(f"{cells.url} has a header but no rows. Add them below the header.")

    for row in body:
        row.extend([""] * (width - len(row)))
    text = pd.DataFrame(body, index=lines, dtype=object).astype(TEXT)
    text.columns = [name or f"column {number}" for number, name in enumerate(header, 1)]
    unnamed = [name for name, given in zip(text.columns, header, strict=True) if not given]
    _refuse_twins(cells.url, header_line, list(text.columns))
    text = text.drop(columns=[name for name in unnamed if (text[name] == "").all()])
    return Table(cells.url, text, cells.separator, notes)


def _is_unit(cell: str) -> bool:
    return units.is_unit(cell) or bool(_UNIT_LIKE.fullmatch(cell))


def _is_footer(row: list[str]) -> bool:
    is_remark = len(row) == 1 and " " in row[0] and not row[0][0].isdigit()
    return is_remark or bool(_SUMMARY.fullmatch(row[0]))


def _refuse_twins(url: str, line: int, header: list[str]) -> None:
    seen = set()
    for name in header:
        plain = re.sub(r"[\s_]", "", name.casefold())
        if plain in seen:
            raise InputError(f"{url}, line {line}: two columns are called {name!r}. Rename one.")
        seen.add(plain)
