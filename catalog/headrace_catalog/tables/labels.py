"""What a header, a title or a file's name says about values: variable, unit and station."""

import re
from dataclasses import dataclass

from headrace_catalog.tables import names
from headrace_catalog.tables.series import Variable
from headrace_catalog.tables.units import Quantity, Unit, parse_unit, unit_words

_VARIABLE_WORDS: dict[Variable, str] = {
    "pet": "pet peti pe etp eto et0 et evap evapo evaporation evapotranspiration epot pev",
    "rain": "rain rainfall precip precipitation precipitations prec prcp pcp ppt ptot p pr rr rf "
    "pluie niederschlag lluvia precipitacion chuva precipitacao prectotcorr",
    "max_temperature": "tmax tx tmx tasmax tmpmax maxtemp tempmax",
    "min_temperature": "tmin tn tmn tasmin tmpmin mintemp tempmin",
    "temperature": "temp temperature temperatur temperatura t tmean tavg tmp tas tair t2m tmoy",
    "humidity": "humidity rh rhum relhum hmd hurs",
    "wind": "wind windspeed wnd",
    "radiation": "radiation solar srad slr rsds",
    "sunshine": "sunshine sun sunhrs",
    "level": "level levels stage height depth wl waterlevel wasserstand pegelstand ht",
    "flow": " ".join(names.FLOW) + " discharges inflow inflows outflow qobs qsim qmean qavg qm mq "
    "qmax qmin hq nq flo debits portata",
}
_VARIABLES = {word: name for name, text in _VARIABLE_WORDS.items() for word in text.split()}
_FOREIGN = {
    *("snow", "swe", "snowfall", "snowmelt", "baseflow", "sediment", "turbidity", "conductivity"),
    *("conductance", "ph", "velocity", "pressure", "moisture", "groundwater", "aet", "actual"),
    *("direction", "dew", "concentration", "load", "storage", "count", "vp", "dayl", "doy"),
    *("uncertainty", "error", "std", "sd", "cumulative", "rank", "exceedance", "probability"),
}
_HIGH = {"max", "maximum", "maxima", "maximums", "peak", "peaks", "amax", "ams", "qmax", "hq"}
_LOW = {"min", "minimum", "minima", "qmin", "nq"}
_MODELLED = {"sim", "simulated", "qsim", "model", "modelled", "modeled", "forecast", "base"}
_PLAIN = {
    *("mean", "average", "avg", "daily", "monthly", "annual", "yearly", "hourly", "total", "sum"),
    *("observed", "obs", "measured", "gauged", "river", "stream", "water", "value", "values", "va"),
    *("rate", "in", "of", "at", "the", "spec", "specific", "vol", "volume", "data", "amount"),
    *("air", "speed", "potential", "reference", "relative", "rel", "dur", "duration", "gage"),
    *("gauge", "instantaneous", "wert", "valeur", "valor", "moyen", "medio", "series", "record"),
}
_QUANTITIES: dict[Variable, tuple[Quantity, ...]] = {
    "flow": ("volume", "length"),
    "level": ("length",),
    "rain": ("length",),
    "pet": ("length",),
    "temperature": ("temperature",),
    "max_temperature": ("temperature",),
    "min_temperature": ("temperature",),
    "humidity": ("share",),
    "wind": ("speed",),
    "radiation": ("radiation",),
    "sunshine": ("duration",),
}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_LIKE_A_UNIT = re.compile(
    r"\w*(m3|ft3|km2|m2)\w*|per|gal|gallons?|af|taf|kcfs|tmc|mm|x?10+|thousands?|millions?"
)
_PLACE_WORDS = {"river", "creek", "valley", "lake", "bridge", "falls", "hill", "brook", "dam"}
_SCALED = re.compile(
    r"(?i)\b(x?10{3,}|thousands?|millions?)( of)? (cfs|cusecs|acre|ac.ft|ML)|/ ?km[2²]"
)
_DATE_PATTERN = re.compile(r"(?i)\b(hh|dd|tt|yy|yyyy)[-/.: ]mm\b|\bmm[-/. ](dd|yy|yyyy)\b")
_LONGEST_UNIT = 6  # words


