"""The monthly minima that go with a record of monthly means."""

from contextlib import suppress
from dataclasses import replace

from headrace_catalog.errors import InputError
from headrace_catalog.tables import meaning
from headrace_catalog.tables.conversion import UnknownUnitError
from headrace_catalog.tables.layouts.finding import find_runs
from headrace_catalog.tables.reading import extremes_warning
from headrace_catalog.tables.records import Record, read_record
from headrace_catalog.tables.series import ReadOptions


def minimum_columns(url: str, options: ReadOptions, station: str) -> list[str]:
    """The columns whose header says that they hold the station's lowest flows."""
    found = meaning.candidates_of(url, find_runs(url, options), options)
    low = [
        candidate
        for candidate in found
        if candidate.label.is_low
        and not candidate.label.is_foreign
        and candidate.variable in ("flow", None)
        and candidate.station in (station, "")
    ]
    return list(dict.fromkeys(candidate.column for candidate in low))


def read_minima(url: str, means: Record, options: ReadOptions) -> Record:
    """Minima that name no unit have that of the means. One that they do name overrides --unit."""
    station, area_km2 = means.series.station, means.series.area_km2
    if options.column is None and (columns := minimum_columns(url, options, station)):
        if len(columns) > 1:
            raise InputError(
                f"{url}: cannot tell which of {meaning.listed(columns)} holds the monthly minima. "
                "Choose one with --minima-column."
            )
        options = replace(options, column=columns[0])

    def read(unit: str | None) -> Record:
        try:
            chosen = replace(options, unit=unit)
            return read_record(url, options=chosen, area_km2=area_km2, station=station)
        except InputError as error:
            message = str(error).replace("--column", "--minima-column")
            raise type(error)(message.replace("--sheet", "--minima-sheet")) from error

    minima = None
    with suppress(UnknownUnitError):
        minima = read(None)
    shared = means.series.unit
    if minima is None or (shared and not minima.series.unit):
        minima = read(shared or None)
        if options.unit is None:
            note = f"{url}: column {minima.column!r} was read in {minima.unit}, like the means."
            minima = replace(minima, warnings=(*minima.warnings, note))
    elif shared and url == means.url and minima.unit != shared:
        # The means' unit outranks a guess from the file's name. A stated unit refuses it.
        with suppress(InputError):
            minima = read(shared)
    if minima.series.step != "monthly":
        raise InputError(
            f"{url}: column {minima.column!r} holds {minima.series.step} values. Give one minimum "
            "for each month."
        )
    # That these are minima, and were taken for the flow, is what was asked for.
    expected = extremes_warning(minima.series, "lowest")
    kept = [w for w in minima.warnings if w != expected and "was taken as the flow" not in w]
    return replace(minima, warnings=tuple(kept))
