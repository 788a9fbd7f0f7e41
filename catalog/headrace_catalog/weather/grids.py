"""Weather grids in NetCDF and Zarr, read a block of steps and a window of cells at a time."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import CRS

from headrace_catalog import locations
from headrace_catalog.errors import InputError
from headrace_catalog.rasters import cf_conventions
from headrace_catalog.rasters.labelled_band import open_undecoded
from headrace_catalog.tables import meaning
from headrace_catalog.tables.series import Step, Variable
from headrace_catalog.tables.steps import step_of
from headrace_catalog.weather.grid_variables import Floats, conversion_of, variable_of

_NETCDF = re.compile(r"(?i)\.(nc4?|cdf|netcdf|h5|hdf5?)$")
_ZARR_MARKS = ("zarr.json", ".zgroup", ".zmetadata")
_BLOCK_VALUES = 8_000_000
STAMPED_AT_THE_END = ("tp", "pev", "ssrd")  # ECMWF's accumulations


@dataclass(frozen=True, kw_only=True, eq=False)
class Cells:
    """The edges of a grid's columns and rows, in the order in which they are stored."""

    crs: CRS
    x_edges: Floats
    y_edges: Floats

    @property
    def key(self) -> tuple[str, bytes, bytes]:
        return self.crs.to_wkt(), self.x_edges.tobytes(), self.y_edges.tobytes()


@dataclass(frozen=True, kw_only=True, eq=False)
class GridVariable:
    """Valid while its file is open."""

    url: str
    variable: Variable
    cells: Cells
    time: pd.DatetimeIndex  # the start of each step
    step: Step
    array: xr.DataArray
    dimensions: tuple[str, str, str]  # time, y and x
    factor: Floats
    offset: float
    notes: tuple[str, ...]

    @property
    def source(self) -> str:
        return f"{self.url}: {self.array.name}"

    def blocks(
        self, rows: slice, cols: slice, select: Mapping[str, int] | None = None
    ) -> Iterator[tuple[slice, Floats]]:
        """Steps, and their values as [steps, rows, cols]. `select` picks a member or a level."""
        t, y, x = self.dimensions
        window = self.array.variable.isel({y: rows, x: cols, **(select or {})})
        others = {name: size for name, size in window.sizes.items() if name not in (t, y, x)}
        for name, size in others.items():
            if size > 1:
                raise InputError(
                    f"{self.source} has {size} values along {name} for each cell and time. Keep "
                    "one of them, or their mean."
                )
        window = window.isel(dict.fromkeys(others, 0))
        length = max(1, _BLOCK_VALUES // (window.sizes[y] * window.sizes[x]))
        stored = self.array.encoding.get("preferred_chunks", {}).get(t, 1)
        length -= length % stored if stored < length else 0
        for start in range(0, len(self.time), length):
            steps = slice(start, start + length)
            values = window.isel({t: steps}).load().transpose(t, y, x).values.astype(float)
            yield steps, values * self.factor[steps, None, None] + self.offset


def is_zarr(url: str) -> bool:
    if locations.name_of(url).lower().endswith(".zarr"):
        return True
    return locations.is_folder(url) and not set(_ZARR_MARKS).isdisjoint(locations.names_in(url))


def may_be_grid(url: str) -> bool:
    return bool(_NETCDF.search(locations.name_of(url))) or is_zarr(url)


def unpacked(stored: xr.Dataset) -> xr.Dataset:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)
        return xr.decode_cf(stored, decode_times=False, decode_timedelta=False)


@contextmanager
def open_weather_grid(url: str) -> Iterator[list[GridVariable]]:
    """The weather of a grid, or nothing for a NetCDF file of stations."""
    netcdf = not is_zarr(url)
    with open_undecoded(url, netcdf=netcdf) as stored:
        dataset = unpacked(stored)
        yield [_describe(url, dataset, *pair) for pair in weather_arrays(url, dataset, netcdf)]


def weather_arrays(
    url: str, dataset: xr.Dataset, netcdf: bool
) -> list[tuple[xr.DataArray, Variable]]:
    arrays = [array for array in dataset.data_vars.values() if array.ndim >= 3]
    found = [(array, kind) for array in arrays if (kind := variable_of(array))]
    if not found and (arrays or not netcdf):
        raise InputError(
            f"{url} holds no weather over time, y and x that is named as such, only "
            f"{meaning.listed(map(str, dataset.data_vars))}. Name the variables like "
            "precipitation, pet and temperature."
        )
    # A weather model writes its rate beside its amount, and only the amount misses no shower.
    if any(kind == "rain" and not _is_model_rate(array) for array, kind in found):
        found = [(array, kind) for array, kind in found if not _is_model_rate(array)]
    for variable in {kind for _, kind in found}:
        if len(twins := [str(array.name) for array, kind in found if kind == variable]) > 1:
            raise InputError(
                f"{url}: cannot tell which of {meaning.listed(twins)} is the "
                f"{variable.replace('_', ' ')}. Keep one."
            )
    return found


