"""The records of many gauges in one file, which is then read once and not once for each."""

from collections import Counter, defaultdict

from headrace_catalog.errors import InputError
from headrace_catalog.tables.gauges import GaugeTable
from headrace_catalog.tables.reading import read_series
from headrace_catalog.tables.records import Record
from headrace_catalog.tables.series import ReadOptions, Series
from headrace_catalog.tables.units import M3S

_FEWEST_SHARING = 4


def read_shared_records(table: GaugeTable, utc_offset_h: float | None = None) -> dict[str, Record]:
    """By id, the plainly sound ones. `read_record` settles or refuses the others one by one."""
    sharing: dict[tuple[str, str | None], dict[str, float]] = defaultdict(dict)
    for point, row in zip(table.points.itertuples(), table.rows, strict=True):
        if row.record:
            sharing[row.record, row.unit.name if row.unit else None][point.id] = point.area_km2
    records = {}
    for (url, unit), area_km2 in sharing.items():
        if len(area_km2) < _FEWEST_SHARING:
            continue
        try:
            found = read_series(
                url,
                variable="flow",
                options=ReadOptions(unit=unit, utc_offset_h=utc_offset_h),
                area_km2=area_km2,
            )
        except InputError:  # The fault may lie in a column that no gauge uses.
            continue
        counts = Counter(series.station for series in found)
        for series in found:
            if series.station in area_km2 and counts[series.station] == 1 and _is_sound(series):
                flow = series.values.dropna().rename("flow_m3s")
                records[series.station] = Record(
                    series.url,
                    flow,
                    series.column,
                    series.unit or M3S.name,
                    series.warnings,
                    series,
                )
    return records


def _is_sound(series: Series) -> bool:
    flow = series.values.dropna()
    written = series.values if series.written is None else series.written
    is_all_nines = set(f"{written[series.values.notna()].max():.10g}") <= set("9.")
    return bool(flow.index.is_unique and (flow >= 0).all() and not is_all_nines)
