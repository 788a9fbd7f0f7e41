"""The unit of a run of values, from all that is said about it, and the way to the standard one."""

import math
import re

import numpy as np
import pandas as pd

from headrace_catalog.errors import InputError
from headrace_catalog.tables import names
from headrace_catalog.tables.labels import fits, units_in, unknown_unit_in, variables_in
from headrace_catalog.tables.meaning import Candidate, stem_of
from headrace_catalog.tables.series import STANDARD_UNITS, Step, Variable
from headrace_catalog.tables.steps import period_seconds
from headrace_catalog.tables.titles import about_values
from headrace_catalog.tables.units import FLOW_UNIT_NAMES, Unit, parse_unit

TOTALS = ("rain", "pet")
_SUM_OF_FLOWS = re.compile(r"\b(sums?|totals?) of (the )?(mean )?daily\b")


class UnknownUnitError(InputError):
    """The file names a unit that Headrace does not know, or one that its variable cannot have."""


def given_unit(text: str | None) -> Unit | None:
    if text is None:
        return None
    unit = parse_unit(text)
    if unit is None:
        raise InputError(
            f"--unit {text[:60]!r} is not a known unit. Flows may be in {FLOW_UNIT_NAMES}, and "
            "rain in mm, mm/day or inches."
        )
    return unit


def unit_of(
    url: str, candidate: Candidate, given: Unit | None, step: Step, notes: list[str]
) -> Unit | None:
    """The unit on which the file and the user agree, or None if neither names one."""
    run, label, variable = candidate.run, candidate.label, candidate.variable
    place = f"{url}: column {candidate.column!r}"
    stated = parse_unit(run.unit)
    unknown = label.unknown_unit or ("" if stated else run.unit)
    claims = [unit for unit in (label.unit, stated) if unit]
    if not claims and not unknown and variable == "flow":
        unknown = next(filter(None, map(unknown_unit_in, about_values(run.titles))), "")
    if not claims and not unknown:
        claims = _in_titles(candidate, step)
        if len(claims) > 1 and given:  # such as a table of m³/s with totals in Mm³
            claims = [unit for unit in claims if _are_same(unit, given, step)] or claims
    claims += [given] if given else []
    for other in claims[1:]:
        if not _are_same(claims[0], other, step):
            raise InputError(
                f"{place} is said to be in both {claims[0].name} and {other.name}. Make the "
                "file agree with --unit or with the gauge table's unit column."
            )
    if claims and variable and not fits(claims[0], variable):
        raise UnknownUnitError(
            f"{place} is in {claims[0].name}, which is no unit of {variable.replace('_', ' ')}. "
            "Correct the header or --unit, or choose another column with --column."
        )
    if unknown and not claims:
        known = FLOW_UNIT_NAMES if variable == "flow" else STANDARD_UNITS[variable or "flow"]
        raise UnknownUnitError(
            f"{url}: cannot tell the unit of column {candidate.column!r} from {unknown[:60]!r}. "
            f"Give it with --unit, or convert the values to {known}."
        )
    said = " ".join(names.words(" ".join((run.header, *run.titles, stem_of(url)))))
    if variable == "flow" and not claims and _SUM_OF_FLOWS.search(said):
        raise UnknownUnitError(
            f"{place} holds sums of daily flows and names no unit. If each day was in m³/s, give "
            "--unit m3/s-days."
        )
    return claims[0] if claims else _in_name(url, candidate, notes)


def _in_titles(candidate: Candidate, step: Step) -> list[Unit]:
    variable = candidate.variable
    found: list[Unit] = []
    for title in (*about_values(candidate.run.titles), candidate.run.sheet):
        for phrase in re.split(r"[;,]| and ", title):
            named = variables_in(phrase)
            for unit in units_in(phrase):
                is_own = variable in named or (
                    not named and (candidate.is_alone or unit.quantity != "length")
                )
                if (variable is None or (is_own and fits(unit, variable))) and not any(
                    _are_same(unit, other, step) for other in found
                ):
                    found.append(unit)
    return found


def _in_name(url: str, candidate: Candidate, notes: list[str]) -> Unit | None:
    variable = candidate.variable
    if variable is None or not candidate.is_alone:
        return None
    found = [unit for unit in units_in(stem_of(url)) if fits(unit, variable)]
    if variable == "flow":  # "litres" or "m3" in a name is more often short for a rate
        found = [unit for unit in found if unit.per or unit.name in ("Mm³", "mm")]
    if len(found) != 1:
        return None
    if variable == "flow" and found[0].name != "m³/s":
        notes.append(
            f"{url}: the unit {found[0].name} was taken from the file's name. If that is wrong, "
            "give --unit."
        )
    return found[0]


def _are_same(one: Unit, other: Unit, step: Step) -> bool:
    """In a daily series mm and mm/day are one unit."""
    own = {"daily": "day", "monthly": "month", "annual": "year"}.get(step)
    pair = [(unit.quantity, unit.factor, unit.offset, unit.per or own) for unit in (one, other)]
    return pair[0] == pair[1]


def to_standard(
    place: str,
    rows: pd.DataFrame,
    seconds: np.ndarray,
    step: Step,
    variable: Variable,
    unit: Unit,
    area_km2: float,
) -> np.ndarray:
    """The values in the variable's standard unit. `seconds` is the length of each row's step."""
    values: np.ndarray = rows["value"].to_numpy(float) * unit.factor + unit.offset
    if variable == "level":
        return np.asarray(values / 1000)
    if variable != "flow" and (variable not in TOTALS or unit.per is None):
        return values
    period = period_seconds(unit.per, rows["time"], step, seconds) if unit.per else seconds
    if variable in TOTALS:
        # Scattered days of rain are each one day's.
        return np.asarray(values * (np.where(np.isnan(seconds), 86_400, seconds) / period))
    if np.isnan(period).any():
        raise InputError(
            f"{place} is in {unit.name}, but its dates have no regular step. Give the flow as a "
            f"rate, such as {unit.name}/day."
        )
    if unit.quantity == "length":
        assert not math.isnan(area_km2)
        values = values * 1000 * area_km2
    return np.asarray(values / period)
