"""Units, as people spell them."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from headrace_catalog.tables import names

Quantity = Literal["volume", "length", "temperature", "share", "speed", "radiation", "duration"]

SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0, "day": 86_400.0}
SECONDS |= {"month": 365.25 / 12 * 86_400, "year": 365.25 * 86_400}


@dataclass(frozen=True)
class Unit:
    name: str
    quantity: Quantity
    factor: float = 1.0  # to m³, mm, °C, %, m/s, MJ/m²/day or hours
    per: str | None = None  # a key of SECONDS; a volume or depth without one is a total per step
    offset: float = 0.0


@dataclass(frozen=True)
class FlowUnit:
    """A unit of flow for statistics, which have no dates: months and years are of mean length."""

    name: str
    factor: float  # to m³/s
    is_depth: bool = False  # then the factor is per km² of catchment

    def to_m3s(self, area_km2: float) -> float:
        return self.factor * area_km2 if self.is_depth else self.factor


M3S = FlowUnit("m³/s", 1.0)
FLOW_UNIT_NAMES = "m³/s, l/s, cfs, ML/day, m³/day, mm/day, Mm³/month"

_FOOT3 = 0.3048**3
_GALLON = 0.003785411784
_M3 = "(m3|cum|cubicmet(er|re)s?)"
_AMOUNTS = {
    _M3: Unit("m³", "volume"),
    "l|ltr?|lit|lit(er|re)s?|dm3": Unit("l", "volume", 1e-3),
    "ft3|cuft|cubicf(ee|oo)t": Unit("ft³", "volume", _FOOT3),
    "ml|megalit(er|re)s?": Unit("ML", "volume", 1e3),
    f"(1000|103|thousand){_M3}|dam3": Unit("1000 m³", "volume", 1e3),
    f"mm3|mcm|mmc|hm3|gl|(millions?|mill?|mio|x?106|10e6|1e6)(of)?{_M3}": Unit(
        "Mm³", "volume", 1e6
    ),
    f"km3|bcm|(billion|109){_M3}": Unit("km³", "volume", 1e9),
    "acreft|acft|acref(ee|oo)t": Unit("acre-ft", "volume", 43_560 * _FOOT3),
    "mm|millimet(er|re)s?|kgm2": Unit("mm", "length"),
    "cm": Unit("cm", "length", 10),
    "in|inch|inches": Unit("in", "length", 25.4),
}
_PERIODS = {
    "s": "s|sec|second|sek|seg",
    "min": "min|minute",
    "h": "h|hr|hour",
    "day": "d|day|j|jour|tag|dia",
    "month": "mo|mon|mth|month|mois|monat|mes",
    "year": "a|y|yr|year|an|annum",
}
_WHOLE = {
    "cumecs?|cms|mcs": Unit("m³/s", "volume", 1, "s"),
    "lps": Unit("l/s", "volume", 1e-3, "s"),
    "cfs|cusecs?|(ft3|cuft|cubicf(ee|oo)t)(per)?(s|sec|second)1?": Unit(
        "cfs", "volume", _FOOT3, "s"
    ),
    "gpm": Unit("US gal/min", "volume", _GALLON, "min"),
    "mgd": Unit("US Mgal/day", "volume", 1e6 * _GALLON, "day"),
    "(cumec|m3s)days?": Unit("m³/s-days", "volume", 86_400),
    "m|met(er|re)s?|masl": Unit("m", "length", 1000),
    "ft|feet": Unit("ft", "length", 304.8),
    "(deg(rees?)?|o)?(c|celsius)": Unit("°C", "temperature"),
    "(deg(rees?)?|o)?(f|fahrenheit)": Unit("°F", "temperature", 5 / 9, offset=-160 / 9),
    "k|kelvin": Unit("K", "temperature", offset=-273.15),
    "pct|percent": Unit("%", "share"),
    "fraction": Unit("fraction", "share", 100),
    "m(per)?(s|sec)1?": Unit("m/s", "speed"),
    "km(per)?(h|hr)1?|kph": Unit("km/h", "speed", 1 / 3.6),
    "km(per)?(d|day)1?": Unit("km/day", "speed", 1 / 86.4),
    "mph": Unit("mph", "speed", 0.44704),
    "knots?": Unit("knots", "speed", 1852 / 3600),
    "mj(per)?m2((per)?(d|day)1?)?": Unit("MJ/m²/day", "radiation"),
    "kwh(per)?m2((per)?(d|day)1?)?": Unit("kWh/m²/day", "radiation", 3.6),
    "w(per)?m2": Unit("W/m²", "radiation", 0.0864),
    "(h|hrs?|hours?)((per)?(d|day)1?)?": Unit("h/day", "duration"),
}
_SPELLINGS = [(re.compile(pattern), unit) for pattern, unit in (_WHOLE | _AMOUNTS).items()] + [
    (
        re.compile(f"({amount})(per)?({period})1?"),
        Unit(f"{unit.name}/{per}", unit.quantity, unit.factor, per),
    )
    for amount, unit in _AMOUNTS.items()
    for per, period in _PERIODS.items()
]
_ANY = re.compile("|".join(f"(?:{pattern.pattern})" for pattern, _ in _SPELLINGS))

AREA_TO_KM2 = {
    **dict.fromkeys(("km2", "sqkm", "kmsq", "inkm2", ""), 1.0),
    **dict.fromkeys(("mi2", "sqmi", "sqmiles"), 1.609344**2),
    **dict.fromkeys(("ha", "hectares"), 0.01),
    **dict.fromkeys(("m2", "sqm"), 1e-6),
    "acres": 1.609344**2 / 640,
}


def unit_words(text: str) -> list[str]:
    # "mÂ³" is m³ after a spreadsheet took UTF-8 for its own code page.
    return names.words(re.sub("Â(?=[²³°])", "", text).replace("%", " pct "))


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit | None:
    words = unit_words(text)
    for spelled in ("".join(words), "".join(words[1:]) if words[:1] == ["in"] else ""):
        if _ANY.fullmatch(spelled):
            return next(unit for pattern, unit in _SPELLINGS if pattern.fullmatch(spelled))
    return None


def flow_unit(text: str) -> FlowUnit | None:
    unit = parse_unit(text) or parse_unit(names.key(text).removeprefix("in"))
    if unit is None or unit.per is None:
        return None
    is_depth = unit.quantity == "length"
    return FlowUnit(
        unit.name, unit.factor * (1000 if is_depth else 1) / SECONDS[unit.per], is_depth
    )


def is_unit(text: str) -> bool:
    """Whether a cell is a unit. A lone letter is more often a flag or a name."""
    if names.key(text) in AREA_TO_KM2.keys() - {""}:
        return True
    return parse_unit(text) is not None and (text == "m" or not re.fullmatch("[A-Za-z]", text))
