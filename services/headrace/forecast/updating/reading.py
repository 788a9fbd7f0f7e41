"""Finds each gauge's flows in the files, folders and gauge tables of `--observed`."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from headrace.forecast.updating.definitions import ObservedOptions
from headrace.forecast.updating.observations import Observations
from headrace.forecast.updating.readings import NO_FLOWS, joined, spans_of
from headrace.forecast.updating.spans import Spans
from headrace.process.context import Context
from headrace.records.checks.places import Place, PlaceIndex
from headrace.report.formatting import listed
from headrace.runoff.saved_model import SavedModel
from headrace_catalog import locations
from headrace_catalog.errors import InputError, LimitError, NotFoundError
from headrace_catalog.tables import GaugeTable, ReadOptions, Series, names, read_gauges, read_series
from headrace_catalog.tables.boundaries import read_boundary_table
from headrace_catalog.tables.gauges import MAX_GAUGES
from headrace_catalog.tables.meaning import stem_of
from headrace_catalog.tables.reading import read_one
from headrace_catalog.tables.river_links import with_files_beside
from headrace_catalog.tables.shared_records import read_shared_records
from headrace_catalog.tables.unpacking import split_sheet, table_fingerprint

_IN_FOLDERS = re.compile(r"(?i)[^.~].*\.(csv|tsv|txt|dat|rdb|zrx|xlsx?|ods|parquet|gz|zip|nc4?)")
_EMPTY = re.compile("holds no flows|has a header but no rows")


def read_observed(
    inputs: ObservedOptions, model: SavedModel, context: Context | None = None
) -> Observations:
    """A gauge that is silent or unknown is named. A file that cannot be read is refused."""
    if not inputs.observed:
        return Observations()
    if context:
        context.progress("Reading the observed flows")
    utc_offset_h = getattr(inputs, "utc_offset_h", None) or 0  # an option of the weather
    files = _Files(model, ReadOptions(unit=inputs.unit, utc_offset_h=utc_offset_h))
    for url in dict.fromkeys(inputs.observed):
        if locations.is_folder(url):
            files.add_folder(url)
        else:
            files.add_file(url, is_alone=True)
    if files.unknown:
        known = listed(list(files.points)) or "its reaches"
        problem = f"the model has no gauge or target {listed(list(files.unknown))}, only {known}"
        if not files.gauges:
            raise InputError(
                f"--observed {listed(inputs.observed)}: {problem}. Name each file or column after "
                "its gauge's id, or add an id column."
            )
        files.warnings.append(f"Some observed flows are not used: {problem}.")
    return Observations(
        gauges=files.gauges,
        warnings=tuple(dict.fromkeys(files.warnings)),
        assumptions=tuple(files.assumptions),
        checksums=files.checksums,
    )


class _Points(Mapping[str, float]):
    """The areas of the model's points, under any label that names one."""

    def __init__(self, model: SavedModel) -> None:
        points = model.engine.basin.points
        # Depths of flow were made with the published area, so that one turns them back.
        area_km2 = points.get("published_area_km2", points["area_km2"]).fillna(points["area_km2"])
        self._area_km2: dict[str, float] = dict(zip(points["id"], area_km2, strict=True))
        labels = zip(points["id"], points["name"].fillna(""), strict=True)
        self._index = PlaceIndex([Place(id=id_, name=name) for id_, name in labels])
        gauged = points[points["kind"] != "target"] if "kind" in points else points
        gauged = gauged if len(gauged) else points
        self.only: str | None = gauged["id"].iloc[0] if len(gauged) == 1 else None
        self.has_own_ids = "kind" in points and bool((gauged["kind"] == "gauge").any())

    def find(self, *labels: str) -> str | None:
        return next((place.id for place in map(self._index.find, labels) if place), None)

    def __getitem__(self, label: str) -> float:
        """An unknown station's flows are not used, so any area lets its file be read."""
        return self._area_km2.get(self.find(label) or self.only or "", 1.0)

    def __iter__(self) -> Iterator[str]:
        return iter(self._area_km2)

    def __len__(self) -> int:
        return len(self._area_km2)


