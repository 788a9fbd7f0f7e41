"""Reads what `fdc` works on: a record, and its monthly minima if there are any."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

from headrace.records.checks.quick import quick_findings, warning_lines
from headrace.records.curves.definitions import FdcInputs
from headrace.records.curves.rebuilding import matched_minima
from headrace.records.timed_flows import TimedFlows
from headrace_catalog.errors import InputError
from headrace_catalog.tables import Record, Series, read_record, read_series
from headrace_catalog.tables.labels import read_label
from headrace_catalog.tables.minima import minimum_columns, read_minima
from headrace_catalog.tables.reading import extremes_warning


@dataclass(frozen=True)
class Sources:
    record: Record
    minima: Record | None
    warnings: list[str]
    is_suspect: bool


def read_sources(inputs: FdcInputs) -> Sources:
    area_km2 = inputs.area_km2 or math.nan
    record = _record(inputs, area_km2)
    faults = warning_lines(quick_findings(record.series, area_km2=area_km2))
    label = read_label(record.column, "flow")
    warnings, minima = list(record.warnings), None
    if label.is_high or label.is_low:
        doubt = extremes_warning(record.series, "highest" if label.is_high else "lowest")
        warnings = [warning for warning in warnings if warning != doubt]
        faults.append(f"{doubt} The curve is of those, not of the river's flow. Give mean flows.")

    if inputs.minima or inputs.minima_column or inputs.minima_sheet:
        minima = _minima(inputs, record)
    elif _has_minima(inputs, record):
        # Nobody asked for them, so a fault in them must not cost the curve of the means.
        try:
            minima = _minima(inputs, record)
        except InputError as error:
            warnings.append(f"The minima were not used. {error}")
    return Sources(
        record, minima, [*warnings, *(minima.warnings if minima else ()), *faults], bool(faults)
    )


def _record(inputs: FdcInputs, area_km2: float) -> Record:
    try:
        record = read_record(inputs.record, options=inputs.read_options(), area_km2=area_km2)
    except InputError:
        # Asking for a station or a unit is no help if the file could never give a curve.
        held: list[Series] = []
        with suppress(InputError):
            held = read_series(inputs.record, options=inputs.read_options())
        if held and all(series.step == "annual" for series in held):
            _refuse_annual(held[0])
        raise
    _refuse_annual(record.series)
    return record


def _refuse_annual(series: Series) -> None:
    if series.is_maxima:
        raise InputError(
            f"{series.url} holds annual maxima, which say nothing of how long a flow lasts. Give "
            "daily or monthly flows for a duration curve; annual maxima are for flood-frequency."
        )
    if series.step == "annual":
        raise InputError(
            f"{series.url} holds one value a year, which says nothing of how long a flow lasts. "
            "Give daily or monthly flows for a duration curve."
        )


def _has_minima(inputs: FdcInputs, record: Record) -> bool:
    if record.series.step != "monthly":
        return False
    columns = minimum_columns(record.url, inputs.read_options(), record.series.station)
    return bool(columns) and record.column not in columns


def _minima(inputs: FdcInputs, record: Record) -> Record:
    if record.series.step != "monthly":
        raise InputError(
            f"{record.url} holds {record.series.step} flows, and daily flows are rebuilt from "
            "monthly means only. Leave out the options for minima."
        )
    is_beside = inputs.minima is None and inputs.minima_sheet is None
    options = replace(
        inputs.read_options(),
        column=inputs.minima_column,
        sheet=inputs.sheet if is_beside else inputs.minima_sheet,
        # A sheet's name can pass for a station's.
        station=inputs.station if is_beside else None,
    )
    minima = read_minima(inputs.minima or record.url, record, options)
    matched_minima(TimedFlows.of_months(record.flow_m3s), minima.flow_m3s, minima.url)
    return minima
