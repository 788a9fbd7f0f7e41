"""Whether a catchment's area and rain can explain its flow."""

import math
from collections.abc import Sequence

import numpy as np

from headrace.records.checks.findings import Finding, Severity
from headrace.records.checks.timeline import Timeline, ratio
from headrace.report.formatting import show

PLAUSIBLE_RUNOFF_MM = (3.0, 6000.0)
# Gauges catch too little snow, and glaciers shrink, so runoff may somewhat exceed the rain.
_MOST_RUNOFF_SHARE = 1.4
_HUMID_MM, _LEAST_HUMID_SHARE = 800, 0.03
# How many times too large a flow in each unit is when it is read as m³/s.
_SLIPS = {"l/s": 1000.0, "ML/day": 86.4, "cfs": 35.31}


def yearly_mean(line: Timeline) -> float:
    """The mean, or mean annual total, with every season weighted alike. NaN if one is missing."""
    table = line.table
    normals = ratio(np.nansum(table, axis=0), (~np.isnan(table)).sum(axis=0))
    return float(normals.sum() if line.is_total else np.average(normals, weights=line.cell_days[0]))


def runoff_mm(line: Timeline, area_km2: float) -> float:
    """Mean annual runoff, or NaN if the record is no flow in a known unit."""
    series = line.series
    if (
        series.variable != "flow"
        or series.is_maxima
        or series.values_unit not in ("m³/s", "mm/day")
    ):
        return math.nan
    return 365.25 * yearly_mean(line) * to_depth(line, area_km2)


def to_depth(line: Timeline, area_km2: float) -> float:
    """The factor that makes a flow mm a day and leaves rain as it is, or NaN without the area."""
    if line.is_total or line.series.values_unit == "mm/day":
        return 1.0
    return 86.4 / area_km2


def is_explained(runoff: float, rain_mm: float) -> bool:
    least, most = PLAUSIBLE_RUNOFF_MM
    if rain_mm > 0:
        least = _LEAST_HUMID_SHARE * rain_mm if rain_mm > _HUMID_MM else min(least, rain_mm / 1000)
        most = _MOST_RUNOFF_SHARE * rain_mm
    return not (runoff < least or runoff > most)


def wrong_unit(line: Timeline, area_km2: float, rain_mm: float) -> list[Finding]:
    if line.series.variable == "rain":
        return _wrong_rain(line, rain_mm)
    runoff = runoff_mm(line, area_km2)
    if is_explained(runoff, rain_mm):
        return []
    area = f" from {show(area_km2)} km²" if area_km2 > 0 else ""
    cause = f"{show(rain_mm)} mm of rain cannot" if rain_mm > 0 else "hardly any climate can"
    message = (
        f"The mean flow is a runoff of {show(runoff)} mm a year{area}, which {cause} explain. "
        "Check the units of the flow and of the area."
    )
    fits = [
        unit
        for unit, factor in _SLIPS.items()
        if runoff / factor > 20 and is_explained(runoff / factor, rain_mm)
    ]
    if fits and line.series.unit not in _SLIPS:
        message += f" Flows in {' or '.join(fits)} would fit: say so with --unit."
    # Deserts and diversions explain too little water, but nothing explains far too much.
    severity: Severity = "error" if runoff > 2 * PLAUSIBLE_RUNOFF_MM[1] else "warning"
    return [line.finding("wrong-unit", severity, message)]


def unlike_runoff(
    line: Timeline, area_km2: float, alike: Sequence[tuple[Timeline, float]]
) -> list[Finding]:
    """A runoff ten times above or below that of every neighbour, each given with its area."""
    runoff = runoff_mm(line, area_km2)
    theirs = np.array([runoff_mm(*other) for other in alike])
    theirs = theirs[theirs > 0]
    if len(theirs) < 2 or not (runoff > 10 * theirs.max() or runoff < theirs.min() / 10):
        return []
    message = (
        f"The mean flow is a runoff of {show(runoff)} mm a year, and the neighbours' is about "
        f"{show(np.median(theirs))}. Check the units of the flow and of the area."
    )
    return [line.finding("wrong-unit", "warning", message)]


def _wrong_rain(line: Timeline, stated_mm: float) -> list[Finding]:
    total = yearly_mean(line)
    if line.series.is_maxima or not (total > 2.5 * stated_mm or total < stated_mm / 2.5):
        return []
    message = (
        f"The record gives {show(total)} mm of rain a year, and the station table "
        f"{show(stated_mm)}. Check the record's unit, and give it with --unit."
    )
    return [line.finding("wrong-unit", "warning", message)]
