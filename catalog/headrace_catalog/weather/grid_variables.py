"""Which weather a grid's variable is, and the way from its unit to the standard one."""

import re

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from headrace_catalog.errors import InputError
from headrace_catalog.tables import names
from headrace_catalog.tables.conversion import TOTALS, to_standard
from headrace_catalog.tables.labels import fits, read_label
from headrace_catalog.tables.series import STANDARD_UNITS, Step, Variable
from headrace_catalog.tables.steps import step_seconds
from headrace_catalog.tables.units import Unit, parse_unit

Floats = NDArray[np.float64]

#: As ERA5, E-OBS, GLDAS, IMERG and MeteoSwiss name them, beyond the names that tables have.
_NAMES: dict[Variable, str] = {
    "rain": "tp pre prate apcp totalprecipitation precipitationcal rhiresd rainftavg rainfftavg "
    "tprate totprec apcpsurface pratesurface precipitationsurface",
    "pet": "pev evspsblpot potevaptavg",
    "temperature": "tg tabsd air",
    "max_temperature": "mx2t tmmx tmaxd",
    "min_temperature": "mn2t tmmn tmind",
    "humidity": "hu",
    "wind": "sfcwind si10 fg",
    "radiation": "ssrd qq",
}
_BY_NAME = {name: variable for variable, text in _NAMES.items() for name in text.split()}
_BY_STANDARD_NAME: dict[str, Variable] = {
    "precipitation_amount": "rain",
    "precipitation_flux": "rain",
    "lwe_precipitation_rate": "rain",
    "lwe_thickness_of_precipitation_amount": "rain",
    "thickness_of_rainfall_amount": "rain",
    "water_potential_evaporation_flux": "pet",
    "water_potential_evaporation_amount": "pet",
    "air_temperature": "temperature",
    "relative_humidity": "humidity",
    "wind_speed": "wind",
    "surface_downwelling_shortwave_flux_in_air": "radiation",
}
_OTHER_WORDS = {"soil", "skin", "sea", "anomaly", "u", "v", "convective", "net", "specific"}
_SUMMING = re.compile(r"(?i)(?<![a-z])(acc|accum|accumulated|accumulation|cum|cumulative)(?![a-z])")
_METRES = {
    "m": Unit("m", "length", 1000),
    "mofwaterequivalent": Unit("m", "length", 1000),
    "ms1": Unit("m/s", "length", 1000, "s"),
    "ms": Unit("m/s", "length", 1000, "s"),
    "mday": Unit("m/day", "length", 1000, "day"),
    "mday1": Unit("m/day", "length", 1000, "day"),
}


def without_summing(name: str) -> str:
    """A name without the word that calls it a running sum."""
    return re.sub(r"[_ ]{2,}", "_", _SUMMING.sub("", name)).strip("_ ") or name


def variable_of(array: xr.DataArray) -> Variable | None:
    name = without_summing(str(array.name))
    if known := _BY_NAME.get(names.key(name)):
        return known
    label = read_label(name)
    if label.is_foreign or not _OTHER_WORDS.isdisjoint(names.words(name)):
        return None
    if label.variable and not label.name:
        is_actual = label.variable == "pet" and names.key(name) in ("et", "evap", "evaporation")
        said = f"{array.attrs.get('long_name', '')} {array.attrs.get('standard_name', '')}".lower()
        if is_actual and "potential" not in said and "reference" not in said:
            return None  # a reanalysis means the actual evaporation
        return None if label.variable in ("flow", "level") else label.variable
    return _BY_STANDARD_NAME.get(str(array.attrs.get("standard_name")))


def conversion_of(
    url: str,
    array: xr.DataArray,
    variable: Variable,
    time: pd.DatetimeIndex,
    step: Step,
    notes: list[str],
) -> tuple[Floats, float]:
    """Each step's factor, and the offset."""
    place, written = f"{url}: {array.name}", str(array.attrs.get("units", "")).strip()
    rows = pd.DataFrame({"time": time, "value": 1.0})
    seconds, ones = step_seconds(rows["time"], step), np.ones(len(time))
    key = names.key(written)
    if variable == "radiation" and key == "jm2":
        return 0.0864 / seconds, 0.0
    if variable == "humidity" and key in ("1", "fraction", "01"):
        return 100 * ones, 0.0
    unit = _METRES.get(key) if variable in TOTALS else None
    unit = unit or (parse_unit(written) if written else read_label(str(array.name)).unit)
    if unit is None and not written:
        each = " in each step" * (variable in TOTALS)
        notes.append(f"{place} has no unit, so {STANDARD_UNITS[variable]}{each} was assumed.")
        return ones, 0.0
    if unit is None or not fits(unit, variable):
        raise InputError(
            f"{place} is in {written[:40]!r}, which is no known unit of "
            f"{variable.replace('_', ' ')}. Convert it to {STANDARD_UNITS[variable]}, and say so "
            "in its units attribute."
        )
    factor = to_standard(place, rows, seconds, step, variable, unit, np.nan) - unit.offset
    if unit.name == "m" and step == "monthly":
        notes.append(f"{place} was taken as metres a day, as ERA5's monthly means are.")
        factor = factor * seconds / 86_400
    # ECMWF counts a flux downwards, so that evaporation is negative.
    return (-factor if array.name == "pev" else factor), unit.offset
