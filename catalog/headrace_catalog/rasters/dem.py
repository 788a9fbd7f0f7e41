"""Opens elevation models: heights in metres, and nothing that is not a height."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from pyproj import CRS

from headrace_catalog.confinement import check_cells, current
from headrace_catalog.errors import ForbiddenError, InputError
from headrace_catalog.rasters.band import Band
from headrace_catalog.rasters.box import Box, crop
from headrace_catalog.rasters.copernicus import open_copernicus
from headrace_catalog.rasters.georeference import grid_of, parse_crs
from headrace_catalog.rasters.listing import open_bands
from headrace_catalog.rasters.mosaic import join_tiles
from headrace_catalog.rasters.raster import Raster
from headrace_catalog.rasters.tile import Tile
from headrace_catalog.settings import NAMED_DEMS

HEIGHT_LIMITS_M = (-11_100.0, 9_000.0)
_SAMPLED_TILES = 8
_METRES_PER_UNIT = {
    r"m|met(er|re)s?|masl|mamsl|(m|met(er|re)s?)above.*|gpm": 1.0,
    r"ft|f(oo|ee)t|internationalf(oo|ee)t|f(oo|ee)t(intl|international|above.*)": 0.3048,
    r"us(survey)?f(oo|ee)?t|f(oo|ee)?tus|surveyf(oo|ee)t": 1200 / 3937,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
    r"km|kilomet(er|re)s?": 1000.0,
}
_UNIT_OPTION = "--elevation-unit"


def open_dem(
    sources: list[str],
    *,
    crs: str | None = None,
    unit: str | None = None,
    bbox: Sequence[float] | None = None,
    sea_level_m: float | None = None,
) -> Raster:
    """Files, globs, folders, archives or a named DEM as one raster of heights in metres.

    `crs` serves files that state none. `unit` ("m", "ft" or "us-ft") overrides the files' own.
    `bbox` is west, south, east and north. A named DEM's open ocean lies at `sea_level_m`, or 0.
    """
    name = next((source for source in sources if source in NAMED_DEMS), None)
    if name is None:
        dem = _open_files(sources, crs, unit)
        dem = dem if bbox is None else crop(dem, Box.of(bbox), sources[0])
        check_cells("The DEM", dem.grid.height * dem.grid.width)
        return dem
    if (confinement := current()) and not confinement.named_dems:
        raise ForbiddenError(
            f"This server does not download {name}. Upload a DEM, or ask the operator to allow it."
        )
    if len(sources) > 1:
        raise InputError(f"--dem {name} cannot be joined with other DEMs. Give it alone.")
    if bbox is None:
        raise InputError(f"--dem {name} needs --bbox W,S,E,N, such as --bbox 36.5,10.5,38.5,12.5.")
    if unit not in (None, "m") or (crs and parse_crs(crs).to_epsg() != 4326):
        raise InputError(
            f"--dem {name} is in EPSG:4326 and metres. Leave out --crs and {_UNIT_OPTION}."
        )
    return open_copernicus(NAMED_DEMS[name], Box.of(bbox), sea_level_m)


def _open_files(sources: list[str], crs: str | None, unit: str | None) -> Raster:
    given = parse_crs(crs) if crs else None
    if unit is not None and _metres_per(unit) is None:
        raise InputError(f"{_UNIT_OPTION} {unit} is not known. Give m, ft or us-ft.")
    warnings: dict[str, str] = {}  # by kind, so that a thousand tiles give one line
    tiles = []
    for band in open_bands(sources):
        _check_kind(band, warnings)
        grid = grid_of(band, given, remedy="Give it with --crs, such as --crs EPSG:32637.")
        tiles.append(Tile(band, grid, _vertical_factor(band, grid.crs, given, unit, warnings)))
    for tile in tiles[:: -(-len(tiles) // _SAMPLED_TILES)]:
        _check_heights(tile, warnings)
    for tile in tiles:
        tile.limits = HEIGHT_LIMITS_M
    dem = join_tiles(tiles, list(warnings.values()))
    if dem.grid.cell_size_m < 1e-3:
        raise InputError(f"The cells of {sources[0]} are under 1 mm wide. Check its CRS.")
    return dem


def _check_kind(band: Band, warnings: dict[str, str]) -> None:
    is_bytes = band.dtype.itemsize == 1
    if (band.count >= 3 and band.dtype.kind == "u") or (band.paletted and is_bytes):
        raise InputError(
            f"{band.url} is {'a paletted' if band.paletted else 'an RGB'} picture, not an "
            "elevation model. Give a raster with one band of heights."
        )
    if band.count > 1:
        warnings.setdefault(
            "bands", f"{band.url} has {band.count} bands; the first was taken as the heights."
        )
    if is_bytes and band.scale == 1:
        warnings.setdefault(
            "bytes",
            f"{band.url} holds 8-bit values, as a hillshade or a grey picture does. "
            "They were taken as heights: check that they are.",
        )


def _vertical_factor(
    band: Band, horizontal: CRS, given: CRS | None, unit: str | None, warnings: dict[str, str]
) -> float:
    stated = _metres_per(band.unit) or _vertical_axis(band.crs) or _vertical_axis(given)
    if unit is not None and (factor := _metres_per(unit)):
        if stated and abs(stated / factor - 1) > 1e-4:
            warnings.setdefault(
                "overridden",
                f"{band.url} states a height unit of {stated:.4g} m, but was read in {unit}, "
                f"as {_UNIT_OPTION} says.",
            )
        return factor
    if stated:
        return stated
    axis = horizontal.axis_info[0]
    if horizontal.is_projected and 0.3 < axis.unit_conversion_factor < 0.31:
        warnings.setdefault(
            "feet",
            f"{band.url} has coordinates in feet and states no unit for its heights. They were "
            f"taken as feet too; if they are metres, give {_UNIT_OPTION} m.",
        )
        return axis.unit_conversion_factor
    if band.unit.strip().lower() not in ("", "unknown", "unspecified", "none", "1"):
        warnings.setdefault(
            "unknown",
            f"{band.url} gives its unit as {band.unit!r}, which is not a known length. The "
            f"values were taken as heights in metres; check that, or give {_UNIT_OPTION}.",
        )
    return 1.0


@lru_cache(maxsize=32)
def _metres_per(unit: str) -> float | None:
    name = re.sub(r"[\s_.()-]", "", unit.lower())
    return next(
        (size for names, size in _METRES_PER_UNIT.items() if re.fullmatch(names, name)), None
    )


@lru_cache(maxsize=32)
def _vertical_axis(crs: CRS | None) -> float | None:
    axes = crs.axis_info if crs else []
    return next((axis.unit_conversion_factor for axis in axes if axis.direction == "up"), None)


def _check_heights(tile: Tile, warnings: dict[str, str]) -> None:
    """Tell a wrong unit, which gives many impossible heights, from a nodata code or a spike."""
    heights = np.unique(tile.sample())
    low, high = HEIGHT_LIMITS_M
    impossible = heights[(heights < low) | (heights > high)]
    if not impossible.size:
        return
    extreme = impossible[np.abs(impossible).argmax()]
    if impossible.size > max(5, heights.size // 100):
        raise InputError(
            f"{tile.band.url} holds heights such as {extreme:,.0f} m, which do not occur on "
            f"Earth. If they are feet, give {_UNIT_OPTION} ft; else check that it is a DEM."
        )
    warnings.setdefault(
        "impossible",
        f"{tile.band.url} holds impossible heights such as {extreme:,.0f} m; they count as nodata.",
    )