def _is_model_rate(array: xr.DataArray) -> bool:
    return str(array.name).lower() in ("tprate", "prate", "prate_surface")


def cells_of(url: str, dataset: xr.Dataset, array: xr.DataArray) -> tuple[str, str, Cells]:
    """The names of the y and the x dimension, and the cells."""
    y, x = cf_conventions.spatial_dimensions(url, dataset, array)
    crs, _ = cf_conventions.crs_of(url, dataset, array, y, x)
    if crs is None or x not in dataset.variables or y not in dataset.variables:
        raise InputError(
            f"{url} does not say where its cells are. Give it coordinates called lon and lat, or "
            "x and y with a grid_mapping."
        )
    x_edges, y_edges = _edges(url, dataset, x, y, crs), _edges(url, dataset, y, x, crs)
    return y, x, Cells(crs=crs, x_edges=x_edges, y_edges=y_edges)


def _describe(
    url: str, dataset: xr.Dataset, array: xr.DataArray, variable: Variable
) -> GridVariable:
    y, x, cells = cells_of(url, dataset, array)
    notes: list[str] = []
    t, time, step = _time(url, dataset, array)
    factor, offset = conversion_of(url, array, variable, time, step, notes)
    return GridVariable(
        url=url,
        variable=variable,
        cells=cells,
        time=time,
        step=step,
        array=array,
        dimensions=(t, y, x),
        factor=factor,
        offset=offset,
        notes=tuple(notes),
    )


def _edges(url: str, dataset: xr.Dataset, axis: str, other: str, crs: CRS) -> Floats:
    """Halfway between the centres, which need not be evenly spaced."""
    centres = dataset[axis].values.astype(float)
    if crs.is_geographic:
        centres = np.unwrap(centres, period=360)
    elif str(dataset[axis].attrs.get("units", "")).startswith(("km", "kilomet")):
        centres = centres * 1000 / crs.axis_info[0].unit_conversion_factor
    if len(centres) == 1 and dataset.sizes[other] > 1 and crs.is_geographic:
        half = abs(float(dataset[other][1] - dataset[other][0])) / 2
        return np.array([centres[0] - half, centres[0] + half])
    gaps = np.diff(centres)
    if not len(gaps) or not ((gaps > 0).all() or (gaps < 0).all()):
        raise InputError(
            f"{url}: the {axis} coordinates give no size of cell. They must be two or more, and "
            "rise or fall steadily."
        )
    outer = centres[0] - gaps[0] / 2, centres[-1] + gaps[-1] / 2
    return np.concatenate([outer[:1], centres[:-1] + gaps / 2, outer[1:]])


def _time(url: str, dataset: xr.Dataset, array: xr.DataArray) -> tuple[str, pd.DatetimeIndex, Step]:
    dated = [
        str(name)
        for name in array.dims
        if name in dataset.variables and " since " in str(dataset[name].attrs.get("units"))
    ]
    if len(dated) != 1:
        raise InputError(
            f"{url}: {array.name} needs one dimension of dates, with units like 'days since "
            f"2000-01-01'. It has {', '.join(map(str, array.dims))}."
        )
    axis = dataset[dated[0]]
    bounds = axis.attrs.get("bounds")
    has_bounds = bounds in dataset.variables
    numbers = dataset[bounds].transpose(dated[0], ...).values.min(1) if has_bounds else axis.values
    time = decode_dates(
        url, numbers, axis.attrs["units"], str(axis.attrs.get("calendar", "standard"))
    )
    if not time.is_monotonic_increasing:
        raise InputError(f"{url}: its times do not rise. Sort it by {dated[0]}.")
    step = step_of(time.to_numpy())
    if len(time) == 1:  # one file of a run of daily files
        step = "daily"
    if step == "subdaily" and not has_bounds and array.name in STAMPED_AT_THE_END:
        time = time - pd.Series(time).diff().median()
    elif step in ("daily", "monthly"):
        time = pd.DatetimeIndex(time.to_numpy().astype(f"M8[{step[0].upper()}]").astype("M8[s]"))
    return dated[0], time, step


def decode_dates(url: str, numbers: np.ndarray, units: str, calendar: str) -> pd.DatetimeIndex:
    unit, _, origin = units.partition(" since ")
    if unit == "months":
        start = pd.Timestamp(origin.strip()).to_datetime64().astype("M8[M]")
        return pd.DatetimeIndex((start + np.floor(numbers).astype("m8[M]")).astype("M8[s]"))
    coded = xr.Dataset({"time": ("step", numbers, {"units": units, "calendar": calendar})})
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", xr.SerializationWarning)
            dates = xr.decode_cf(coded)["time"].values
        # Under a climate model's calendar of 365 days, the leap days become gaps.
        time = pd.DatetimeIndex([d.isoformat() for d in dates] if dates.dtype == object else dates)
    except (ValueError, OverflowError):
        raise InputError(
            f"{url}: its times, in {units[:60]!r} of the {calendar[:20]} calendar, are no real "
            "dates. Convert them to the standard calendar."
        ) from None
    return time.round("s").as_unit("s")
