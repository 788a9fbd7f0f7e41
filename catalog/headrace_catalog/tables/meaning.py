"""Which station and variable each run of values is, and which runs answer a request."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

from headrace_catalog import locations
from headrace_catalog.errors import InputError
from headrace_catalog.tables import names
from headrace_catalog.tables.labels import (
    Label,
    fits,
    read_label,
    says_maxima,
    statistic_in,
    units_in,
    variable_of_unit,
    variables_in,
)
from headrace_catalog.tables.layouts.runs import Run
from headrace_catalog.tables.series import ReadOptions, Variable
from headrace_catalog.tables.titles import about_values, station_in
from headrace_catalog.tables.units import Unit, parse_unit

_DEFAULT_SHEET = re.compile(r"(sheet|tabelle|feuil|hoja|planilha|foglio)\d*|data|values")
_YEARS = re.compile(r"(?<!\d)(?:18|19|20)\d\d(?:[-_/](?:\d{4}|\d\d))?(?!\d)")


@dataclass(frozen=True, kw_only=True)
class Candidate:
    run: Run
    label: Label
    variable: Variable | None
    is_named: bool  # its own header or the format gives the variable
    station: str  # "" if the file names none
    is_alone: bool = True  # no other variable stands beside it
    doubt: str = ""

    @property
    def column(self) -> str:
        return self.run.column or self.run.header


def stem_of(url: str) -> str:
    name = locations.name_of(url).split("#")[0]
    return re.sub(r"(\.[A-Za-z]\w{0,6}){1,2}$", "", name) or name


@lru_cache(maxsize=256)
def _subject(titles: tuple[str, ...], sheet: str, stem: str) -> tuple[Variable | None, bool]:
    """The variable of values whose header names none, and whether only the file's name says it."""
    lines = about_values(titles)
    by_unit = {variable_of_unit(unit) for line in lines for unit in units_in(line)} - {None}
    for found in (variables_in(" ; ".join(lines)), variables_in(sheet), by_unit):
        if len(found) == 1:
            return found.pop(), False
    named = variables_in(stem) or {variable_of_unit(unit) for unit in units_in(stem)} - {None}
    return (named.pop(), True) if len(named) == 1 else (None, False)


def speaks_of_maxima(candidate: Candidate, url: str) -> bool:
    run = candidate.run
    texts = (*about_values(run.titles), run.sheet, stem_of(url))
    is_said = any(map(says_maxima, texts)) and "mean" not in names.words(run.header)
    return run.is_maxima or candidate.label.is_high or (is_said and not candidate.label.is_low)


def extreme_of(candidate: Candidate, url: str) -> str:
    """Whether the values are said to be the "highest" or "lowest" of each step."""
    run = candidate.run
    texts = [run.header] if candidate.is_named else [run.header, *about_values(run.titles)]
    said = statistic_in(" ".join([*texts, run.sheet, stem_of(url)]))
    return {"max": "highest", "min": "lowest"}.get(said, "")


def candidates_of(url: str, runs: list[Run], options: ReadOptions) -> list[Candidate]:
    given = parse_unit(options.unit) if options.unit else None
    stem = stem_of(url)
    found = []
    label_of = lru_cache(maxsize=None)(read_label)
    for run in runs:
        subject, is_weak = _subject(run.titles, run.sheet, stem)
        if is_weak and given and subject and not fits(given, subject):
            subject = None
        header = re.sub(r"^column \d+$", "", run.header)
        label = label_of(header, run.variable or subject)
        own = run.variable or label.variable or variable_of_unit(parse_unit(run.unit))
        if subject and label.unit and not fits(label.unit, subject):
            subject = None
        if subject == "temperature" and not own and (label.is_high or label.is_low):
            subject = "max_temperature" if label.is_high else "min_temperature"
        found.append(
            Candidate(run=run, label=label, variable=own or subject, is_named=bool(own), station="")
        )
    # "Koka inflow" beside "Mojo" and "Hombole" is one more station, and shows what they hold.
    variables = {c.variable for c in found}
    if variables in ({"flow"}, {"flow", None}) and all(c.label.name for c in found):
        found = [replace(c, variable="flow", is_named=True) for c in found]
    is_alone = len({c.variable for c in found}) == 1
    several_sheets = len({run.sheet for run in runs}) > 1
    side_by_side: dict[tuple[str, str, Variable | None], list[Candidate]] = {}
    for candidate in found:
        key = (candidate.run.sheet, candidate.run.station, candidate.variable)
        side_by_side.setdefault(key, []).append(candidate)
    placed = []
    for group in side_by_side.values():
        usable = [c for c in group if not c.label.is_foreign] or group
        # "Q" beside "Q corrected" is one station, but "Q Mojo" beside "Q Hombole" is two.
        are_stations = all(
            c.label.name or (not c.is_named and c.run.header.startswith("column "))
            for c in usable
            if not (c.label.is_modelled and not c.label.name)
        ) and (len(usable) > 1 or not usable[0].is_named)
        for candidate in group:
            station = _station(candidate, are_stations, len(usable), several_sheets)
            placed.append(replace(candidate, station=station, is_alone=is_alone))
    return placed


