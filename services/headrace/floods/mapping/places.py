"""Reading the sites, settlements and roads that a flood may reach."""

from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from headrace.floods.mapping.definitions import FloodMapInputs
from headrace_catalog.errors import InputError
from headrace_catalog.features import read_features
from headrace_catalog.grid import Grid
from headrace_catalog.runs import Catalog
from headrace_catalog.tables.site_places import END_WORDS
from headrace_catalog.tables.sites import read_sites
from headrace_catalog.tables.unpacking import table_fingerprint
from headrace_catalog.vectors import read_vector
from headrace_kernels.arrays import Array, Floats


@dataclass
class Places:
    """`table` has kind, name and shape. A shape's x and y are the DEM's columns and rows."""

    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    warnings: list[str] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)
    used: list[str] = field(default_factory=list)


def read_places(inputs: FloodMapInputs, grid: Grid, catalog: Catalog) -> Places:
    places, parts = Places(), []
    given = {"site": inputs.sites, "settlement": inputs.settlements, "road": inputs.roads}
    for kind, url in given.items():
        if url is None:
            continue
        if kind == "site":
            features = site_ends(url, grid, catalog, places)
        else:
            features = _features(url, grid, places).assign(kind=kind)
        shapes = _on_grid(features, grid)
        inside = shapely.intersects(shapes, shapely.box(0, 0, grid.width, grid.height))
        if not inside.any():
            raise InputError(
                f"{url}: no {kind} lies on the DEM. Check the coordinates and their system."
            )
        if not inside.all():
            places.warnings.append(
                f"{url}: {(~inside).sum():,} of {len(inside):,} places lie outside the DEM or "
                "have no position, so nothing is known of their floods."
            )
        parts.append(pd.DataFrame(features[["kind", "name"]]).assign(shape=shapes)[inside])
    if parts:
        places.table = pd.concat(parts, ignore_index=True)
    return places


def site_ends(url: str, grid: Grid | None, catalog: Catalog, places: Places) -> gpd.GeoDataFrame:
    if run := catalog.resolve(url, process="site-screening"):
        if run.process != "site-screening":
            raise InputError(f"{url} is a {run.process} run. Give a screening run or a table.")
        places.used += [run.id] if catalog.find(run.id) else []
        layer = read_vector(run.asset("sites.gpkg"))
        sites = pd.DataFrame(layer).assign(id=layer["site_id"])
    else:
        table = read_sites(url, grid=grid)
        places.checksums[url] = table_fingerprint(url)
        places.warnings += table.warnings
        sites = table.sites
    ends = []
    for end in END_WORDS:
        lon, lat = sites[f"{end}_lon"], sites[f"{end}_lat"]
        columns = {"kind": end, "name": sites["id"].astype(str)}
        frame = gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(lon, lat), crs=4326)
        ends.append(frame if end == "intake" else frame[lon.notna()])
    return pd.concat(ends).sort_index(kind="stable").reset_index(drop=True)


def _features(url: str, grid: Grid, places: Places) -> gpd.GeoDataFrame:
    found = read_features(url, grid=grid)
    places.warnings += found.warnings
    places.checksums[url] = found.checksum
    names = [name or f"feature {number}" for number, name in enumerate(found.names, 1)]
    return gpd.GeoDataFrame({"name": names}, geometry=found.table.geometry.array)


def _on_grid(features: gpd.GeoDataFrame, grid: Grid) -> Array:
    """None for a shape that has no place in the grid's coordinate system."""

    def position(xy: Floats) -> Floats:
        return np.column_stack(grid.position(xy[:, 0], xy[:, 1], features.crs)[::-1])

    shapes = shapely.force_2d(features.geometry.to_numpy())
    xy, feature = shapely.get_coordinates(shapes, return_index=True)
    moved = position(xy)
    lost = ~np.isfinite(moved.sum(axis=1))
    shapes = shapely.set_coordinates(shapes, np.where(lost[:, None], 0, moved))
    shapes[feature[lost]] = None
    return np.asarray(shapely.make_valid(shapes))
