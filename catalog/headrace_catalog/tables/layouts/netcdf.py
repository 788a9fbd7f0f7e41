"""NetCDF time series at one or many stations, in each of the CF conventions' arrangements."""

import math
import warnings
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from headrace_catalog import locations
from headrace_catalog.confinement_hdf5 import check_netcdf
from headrace_catalog.errors import InputError, LimitError
from headrace_catalog.tables import calendars, limits, names
from headrace_catalog.tables.labels import read_label, variables_in
from headrace_catalog.tables.layouts.runs import Run
from headrace_catalog.tables.series import Variable
from headrace_catalog.tables.units import AREA_TO_KM2

_STANDARD_NAMES: dict[str, Variable] = {
    "water_volume_transport_in_river_channel": "flow",
    "water_surface_height_above_reference_datum": "level",
    "water_potential_evaporation_flux": "pet",
    "water_potential_evaporation_amount": "pet",
    "surface_downwelling_shortwave_flux_in_air": "radiation",
    "relative_humidity": "humidity",
}
_PLACES = {
    "lon": (*names.LON[:4], "geox", "gaugelon", "stationlon"),
    "lat": (*names.LAT[:2], "geoy", "gaugelat", "stationlat"),
    "elevation_m": (*names.ELEVATION, "geoz"),
    "area_km2": (*names.AREA, "areakm2"),
}
_MAX_STATIONS = 50_000


def netcdf_runs(url: str) -> list[Run]:
    with locations.local_copy(url) as path, warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)
        try:
            check_netcdf(url, path)
            with xr.open_dataset(
                path, engine="netcdf4", decode_cf=False, create_default_indexes=False
            ) as stored:
                _check_size(url, stored)
                return _runs(url, _decoded(stored.load()))
        except (OSError, ValueError, OverflowError, RuntimeError) as error:
            raise InputError(
                f"{url} is no NetCDF time series that can be read ({str(error)[:150]}). Fetch it "
                "again, or save it as CSV."
            ) from None


def _check_size(url: str, stored: xr.Dataset) -> None:
    if sum(values.size for values in stored.variables.values()) > limits.MAX_CELLS:
        raise LimitError(
            f"{url} holds more than {limits.MAX_CELLS:,} values. Keep only the stations and "
            "variables that are needed."
        )


def _decoded(stored: xr.Dataset) -> xr.Dataset:
    for name, values in list(stored.variables.items()):
        unit, _, origin = str(values.attrs.get("units", "")).partition(" since ")
        if unit in ("months", "years") and origin:  # common, though CF advises against it
            months = np.floor(values.values * (12 if unit == "years" else 1)).astype("m8[M]")
            start = pd.Timestamp(origin.strip()).to_datetime64().astype("M8[M]")
            stored[name] = (values.dims, (start + months).astype("M8[s]"))
    return xr.decode_cf(stored, decode_timedelta=False)


def _runs(url: str, data: xr.Dataset) -> list[Run]:
    data = data.squeeze([d for d, n in data.sizes.items() if n == 1 and not _is_time(data[d])])
    bounds = {values.attrs.get("bounds") for values in data.variables.values()}
    timed = [n for n, v in data.variables.items() if v.ndim and n not in bounds and _is_time(v)]
    if not timed:
        raise InputError(f'{url} has no time axis. It needs units such as "days since 1990-01-01".')
    time = data[min(timed, key=lambda name: names.key(str(name)) not in names.DATE)]
    if time.attrs.get("bounds") in data:
        time = data[time.attrs["bounds"]][..., 0]
    time = time.copy(data=_as_dates(url, time.values))
    runs = []
    for name, values in data.data_vars.items():
        is_flag = not {"flag_values", "flag_masks", "instance_dimension"}.isdisjoint(values.attrs)
        if is_flag or values.dtype.kind not in "fiu" or not set(time.dims) <= set(values.dims):
            continue
        if values.ndim > 2 or {names.key(str(d)) for d in values.dims} & {*names.LON, *names.LAT}:
            continue
        runs += _of_variable(url, data, str(name), time)
    if not runs:
        raise InputError(
            f"{url} holds no series by time and station. If it is a grid, extract the cells or "
            "catchment means first."
        )
    return runs


def _is_time(values: xr.DataArray | xr.Variable) -> bool:
    return values.dtype.kind == "M" or (
        values.dtype.kind == "O" and values.size > 0 and hasattr(values.values.flat[0], "calendar")
    )


def _as_dates(url: str, times: np.ndarray) -> np.ndarray:
    if times.dtype.kind == "M":
        return np.asarray(times + np.timedelta64(500, "ms"), "datetime64[s]")
    parts = np.array([(t.year, t.month, t.day, t.hour * 3600 + t.minute * 60) for t in times.flat])
    days = calendars.calendar_days(parts[:, 0], parts[:, 1], parts[:, 2])
    if np.isnat(days).any():
        raise InputError(
            f"{url} has dates that the Gregorian calendar lacks, or that lie outside "
            f"{calendars.FIRST_YEAR} to {calendars.LAST_YEAR}. Convert its calendar."
        )
    return np.asarray(days + parts[:, 3].astype("timedelta64[s]")).reshape(times.shape)