def _station(candidate: Candidate, by_column: bool, columns: int, several_sheets: bool) -> str:
    run = candidate.run
    if run.station:
        return run.station
    titled = station_in(run.titles)[0]
    if by_column and (columns > 1 or not titled):
        name = candidate.label.name or (run.header if columns > 1 else "")
        if name:
            return name
    if titled or not several_sheets or _DEFAULT_SHEET.fullmatch(names.key(run.sheet)):
        return titled
    return read_label(_YEARS.sub("", run.sheet).replace("Year", "")).name


def listed(items: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(items))
    more = f" and {len(distinct) - 30} more" if len(distinct) > 30 else ""
    return ", ".join(repr(item[:60]) for item in distinct[:30]) + more


def of_column(url: str, found: list[Candidate], column: str) -> list[Candidate]:
    for spell in (str, names.key, lambda text: names.key(re.sub(r"[(\[].*", "", text))):
        wanted = spell(column)
        if kept := [c for c in found if wanted in (spell(c.column), spell(c.run.header))]:
            return [replace(c, label=replace(c.label, is_foreign=False)) for c in kept]
    raise InputError(
        f"{url} has no column of values called {column!r}. Give --column one of "
        f"{listed(c.column for c in found)}."
    )


def of_station(found: list[Candidate], station: str) -> list[Candidate]:
    """The candidates with this id or name, spelled as exactly as any is."""
    for spell in (str, names.key, lambda text: names.key(text).lstrip("0")):
        wanted = spell(station)
        kept = [c for c in found if wanted and wanted in map(spell, _names_of(c))]
        if kept:
            return kept
    return []


def _names_of(candidate: Candidate) -> tuple[str, ...]:
    run = candidate.run
    name = run.name or station_in(run.titles)[1] * (candidate.station in station_in(run.titles))
    return candidate.station, name, run.header, candidate.label.name


def of_variable(
    url: str, found: list[Candidate], variable: Variable, is_chosen: bool
) -> list[Candidate]:
    """Those of `variable`, else those that could be it. `is_chosen`: the user named them."""
    usable = [c for c in found if not c.label.is_foreign]
    if kept := [c for c in usable if c.variable == variable and c.is_named]:
        # Beside "Value", a bare "Q" may hold codes of quality.
        headers = [names.key(c.run.header) for c in usable]
        if len(kept) == 1 and names.key(kept[0].run.header) == "q" and "value" in headers:
            doubt = f"column {kept[0].column!r} was taken as the flow; --column chooses another"
            return [replace(kept[0], doubt=doubt)]
        return kept
    if kept := [c for c in usable if c.variable == variable]:
        own = (kept[0].run.sheet, kept[0].run.titles)
        has_own_title = sum((c.run.sheet, c.run.titles) == own for c in found) == 1
        if is_chosen or len(kept) > 1 or has_own_title or kept[0].is_alone:
            return kept
        return [replace(kept[0], doubt=f"column {kept[0].column!r} was taken as the {variable}")]
    kept = [c for c in usable if c.variable is None or (is_chosen and not c.is_named)]
    kept = [c for c in kept if c.label.unit is None or fits(c.label.unit, variable)]
    if kept and (is_chosen or all(c.is_alone for c in kept) or len(kept) > 1):
        return [replace(c, variable=variable) for c in kept]
    held = listed(f"{c.column}" + (f" ({c.variable})" if c.variable else "") for c in found)
    raise InputError(
        f"{url} holds no {variable.replace('_', ' ')} that is named as such, only {held}. Check "
        "the file, and name the right column in its header or with --column."
    )


