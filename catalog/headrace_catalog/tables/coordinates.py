"""The longitude and latitude of a table's rows, from degrees or from projected coordinates."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from headrace_catalog.errors import InputError
from headrace_catalog.tables import names
from headrace_catalog.tables.numbers import read_degrees, read_numbers
from headrace_catalog.tables.table import Table, find_column

if TYPE_CHECKING:
    from pyproj import CRS

    from headrace_catalog.grid import Grid

CRS_COLUMNS = ("crs", "epsg", "epsgcode", "srid", "srs", "coordinatesystem", "projection")
_ZONE_COLUMNS = ("utmzone", "zoneutm", "utm", "zone")
_GEOMETRY_COLUMNS = ("wkt", "geometry", "geom", "wktgeom", "thegeom")
_NATIONAL_GRIDS = {
    "lv95": 2056,
    "lv03": 21781,
    "osgb36": 27700,
    "osgb": 27700,
    "bng": 27700,
    "lambert93": 2154,
    "l93": 2154,
    "nztm": 2193,
}
_SYSTEM = rf"epsg\d{{4,6}}|(?:utm(?:zone)?|zone)\d\d?[c-x]??|{'|'.join(_NATIONAL_GRIDS)}"
_BESIDE_AXIS = (
    rf"(?:{_SYSTEM}|utm|wgs84|coord(?:inate)?s?|station|gauge|site|point|m|met(?:er|re)s|ft)*"
)
_DEGREE_AXES = ("lon|long|longitude", "lat|latitude")
_PROJECTED_AXES = (
    "eastings?|east|rechtswert|ostwert|x|e",
    "northings?|north|hochwert|nordwert|y|n",
)
_ZONE = re.compile(r"(?:wgs84)?(?:utm)?(?:zone)?0?([1-9]|[1-5]\d|60)([c-hj-np-x]|north|south)?")
_WKT_POINT = r"(?i)^point\s*z?\s*\(\s*(\S+)\s+([^\s)]+)[^,]*\)$"
_BAND_S_NORTHINGS = (3_540_000, 4_435_000)


class UnknownCrsError(InputError):
    """Projected coordinates, with nothing to say in which system."""


def coordinate_columns(header: Sequence[str]) -> tuple[str, str] | None:
    """The columns of x and y. They are the same one if it holds points as WKT."""
    lon, lat = (
        find_column(header, [name for name in axis if len(name) > 1], names.DEGREES)
        for axis in (names.LON, names.LAT)
    )
    if lon and lat:
        return lon, lat
    for axes in (_DEGREE_AXES, _PROJECTED_AXES):
        x, y = (_axis_column(header, axis) for axis in axes)
        if x and y and x != y:
            return x, y
    x, y = (find_column(header, axis, names.DEGREES) for axis in (names.LON, names.LAT))
    if x and y:
        return x, y
    shape = find_column(header, _GEOMETRY_COLUMNS)
    return (shape, shape) if shape else None


def _axis_column(header: Sequence[str], axis: str) -> str | None:
    keys = {names.key(name): name for name in reversed(header) if len(name) < 60}
    for spelling in axis.split("|"):
        pattern = re.compile(f"{_BESIDE_AXIS}{spelling}{_BESIDE_AXIS}")
        if found := next(filter(pattern.fullmatch, keys), None):
            return keys[found]
    return None


def read_coordinates(
    table: Table, grid: "Grid | None" = None, *, strict: bool = True
) -> tuple[pd.DataFrame, list[str]]:
    """lon and lat by line, and the columns used. Unless `strict`, they may be NaN or impossible."""
    columns = coordinate_columns(list(table.text.columns))
    assert columns is not None
    used = list(columns)
    if columns[0] == columns[1]:
        table, columns = _with_wkt_split(table, columns[0]), ("x of point", "y of point")
    gaps = table.missing(columns[0]) | table.missing(columns[1])
    for column in columns if strict else ():
        table.refuse(
            table.missing(column), column, "is no coordinate. Fill it in or remove the row."
        )
    given = replace(table, text=table.text[~gaps])
    stated, source = _stated_systems(given, columns)
    used += source

    # Degrees never have four digits in a row, or two groups of thousands, before their decimals.
    large = r"[-+]?(?:[0-9]{4}|[0-9]{1,3}(?:[ '’.,][0-9]{3}){2}|[0-9]{1,3}[ '’][0-9]{3})"
    is_large = [given.text[column].str.match(large) for column in columns]
    says_degrees = re.search("lon|lng|lat", names.key(columns[0]))
    is_projected = (is_large[0] & is_large[1] if says_degrees else is_large[0] | is_large[1]).sum()
    if is_projected > len(given.text) / 2 or (not says_degrees and _all_projected(stated)):
        x, y = (read_numbers(given, column) for column in columns)
        lon, lat = _unprojected(given, columns, x, y, stated, grid)
    else:
        lon, lat = _degrees(given, columns, strict)
        if re.search("easting|wert", names.key(columns[0])):
            table.notes.append(
                f"{table.url}: {columns[0]!r} and {columns[1]!r} are small enough to be degrees, "
                "and were read as such. If they are projected, give them in metres."
            )
        for text, rows in stated.groupby(stated).groups.items():
            if (crs := _crs(text)) and crs.is_geographic and crs.to_epsg() != 4326:
                lon[rows], lat[rows] = _to_lonlat(lon[rows], lat[rows], crs)
    return pd.DataFrame({"lon": lon, "lat": lat}).reindex(table.text.index), used


def _with_wkt_split(table: Table, column: str) -> Table:
    shapes = table.text[column]
    wrong = ~(shapes.str.fullmatch(_WKT_POINT) | table.missing(column))
    table.refuse(wrong, column, "is not a single point. Give columns lon and lat.")
    x, y = (shapes.str.replace(_WKT_POINT, group, regex=True) for group in (r"\1", r"\2"))
    return replace(table, text=table.text.assign(**{"x of point": x, "y of point": y}))


def _degrees(table: Table, columns: tuple[str, str], strict: bool) -> tuple[pd.Series, pd.Series]:
    lon, lat = read_degrees(table, columns[0], "EW"), read_degrees(table, columns[1], "NS")
    if not strict:
        lon, lat = (axis.mask(axis.isin((-999, -9999))) for axis in (lon, lat))
    else:
        not_degrees = "is not in degrees. Correct it, or give all rows in one coordinate system."
        table.refuse(~lon.between(-180, 360), columns[0], not_degrees)
        table.refuse(~lat.between(-180, 180), columns[1], not_degrees)
        swapped = "is beyond 90°. Longitude and latitude may be swapped."
        table.refuse(lat.abs() > 90, columns[1], swapped)
    return lon.mask(lon.between(180, 360, inclusive="right"), lon - 360), lat


def _stated_systems(table: Table, columns: tuple[str, str]) -> tuple[pd.Series, list[str]]:
    """What the table says of each row's system, or "", and the columns that say it."""
    column = table.find(CRS_COLUMNS)
    zone = table.find(_ZONE_COLUMNS)
    if column is None and zone:
        zones = table.text[zone][~table.missing(zone)].unique()
        # A bare "zone" may be a district or a climate.
        is_utm = all(_ZONE.fullmatch(names.key(text)) for text in zones)
        if "utm" in names.key(zone) or (is_utm and not re.search("lon", names.key(columns[0]))):
            column = zone
    if column is None or table.missing(column).all():
        found = (
            re.search(f"({_SYSTEM})(?:m|wgs84|$|[xy]|east|north|e$)", names.key(c)) for c in columns
        )
        stated = next((match[1] for match in found if match), "")
        return pd.Series(stated, table.text.index, dtype=object), [column] if column else []

    text = table.text[column].mask(table.missing(column)).str.removesuffix(".0")
    if text.nunique() == 1:  # people write it once
        text = text.ffill().bfill()
    text = text.fillna("")
    if column == zone and (half := table.find(("hemisphere",))):
        south = table.text[half].str.lower().str.startswith("s")
        sides = south.map({True: " south", False: " north"}).mask(table.missing(half), "")
        return text.astype(object).str.rstrip("NSns ") + sides.astype(object), [column, half]
    return text.astype(object), [column]


