"""Rain stations with their mean annual rain and monthly profile, from tables or records."""

import calendar
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from headrace.flows.attribute_names import MAX_RAIN_MM, RAIN, RAIN_PROFILE
from headrace.records.checks.definitions import RecordCheckInputs
from headrace.records.checks.places import Place, far_places
from headrace.records.checks.quick import quick_findings, screen, warning_lines
from headrace.records.checks.reading import Sources, read_sources
from headrace.records.checks.timeline import Timeline, timeline_of
from headrace.records.duration import SHORT_YEARS
from headrace.report.formatting import listed
from headrace_catalog.errors import InputError
from headrace_catalog.tables import Series
from headrace_catalog.tables.numbers import read_numbers
from headrace_catalog.tables.points import read_point_table
from headrace_catalog.tables.stations import read_stations
from headrace_catalog.tables.unpacking import table_fingerprint
from headrace_kernels.arrays import Floats

_COLUMNS = ["id", "lon", "lat", RAIN, "years", *RAIN_PROFILE]
_DISAGREEMENT = 0.1
_ODD_FACTOR = 5


@dataclass
class RainStations:
    table: pd.DataFrame  # id, lon, lat, RAIN, years and, if any station has one, RAIN_PROFILE
    warnings: list[str] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)


def read_rain_stations(rain: str, positions: str | None = None) -> RainStations:
    """`rain` is a table of stations, or records whose stations `positions` may list."""
    if positions is not None and positions != rain:
        found = _from_records([rain], positions)
    elif _lists_stations(rain):
        has_records = (read_stations(rain)["record"] != "").any()
        found = _from_records([], rain) if has_records else _from_table(rain)
    else:
        found = _from_records([rain], None)
    return _checked(found, rain, positions)


def _lists_stations(url: str) -> bool:
    try:
        table = read_point_table(url)
    except InputError:
        return False
    # Records may repeat their station's position on every row.
    return table.find(("year", "date", "time", "datetime")) is None


def _from_table(url: str) -> RainStations:
    stations, table = read_stations(url), read_point_table(url)
    warnings = stations.attrs["warnings"]
    months = [
        table.find((name.lower(), name[:3].lower(), name[:4].lower()), ("", "mm"))
        for name in calendar.month_name[1:]
    ]
    found = stations.reindex(columns=_COLUMNS)
    if all(months):
        depths = np.column_stack([read_numbers(table, str(month)) for month in months])
        total = np.where((depths >= 0).all(axis=1), depths.sum(axis=1), np.nan)
        found[RAIN] = found[RAIN].fillna(pd.Series(total))
        found[RAIN_PROFILE] = 100 * depths / np.where(total > 0, total, np.nan)[:, None]
    if found[RAIN].isna().all():
        raise InputError(
            f"{url} lists stations, but not their rain. Add a column annual_mm or record, or give "
            "their records as --rain and this table as --rain-stations."
        )
    return RainStations(found, warnings, {url: table_fingerprint(url)})


def _from_records(records: list[str], positions: str | None) -> RainStations:
    sources = _read(records, positions)
    rows, faults, apart, warnings = [], [], [], list(sources.warnings)
    for series, place in sources.records:
        depths, years = _normals(series)
        total = float(depths.sum())
        profile = 100 * depths / total if len(depths) == 12 and total > 0 else [np.nan] * 12
        rain_mm = place.rain_mm if np.isnan(total) else total
        rows.append([series.station, place.lon, place.lat, rain_mm, years, *profile])
        if lines := warning_lines(quick_findings(series)):
            faults.append(f"Rain at {listed(lines, ' ')}")
        if abs(total - place.rain_mm) > _DISAGREEMENT * place.rain_mm:
            apart.append(f"{place.id} ({total:,.0f} against {place.rain_mm:,.0f} mm)")
    for place in sources.unrecorded:
        rows.append([place.id, place.lon, place.lat, place.rain_mm, *[np.nan] * 13])
    if faults:
        warnings += faults[:10]
        warnings.append(
            f"The rain records of {len(faults)} of {len(sources.records)} stations have doubtful "
            "values. Single ones are left out of the means; record-check lists them all."
        )
    if apart:
        warnings.append(
            f"The rain records disagree with the annual rain in {positions} at {listed(apart)}. "
            "The records are used."
        )
    return RainStations(pd.DataFrame(rows, columns=_COLUMNS), warnings, sources.checksums)


def _read(records: list[str], positions: str | None) -> Sources:
    try:
        return read_sources(RecordCheckInputs(record=records, stations=positions, variable="rain"))
    except InputError as error:
        message = str(error).replace("as --stations", "as --rain, with lon and lat")
        raise type(error)(f"{message} (Read as rain records, for --rain.)") from None


def _normals(series: Series) -> tuple[Floats, float]:
    """The mean depth of each calendar month, or of the year, and the years of record behind it.

    Each month is averaged over the years that have it, so a gap does not count as dry.
    """
    line = timeline_of(series)
    if line is None:
        return np.array([np.nan]), 0.0
    depths, years = _column_means(screen(line).sound)
    return (depths, years) if np.isfinite(depths).all() else _column_means(line)


def _column_means(line: Timeline) -> tuple[Floats, float]:
    table = pd.DataFrame(line.table)
    table = table.where(table >= 0)
    return table.mean().to_numpy(float), float(table.count().mean())


def _checked(found: RainStations, url: str, positions: str | None) -> RainStations:
    table, warnings = found.table, found.warnings
    unplaced, empty = table[["lon", "lat"]].isna().any(axis=1), table[RAIN].isna()
    if (unplaced | empty).all():
        if empty.all():
            raise InputError(f"{url}: no station has rain for all twelve months. Give more years.")
        advice = f"Name them so in {positions}" if positions else "Give --rain-stations, a table"
        raise InputError(
            f"{url}: the position of {listed(table['id'][~empty])} is unknown. {advice} with "
            "station, lon and lat."
        )
    for rows, lack in ((unplaced, "a position"), (empty, "rain for all twelve months")):
        if rows.any():
            warnings.append(f"Rain stations left out, without {lack}: {listed(table['id'][rows])}.")
    table = table[~(unplaced | empty)].reset_index(drop=True)

    described = table["id"] + table[RAIN].map(" ({:,.0f} mm a year)".format)
    if (impossible := table[RAIN] > MAX_RAIN_MM).any():
        raise InputError(
            f"{url}: no place has as much rain as {listed(described[impossible])}. Check the "
            "unit, and that gaps are left empty."
        )
    typical = table[RAIN].median()
    if (odd := ~table[RAIN].between(typical / _ODD_FACTOR, typical * _ODD_FACTOR)).any():
        warnings.append(
            f"The rain at {listed(described[odd])} is far from the usual {typical:,.0f} mm of the "
            f"stations in {url}. It is used: check its unit, and that a gap is not written as 0."
        )
    if (short := table["years"] < SHORT_YEARS).any():
        warnings.append(
            f"Under {SHORT_YEARS} years of rain, which may have been wet or dry ones, stand "
            f"behind {listed(table['id'][short])}."
        )
    places = [Place(id=row.id, lon=row.lon, lat=row.lat) for row in table.itertuples()]
    if far := [f"{place.id}: {doubt}" for place, doubt in far_places(places).items()]:
        warnings.append(f"Rain station {listed(far, ' ')} The position is used as it is given.")
    if table[RAIN_PROFILE].isna().all(axis=None):
        table = table.drop(columns=RAIN_PROFILE)
    return RainStations(table, warnings, found.checksums)