@dataclass(frozen=True)
class Label:
    variable: Variable | None = None
    unit: Unit | None = None
    unknown_unit: str = ""  # text that stands where a unit would
    name: str = ""  # what is left, which may name a station
    is_high: bool = False
    is_low: bool = False
    is_modelled: bool = False
    is_foreign: bool = False  # a quantity that Headrace has no use for


def fits(unit: Unit, variable: Variable) -> bool:
    if unit.quantity == "length" and variable == "level":
        return unit.per is None
    if variable == "flow" and unit.name in ("m", "ft"):
        return False
    return unit.quantity in _QUANTITIES[variable]


def variable_of_unit(unit: Unit | None) -> Variable | None:
    """The variable of a unit that only one has. Millimetres may be rain, PET or flow."""
    fitting = [variable for variable in _QUANTITIES if unit and fits(unit, variable)]
    return fitting[0] if len(fitting) == 1 or "temperature" in fitting else None


def variables_in(text: str) -> set[Variable]:
    """The variables that running text names. Short symbols mean too many things there."""
    words = names.words(text.replace("sea level", ""))
    found = {_VARIABLES[w] for w in words if w in _VARIABLES and (len(w) > 2 or w == "q")}
    found -= {"temperature"} if "tmp" in words else set()  # more often a scratch file
    if "temperature" in found:
        found = found - {"temperature"} | {_temperature(set(words))}
    return found - {"level"} if found & {"rain", "pet", "wind"} else found


def says_maxima(text: str) -> bool:
    return not _HIGH.isdisjoint(names.words(text))


def units_in(text: str) -> list[Unit]:
    """The units that running text names."""
    text = _DATE_PATTERN.sub(" ", text)
    found = [unit for inside in _BRACKETS.findall(text) if (unit := parse_unit(inside))]
    words, start = unit_words(text)[:200], 0
    while start < len(words):
        for end in range(min(len(words), start + _LONGEST_UNIT), start, -1):
            spelled = " ".join(words[start:end])
            is_announced = end == len(words) and words[start - 1] in ("in", "unit", "units")
            if (unit := parse_unit(spelled)) and (is_announced or _is_distinct(spelled, unit)):
                found.append(unit)
                start = end - 1
                break
        start += 1
    return list(dict.fromkeys(found))


def unknown_unit_in(title: str) -> str:
    """Text in a title that stands for a unit, but for none that is known."""
    if _SCALED.search(title):
        return title
    stated = re.match(r"(?i)\W*units?\s*[:=,][\s,]*(.+)", title)
    if stated and not units_in(title) and not parse_unit(stated[1]):
        return stated[1]
    return ""


def statistic_in(text: str) -> str:
    """ "max" or "min" if a title speaks of that alone."""
    words = set(names.words(text))
    found = [name for name, own in (("max", _HIGH), ("min", _LOW), ("", {"mean"})) if words & own]
    return found[0] if len(found) == 1 and not re.search(r"(?i)(\d.?|/|per )min", text) else ""


def _is_distinct(spelled: str, unit: Unit) -> bool:
    """Whether a unit's spelling could hardly be a word of a name, as "La" and "in a" are."""
    if unit.name.startswith(("l/", "in/", "ML/", "cm/")):
        return spelled.removeprefix("in ") not in ("ls", "mls") and (
            unit.name in ("l/s", "ML/day", "ML/month") or len(spelled) > 5
        )
    return len(spelled) > 2 or spelled in ("mm", "m3")


