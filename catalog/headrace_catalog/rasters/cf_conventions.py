"""Finds the variable, axes, CRS and cell positions of an xarray dataset."""

from typing import Any

import numpy as np
import xarray as xr
from affine import Affine
from pyproj import CRS
from pyproj.exceptions import CRSError

from headrace_catalog.errors import InputError
from headrace_catalog.grid import WGS84

_HEIGHT_NAMES = ("elevation", "dem", "elev", "dtm", "height", "altitude", "z", "topo", "band_data")
_LONGITUDE = {"lon", "long", "longitude", "degrees_east", "degree_east"}
_LATITUDE = {"lat", "latitude", "degrees_north", "degree_north"}
_X = _LONGITUDE | {"x", "e", "east", "easting", "rlon", "projection_x_coordinate"}
_Y = _LATITUDE | {"y", "n", "north", "northing", "rlat", "projection_y_coordinate"}
_CRS_ATTRIBUTES = ("crs_wkt", "spatial_ref", "crs", "_CRS", "proj:code", "proj:wkt2", "proj:epsg")
_METRES = {"m": 1.0, "meter": 1.0, "metre": 1.0, "km": 1000.0, "kilometer": 1000.0}


def choose_variable(url: str, dataset: xr.Dataset) -> str:
    bounds = {variable.attrs.get("bounds") for variable in dataset.variables.values()}
    names = [
        str(name)
        for name, variable in dataset.data_vars.items()
        if variable.ndim >= 2 and name not in bounds and not str(name).endswith(("bnds", "bounds"))
    ]
    if len(names) == 1:
        return names[0]
    for wanted in _HEIGHT_NAMES:
        for name in names:
            if name.lower() == wanted:
                return name
    if not names:
        raise InputError(f"{url} holds no two-dimensional variable. Give a gridded dataset.")
    raise InputError(
        f"{url} holds several grids ({', '.join(names)}). Save the one you mean by itself, or, "
        f"in a Zarr store, name it: STORE/{names[0]}"
    )


def spatial_dimensions(url: str, dataset: xr.Dataset, variable: xr.DataArray) -> tuple[str, str]:
    """The names of the y and the x dimension."""
    y, x = (
        [str(name) for name in variable.dims if _labels(dataset, str(name)) & known]
        for known in (_Y, _X)
    )
    if len(y) != 1 or len(x) != 1 or x == y:
        raise InputError(
            f"{url} has no georeferencing: which of {', '.join(map(str, variable.dims))} run "
            "east and north is not stated. Name them x and y, or lon and lat."
        )
    return y[0], x[0]


def crs_of(
    url: str, dataset: xr.Dataset, variable: xr.DataArray, y: str, x: str
) -> tuple[CRS | None, list[str]]:
    """The CRS, and a warning if it had to be assumed."""
    mapping = _grid_mapping(dataset, variable)
    stated = [
        attributes[key]
        for attributes in (mapping, variable.attrs, dataset.attrs)
        for key in _CRS_ATTRIBUTES
        if attributes.get(key)
    ]
    try:
        if stated:  # GDAL writes a dictionary
            text = stated[0]
            return CRS.from_user_input(
                text.get("wkt", text) if isinstance(text, dict) else text
            ), []
        if "grid_mapping_name" in mapping:
            return CRS.from_cf(mapping), []
    except (CRSError, KeyError):
        return None, []
    if _labels(dataset, x) & _LONGITUDE and _labels(dataset, y) & _LATITUDE:
        return WGS84, ["A raster in longitude and latitude states no datum; WGS 84 was assumed."]
    return None, []


def transform_of(
    url: str, dataset: xr.Dataset, variable: xr.DataArray, y: str, x: str, crs: CRS | None
) -> Affine | None:
    text = _grid_mapping(dataset, variable).get("GeoTransform", "")
    terms = text.split() if isinstance(text, str) else list(text)
    stated = Affine.from_gdal(*map(float, terms)) if len(terms) == 6 else None
    if x not in dataset.variables or y not in dataset.variables:
        return stated
    west, width = _axis(url, dataset[x], (stated.c, stated.a) if stated else None, crs)
    north, height = _axis(url, dataset[y], (stated.f, stated.e) if stated else None, crs)
    return Affine(width, 0, west, 0, height, north)


def _axis(
    url: str, coordinate: xr.DataArray, stated: tuple[float, float] | None, crs: CRS | None
) -> tuple[float, float]:
    """The first cell's outer edge and the step. A stated pair may date from before a clip."""
    attributes = coordinate.attrs
    centres = coordinate.values.astype(np.float64) * attributes.get("scale_factor", 1)
    centres += attributes.get("add_offset", 0)
    metres = _METRES.get(str(attributes.get("units")).removesuffix("s"))
    if metres == 1000 and crs is not None and crs.is_projected:
        centres *= metres / crs.axis_info[0].unit_conversion_factor
    if centres.size < 2 and not (stated and centres.size):
        raise InputError(
            f"{url} has {centres.size} cells along {coordinate.name}, which gives no cell size. "
            "Give a larger grid."
        )
    if crs is not None and crs.is_geographic:
        centres = np.unwrap(centres, period=360)
    cells = np.arange(centres.size) + 0.5
    rounding = np.abs(centres).max() * (1.2e-7 if coordinate.dtype == np.float32 else 1e-12)
    if stated and np.abs(stated[0] + cells * stated[1] - centres).max() <= rounding:
        return stated
    step = (
        stated[1] if stated and cells.size == 1 else (centres[-1] - centres[0]) / (cells.size - 1)
    )
    edge = centres[0] - step / 2
    if not np.abs(edge + cells * step - centres).max() <= 0.02 * abs(step) + rounding:
        raise InputError(
            f"The {coordinate.name} coordinates of {url} are not evenly spaced. "
            "Resample it on to a regular grid."
        )
    return float(edge), float(step)


def _labels(dataset: xr.Dataset, dimension: str) -> set[str]:
    attributes = dataset[dimension].attrs if dimension in dataset.variables else {}
    described = [attributes.get(key, "") for key in ("axis", "standard_name", "units")]
    return {str(label).lower() for label in (dimension, *described)}


def _grid_mapping(dataset: xr.Dataset, variable: xr.DataArray) -> dict[str, Any]:
    for name in (variable.attrs.get("grid_mapping"), "spatial_ref", "crs"):
        if name in dataset.variables:
            return dict(dataset[name].attrs)
    return {}
