"""Settles a band's CRS and orientation, and refuses those that cannot be right."""

from functools import lru_cache

import numpy as np
from affine import Affine
from pyproj import CRS
from pyproj.exceptions import CRSError, ProjError

from headrace_catalog.errors import InputError
from headrace_catalog.grid import WGS84, Grid, reproject
from headrace_catalog.rasters.band import Band

# A zone is often stretched over a whole country, so only a far miss is refused.
_AREA_OF_USE_MARGIN_DEG = 12


def parse_crs(text: str | CRS) -> CRS:
    try:
        crs = CRS.from_user_input(text)
    except CRSError as error:
        raise InputError(
            f"--crs {text} is not a known coordinate system. Give a code such as EPSG:32637."
        ) from error
    if not _is_map(crs):
        raise InputError(f"--crs {text} ({crs.name}) is not a geographic or projected system.")
    return crs


def grid_of(band: Band, given: CRS | None, *, remedy: str) -> Grid:
    """The band's grid, turned north-up. `remedy` says how to supply a missing CRS."""
    transform = _north_up(band)
    own = band.crs if band.crs is not None and _is_map(band.crs) else None
    crs = own or given
    if crs is None:
        raise InputError(f"{band.url} has no coordinate system (CRS). {remedy}")
    grid = Grid(_horizontal(crs), transform, band.height, band.width)
    try:
        if own and given and not same_place(grid, _horizontal(given)):
            raise InputError(
                f"{band.url} states its CRS as {own.name}, but --crs gives {given.name}. Leave "
                "out --crs, or correct the file (gdal_edit -a_srs) if its own CRS is wrong."
            )
        problem = _misfit(grid, strict=own is None)
    except ProjError:
        problem = "it cannot be related to longitude and latitude on the Earth"
    if problem:
        advice = "Correct the file's CRS (gdal_edit -a_srs)." if own else "Check --crs."
        raise InputError(
            f"The CRS {crs.name} cannot be right for {band.url}, whose north-west corner is "
            f"x = {transform.c:.8g}, y = {transform.f:.8g}: {problem}. {advice}"
        )
    return grid


def same_place(grid: Grid, other: CRS) -> bool:
    """Whether `other` puts the grid where its own CRS does, whatever the two are called."""
    if grid.crs.srs == other.srs:
        return True
    x, y = grid.xy([0, 0, grid.height - 1], [0, grid.width - 1, 0])
    moved_x, moved_y = reproject(x, y, grid.crs, other)
    return bool(np.hypot(moved_x - x, moved_y - y).max() < 0.1 * grid.transform.a)


@lru_cache(maxsize=32)
def _is_map(crs: CRS) -> bool:
    return crs.is_geographic or crs.is_projected


@lru_cache(maxsize=32)
def _horizontal(crs: CRS) -> CRS:
    """The CRS without its heights, and under its usual name if the file gave it none."""
    crs = crs.to_2d() if len(crs.axis_info) > 2 else crs
    code = crs.to_epsg() if crs.name.lower() in ("unnamed", "unknown") else None
    known = CRS.from_epsg(code) if code else crs
    return known if known.equals(crs, ignore_axis_order=True) else crs


def _north_up(band: Band) -> Affine:
    terms = tuple(band.transform)[:6] if band.transform is not None else (0.0,) * 6
    a, b, c, d, e, f = terms
    if not np.isfinite(terms).all() or a * e == b * d:
        raise InputError(
            f"{band.url} has no georeferencing: neither a CRS nor --crs can place cells that "
            "have no origin and size. Put its world file beside it, or export it as a "
            "georeferenced GeoTIFF (gdalwarp, if it has control points)."
        )
    if abs(b) * band.height > 0.01 * abs(a) or abs(d) * band.width > 0.01 * abs(e):
        raise InputError(
            f"{band.url} is a rotated or sheared grid. Resample it to north-up first: "
            "gdalwarp -r bilinear IN OUT.tif"
        )
    return Affine(abs(a), 0, min(c, c + a * band.width), 0, -abs(e), max(f, f + e * band.height))


def _misfit(grid: Grid, *, strict: bool) -> str | None:
    x, y = grid.xy([0, grid.height - 1], [0, grid.width - 1])
    if turn := grid.full_turn:
        beyond = np.abs(y).max() > turn / 4 * 1.0001 or np.abs(x).max() > turn * 1.5
        if beyond or x[1] - x[0] > turn * 1.0001:
            return "these are not degrees of longitude and latitude"
        return None
    like_degrees = np.abs(x).max() <= 360 and np.abs(y).max() <= 90
    if like_degrees and grid.transform.a < (0.5 if strict else 0.05):
        return "the coordinates look like degrees (EPSG:4326)"
    if not strict:
        inner = np.linspace(0, 1, 3)
        places = grid.lonlat(inner[:, None] * (grid.height - 1), inner * (grid.width - 1))
        return "that is off the globe" if np.isnan(places[0]).all() else None
    lon, lat = reproject(x.mean(), y.mean(), grid.crs, WGS84)
    back_x, back_y = reproject(lon, lat, WGS84, grid.crs)
    if not np.hypot(back_x - x.mean(), back_y - y.mean()) < 1000:
        return "that is off the globe"
    if area := grid.crs.area_of_use:
        margin = _AREA_OF_USE_MARGIN_DEG
        span = (area.east - area.west) % 360 or 360
        if (lon - area.west + margin) % 360 > span + 2 * margin or not (
            area.south - margin <= lat <= area.north + margin
        ):
            return f"that is longitude {lon:.1f}, latitude {lat:.1f}, far outside its area of use"
    return None
