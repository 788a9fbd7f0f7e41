"""Where a table's series belongs: at a station, over a gauge's catchment, or over all the land."""

import math
from typing import Any

import pandas as pd

from headrace.records.checks.places import Place, PlaceIndex
from headrace.runoff.basin import Basin
from headrace.runoff.weather.files import Source
from headrace_catalog.tables.meaning import stem_of
from headrace_catalog.weather.member_tables import MemberColumn
from headrace_catalog.weather.tables import WeatherColumn

ALL_THE_LAND = "the basin"
_POSITION = ("lon", "lat", "elevation_m")


def _no_series() -> None:
    return None


class Places:
    """`fitted` are the series that the model was fitted on."""

    def __init__(self, basin: Basin, fitted: list[dict[str, Any]]) -> None:
        self._fitted = fitted
        self._known = {
            str(one["name"]): _position(one) | {"subbasin": one["subbasin"]} for one in fitted
        }
        self._gauges = dict(
            zip(basin.points["id"].astype(str), basin.points["subbasin"], strict=True)
        )
        self._labels = {str(one["name"]): str(one["written"]) for one in fitted}
        self._names = dict(zip(self._gauges, basin.points["name"].astype(str), strict=True))
        self._index()

    def _index(self) -> None:
        self._by_station = PlaceIndex([Place(id=n, name=self._labels[n]) for n in self._known])
        self._by_gauge = PlaceIndex([Place(id=n, name=self._names[n]) for n in self._gauges])

    def add(self, stations: pd.DataFrame) -> None:
        """A gauge table's positions are those of its gauges, and not of their weather."""
        for row in stations.to_dict("records"):
            name = str(row["id"])
            if name not in self._gauges or self._known.get(name, {}).get("subbasin") == -1:
                self._known[name] = self._known.get(name, {}) | _position(row) | {"subbasin": -1}
                self._labels[name] = str(row["name"])
        self._index()

    def knows(self, label: str) -> bool:
        return label in self._known or label in self._gauges

    def source(self, column: MemberColumn, owner: str, *, in_folder: bool) -> Source:
        """`owner` is the id of the row that named the file, if one did."""
        label = owner or column.station or stem_of(column.url)
        own = [one for one in self._fitted if one["variable"] == column.variable]
        place: dict[str, Any] = _position(column.place)
        is_placed = "lon" in place and "lat" in place
        station, gauge = self._by_station.find(label), self._by_gauge.find(label)
        # "flow_2468" holds the name of a station "flow" too, so the exact name comes first.
        if station and (label not in self._gauges or station.id == label):
            name, place = station.id, place | self._known[station.id]
        elif gauge and not is_placed:
            name, place = gauge.id, {"subbasin": int(self._gauges[gauge.id])}
        elif owner or column.station or is_placed or (in_folder and len(own) != 1):
            name = label
        elif len(own) == 1:
            name = own[0]["name"]
            place |= self._known[name]
        else:
            name = ALL_THE_LAND
        if place.get("subbasin", -1) >= 0:
            place = {"subbasin": place["subbasin"]}
        described = WeatherColumn(
            url=column.url,
            station=label,
            variable=column.variable,
            is_normal=column.is_normal,
            place={},
            load=_no_series,
        )
        return Source(column=described, name=name, **place)


def _position(given: dict[Any, Any]) -> dict[str, Any]:
    return {k: given[k] for k in _POSITION if given.get(k) is not None and not math.isnan(given[k])}
