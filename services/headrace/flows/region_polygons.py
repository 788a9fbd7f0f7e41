"""The user's regions, and the one in which a place lies."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from headrace.flows.attribute_names import REGION, region_names
from headrace_catalog.errors import InputError
from headrace_catalog.tables.table import find_column
from headrace_catalog.vectors import read_vector
from headrace_kernels.arrays import Array, Floats, Mask

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_NAMING = ("region", "regionname", "regionid", "regionno", "zone", "name", "label", "id", "code")
_BATCH = 50_000


def read_regions(url: str) -> tuple[GeoDataFrame, str]:
    """Polygons in longitude and latitude with a REGION column, and how they were named."""
    frame = read_vector(url)
    frame = frame[~(frame.geometry.isna() | frame.geometry.is_empty)].reset_index(drop=True)
    if frame.empty or (shapely.get_dimensions(frame.geometry.to_numpy()) < 2).any():
        raise InputError(f"{url} must hold polygons, and nothing else. Give one for each region.")
    columns = [str(column) for column in frame if column != frame.geometry.name]
    column = find_column(columns, _NAMING) or (columns[0] if len(columns) == 1 else None)
    labels = region_names(frame[column] if column else pd.Series(frame.index + 1))
    if column and labels.nunique() == 1 < len(frame) and column.lower() != REGION:
        column, labels = None, region_names(pd.Series(frame.index + 1))  # a GIS's unfilled field
    if labels.isna().any():
        raise InputError(
            f"{url}: polygon {labels.isna().argmax() + 1} has nothing in column {column!r}. Give "
            "each its region's name."
        )
    shapes = frame.geometry.make_valid()
    if frame.crs.is_projected:  # a long straight edge bends in degrees
        shapes = shapes.segmentize(5000 / frame.crs.axis_info[0].unit_conversion_factor)
    regions = shapes.to_crs(4326).to_frame("geometry").assign(**{REGION: labels})
    return regions, f"named by column {column!r}" if column else "numbered in their order"


def regions_at(regions: GeoDataFrame, lon: Floats, lat: Floats) -> tuple[Array, Mask]:
    """Each place's region, and whether it is only the nearest. Of two that overlap, the smaller."""
    shapes = regions.geometry.to_numpy()
    shapely.prepare(shapes)
    owner = np.full(len(lon), -1)
    for index in np.argsort(shapely.area(shapes), kind="stable"):
        west, south, east, north = shapely.bounds(shapes[index])
        x = np.where(lon < west, lon + 360, lon) if east > 180 else lon
        rows = np.flatnonzero((x >= west) & (x <= east) & (lat >= south) & (lat <= north))
        rows = rows[owner[rows] < 0]
        owner[rows[shapely.intersects_xy(shapes[index], x[rows], lat[rows])]] = index
    outside = owner < 0
    if outside.any():
        owner[outside] = _nearest(shapes, lon[outside], lat[outside])
    return regions[REGION].to_numpy(object)[owner], outside


def _nearest(shapes: Array, lon: Floats, lat: Floats) -> Array:
    """By single edges, so that the cost does not grow with the detail of an outline."""
    parts, shape_of = shapely.get_parts(shapes, return_index=True)
    parts, part_of = shapely.get_parts(parts, return_index=True)
    rings, ring_of = shapely.get_rings(parts, return_index=True)
    corners, corner_of = shapely.get_coordinates(rings, return_index=True)
    squeeze = np.cos(np.radians(corners[:, 1].mean()))
    corners[:, 0] *= squeeze
    first = np.flatnonzero(np.diff(corner_of) == 0)
    tree = shapely.STRtree(shapely.linestrings(np.stack([corners[first], corners[first + 1]], 1)))
    edges = [
        tree.nearest(shapely.points(lon[at : at + _BATCH] * squeeze, lat[at : at + _BATCH]))
        for at in range(0, len(lon), _BATCH)
    ]
    return np.asarray(shape_of[part_of[ring_of[corner_of[first[np.concatenate(edges)]]]]])
