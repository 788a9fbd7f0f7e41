"""Flow records: one row for each time."""

import math
import re
from dataclasses import dataclass, replace

import pandas as pd

from headrace_catalog.errors import InputError
from headrace_catalog.tables import names, units
from headrace_catalog.tables.dates import read_dates
from headrace_catalog.tables.numbers import holds_numbers, read_numbers
from headrace_catalog.tables.table import Table, find_column, read_table
from headrace_catalog.tables.units import FlowUnit

# Words that may stand beside a word for flow without changing what the column is.
_PLAIN = {"mean", "daily", "monthly", "average", "avg", "observed", "obs", "river", "stream"}
_PLAIN |= {"value", "values", "rate", "measured", "in", "qobs", *names.FLOW}
_NINES = (999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 9999.999, 99999, 999999)
_OTHER = re.compile(
    r"(precip|rain|evap|temp|level|stage|height|snow|qual|flag|sim|base|peak|max|min).*|p|pet|et"
)


@dataclass(frozen=True)
class Record:
    url: str
    flow_m3s: pd.Series  # by rising time, without missing values
    column: str
    unit: str  # as it was in the file
    warnings: tuple[str, ...]


def read_record(
    url: str,
    *,
    unit: FlowUnit | None = None,
    area_km2: float = math.nan,
    station: str | None = None,
) -> Record:
    """Read a record. `station` picks the rows or the column of a file that holds several."""
    url = str(url)
    table = _rows_of(read_table(url, _is_header, "a date and a flow"), station)
    column, unit = _flow_column(table, unit, station)
    if unit.is_depth and math.isnan(area_km2):
        raise InputError(
            f"{url}: flows in {unit.name} need the catchment's area. Give the gauge's area_km2."
        )
    flow = read_numbers(table, column).dropna()
    if flow.empty:
        raise InputError(f"{url}: column {column!r} holds no flows. Fill it in.")
    table.refuse(flow < 0, column, "is a negative flow. If it marks a gap, leave the cell empty.")
    nines = flow.isin(_NINES)
    table.refuse(
        nines & (flow > 3 * flow[~nines].max()),
        column,
        "seems to mark a gap, being far above every other flow. Leave such cells empty.",
    )

    time, time_column = _times(table, flow.index)
    rows = pd.DataFrame({"time": time, "flow": flow}).drop_duplicates()
    table.refuse(
        rows["time"].duplicated(),
        time_column,
        "occurs twice, with different flows. Keep one row for each time.",
    )
    if len(rows) < len(flow):
        table.notes.append(f"{url}: {len(flow) - len(rows)} repeated rows were counted once.")
    series = rows.set_index("time")["flow"].sort_index() * unit.to_m3s(area_km2)
    return Record(url, series.rename("flow_m3s"), column, unit.name, tuple(table.notes))


def _is_header(row: list[str]) -> bool:
    dated = find_column(row, names.DATE, names.DATE_SPELLINGS)
    # "Date: 3 May" in a title block is no header.
    return bool(dated) and sum(bool(re.match(r"[^\W\d]", c)) for c in row) > 1 and ":" not in row[0]


def _rows_of(table: Table, station: str | None) -> Table:
    column = table.find((*names.ID, *names.NAME))
    if column is None:
        return table
    stations = table.text[column]
    if stations.is_unique and names.key(column) == "id" and stations.str.isdigit().all():
        # Row numbers may include the gauge's id by chance.
        numbers = stations.astype("float64")
        if len(numbers) > 2 and (numbers.diff().iloc[1:] > 0).all():
            return table
    if station is not None and (stations == station).any():
        return replace(table, text=table.text[stations == station])
    if stations[stations != ""].nunique() > 1 and names.key(column) != "code":
        raise InputError(
            f"{table.url}: column {column!r} names several stations, and none is {station!r}. "
            "Use the gauge's id there, or give each gauge its own file."
        )
    return table


