"""Finds the header among the first rows of a grid, and joins one that takes two rows."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from headrace_catalog.tables import names, units
from headrace_catalog.tables.blocks import Row

IsHeader = Callable[[list[str]], bool]

_UNIT_LIKE = re.compile(
    r"[(\[].*[)\]]|-|°[EN]?|deg(rees)?|[ymd]{2,4}([-/.][ymd]{2,4})+|m|m ?a\.?s\.?l\.?|mm|km|%", re.I
)
_BRACKETED = re.compile(r"\s*([(\[][^()\[\]]*[)\]])$")
_VALUE = re.compile(r"[-+<]?[0-9][0-9\s.,:/-]*")
_MERE_GROUP = re.compile(r"(geographic|gps)?(coord\w*|location|position|wgs84|)(wgs84|dd|deg\w*)?")


@dataclass(frozen=True)
class Header:
    names: list[str]
    line: int  # its last
    rows: list[list[str]]  # as they stand in the file, where they may be repeated on each page


def find_header(top: list[Row], is_header: IsHeader, *, spaced: bool = False) -> Header | None:
    """`spaced` rows were split at every space, even the one before a bracketed unit."""
    rows = [_rejoined(row) if spaced else row for _, row in top]
    found = [index for index, row in enumerate(rows) if is_header(row)]
    # A comment may mention the columns, but some programs also comment the header out.
    plain = [index for index in found if not rows[index][0].startswith("#")]
    if not found:
        for first, (upper, lower) in enumerate(pairwise(rows)):
            if _is_pair(upper, lower) and is_header(joined := _joined(upper, lower)):
                return Header(joined, top[first + 1][0], [upper, lower])
        return None

    index = plain[0] if plain else found[-1]
    header = Header(rows[index], top[index][0], [top[index][1]])
    for first in () if spaced else (index, index - 1):
        if 0 <= first < len(rows) - 1 and _is_pair(upper := rows[first], lower := rows[first + 1]):
            filled = [below or above for above, below in zip_longest(upper, lower, fillvalue="")]
            forms = [_joined(upper, lower), filled]
            if first < index and _may_be_title(upper, lower):
                forms.reverse()
            if joined := next(filter(is_header, forms), []):
                header, index = Header(joined, top[first + 1][0], [upper, lower]), first + 1
                break
    if index + 1 < len(rows) and all(_is_unit(cell) for cell in top[index + 1][1] if cell):
        line, below = top[index + 1]
        given = below if len(below) == len(header.names) or not spaced else _right(below, header)
        joined = [_with_unit(*pair) for pair in zip_longest(header.names, given, fillvalue="")]
        return Header(joined, line, [*header.rows, below])
    return header


def _right(units_row: list[str], header: Header) -> list[str]:
    """Between spaces an empty cell leaves no trace, and it is the first columns that lack units."""
    return [""] * (len(header.names) - len(units_row)) + units_row


def _rejoined(row: list[str]) -> list[str]:
    joined: list[str] = []
    for cell in row[1:] if row[0] == "#" and len(row) > 1 else row:
        if joined and cell.startswith(("(", "[")):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    if row[0] == "#" and len(row) > 1:
        joined[0] = f"# {joined[0]}"
    return joined


def _is_unit(cell: str) -> bool:
    return units.is_unit(cell) or bool(_UNIT_LIKE.fullmatch(cell))


def _with_unit(name: str, unit: str) -> str:
    if name.casefold().endswith(f"_{names.key(unit)}"):  # such as area_km2, which says so itself
        return name
    if units.is_unit(unit) or (unit.startswith(("(", "[")) and names.key(unit)):
        return f"{name} ({unit.strip('()[]')})"
    return name


def _is_pair(upper: list[str], lower: list[str]) -> bool:
    """Whether two rows interlock as merged header cells do, unlike a title or a row of values."""
    if sum(map(bool, upper)) < 2 or upper[0].startswith("#") or any(c.endswith(":") for c in upper):
        return False
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    tall = [above for above, below in pairs if above and below in ("", above)]
    wide = [below for above, below in pairs if below and not above]
    if any(_VALUE.fullmatch(below) for _, below in pairs):
        # Day or month numbers may stand under a group's name, but not under the first column's.
        first = next(pair for pair in pairs if any(pair))
        numbers = [below for above, below in pairs if below and below != above]
        counted = numbers == [str(number) for number in range(1, len(numbers) + 1)]
        return counted and first[0] in tall and len(wide) > 1
    if upper == lower or all(_is_unit(cell) for cell in lower if cell):
        return False
    filled = [cell for cell in lower if cell]
    repeats = len(set(filled)) < len(filled)
    return bool((tall and wide) or (wide and repeats) or any(a == b != "" for a, b in pairs))


def _may_be_title(upper: list[str], lower: list[str]) -> bool:
    """Such as "Author, Abebe" over a header whose first cell is empty."""
    is_complete = len(set(lower)) == len(lower)
    return len(upper) == 2 and is_complete and not _BRACKETED.search(upper[1])


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    joined, group = [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        if below in ("", above):
            joined.append(above)
            group = ""
            continue
        group = above or group
        unit = _BRACKETED.search(group)
        title = group[: unit.start()] if unit else group
        if group and _is_unit(below):
            joined.append(_with_unit(group, below))
        elif _MERE_GROUP.fullmatch(names.key(title)) and not units.is_unit(group):
            joined.append(below)
        else:
            ending = unit[1] if unit and not _BRACKETED.search(below) else ""
            joined.append(f"{title} {below} {ending}".strip())
    return joined