def read_label(header: str, likely: Variable | None = None) -> Label:
    """Take a column's header apart. `likely` is what the rest of the file suggests."""
    header = header[:300]
    if (camel := re.match("([A-Za-z][a-z]{2,})[A-Z]", header)) and camel[1].lower() in _VARIABLES:
        header = header.replace(camel[1], f"{camel[1]} ", 1)  # DischargeCfs
    unit, unknown = None, ""
    for inside in _BRACKETS.findall(header):
        if found := parse_unit(inside):
            unit, header = found, header.replace(inside.join("()"), "").replace(f"[{inside}]", "")
        elif re.search(r"[/³^]", inside) or _has_unit_word(unit_words(inside)):
            unknown = inside
    if glued := re.fullmatch(r"([qpt])([a-z]\w+)", names.key(header)):  # Qls, Pmm
        joined = parse_unit(glued[2])
        is_one_word = len(names.words(header)) == 1 and glued[0] not in _VARIABLES
        if is_one_word and joined and len(glued[2]) > 1 and fits(joined, _VARIABLES[glued[1]]):
            header = f"{glued[1]} {glued[2]}"
    words = unit_words(header)
    before_ending, ending = _split_unit(words, likely)
    if not unknown and unit in (None, ending):  # flow_m3s (m³/s) names one unit twice
        words, unit = before_ending, ending
    elif unit and ending and unit.per and ending.per and unit != ending:
        unknown = f"{ending.name} or {unit.name}"
        unit = None
    variable = _variable(words)
    if words[-1:] == ["q"] and variable_of_unit(unit) == "flow":  # Mojo Q (m³/s)
        variable = "flow"
    known = _VARIABLES.keys() if variable else set()
    rest = [w for w in words if not (w in known or any(w in s for s in (_PLAIN, _HIGH, _LOW)))]
    rest = [word for word in rest if word not in _MODELLED or not variable]
    if variable and not unknown and _has_unit_word(rest):
        unit, unknown = None, header
    if variable == "flow" and "spec" in words and unit is None and not unknown:
        unit = parse_unit("mm/day")  # discharge_spec in the CAMELS data sets
    if variable == "flow" and unit and unit.name in ("m", "ft"):
        variable = "level"
    is_side = bool(variable or unit) or not rest
    return Label(
        variable or variable_of_unit(unit),
        unit,
        unknown,
        _as_written(header, words, rest, variable is not None),
        is_high=is_side and not _HIGH.isdisjoint(words),
        is_low=is_side and not _LOW.isdisjoint(words),
        is_modelled=not _MODELLED.isdisjoint(words) and (is_side or set(rest) <= _MODELLED),
        is_foreign=_is_foreign(words, rest, variable, unit),
    )


def _has_unit_word(words: list[str]) -> bool:
    return any(_LIKE_A_UNIT.fullmatch(word) and word != "10" for word in words)


def _is_foreign(
    words: list[str], rest: list[str], variable: Variable | None, unit: Unit | None
) -> bool:
    if variable == "temperature" and "water" in words:
        return True
    if _FOREIGN.isdisjoint(rest):
        return False
    return bool(variable or unit) or not {"creek", "river", "lake", "at"} & set(words)


def _split_unit(words: list[str], likely: Variable | None) -> tuple[list[str], Unit | None]:
    for start in range(max(0, len(words) - _LONGEST_UNIT), len(words)):
        spelled = " ".join(words[start:])
        if (unit := parse_unit(spelled)) is None:
            continue
        variable = _variable(words[:start]) or likely
        if variable == "flow" and spelled in ("in", "l", "la", "ly", "lj"):
            continue  # flow_in is an inflow
        is_apt = variable is not None and fits(unit, variable) and start > 0
        if is_apt or _is_distinct(spelled, unit) or spelled == "ls":
            return words[:start], unit
    return words, None


def _variable(words: list[str]) -> Variable | None:
    # A letter counts only at the start: "P (mm)" is rain, and "Station P" is not.
    found = {
        _VARIABLES[word]
        for place, word in enumerate(words)
        if word in _VARIABLES
        and (
            _VARIABLES[word] == "flow"
            or _PLACE_WORDS.isdisjoint(words[place + 1 : place + 2])
            or _VARIABLES[word] == "level"
        )
        and (len(word) > 1 or set(words[:place]) <= _PLAIN | _HIGH | _LOW)
    }
    if "flow" in found and "level" in found and "runoff" in words:
        return "flow"
    variable = next((name for name in _VARIABLE_WORDS if name in found), None)
    return _temperature(set(words)) if variable == "temperature" else variable


def _temperature(words: set[str]) -> Variable:
    if words & _HIGH:
        return "max_temperature"
    return "min_temperature" if words & _LOW else "temperature"


def _as_written(header: str, words: list[str], rest: list[str], trim: bool) -> str:
    """The stretch of the header that holds `rest`, in the user's own spelling."""
    if not rest:
        return ""
    tokens = list(re.finditer(r"[^\W_]+", header))[: len(words)]
    if trim:
        tokens = [token for token in tokens if names.key(token[0]) in rest]
    if not tokens:
        return " ".join(rest)
    name = header[tokens[0].start() : tokens[-1].end()]
    return name + ")" * (name.count("(") - name.count(")"))