def _of_variable(url: str, data: xr.Dataset, name: str, time: xr.DataArray) -> list[Run]:
    values = data[name]
    dimension, picks = _stations(url, data, values, time)
    ids = _identifiers(data, dimension)
    titles = _by_station(data, dimension, ("stationname", "name", "gaugename", "sitename"))
    places = {key: _by_station(data, dimension, synonyms) for key, synonyms in _PLACES.items()}
    flags = data.get(next(iter(str(values.attrs.get("ancillary_variables", "")).split()), ""))
    if flags is not None and (flags.dims != values.dims or flags.dtype.kind == "f"):
        flags = None
    variable = _variable(name, values)
    unit = str(values.attrs.get("units", ""))
    return [
        Run(
            header=name,
            load=partial(_rows, values, time, flags, pick),
            station=ids[number] if ids else str(number + 1) * (len(picks) > 1),
            name=_text(titles.values.flat[number]) if titles is not None else "",
            variable=variable,
            unit={"1": "fraction" * (variable == "humidity"), "-": ""}.get(unit, unit),
            place=_place(places, number),
            is_maxima="time: maximum" in str(values.attrs.get("cell_methods", "")),
        )
        for number, pick in enumerate(picks)
    ]


def _variable(name: str, values: xr.DataArray) -> Variable | None:
    standard = str(values.attrs.get("standard_name", ""))
    if standard in _STANDARD_NAMES:
        return _STANDARD_NAMES[standard]
    described = variables_in(f"{standard} {values.attrs.get('long_name', '')}")
    return read_label(name).variable or (described.pop() if len(described) == 1 else None)


def _stations(
    url: str, data: xr.Dataset, values: xr.DataArray, time: xr.DataArray
) -> tuple[str | None, list[dict[str, int | slice | np.ndarray]]]:
    """The dimension of the stations, and how to pick each one's values."""
    along = str(time.dims[-1])
    if values.ndim == 2:
        dimension = str(next(d for d in values.dims if d != along))
        if values.sizes[dimension] > _MAX_STATIONS:
            raise LimitError(f"{url} has over {_MAX_STATIONS:,} stations. Keep those needed.")
        return dimension, [{dimension: n} for n in range(values.sizes[dimension])]
    for other in data.variables.values():
        if other.attrs.get("sample_dimension") == along:
            ends = np.cumsum(np.ravel(other.values)).astype(int)
            return (
                str(other.dims[0]) if other.dims else None,
                [{along: slice(start, end)} for start, end in zip([0, *ends], ends, strict=False)],
            )
        if (dimension := str(other.attrs.get("instance_dimension"))) in data.sizes:
            rows = pd.Series(other.values).groupby(other.values).indices
            return dimension, [{along: rows.get(n, slice(0))} for n in range(data.sizes[dimension])]
    return None, [{}]


def _by_station(
    data: xr.Dataset, dimension: str | None, synonyms: tuple[str, ...]
) -> xr.DataArray | None:
    dims = (dimension,) if dimension else ()
    found = {names.key(str(n)): data[n] for n, v in data.variables.items() if v.dims == dims}
    if not dimension:
        scalars = {key: value for key, value in data.attrs.items() if np.ndim(value) == 0}
        found = {names.key(key): xr.DataArray(value) for key, value in scalars.items()} | found
    return next((found[synonym] for synonym in synonyms if synonym in found), None)


def _identifiers(data: xr.Dataset, dimension: str | None) -> list[str]:
    marked = [n for n, v in data.variables.items() if v.attrs.get("cf_role") == "timeseries_id"]
    likely = (
        *map(str, marked),
        *names.ID[1:],
        "id" * bool(dimension),
        *names.NAME,
        dimension or "",
    )
    ids = _by_station(data, dimension, tuple(map(names.key, likely)))
    return [] if ids is None else [_text(value) for value in ids.values.flat]


def _text(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip("\0 ")
    return str(value).strip().removesuffix(".0")


def _place(places: dict[str, xr.DataArray | None], number: int) -> dict[str, float]:
    place = {}
    for key, values in places.items():
        if values is not None and values.dtype.kind in "fiu":
            value = float(values.values.flat[number])
            if key == "area_km2":
                value *= AREA_TO_KM2.get(names.key(str(values.attrs.get("units", ""))), math.nan)
            if key == "lon" and 180 < value <= 360:
                value -= 360
            if value > -999 and abs(value) <= {"lon": 180, "lat": 90}.get(key, math.inf):
                place[key] = value
    return place


def _rows(
    values: xr.DataArray,
    time: xr.DataArray,
    flags: xr.DataArray | None,
    pick: dict[str, int | slice | np.ndarray],
) -> pd.DataFrame:
    own = values.isel(pick).values
    # Through text, single precision gives back the decimals that were stored.
    value = (own.astype(str) if own.dtype == np.float32 else own).astype(float)
    value[(np.abs(value) > 1e20) | np.isin(value, (-99, -999, -9999))] = np.nan
    rows = pd.DataFrame({"time": time.isel(pick, missing_dims="ignore").values, "value": value})
    return rows if flags is None else rows.assign(quality=list(map(_text, flags.isel(pick).values)))
