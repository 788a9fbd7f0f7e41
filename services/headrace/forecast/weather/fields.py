"""One variable over every sub-basin, spread as it was when the model was fitted."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from headrace.forecast.weather.remarks import Remarks
from headrace.forecast.weather.tracks import Cover, Track, spells
from headrace.runoff.basin import Basin
from headrace.runoff.weather.daily import Readings, spoken
from headrace.runoff.weather.definitions import WeatherOptions
from headrace.runoff.weather.files import Source
from headrace.runoff.weather.footprints import Footprints
from headrace.runoff.weather.spreading import Measured, Spreader
from headrace_catalog.weather.timing import Seconds
from headrace_kernels.arrays import Floats, Indices, Mask


@dataclass(frozen=True, eq=False)
class Field:
    """Sub-basins with the same weather share a row."""

    values: Floats  # [rows, steps]
    row: Indices  # for each sub-basin

    @property
    def has_gaps(self) -> bool:
        return bool(np.isnan(self.values.sum()))

    def filled(self, other: Self | None) -> "Field":
        if other is None:
            return self
        first, row = alike(self.row, other.row)
        own = self.values[self.row[first]]
        return Field(np.where(np.isnan(own), other.values[other.row[first]], own), row)

    def at(self, subbasins: Indices) -> Floats:
        rows = self.row[subbasins]
        is_all = np.array_equal(rows, np.arange(len(self.values)))
        return self.values if is_all else self.values[rows]


def alike(*classes: Indices) -> tuple[Indices, Indices]:
    """The first sub-basin of each combination of `classes`, and each sub-basin's combination."""
    first = row = np.zeros(len(classes[0]), np.int64)
    for one in classes:
        key = row * (one.max() - one.min() + 1) + one - one.min()
        _, first, row = np.unique(key, return_index=True, return_inverse=True)
    return first, row


@dataclass(frozen=True, kw_only=True, eq=False)
class Land:
    basin: Basin
    footprints: Footprints | None  # only where stations need them
    options: WeatherOptions
    layout: dict[str, Any]

    def spread(
        self, tracks: Sequence[Track], edges: Seconds, member: str | None, remarks: Remarks
    ) -> Field | None:
        """Of the tracks of one place, the first that has a value counts."""
        joined: dict[object, tuple[Track, Floats]] = {}
        for track in (track for track in tracks if track.overlaps(edges[0], edges[-1])):
            first, values = joined.get(track.where, (track, None))
            if values is None:
                joined[track.where] = first, track.on(edges, member)
            elif (gaps := np.isnan(values)).any():
                joined[track.where] = first, np.where(gaps, track.on(edges, member), values)
        if not joined:
            return None
        (track, values), *others = joined.values()
        if track.variable == "rain":
            _name_gaps(tracks, joined, edges, remarks)
        if not others and isinstance(track.place, Cover):
            return Field(_rows(track.place, values), track.place.row)
        is_lapsed = "temperature" in track.variable or self.options.rain_lapse_pct_per_km
        if not others and not is_lapsed:
            return Field(values, np.zeros(len(self.basin), np.int64))
        return self._spread(list(joined.values()), edges, remarks)

    def _spread(self, found: list[tuple[Track, Floats]], edges: Seconds, remarks: Remarks) -> Field:
        time, variable = pd.DatetimeIndex(edges[:-1].astype("M8[s]")), found[0][0].variable
        measured = []
        for track, values in found:
            place = track.place
            source = place if isinstance(place, Source) else None
            readings = Readings(
                url=track.url,
                source=track.url,
                variable=variable,
                time=time,
                values=_rows(place, values)[place.row] if isinstance(place, Cover) else values,
                step="daily",  # so that they are taken step by step, as they stand
            )
            measured.append(Measured(readings, source))
        notes: list[str] = []
        spreader = Spreader(
            basin=self.basin,
            footprints=lambda: self.footprints,
            options=self.options,
            days=time,
            warnings=notes,
            # A few days cannot show which catchments are too unlike to take apart.
            kept_whole={variable: self.layout.get("kept_whole", {}).get(variable, [])},
        )
        values = spreader.spread(measured)
        for note in notes:
            remarks.warn(note.replace(" days", " steps"))
        for way in spreader.ways:
            remarks.assume("Weather over the land", f"The {spoken(variable)} by {way}.")
        return Field(values, np.arange(len(self.basin)))


def _rows(cover: Cover, values: Floats) -> Floats:
    return cover.means(values) if cover.is_coarse else values


def _name_gaps(
    tracks: Sequence[Track],
    joined: dict[object, tuple[Track, Floats]],
    edges: Seconds,
    remarks: Remarks,
) -> None:
    """Only where its like have a value. A grid that takes over from stations leaves no gap."""
    kinds: dict[object, dict[str, tuple[str, Mask]]] = {}
    for track in tracks:
        if isinstance(place := track.place, Source):
            _, values = joined.get(track.where, (track, np.full((1, len(edges) - 1), np.nan)))
            like = kinds.setdefault((place.subbasin < 0, np.isnan(place.lon)), {})
            like.setdefault(place.name, (track.url, np.isnan(values[0])))
    for like in kinds.values():
        any_has = ~np.all([lacks for _, lacks in like.values()], axis=0)
        for name, (url, lacks) in like.items():
            if (lacks & any_has).any():
                remarks.warn(
                    f"{url}: {name} is missing rain {spells(edges, lacks & any_has)}. That of the "
                    "others stands in for it.",
                    "filled_rain",
                )
