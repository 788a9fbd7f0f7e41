"""What the station table says of each record, and stations that lie far from the others."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from headrace.records.checks.neighbours import distances_km
from headrace_catalog.tables import names

_FEWEST_PLACES = 4
_FAR_KM = 100


@dataclass(frozen=True, kw_only=True)
class Place:
    id: str
    name: str = ""
    lon: float = math.nan
    lat: float = math.nan
    area_km2: float = math.nan
    rain_mm: float = math.nan  # in a mean year


class PlaceIndex:
    """Finds the place of a station or file, forgiving case, punctuation and added words."""

    def __init__(self, places: Sequence[Place]) -> None:
        self._exact = {place.id: place for place in places}
        self._by_key: dict[str, set[Place]] = {}
        for place in places:
            for label in (place.id, place.name):
                self._by_key.setdefault(_key(names.key(label)), set()).add(place)
        self._by_key.pop("", None)

    def find(self, label: str) -> Place | None:
        """The one place that the longest run of words in `label` names."""
        if label in self._exact:
            return self._exact[label]
        words = names.words(label)[:12]
        for length in range(len(words), 0, -1):
            keys = (_key("".join(words[at : at + length])) for at in range(len(words) - length + 1))
            if found := set().union(*(self._by_key.get(key, ()) for key in keys)):
                return found.pop() if len(found) == 1 else None
        return None


def _key(text: str) -> str:
    """A spreadsheet may have eaten an id's leading zeros."""
    return text.lstrip("0") or text


def far_places(places: Sequence[Place]) -> dict[Place, str]:
    """Each place that lies far outside the group, and what to say of it."""
    placed = [place for place in places if not math.isnan(place.lon + place.lat)]
    if len(placed) < _FEWEST_PLACES:
        return {}
    lon, lat = np.array([(place.lon, place.lat) for place in placed]).T
    centre = float(np.median(lon)), float(np.median(lat))
    away = distances_km(lon, lat, *centre)
    ordered = np.sort(away)
    # The group ends at the first wide gap that leaves no more than a quarter outside.
    core = math.ceil(0.75 * len(placed)) - 1
    edge = next((a for a, b in pairwise(ordered[core:]) if b > max(4 * a, a + _FAR_KM)), math.inf)
    far = {}
    for at in np.flatnonzero(away > edge):
        x, y = lon[at], lat[at]
        guesses = {
            "Its longitude and latitude seem swapped.": (y, x),
            f"Its longitude, {x:g}, seems to have the wrong sign.": (-x, y),
            f"Its latitude, {y:g}, seems to have the wrong sign.": (x, -y),
            f"Check its longitude, {x:g}: the others are near {centre[0]:.2f}.": (centre[0], y),
            f"Check its latitude, {y:g}: the others are near {centre[1]:.2f}.": (x, centre[1]),
        }
        spots = np.array(list(guesses.values()))
        fits = distances_km(spots[:, 0], spots[:, 1], *centre) < 2 * edge + 10
        advice = list(guesses)[fits.argmax()] if fits.any() else "Check its coordinates."
        far[placed[at]] = (
            f"The station is {away[at]:,.0f} km from the middle of the others, which lie within "
            f"{edge:,.0f} km. {advice}"
        )
    return far
