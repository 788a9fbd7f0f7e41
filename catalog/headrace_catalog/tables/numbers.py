"""Columns of numbers, with the decimal mark settled from the whole column."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from headrace_catalog.tables import names
from headrace_catalog.tables.cells import TYPED
from headrace_catalog.tables.dates import DOTTED_MONTH
from headrace_catalog.tables.table import Table

_NO_VALUE = (
    *(-float(f"{'9' * whole}.{'9' * part}") for whole in range(2, 9) for part in range(5)),
    -32767,
    -32768,
)
_FILL_VALUES_FROM = 1e20  # NetCDF's 9.97e36, a GIS's -3.4e38
_EXPONENT = r"(?:[eE][+-]?[0-9]{1,3})?"
_SPELLINGS = {
    ".": rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:,[0-9]{{3}})+)(?:\.[0-9]*)?|\.[0-9]+){_EXPONENT}",
    ",": rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:\.[0-9]{{3}})+)(?:,[0-9]*)?|,[0-9]+){_EXPONENT}",
}
_BARE = rf"[+-]?[0-9.,]+{_EXPONENT}"
_ROUND_TRIP = rf"-?[0-9]+(?:\.[0-9]+)?{_EXPONENT}"
# K, L and M are left out, since they may be a factor or a unit, and O, which may be a zero.
_LETTER = "[A-JNP-Za-jnp-z]"
_FLAG = rf"{_LETTER}(?::? ?[eE])?|[*#?!†]{{1,3}}|(?i:est\.?|estimated|ice|prov\.?|provisional)"
_FLAGGED = (
    rf"^([<>≤≥~≈*(\[]?|[<>]=|[Ee]) ?([+-]?[0-9.,]*[0-9]{_EXPONENT}) ?"
    rf"([)\]]?|{_FLAG}|[(\[](?:{_FLAG})[)\]])$"
)
_SPACED_GROUP = "([0-9])[ '’\u00a0\u202f\u2009]([0-9]{3})"
_PART = r"([0-9]+(?:[.,][0-9]+)?)"
_ANGLE = re.compile(
    rf"([-+NSEW]?)\s*{_PART}(?:[°º:\s]+(?:{_PART}(?:['’\u2032:\s]+(?:{_PART}[\"”\u2033']*)?)?)?)?"
    r"\s*([NSEW]?)"
)


def read_numbers(table: Table, column: str) -> pd.Series:
    """A column as floats, with NaN for missing-value marks such as "na" and -999.

    Quality flags beside the values go into a note; `read_flagged` returns them instead.
    """
    values, flags = read_flagged(table, column)
    if (flagged := flags != "").any():
        line = flagged.idxmax()
        table.note(
            f"{table.url}, column {column!r}: values with a quality flag were taken as they stand "
            f"({flagged.sum():,}, such as {table.text.at[line, column]!r} in {table.row_word} "
            f"{line})."
        )
    return values


def read_flagged(table: Table, column: str) -> tuple[pd.Series, pd.Series]:
    """The numbers of a column, and the flag of each or "": 12.3 E, 12.3*, <0.01, (12.3)."""
    text = table.text[column][~table.missing(column)]
    flags = text.iloc[:0]
    if not _is_plain(text):
        text, flags = _split_flags(text, column)
        text = _with_points(table, column, text)
    values = pd.Series(pa.array(text).cast(pa.float64()).to_numpy(), text.index, name=column)
    table.refuse(np.isinf(values), column, "is too large. Correct it.")
    values = values.mask(values.isin(_NO_VALUE) | (values.abs() >= _FILL_VALUES_FROM))
    return values.reindex(table.text.index), flags.reindex(table.text.index, fill_value="")


def holds_numbers(table: Table, column: str) -> bool:
    """Whether a column holds quantities. Codes such as 007 or 12A are not."""
    given = table.text[column][~table.missing(column)]
    if given.empty or not given.iloc[:100].str.contains("[0-9]").all():
        return False
    if _is_plain(given):
        return not given.str.fullmatch("0[0-9]+").any()
    text, _ = _split_flags(given, column)
    if text.str.fullmatch("0[0-9]+").any() or given.str.fullmatch("[0-9]+[A-Za-z]").mean() > 0.5:
        return False
    text = text[~_exact(table, text)]
    return any(text.str.fullmatch(pattern).all() for pattern in _SPELLINGS.values())


def read_degrees(table: Table, column: str, hemispheres: str) -> pd.Series:
    """Decimal degrees, or degrees, minutes and seconds. `hemispheres` is "EW" or "NS"."""
    table.refuse(table.missing(column), column, "is no coordinate. Fill it in or remove the row.")
    text = table.text[column].str.replace("[−–]", "-", regex=True)
    degrees = pd.to_numeric(text.str.replace(",", ".", regex=False), errors="coerce")
    degrees = degrees.astype("float64")
    for line in degrees.index[degrees.isna()]:
        match = _ANGLE.fullmatch(text[line].upper()[:60])
        sign = match[1] + match[5] if match else "?"
        parts = [float((p or "0").replace(",", ".")) for p in match.groups()[1:4]] if match else []
        if sign not in ("", "+", "-", *hemispheres) or max(parts[1:]) >= 60:
            name = "longitude" if hemispheres == "EW" else "latitude"
            raise table.error(line, column, f"is not a {name}. Give it in decimal degrees.")
        size = parts[0] + parts[1] / 60 + parts[2] / 3600
        degrees[line] = -size if sign in ("-", "W", "S") else size
    return degrees


def _is_plain(text: pd.Series) -> bool:
    """The usual case, told quickly: bare numbers of which one shows that the point is decimal."""
    head = text.iloc[:200]
    settles = head.str.contains(".", regex=False) & ~head.str.fullmatch(_SPELLINGS[","])
    return bool(settles.any() and text.str.fullmatch(_ROUND_TRIP).all())


def _with_points(table: Table, column: str, text: pd.Series) -> pd.Series:
    """With decimal points, and without thousands marks."""
    # The number cells of a workbook say nothing about the mark of those that were typed as text.
    is_exact = _exact(table, text)
    spelled = text[~is_exact]
    thousands = "," if _decimal_mark(table, column, spelled) == "." else "."
    plain = spelled.str.replace(thousands, "", regex=False).str.replace(",", ".", regex=False)
    return text.where(is_exact, plain) if is_exact.any() else plain


def _split_flags(given: pd.Series, column: str) -> tuple[pd.Series, pd.Series]:
    """Cells as bare numbers, as far as they are numbers at all, and the flags of those with one."""
    is_odd = ~given.str.fullmatch(_BARE)
    odd = given[is_odd].str.replace("[−–]", "-", regex=True)
    if odd.empty:
        return given, odd
    odd = _without_own_unit(odd, column)
    for _ in range(2):  # neighbouring groups overlap by a digit
        odd = odd.str.replace(_SPACED_GROUP, r"\1\2", regex=True)
    flagged = odd[odd.str.fullmatch(_FLAGGED)]
    flagged = flagged[flagged.str.contains(r"[(\[]") == flagged.str.contains(r"[)\]]")]
    flags = flagged.str.replace(_FLAGGED, r"\1\3", regex=True)
    flags = flags.str.replace(r"^[(\[](.+)[)\]]$", r"\1", regex=True)
    odd = odd.mask(odd.index.isin(flagged.index), flagged.str.replace(_FLAGGED, r"\2", regex=True))
    return given.mask(is_odd, odd), flags


def _without_own_unit(text: pd.Series, column: str) -> pd.Series:
    """A cell may repeat the unit that ends its column's name: 812 m under elevation_m."""
    ending = re.fullmatch(r"[-+]?[0-9.,' ]*[0-9]\s*([^\s0-9.,].{0,12})", text.iloc[0][:60])
    unit, words = names.key(ending[1]) if ending else "", names.words(column)
    if ending and unit in ("".join(words[start:]) for start in range(1, len(words))):
        return text.str.removesuffix(ending[1]).str.rstrip()
    return text