class _Files:
    def __init__(self, model: SavedModel, options: ReadOptions) -> None:
        self.points, self._options = _Points(model), options
        self.gauges: dict[str, Spans] = {}
        self.unknown: dict[str, None] = {}
        self.warnings: list[str] = []
        self.assumptions: list[tuple[str, str]] = []
        self.checksums: dict[str, str] = {}
        self._seen: set[str] = set()

    def add_folder(self, url: str) -> None:
        held = [name for name in locations.names_in(url) if _IN_FOLDERS.fullmatch(name)]
        if len(held) > MAX_GAUGES:
            raise LimitError(f"{url} holds more than {MAX_GAUGES:,} files. Keep the model's.")
        skipped = []
        # A gauge table among the files may give their units, so it goes first.
        for name in sorted(held, key=lambda name: bool(self.points.find(stem_of(name)))):
            try:
                self.add_file(locations.join(url, name), is_alone=len(held) == 1)
            except NotFoundError:
                raise
            except InputError as error:
                is_gauges = self.points.find(stem_of(name)) or "(The record of" in str(error)
                if is_gauges or len(held) == 1:
                    raise
                skipped.append(name)
        if len(skipped) == len(held):
            raise NotFoundError(f"{url} holds no files of flows. Name the folder that has them.")
        if skipped:
            self.warnings.append(f"{url}: left out {listed(skipped)}, without readable flows.")

    def add_file(self, url: str, *, is_alone: bool) -> None:
        if locations.absolute(url) in self._seen:
            return
        if table := _gauge_table(url):
            self._add_table(table)
            return
        found = self._read(url, self._options)
        for series in found:
            name = self.points.find(series.station, series.name)
            if name is None and is_alone and len(found) == 1:
                name = self._only_gauge(series)
            self.warnings += series.warnings if name or series is found[0] else ()
            if name is None:
                self.unknown[series.station] = None
            else:
                self._add(name, series)

    def _only_gauge(self, series: Series) -> str | None:
        """A lone record is the lone gauge's, unless it bears another gauge's number."""
        if series.station == stem_of(series.url) or self.points.only is None:
            return self.points.only
        if self.points.has_own_ids and re.search(r"\d\d", series.station):
            return None
        self.warnings.append(f"{series.url}: {series.station} was taken to be {self.points.only}.")
        return self.points.only

    def _add_table(self, table: GaugeTable) -> None:
        self._note(table.url)
        self.warnings += table.warnings
        given = self._options
        shared = read_shared_records(table, given.utc_offset_h) if given.unit is None else {}
        for point, row in zip(table.points.itertuples(), table.rows, strict=True):
            if row.record is None:
                continue
            if (name := self.points.find(point.id)) is None:
                self.unknown[point.id] = None
                self._seen.add(locations.absolute(row.record))
                continue
            self.gauges.setdefault(name, NO_FLOWS)
            if not locations.exists(split_sheet(row.record)[0]):
                self.warnings.append(f"{row.place}: its record {row.record} does not exist.")
                continue
            options = replace(given, unit=row.unit.name) if row.unit else given
            area_km2 = self.points[name] if np.isnan(point.area_km2) else point.area_km2
            try:
                if point.id in shared:
                    self._note(row.record)
                    found = [shared[point.id].series]
                else:
                    found = self._read(row.record, options, (area_km2, point.id))
            except InputError as error:
                raise type(error)(f"{error} (The record of {row.place}.)") from None
            for series in found:
                self.warnings += series.warnings
                self._add(name, series)

    def _read(
        self, url: str, options: ReadOptions, one: tuple[float, str] | None = None
    ) -> list[Series]:
        """Every station's flows, or those of `one` area and id. Empty cells are a silent gauge."""
        try:
            if one:
                found = [read_one(url, "flow", options, *one)]
            else:
                found = read_series(url, variable="flow", options=options, area_km2=self.points)
        except InputError as error:
            if not _EMPTY.search(str(error)):
                raise
            self.warnings.append(f"{url} holds no flows.")
            found = []
        self._note(url)
        return found

    def _note(self, url: str) -> None:
        if url not in self.checksums:
            self.checksums[url] = table_fingerprint(url)
        self._seen.add(locations.absolute(url))

    def _add(self, name: str, series: Series) -> None:
        flows = spans_of(series, self.warnings)
        self.gauges[name] = joined(self.gauges.get(name, NO_FLOWS), flows, name)
        held = "Each flow is the mean of its day."
        if series.step == "subdaily":
            held = "Each flow holds from its time until the next, on the model's clock."
        basis = f"Column {series.column!r} in {series.unit or 'm³/s'}. {held}"
        self.assumptions.append((f"Observed at {name}", basis))


def _gauge_table(url: str) -> GaugeTable | None:
    """The file as a list of gauges that names records or has them beside it, if it is one."""
    with suppress(InputError):
        table = read_gauges(url, needs_flow=False, needs_position=False)
        is_dated = any(names.key(column) in names.DATE for column in table.attributes)
        if not is_dated and not any(row.record for row in table.rows):
            table, _ = with_files_beside(table, records=True, weather=False)
        if any(row.record for row in table.rows):
            return table
    with suppress(InputError):
        return read_boundary_table(url)  # ids and records alone
    return None
