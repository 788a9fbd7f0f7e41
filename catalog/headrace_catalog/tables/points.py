"""Tables of places: outlets, sinks, inflows and the first columns of a gauge table."""

import re
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from headrace_catalog.errors import InputError, LimitError
from headrace_catalog.tables import names
from headrace_catalog.tables.numbers import holds_numbers, read_degrees, read_numbers
from headrace_catalog.tables.table import TEXT, Table, find_column, read_table
from headrace_catalog.tables.units import AREA_TO_KM2

MAX_POINTS = 1_000_000

_VECTOR_SUFFIXES = (
    *(".gpkg", ".shp", ".geojson", ".json", ".geojsonl", ".fgb", ".kml", ".kmz", ".gml"),
    *(".gpx", ".parquet", ".geoparquet", ".zip", ".sqlite", ".gdb"),
)
_LARGEST_BASIN_KM2 = 7.5e6
_KM_PER_DEGREE = 111.2


def read_points(url: str) -> pd.DataFrame:
    """Read id, name, lon, lat, area_km2 and any other columns. `attrs["warnings"]` has notes."""
    table = read_point_table(url)
    points, others = locate(table)
    for column in others:
        if column not in points:
            points[column] = read_attribute(table, column)
    points = points.reset_index(drop=True)
    points.attrs["warnings"] = table.notes
    return points


def is_vector(url: str) -> bool:
    return PurePosixPath(url.split("?")[0]).suffix.lower() in _VECTOR_SUFFIXES


def read_point_table(url: str) -> Table:
    url = str(url)
    if is_vector(url):
        table = _vector_table(url)
    else:
        table = read_table(url, _has_coordinates, "lon and lat, in WGS84 degrees")
    if len(table.text) > MAX_POINTS:
        raise LimitError(f"{url} has more than {MAX_POINTS:,} points. Split it.")
    return table


def locate(table: Table) -> tuple[pd.DataFrame, list[str]]:
    """The columns that every point has, indexed by line, and the names of those left over."""
    id_column, name_column = table.find(names.ID), table.find(names.NAME)
    lon_column, lat_column = (table.find(axis, names.DEGREES) for axis in (names.LON, names.LAT))
    assert lon_column is not None
    assert lat_column is not None
    lon, lat = _coordinates(table, lon_column, lat_column)
    area_column, area_km2 = _areas(table)
    blank = pd.Series("", table.text.index, dtype=TEXT)
    name = table.text[name_column] if name_column else blank
    ids = table.text[id_column] if id_column else blank
    ids = ids.mask(ids == "", name)
    ids = ids.mask(ids == "", pd.Series(range(1, len(ids) + 1), ids.index).astype(TEXT))
    if ids.duplicated().any():
        line = ids.duplicated().idxmax()
        raise InputError(
            f"{table.url}, {table.row_word}s {(ids == ids[line]).idxmax()} and {line}: both are "
            f"called {ids[line][:60]!r}. Give each its own value in a column named id."
        )
    points = pd.DataFrame(
        {"id": ids.astype(str), "name": name.astype(str), "lon": lon, "lat": lat}
    ).assign(area_km2=area_km2)
    used = (id_column, name_column, lon_column, lat_column, area_column)
    return points, [column for column in table.text.columns if column not in used]


def read_attribute(table: Table, column: str) -> pd.Series:
    """A column that we know nothing about: numbers if it plainly holds them, else its text."""
    if holds_numbers(table, column):
        try:
            return read_numbers(table, column)
        except InputError as doubt:
            table.notes.append(f"{doubt} The column is kept as text.")
    return table.text[column].astype(str)


