"""Header rows whose columns are months, days or years."""

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from headrace_catalog.tables import calendars, names
from headrace_catalog.tables.dates import read_year

Role = Literal["station", "element", "unit", "year", "month", "day"]

_ROLES: dict[Role, tuple[str, ...]] = {
    "year": (*names.YEAR, *names.WATER_YEAR),
    "month": names.MONTH,
    "day": names.DAY,
    "station": (*names.ID[1:], *names.NAME, "id"),
    "element": names.ELEMENT,
    "unit": names.UNIT,
}
_INITIALS = "jfmamjjasond"
_DAY = re.compile(r"(?:d|day|val|value|flow|q)?[ _]?(\d\d?)(?:\.0)?", re.IGNORECASE)


@dataclass(frozen=True)
class MatrixHeader:
    cells: tuple[str, ...]
    axis: Literal["year", "month", "day"]
    periods: dict[int, int]  # the year, month or day at each position
    roles: dict[Role, int]  # the position of each column that says what a row is
    says: str = ""  # what stands beside each month's name, such as a unit

    @property
    def corner(self) -> tuple[str, ...]:
        return self.cells[: min(self.periods)]


def matrix_header(row: list[str], calendar: str) -> MatrixHeader | None:
    if len(row) < 3 or all(row[n][:1].isdigit() for n in (0, 2, -1)):
        return None
    roles = _roles(row)
    is_labelled = not row[0] or bool(roles)
    if "month" not in roles:
        months, says = _months(row, calendar, is_labelled)
        if months:
            return MatrixHeader(tuple(row), "month", months, roles, says)
    days = {n: int(found[1]) for n, cell in enumerate(row) if (found := _DAY.fullmatch(cell))}
    is_month_long = list(days.values()) in (list(range(1, 31)), list(range(1, 32)))
    if is_month_long and "day" not in roles and "month" in roles:
        return MatrixHeader(tuple(row), "day", days, roles)
    years = {
        n: year[0] for n, cell in enumerate(row) if len(cell) > 3 and (year := read_year(cell))
    }
    if is_labelled and "year" not in roles and 0 not in years and len(years) > 1:
        steps = [abs(later - year) for year, later in pairwise(years.values())]
        is_run = steps.count(1) >= max(len(steps) / 2, 1 if "month" in roles else 2)
        if is_run and 0 not in steps and names.key(row[0]) not in names.DATE:
            return MatrixHeader(tuple(row), "year", years, roles)
    return None


def _roles(row: list[str]) -> dict[Role, int]:
    # "Year/Month" in the corner names the rows and then the columns.
    keys = [
        names.key(re.split(r"[/\\(]", cell)[0]) if cell[:1].isalpha() else "" for cell in row[:60]
    ]
    roles: dict[Role, int] = {}
    for role, synonyms in _ROLES.items():
        if found := [keys.index(synonym) for synonym in synonyms if synonym in keys]:
            roles[role] = found[0]
    if roles.get("month") == 0 and re.search(r"[/\\]\s*(year|day)", row[0], re.IGNORECASE):
        has_months = sum(calendars.month_number(cell, "gregorian") is not None for cell in row)
        if 11 < has_months < len(row) < 20:
            del roles["month"]
    return roles


def _months(row: list[str], calendar: str, is_labelled: bool) -> tuple[dict[int, int], str]:
    known = calendars.MONTH_NAMES[calendar]
    named: dict[str, dict[int, int]] = {}
    for position, cell in enumerate(row[:100]):
        for word in re.findall(r"[^\W\d_]+", cell[:40]):
            if month := known.get(names.key(word)):
                named.setdefault(cell.replace(word, "", 1).strip(" ._"), {})[position] = month
                break
    for says, months in sorted(named.items(), key=lambda item: len(item[0])):
        least = 2 if is_labelled and not says else 3
        is_season = len(months) >= least and (not says or _are_in_turn(months, 12))
        if len(set(months.values())) >= 12 or (
            is_season and (is_labelled or _are_in_turn(months, 12))
        ):
            return months, says

    initials = {n: cell.lower() for n, cell in enumerate(row) if len(cell) == 1 and cell.isalpha()}
    start = (_INITIALS * 2).find("".join(initials.values()))
    if len(initials) == 12 and start >= 0 and calendar == "gregorian":
        return {n: (start + step) % 12 + 1 for step, n in enumerate(initials)}, ""

    spelled = {n: re.sub(r"(?i)^(m|month)[ _]?", "", cell) for n, cell in enumerate(row[:100])}
    numbers = {n: cell for n, cell in spelled.items() if cell[:1].isdigit()}
    months = {n: calendars.month_number(cell, calendar) or 0 for n, cell in numbers.items()}
    is_year_long = sorted(months.values()) in (list(range(1, 13)), list(range(1, 14)))
    is_dated = any(names.key(cell) in names.DATE for cell in row[:2])
    if is_labelled and is_year_long and not is_dated and _are_in_turn(months, len(months)):
        return months, ""
    return {}, ""


def _are_in_turn(months: dict[int, int], count: int) -> bool:
    return all(later == month % count + 1 for month, later in pairwise(months.values()))
