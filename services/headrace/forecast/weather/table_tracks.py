"""Tracks from tables, each at the station or catchment that the fitted model knows it as."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from headrace.forecast.weather.conventions import Convention, Written, convention_of
from headrace.forecast.weather.definitions import ForecastWeatherOptions
from headrace.forecast.weather.remarks import Remarks
from headrace.forecast.weather.tracks import Track, spelled
from headrace.runoff.weather.daily import Readings, check_size, on_days, screened, spoken
from headrace.runoff.weather.files import Source
from headrace_catalog.errors import InputError
from headrace_catalog.weather.member_tables import MemberColumn, MemberRows
from headrace_catalog.weather.timing import DAY, Seconds
from headrace_kernels.arrays import Floats

_NO_REFERENCE = np.iinfo(np.int64).min  # as NaT is stored


@dataclass(kw_only=True)
class TableReader:
    options: ForecastWeatherOptions
    remarks: Remarks
    zones_h: set[float] = field(default_factory=set)  # of the times that were kept as written
    _coarse: list[tuple[MemberColumn, Source]] = field(default_factory=list)
    _rain_ends: dict[tuple[str, bool], bool] = field(default_factory=dict)

    def tracks(self, column: MemberColumn, place: Source) -> list[Track]:
        loaded = None if column.is_normal else column.load()
        if loaded is None or loaded.step in ("monthly", "annual"):
            if column.variable == "rain":
                raise InputError(
                    f"{column.url} has the rain of months or years. A flood forecast needs that of "
                    "each day or hour."
                )
            self._coarse.append((column, place))
            return []
        for note in loaded.notes:
            self.remarks.warn(note)
        rows = self._on_the_clock(loaded.rows)
        is_forecast = (rows["member"] != "") | rows["reference"].notna()
        is_last = self.options.weather[-1:] == [column.url] and not is_forecast.any()
        parts = [(rows[is_forecast == kind], kind) for kind in (False, True)]
        return [
            track
            for part, kind in parts
            if part["value"].notna().any()
            for track in self._of_rows(column, place, replace(loaded, rows=part), kind, is_last)
        ]

    def coarse_tracks(self, start: int, end: int) -> Iterator[Track]:
        """Months and normals, as the days that runoff-model makes of them."""
        starts = np.arange(start - start % DAY, end, DAY)
        days = pd.DatetimeIndex(starts.astype("M8[s]"))
        for column, place in self._coarse:
            if (series := column.load_series()) is None:
                continue
            readings = Readings(
                url=column.url,
                source=f"{column.url}: the {spoken(column.variable)}",
                variable=column.variable,
                time=pd.DatetimeIndex(series.values.index),
                values=series.values.to_numpy(float)[None],
                step="normals" if column.is_normal else series.step,
            )
            yield Track(
                url=column.url,
                variable=column.variable,
                place=place,
                start=starts,
                end=starts + DAY,
                values=on_days(screened(readings, self.remarks.warnings), days, 0)[None],
                is_monthly=True,
            )

    def _on_the_clock(self, rows: pd.DataFrame) -> pd.DataFrame:
        zones, clock_h = rows["zone_h"], self.options.utc_offset_h
        if zones.isna().all():
            return rows
        is_dated = (rows["time"] == rows["time"].dt.normalize()).all()
        if is_dated and rows["reference"].isna().all():
            return rows  # a date is the model's day, in whatever zone
        if clock_h is None:
            clock_h = float(zones.min())  # standard time, where there is summer time too
            self.zones_h.add(clock_h)
            self.remarks.assume("Clock", f"The model's clock is taken to be UTC{clock_h:+g}.")
        shift = pd.to_timedelta((clock_h - zones).fillna(0), "h").dt.as_unit("s")
        return rows.assign(time=rows["time"] + shift, reference=rows["reference"] + shift)

    def _of_rows(
        self,
        column: MemberColumn,
        place: Source,
        loaded: MemberRows,
        is_forecast: bool,
        is_last: bool,
    ) -> Iterator[Track]:
        written = Written(
            url=column.url,
            variable=column.variable,
            is_rate=loaded.is_rate,
            is_grid=False,
            has_leads=column.has_leads,
            is_summed=column.is_summed,
            is_last=is_last,
        )
        blocks = list(_blocks(written, loaded.rows))
        _, reference, stamps, _ = blocks[0]
        sample = np.vstack([values for *_, values in blocks if values.shape[1] == len(stamps)])
        convention = convention_of(
            written, stamps, reference, sample, self.options, self.remarks, is_forecast=is_forecast
        )
        convention = self._like_the_rain(convention, is_forecast)
        for members, reference, stamps, values in blocks:
            start, end = convention.steps(stamps, reference)
            yield Track(
                url=column.url,
                variable=column.variable,
                place=place,
                start=start,
                end=end,
                values=convention.amounts(values[:, None], start, end, self.remarks),
                members=members,
                reference=None if reference is None else max(reference, int(start[0])),
            )

    def _like_the_rain(self, convention: Convention, is_forecast: bool) -> Convention:
        key = convention.written.url, is_forecast
        if convention.is_running:
            return convention
        return replace(convention, are_ends=self._rain_ends.setdefault(key, convention.are_ends))


def _blocks(
    written: Written, rows: pd.DataFrame
) -> Iterator[tuple[tuple[str, ...], int | None, Seconds, Floats]]:
    """For each issue time: the members, that time, the stamps and the values [members, stamps]."""
    time, issued = (rows[c].to_numpy("M8[s]").astype(np.int64) for c in ("time", "reference"))
    codes, labels = pd.factorize(rows["member"])
    value, names = rows["value"].to_numpy(float), [str(label) for label in labels]
    order = np.argsort(issued, kind="stable")
    for own in np.split(order, np.flatnonzero(issued[order][1:] != issued[order][:-1]) + 1):
        stamps, step = np.unique(time[own], return_inverse=True)
        members, member = np.unique(codes[own], return_inverse=True)
        check_size(len(members), len(stamps))
        values = np.full((len(members), len(stamps)), math.nan)
        known = np.isfinite(value[own])
        values[member[known], step[known]] = value[own][known]
        if (differs := np.abs(values[member, step] - value[own]) > 1e-9).any():
            raise InputError(
                f"{written.source} has two different values for "
                f"{spelled(time[own][differs.argmax()])}. Keep one, or tell them apart by a column "
                "called member, id or issue_time."
            )
        reference = None if issued[own[0]] == _NO_REFERENCE else int(issued[own[0]])
        yield tuple(names[code] for code in members), reference, stamps, values