def flows_and_rain(found: list[Candidate], given: Unit | None) -> list[Candidate]:
    """What is worth checking in a file: its flows and rain, or else whatever it has."""
    usable = [c for c in found if not c.label.is_foreign] or found
    named = {c.variable for c in usable if c.is_named}
    kept = [c for c in usable if c.variable in ("flow", "rain")]
    kept = [c for c in kept if c.is_named or c.variable not in named]
    unknown = [c for c in usable if c.variable is None]
    if "flow" not in named and (not kept or len(unknown) > 1):
        kept += [
            replace(c, variable=_by_unit(c.label.unit or given or _titled(c))) for c in unknown
        ]
    return kept or usable


def _titled(candidate: Candidate) -> Unit | None:
    found = [unit for line in about_values(candidate.run.titles) for unit in units_in(line)]
    return parse_unit(candidate.run.unit) or (found[0] if len(set(found)) == 1 else None)


def _by_unit(unit: Unit | None) -> Variable | None:
    return "rain" if unit and unit.name in ("mm", "in") else variable_of_unit(unit)


def best_of_each(url: str, found: list[Candidate], given: Unit | None) -> list[list[Candidate]]:
    """For each station and variable the plainest column, in its parts if it spans sheets."""
    groups: dict[tuple[str, Variable | None], list[Candidate]] = {}
    for candidate in found:
        groups.setdefault((candidate.station, candidate.variable), []).append(candidate)
    return [_best(url, group, given) for group in groups.values()]


def _best(url: str, group: list[Candidate], given: Unit | None) -> list[Candidate]:
    def rank(candidate: Candidate) -> tuple[bool, ...]:
        label = candidate.label
        unit = label.unit or parse_unit(candidate.run.unit)
        is_extreme = (label.is_high or label.is_low) and "temp" not in (candidate.variable or "")
        return (
            not label.is_modelled,
            not is_extreme,
            not label.name,
            not label.is_low,
            unit is not None and unit == given,
            unit is not None and unit.name == "m³/s",
            unit is not None and unit.quantity == "volume",
            unit is not None,
        )

    top = max(map(rank, group))
    best = [candidate for candidate in group if rank(candidate) == top]
    first = best[0]
    sheets = [candidate.run.sheet for candidate in best]
    if len(set(sheets)) < len(sheets):
        raise InputError(
            f"{url}: cannot tell which of {listed(c.column for c in best)} is the "
            f"{first.variable or 'record'}. Choose one with --column."
        )
    if len(best) > 1 and not all(
        _YEARS.search(sheet) or _is_dated(c) for sheet, c in zip(sheets, best, strict=True)
    ):
        raise InputError(
            f"{url}: the sheets {listed(sheets)} all hold a record. Choose one with --sheet."
        )
    if len({c.run.sheet for c in group}) > len(sheets):
        return [
            replace(c, doubt=f"sheet {first.run.sheet!r} was taken; --sheet chooses another")
            for c in best
        ]
    # The same flow in two units is no real choice, and nor is a mean beside its extremes.
    rivals = [c for c in group if c not in best and rank(c)[:2] == top[:2] and c.label.name]
    is_odd = first.variable == "flow" and first.label.is_modelled
    if rivals or is_odd or (len(group) > len(best) and not all(top[:2])):
        doubt = f"column {first.column!r} was taken as the {first.variable or 'record'}"
        doubt += "; --column chooses another" * (len(group) > len(best))
        return [replace(candidate, doubt=doubt) for candidate in best]
    return best


def _is_dated(candidate: Candidate) -> bool:
    """Whether a sheet is one year of a record by its title."""
    return candidate.run.column != candidate.run.header and candidate.run.step() == "daily"
