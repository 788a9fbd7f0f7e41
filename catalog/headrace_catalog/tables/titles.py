"""What the lines above a table say about its station: "Station: Hombole", "Area: 7656 km²"."""

import re
from collections.abc import Sequence
from functools import lru_cache

from headrace_catalog.tables import names
from headrace_catalog.tables.labels import units_in
from headrace_catalog.tables.units import AREA_TO_KM2

_KEYS = {
    "id": r"(?:station|gau?ge|site|grdc)[ _-]*(?:id|no\.?|number|code)",
    "name": r"(?:station|gau?ge|site)(?:[ _]?name)?|name",
    "lat": r"lat(?:itude)?\.?",
    "lon": r"lon(?:g|gitude)?\.?",
    "elevation_m": r"elev(?:ation)?\.?|altitude",
    "area_km2": r"(?:(?:catchment|drainage|basin|watershed)[ _])?area",
    "other": r"river|year|units?|country|basin|region|period|source|variable|parameter",
}
_FIELD = re.compile(
    r"\b(?:" + "|".join(f"(?P<{key}>{pattern})" for key, pattern in _KEYS.items()) + r")"
    r"\s*(?:[(\[](?P<unit>[^)\]]{0,20})[)\]])?(?:\s*[:=]+|,(?=\S)|\s(?=\s*-?\d))",
    re.IGNORECASE,
)
_TO_METRES = {"": 1.0, "m": 1.0, "masl": 1.0, "mamsl": 1.0, "ft": 0.3048, "feet": 0.3048}
# "Mean annual rain 900 mm" says nothing about the values below it.
_FIGURE = re.compile(
    r"[^.;,]{0,60}[ :=](?!(?:19|20)\d\d\b|10[06]*\b)\d+(?:[.,]\d+)? ?"
    r"(?:mm|inches|m[3³]|cfs|cumecs|l/s|mcm|million)[\w/³]*",
    re.IGNORECASE,
)
_UNIT_FOOTER = re.compile(
    r"\W*(?:(?:note|nb)\W+)?(?:all |the )*"
    r"(?:(?:values|figures|data|flows?|discharges?|rain(?:fall)?)(?: are| is)?(?: given)? in "
    r"|units? ?[:=])",
    re.IGNORECASE,
)
_NUMBER = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(-?)({_NUMBER})(?:\s*[°º:d]?\s*(?:({_NUMBER})\s*['\u2032:m]?\s*(?:({_NUMBER})[\"\u2033']*)?)?)"
    r"\s*([NSEW]?)"
)


def _fields(titles: Sequence[str]) -> dict[str, tuple[str, str]]:
    """The text and the bracketed unit of each key. The line nearest to the table wins."""
    fields = {}
    for title in titles:
        found = list(_FIELD.finditer(title))
        ends = [match.start() for match in found[1:]] + [len(title)]
        for match, end in zip(found, ends, strict=False):
            key = next(key for key in _KEYS if match[key])
            starts_phrase = not re.search(r"[^\W\d] $", title[: match.start()])
            is_own = starts_phrase or match is not found[0] or key not in ("name", "area_km2")
            if is_own and (text := title[match.end() : end].strip(" ,;")):
                fields[key] = (text, match["unit"] or "")
    return fields


@lru_cache(maxsize=64)
def station_in(titles: tuple[str, ...]) -> tuple[str, str]:
    """The station's id or else its name, and its name."""
    fields = _fields(titles)
    name = fields.get("name", ("",))[0]
    return fields.get("id", (name,))[0], name


@lru_cache(maxsize=64)
def place_in(titles: tuple[str, ...]) -> dict[str, float]:
    """Position, elevation and area, as far as they are beyond doubt."""
    place = {}
    for key, (text, unit) in _fields(titles).items():
        if key in ("lon", "lat") and (angle := _ANGLE.fullmatch(text)):
            parts = [float((part or "0").replace(",", ".")) for part in angle.groups()[1:4]]
            degrees = parts[0] + parts[1] / 60 + parts[2] / 3600
            if degrees <= (180 if key == "lon" else 90):
                place[key] = -degrees if angle[1] or angle[5] in ("S", "W") else degrees
        size = re.fullmatch(r"(\d+(?:\.\d+|,\d\d?)?)\s*([^\d\s,.].*)?", text)
        if size and key in ("elevation_m", "area_km2"):
            factors = AREA_TO_KM2 if key == "area_km2" else _TO_METRES
            if factor := factors.get(names.key(size[2] or unit)):
                place[key] = float(size[1].replace(",", ".")) * factor
    return place


def about_values(titles: Sequence[str]) -> list[str]:
    """The titles without the station's particulars, whose words and units would mislead."""
    kept = []
    for title in titles:
        found = list(_FIELD.finditer(title))
        ends = [match.start() for match in found[1:]] + [len(title)]
        for match, end in reversed(list(zip(found, ends, strict=False))):
            if not match["other"] or match["other"].lower() in ("river", "source", "basin"):
                value = title[match.end() : end]
                comma = re.search(r", | - ", value)
                title = (
                    title[: match.start()] + (value[comma.end() :] if comma else "") + title[end:]
                )
        kept.append(_FIGURE.sub("", title))
    return kept


def with_unit_footers(titles: Sequence[str], footers: Sequence[str]) -> tuple[str, ...]:
    """A line below a table, "All values in l/s", counts as a title where none gives a unit."""
    stating = [footer for footer in footers if _UNIT_FOOTER.match(footer)]
    if not stating or any(map(units_in, about_values(titles))):
        return tuple(titles)
    return (*titles, *stating)