def _times(table: Table, lines: pd.Index) -> tuple[pd.Series, str]:
    """The time of each of `lines`. Rows without a flow may still settle the order of dates."""
    year, month, day, clock = (table.find((name,)) for name in ("year", "month", "day", "time"))
    column = table.find(names.DATE, names.DATE_SPELLINGS)
    assert column is not None
    text = table.text[column]
    if year and month and column in (month, day, clock):
        column, text = month, table.text[year] + "-" + table.text[month]
        if day:
            column, text = day, text + "-" + table.text[day]
    if clock and clock != column and not text.str.contains(":").any():
        text = (text + " " + table.text[clock]).str.strip()
    wanted = text.index.isin(lines) | (~table.missing(column) & (year is None)).to_numpy(bool)
    return read_dates(table, column, text[wanted])[lines], column


def _flow_column(table: Table, given: FlowUnit | None, station: str | None) -> tuple[str, FlowUnit]:
    calendar = {*names.DATE, "year", *names.ID, *names.NAME, *names.UNIT}
    ranks: dict[str, tuple[int, bool, bool, bool]] = {}
    stated: dict[str, FlowUnit | None] = {}
    for column in table.text.columns:
        words, unit = units.split_flow_unit(column)
        is_own = station is not None and "".join(words) == names.key(station)
        if not is_own and (
            names.key(column) in calendar or any(_OTHER.fullmatch(word) for word in words)
        ):
            continue
        is_flow = any(word in names.FLOW for word in words) or bool(unit and not unit.is_depth)
        plainness = 3 if is_own else 2 if set(words) <= _PLAIN else 1 if is_flow else 0
        if plainness or holds_numbers(table, column):
            stated[column] = unit
            ranks[column] = (plainness, unit == given, unit == units.M3S, unit is not None)
            if given is None:
                ranks[column] = (plainness, False, *ranks[column][2:])
    best = [column for column, rank in ranks.items() if rank == max(ranks.values())]
    if len(best) != 1:
        raise InputError(
            f"{table.url}: cannot tell which of {', '.join(best or table.text.columns)[:300]} is "
            "the flow. Call that column flow_m3s, or name it after the gauge's id."
        )
    column = best[0]
    if ranks[column][0] < 2:
        table.notes.append(f"{table.url}: column {column!r} was taken as the flow.")
    return column, _unit_of(table, column, [stated[column], _unit_in_rows(table), given], station)


def _unit_in_rows(table: Table) -> FlowUnit | None:
    column = table.find(names.UNIT)
    if column is None or table.missing(column).all():
        return None
    spelled = table.text[column][~table.missing(column)]
    found = {units.flow_unit(text) for text in spelled.unique()}
    if len(found) > 1 or None in found:
        raise InputError(
            f"{table.url}: column {column!r} must give one of {units.FLOW_UNIT_NAMES} throughout. "
            "Convert the flows to one of them."
        )
    return found.pop()


def _unit_of(
    table: Table, column: str, claims: list[FlowUnit | None], station: str | None
) -> FlowUnit:
    """The unit on which the header, the rows and the gauge table agree."""
    claimed = list(dict.fromkeys(unit for unit in claims if unit))
    if len(claimed) > 1:
        raise InputError(
            f"{table.url}: column {column!r} is said to be in both {claimed[0].name} and "
            f"{claimed[1].name}. Correct the header or the unit column."
        )
    if claimed:
        return claimed[0]
    if not set(names.words(column)) <= _PLAIN | set(names.words(station or "")):
        raise InputError(
            f"{table.url}: cannot tell the unit of column {column!r}. End its name with one of "
            f"{units.FLOW_UNIT_NAMES}, or give that in the gauge table's unit column."
        )
    table.notes.append(
        f"{table.url}: column {column!r} has no unit, so m³/s was assumed. If that is wrong, give "
        "the unit in the header or in the gauge table's unit column."
    )
    return units.M3S