def check_points_near(
    points: pd.DataFrame, bbox_lonlat: tuple[float, float, float, float], url: str
) -> None:
    """Refuse points that lie far from the box, but near it with lon and lat swapped."""
    lon, lat = points["lon"].to_numpy(float), points["lat"].to_numpy(float)
    given, swapped = _km_outside(lon, lat, bbox_lonlat), _km_outside(lat, lon, bbox_lonlat)
    suspect = (np.abs(lon) <= 90) & (given > 10) & (swapped < np.minimum(given / 5, 500))
    # In a list that covers a continent, a few points land near the box by chance.
    elsewhere = ~suspect & (given > 500)
    if suspect.sum() > elsewhere.sum():
        first = int(suspect.argmax())
        raise InputError(
            f"{url}: longitude and latitude seem to be swapped in {suspect.sum()} of "
            f"{len(points)} rows. {points['id'].iloc[first]!r} at lon {lon[first]:g}, lat "
            f"{lat[first]:g} lies {given[first]:,.0f} km from the DEM, but {swapped[first]:,.0f} "
            "km from it the other way round. Swap the two values."
        )


def _km_outside(
    lon: np.ndarray, lat: np.ndarray, bbox_lonlat: tuple[float, float, float, float]
) -> np.ndarray:
    west, south, east, north = bbox_lonlat
    width = east - west if east >= west else east - west + 360
    across = np.abs((lon - west - width / 2 + 180) % 360 - 180) - width / 2
    along = np.abs(lat - (south + north) / 2) - (north - south) / 2
    across *= np.cos(np.radians((south + north) / 2))
    return np.asarray(np.hypot(across.clip(0), along.clip(0)) * _KM_PER_DEGREE)


def _has_coordinates(row: list[str]) -> bool:
    return all(find_column(row, axis, names.DEGREES) for axis in (names.LON, names.LAT))


def _coordinates(table: Table, lon_column: str, lat_column: str) -> tuple[pd.Series, pd.Series]:
    lon, lat = read_degrees(table, lon_column, "EW"), read_degrees(table, lat_column, "NS")
    not_degrees = (
        "is not in degrees. Give WGS84 longitude and latitude, or save projected points as a "
        "GeoPackage or shapefile with their coordinate system."
    )
    table.refuse(~lon.between(-180, 360), lon_column, not_degrees)
    table.refuse(~lat.between(-180, 180), lat_column, not_degrees)
    table.refuse(
        lat.abs() > 90, lat_column, "is beyond 90°. Longitude and latitude may be swapped."
    )
    return lon.where(lon <= 180, lon - 360), lat


def _areas(table: Table) -> tuple[str | None, pd.Series]:
    for ending, factor in AREA_TO_KM2.items():
        if column := table.find(names.AREA, (ending,)):
            if names.key(column) == "catchment" and not holds_numbers(table, column):
                continue
            area_km2 = read_numbers(table, column) * factor
            table.refuse(
                (area_km2 <= 0) | (area_km2 > _LARGEST_BASIN_KM2),
                column,
                "is no catchment's area. Give it in km², or leave the cell empty.",
            )
            return column, area_km2
    for column in table.text.columns:
        if re.search(r"(?<![a-z])area(?![a-z])", column.lower()) and holds_numbers(table, column):
            table.notes.append(
                f"{table.url}: column {column!r} was not taken as the catchment's area. If it is "
                "that, give it in km² and call it area_km2."
            )
    return None, pd.Series(np.nan, table.text.index)


def _vector_table(url: str) -> Table:
    from headrace_catalog.vectors import read_vector

    frame = read_vector(url)
    if frame.empty:
        raise InputError(f"{url} holds no points. Add at least one.")
    shapes = frame.geometry
    single = shapes.geom_type.isin(["Point", "MultiPoint"]) & (shapes.count_coordinates() == 1)
    if not single.all():
        raise InputError(
            f"{url}, feature {int(np.argmin(single)) + 1} is not a single point. Give a layer "
            "with one point in each feature."
        )
    lonlat = shapes.to_crs(4326).get_coordinates()
    fields = pd.DataFrame(frame.drop(columns=shapes.name)).convert_dtypes()
    # The geometry says where a point is; such fields may be stale.
    fields = fields[[name for name in fields if names.key(name) not in ("lon", "lat")]]
    fields = fields.assign(lon=lonlat["x"].to_numpy(), lat=lonlat["y"].to_numpy())
    text = fields.astype(TEXT).fillna("").apply(lambda column: column.str.strip())
    return Table(url, text.set_axis(range(1, len(text) + 1)), row_word="feature")
