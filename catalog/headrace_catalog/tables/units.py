"""Units of flow and area, as people spell them."""

import re
from dataclasses import dataclass

from headrace_catalog.tables import names


@dataclass(frozen=True)
class FlowUnit:
    name: str
    factor: float  # to m³/s
    is_depth: bool = False  # then the factor is per km² of catchment

    def to_m3s(self, area_km2: float) -> float:
        return self.factor * area_km2 if self.is_depth else self.factor


M3S = FlowUnit("m³/s", 1.0)
_SECOND = "(per)?(s|sec|second)1?"
_DAY = "(per)?(d|day|j)1?"
_FLOW_UNITS = {
    f"(m3|cubicmet(er|re)s?){_SECOND}|cumecs?|cms": M3S,
    f"(l|lit(er|re)s?){_SECOND}|lps": FlowUnit("l/s", 1e-3),
    f"(ft3|cuft|cubicfeet){_SECOND}|cfs|cusecs?": FlowUnit("cfs", 0.3048**3),
    f"ml{_DAY}": FlowUnit("ML/day", 1000 / 86_400),
    f"m3{_DAY}": FlowUnit("m³/day", 1 / 86_400),
    f"mm{_DAY}": FlowUnit("mm/day", 1000 / 86_400, is_depth=True),
}
FLOW_UNIT_NAMES = ", ".join(unit.name for unit in _FLOW_UNITS.values())

AREA_TO_KM2 = {
    **dict.fromkeys(("km2", "sqkm", "kmsq", "inkm2", ""), 1.0),
    **dict.fromkeys(("mi2", "sqmi", "sqmiles"), 1.609344**2),
    **dict.fromkeys(("ha", "hectares"), 0.01),
    **dict.fromkeys(("m2", "sqm"), 1e-6),
    "acres": 1.609344**2 / 640,
}


def flow_unit(text: str) -> FlowUnit | None:
    spelled = names.key(text).removeprefix("in")
    return next((u for pattern, u in _FLOW_UNITS.items() if re.fullmatch(pattern, spelled)), None)


def split_flow_unit(header: str) -> tuple[list[str], FlowUnit | None]:
    """The words of a header before its unit, and the unit if it ends in one."""
    words = names.words(header)
    for start in range(max(0, len(words) - 5), len(words)):
        if unit := flow_unit("".join(words[start:])):
            return words[:start], unit
    return words, None


def is_unit(text: str) -> bool:
    return flow_unit(text) is not None or names.key(text) in AREA_TO_KM2.keys() - {""}