def _exact(table: Table, text: pd.Series) -> pd.Series:
    if table.separator != TYPED:
        return pd.Series(False, text.index)
    return text.str.fullmatch(_ROUND_TRIP) & ~text.isin(table.spelled)


def _decimal_mark(table: Table, column: str, text: pd.Series) -> str:
    point, comma = (text.str.fullmatch(_SPELLINGS[mark]) for mark in ".,")
    table.refuse(~(point | comma), column, "is not a number. Correct it, or leave the cell empty.")
    if point.all() and comma.all():
        return _settle_mark(table, column, text)
    if point.all() or comma.all():
        return "." if point.all() else ","
    raise table.error(
        (~(point if point.sum() >= comma.sum() else comma)).idxmax(),
        column,
        "has another decimal mark than the rest of its column. Use one mark throughout.",
    )


def _marks_used(table: Table) -> set[str]:
    """The decimal marks that some cell of the table leaves in no doubt."""
    if table.text is not table.marks.get("of"):
        used = set()
        for _, text in table.text.items():
            if text.str.fullmatch(DOTTED_MONTH).all():
                continue
            point, comma = (text.str.fullmatch(_SPELLINGS[mark]) for mark in ".,")
            # In a workbook, only text can show how its author writes numbers.
            used |= {"."} if (point & ~comma & ~_exact(table, text)).any() else set()
            used |= {","} if (comma & ~point).any() else set()
        table.marks.update(of=table.text, used=used)
    return set(table.marks["used"])


def _settle_mark(table: Table, column: str, text: pd.Series) -> str:
    """The mark of a column such as 1,234, which reads both ways. The other columns may tell."""
    has_comma = text.str.contains(",", regex=False)
    has_point = text.str.contains(".", regex=False)
    if not (has_comma.any() or has_point.any()):
        return "."
    used = _marks_used(table)
    mark, other = (",", ".") if has_comma.any() else (".", ",")
    is_open = not used and has_comma.any() != has_point.any()
    if is_open and (mark, table.separator) != (".", ",") and _marks_thousands(table, text):
        table.note(
            f"{table.url}: {mark!r} in {_place(table, column)} was taken to mark thousands, since "
            "the smaller values are whole. If it marks decimals, give those decimals too."
        )
        return other
    if not has_comma.any() and "," not in used:
        if not used and table.separator == ";":
            table.note(
                f"{table.url}: the points in {_place(table, column)} were taken as decimal marks. "
                "If they mark thousands, remove them."
            )
        return "."
    if used == {"."} and table.separator != ";":
        return "."
    if not has_point.any() and (used == {","} or (not used and table.separator == ";")):
        return ","
    raise table.error(
        (has_comma | has_point).idxmax(),
        column,
        "may have a decimal mark or a thousands mark. Write the column without thousands marks, "
        "and with the same decimal mark as the other columns.",
    )


def _marks_thousands(table: Table, text: pd.Series) -> bool:
    """Whoever writes 2.080 for a decimal keeps trailing zeros, and would not write a bare 950."""
    if table.is_matrix:
        text = pd.concat([cells for _, cells in table.text.items()])
    is_padded = text.str.fullmatch(r"[0-9]+[.,][0-9]{2}0").any()
    return bool(is_padded and text.str.fullmatch("[1-9][0-9]{2}").any())


def _place(table: Table, column: str) -> str:
    return "the values" if table.is_matrix else f"column {column!r}"