@lru_cache(maxsize=256)
def _crs(text: str) -> "CRS | None":
    """The system that `text` names in full, which a UTM zone alone does not."""
    key = names.key(text)
    if not key or _ZONE.fullmatch(key):
        return None
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    code = _NATIONAL_GRIDS.get(key) or (4326 if key == "wgs84" else key.removeprefix("epsg"))
    try:
        crs = CRS.from_user_input(f"EPSG:{code}" if str(code).isdigit() else text)
    except CRSError:
        return None
    # PROJ answers a name that it does not know with the nearest that it does.
    is_name = not str(code).isdigit() and not re.search(r"[:+\[]", text)
    return None if is_name and names.key(crs.name) != key else crs


def _all_projected(stated: pd.Series) -> bool:
    return len(stated) > 0 and all((crs := _crs(t)) and crs.is_projected for t in stated.unique())


def _unprojected(
    table: Table,
    columns: tuple[str, str],
    x: pd.Series,
    y: pd.Series,
    stated: pd.Series,
    grid: "Grid | None",
) -> tuple[pd.Series, pd.Series]:
    lon, lat = x.copy(), y.copy()
    for text, rows in stated.groupby(stated).groups.items():
        place = f"{table.url}, {table.row_word} {rows[0]}"
        if not text and len(rows) < len(stated):
            raise InputError(f"{place} names no coordinate system, as other rows do. Fill it in.")
        if not text:
            crs = _crs_of_dem(table, columns, x, y, grid)
        elif zone := _ZONE.fullmatch(names.key(text)):
            crs = _utm(table, place, zone, x[rows], y[rows], grid)
        elif (named := _crs(text)) and named.is_projected:
            crs = named
        else:
            raise InputError(
                f"{place}: the coordinates are not in degrees, and {text[:60]!r} is no known "
                "projected system. Give its EPSG code, such as EPSG:32637."
            )
        lon[rows], lat[rows] = _to_lonlat(x[rows], y[rows], crs)
        if area := crs.area_of_use:
            width = (area.east - area.west) % 360 or 360
            near = ((lon[rows] - area.west + 10) % 360 <= width + 20) & lat[rows].between(
                area.south - 10, area.north + 10
            )
        else:
            near = np.isfinite(lon[rows])
        table.refuse(
            ~near,
            columns[0],
            f"and its {columns[1]!r} lie far outside the area of {crs.name}. Check the system, "
            "and that the two are not swapped.",
        )
    return lon, lat


