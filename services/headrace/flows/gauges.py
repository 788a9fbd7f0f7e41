"""Gauges with their mean flows and curves: what every flow method is fitted on."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from headrace.flows.flags import with_flags
from headrace.flows.targets import OFF_NETWORK, Targets
from headrace.records.checks.quick import quick_findings, warning_lines
from headrace.records.duration import EXCEEDANCE_PCT, Curve, record_curve
from headrace.records.fitted_curve import fit_curve
from headrace.report.formatting import MOST_NAMED, listed
from headrace_catalog.errors import InputError, NotFoundError
from headrace_catalog.tables import GaugeRow, Record, read_gauges, read_record
from headrace_catalog.tables.unpacking import table_fingerprint
from headrace_kernels.arrays import Floats, Mask

M3S_PER_MM_KM2 = 1000 / (365.25 * 86_400)  # 1 mm a year on 1 km²


@dataclass(frozen=True)
class Gauges:
    """Row for row: `table`, `flow_m3s` and `attributes`.

    The table has id, name, lon, lat, area_km2 (as published), regulated, mean_m3s, basis and
    flags; flow_area_km2, the area that the flow is taken to come from; and vertex and
    first_upstream, which are OFF_NETWORK until the gauge is placed on a river.
    """

    url: str
    table: pd.DataFrame
    flow_m3s: Floats  # [gauges, k]; NaN where only the mean is known
    attributes: pd.DataFrame
    warnings: list[str] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)

    @property
    def has_curve(self) -> Mask:
        return np.asarray(self.flow_m3s[:, 0] > 0)

    @property
    def shapes(self) -> Floats:
        """Flow / mean flow. NaN where there is no curve."""
        mean_m3s = self.table["mean_m3s"].to_numpy(float)
        return np.asarray(self.flow_m3s / np.where(self.has_curve, mean_m3s, np.nan)[:, None])

    def targets(self) -> Targets:
        """The gauges as places, without their flows."""
        table = self.table
        if (lacking := table["flow_area_km2"].isna()).any():
            raise InputError(f"{self.url}: give area_km2 for gauge {listed(table['id'][lacking])}.")
        lon, lat, area_km2 = (table[n].to_numpy(float) for n in ("lon", "lat", "flow_area_km2"))
        vertex, first = (table[n].to_numpy(np.int64) for n in ("vertex", "first_upstream"))
        return Targets(lon, lat, area_km2, vertex, first, self.attributes)

    def curves(self) -> dict[str, Floats]:
        rows = np.flatnonzero(self.has_curve)
        return dict(zip(self.table["id"].iloc[rows], self.flow_m3s[rows], strict=True))

    def select(self, rows: Mask) -> Self:
        return replace(
            self,
            table=self.table[rows].reset_index(drop=True),
            flow_m3s=self.flow_m3s[rows],
            attributes=self.attributes[rows].reset_index(drop=True),
        )

    def flagged(self, flag: str, rows: Mask) -> Self:
        flags = with_flags(self.table["flags"].to_numpy(), {flag: rows})
        return replace(self, table=self.table.assign(flags=flags))

    def donors(self) -> tuple[Self, list[str]]:
        """The gauges whose flows may be carried elsewhere, and what to say of that choice."""
        regulated = self.table["regulated"].to_numpy(bool)
        donors, warnings = self, []
        if regulated.all():
            donors = self.flagged("regulated_gauge", regulated)
            warnings.append(
                "Every gauge is marked as regulated. They are used for want of others, but dams "
                "and diversions change a curve, and natural rivers will have lower dry flows."
            )
        elif regulated.any():
            donors = self.select(~regulated)
            warnings.append(f"Left out as regulated: {listed(self.table['id'][regulated])}.")
        if not donors.has_curve.any():
            warnings.append(
                "The gauges give only mean flows, so there are no duration curves. Add a record, "
                "or quantiles such as q5_m3s and q95_m3s."
            )
        elif not donors.has_curve.all():
            bare = listed(donors.table["id"][~donors.has_curve])
            warnings.append(f"With only a mean flow, these borrow another gauge's curve: {bare}.")
        return donors, warnings

    def assumptions(self) -> list[tuple[str, str]]:
        basis = self.table["id"] + " (" + self.table["basis"] + ")"
        return [("Gauges", listed(basis))]


def load_gauges(url: str) -> Gauges:
    """Read a gauge table and its records, and give each gauge a curve."""
    source = read_gauges(url)
    checksums = {url: source.checksum()}
    notes, doubts = list(source.warnings), dict[str, dict[str, list[str]]]()
    flows = np.empty((len(source.rows), len(EXCEEDANCE_PCT)))
    facts, suspect = [], np.zeros(len(source.rows), bool)
    for index, (point, row) in enumerate(zip(source.points.itertuples(), source.rows, strict=True)):
        if row.record:
            record = _read_record(row, point.id, point.area_km2)
            checksums[row.record] = table_fingerprint(row.record)
            curve = record_curve(record.flow_m3s, row.record)
            notes += [*record.warnings, *_disagreement(row, curve)]
            # The runoff is checked once the gauge is placed, when the DEM may give its area.
            series = replace(record.series, station=str(point.id), area_km2=math.nan)
            faults = warning_lines(quick_findings(series))
            suspect[index] = bool(faults)
            notes += [f"Gauge {listed(faults, ' ')}"] if faults else []
            years = record.flow_m3s.index.year
            basis = f"record of {years[0]} to {years[-1]}, column {record.column!r}"
        else:
            curve = fit_curve(row.quantiles_m3s, row.mean_m3s, row.place)
            basis = _statistics_used(row)
        flows[index] = curve.flow_m3s
        facts.append((curve.mean_m3s, basis, ";".join(curve.doubts)))
        for flag, doubt in curve.doubts.items():
            doubts.setdefault(flag, {}).setdefault(doubt, []).append(str(point.id))

    table = source.points.join(pd.DataFrame(facts, columns=["mean_m3s", "basis", "flags"]))
    table = table.assign(
        flow_area_km2=table["area_km2"], vertex=OFF_NETWORK, first_upstream=OFF_NETWORK
    )
    warnings = notes if len(notes) <= 20 else [*notes[:20], f"{len(notes) - 20} more such notes."]
    for alike in doubts.values():
        lines = [f"Gauge {listed(ids)}: {doubt}." for doubt, ids in alike.items()]
        warnings.append(listed(lines, " "))
    if sparse := [index for index, row in enumerate(source.rows) if _lacks_middle(row)]:
        warnings.append(
            f"Gauge {listed(table['id'][sparse])}: no flow between Q20 and Q60 is given, so design "
            "flows come from a fitted curve, which overstates them on flashy rivers. Add q30_m3s "
            "and q50_m3s, or a record."
        )
    gauges = Gauges(url, table, flows, source.attributes, warnings, checksums)
    return gauges.flagged("suspect_record", suspect)


def _lacks_middle(row: GaugeRow) -> bool:
    given = row.quantiles_m3s
    return not row.record and bool(given) and not any(20 <= percent <= 60 for percent in given)


def _read_record(row: GaugeRow, gauge: str, area_km2: float) -> Record:
    assert row.record is not None
    try:
        return read_record(row.record, unit=row.unit, area_km2=area_km2, station=gauge)
    except NotFoundError:
        raise NotFoundError(
            f"{row.place}: its record {row.record} does not exist. Give the path relative to the "
            "gauge table."
        ) from None
    except InputError as error:
        raise type(error)(f"{error} (The record of {row.place}.)") from None


def _disagreement(row: GaugeRow, curve: Curve) -> list[str]:
    if not abs(row.mean_m3s - curve.mean_m3s) > 0.1 * curve.mean_m3s:
        return []
    return [
        f"{row.place}: the table's mean flow is {row.mean_m3s:g} m³/s, but the record's is "
        f"{curve.mean_m3s:.4g}. The record is used."
    ]


def _statistics_used(row: GaugeRow) -> str:
    used = [f"Q{percent:g}" for percent in row.quantiles_m3s]
    if len(used) > MOST_NAMED:
        used = [f"{len(used)} quantiles"]
    if math.isnan(row.mean_m3s):
        return f"published {', '.join(used)}; mean from the fitted curve"
    return f"published {', '.join(['mean', *used])}"