def _crs_of_dem(
    table: Table, columns: tuple[str, str], x: pd.Series, y: pd.Series, grid: "Grid | None"
) -> "CRS":
    from pyproj import CRS

    crs = CRS.from_user_input(grid.crs) if grid else None
    why = ""
    if crs and crs.is_projected:
        if inside := _count_inside(x, y, crs, grid):
            table.notes.append(
                f"{table.url} does not say in which system {columns[0]!r} and {columns[1]!r} are. "
                f"The DEM's ({crs.name}) was assumed, in which {inside} of {len(x)} points fall "
                "on it. If that is wrong, add a column crs with the EPSG code."
            )
            return crs
        why = f" In the DEM's ({crs.name}) no point falls on the DEM"
        why += ", unless the two are swapped." if _count_inside(y, x, crs, grid) else "."
    raise UnknownCrsError(
        f"{table.url}: {columns[0]!r} and {columns[1]!r} are not in degrees, and nothing names "
        f"their coordinate system.{why} Add a column crs with its EPSG code (such as EPSG:32637) "
        "or a column utm_zone (such as 37N), or give lon and lat."
    )


def _utm(
    table: Table, place: str, zone: re.Match[str], x: pd.Series, y: pd.Series, grid: "Grid | None"
) -> "CRS":
    """A zone's letter is a hemisphere or a band of latitude, and band S is in the north."""
    from pyproj import CRS

    north, south = (CRS.from_epsg(first + int(zone[1])) for first in (32600, 32700))
    letter = zone[2]
    if letter is None or (letter == "s" and y.between(*_BAND_S_NORTHINGS).all()):
        fitting = [crs for crs in (north, south) if _count_inside(x, y, crs, grid)]
        if len(fitting) != 1:
            raise UnknownCrsError(
                f"{place}: UTM zone {zone[1]}{(letter or '').upper()} may be north or south of "
                f"the equator here. Write '{zone[1]} north' or '{zone[1]} south'."
            )
        crs = fitting[0]
    else:
        crs = south if letter in ("s", "south") or letter < "n" else north
    note = (
        f"{table.url}: UTM coordinates were taken to be on WGS84. A local datum may differ by "
        "hundreds of metres; if it is one, give its EPSG code in a column crs."
    )
    if note not in table.notes and "wgs84" not in zone[0]:
        table.notes.append(note)
    return crs


def _count_inside(x: pd.Series, y: pd.Series, crs: "CRS", grid: "Grid | None") -> int:
    if grid is None:
        return 0
    rows, cols = grid.position(x.to_numpy(), y.to_numpy(), crs)
    return int(((rows >= 0) & (rows < grid.height) & (cols >= 0) & (cols < grid.width)).sum())


def _to_lonlat(x: pd.Series, y: pd.Series, crs: "CRS") -> tuple[np.ndarray, np.ndarray]:
    from headrace_catalog.grid import WGS84, reproject

    return reproject(x.to_numpy(), y.to_numpy(), crs, WGS84)
