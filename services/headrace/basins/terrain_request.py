"""The reading step of `terrain`: open and check every input before any work is done."""

import hashlib
import json
from dataclasses import dataclass

import numpy as np
import pandas as pd

from headrace.basins.definitions import TerrainInputs
from headrace.report.formatting import listed
from headrace_catalog.errors import InputError, LimitError
from headrace_catalog.grid import Grid
from headrace_catalog.rasters import Raster, open_dem
from headrace_catalog.tables import check_points_near, read_points
from headrace_catalog.tables.unpacking import table_fingerprint
from headrace_catalog.vectors import cells_on_lines, read_vector
from headrace_kernels.arrays import Indices
from headrace_kernels.terrain.depressions import Rule
from headrace_kernels.terrain.engine import ALGORITHM_VERSION, Plan
from headrace_kernels.terrain.fill import NO_CELLS, Edits
from headrace_kernels.terrain.points import INFLOW_SEARCH_CELLS

FILE_OPTIONS = ("sinks", "rivers", "inflows")
_MOST_CHUNKS = 250_000
_MOST_RIM_CELLS = 2**31 - 1
_MOST_POINTS = 10_000


@dataclass(frozen=True, kw_only=True)
class TerrainRequest:
    inputs: TerrainInputs
    dem: Raster
    plan: Plan
    sinks: pd.DataFrame  # those of the plan
    inflows: pd.DataFrame
    checksums: dict[str, str]
    warnings: list[str]

    @property
    def key(self) -> str:
        """The same for the same content and settings, wherever the files lie."""
        settings = self.inputs.model_dump(mode="json", exclude={"dem", "bbox"})
        settings |= {name: self.checksums.get(settings[name]) for name in FILE_OPTIONS}
        settings |= {"min_area_km2": self.plan.min_area_km2, "dem": self.dem.fingerprint}
        text = json.dumps([ALGORITHM_VERSION, settings], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:20]


def default_min_area_km2(grid: Grid) -> float:
    return max(5.0, float(f"{100 * grid.cell_size_m**2 / 1e6:.2g}"))


def open_input_dem(inputs: TerrainInputs) -> Raster:
    return open_dem(
        inputs.dem,
        crs=inputs.crs,
        unit=inputs.elevation_unit,
        bbox=inputs.bbox,
        sea_level_m=inputs.sea_level_m,
    )


def read_request(inputs: TerrainInputs) -> TerrainRequest:
    dem = open_input_dem(inputs)
    if inputs.sea_level_m is None:
        inputs = inputs.model_copy(update={"sea_level_m": dem.sea_level_m})
    grid, warnings = dem.grid, list(dem.warnings)
    _check_chunks(grid, inputs.chunk_size)
    sinks = _sinks_inside(inputs.sinks, grid, warnings)
    inflows = _inflows(inputs.inflows, grid, warnings)
    burnt = _river_cells(inputs.rivers, grid)
    rule = None
    if inputs.sink_depth_m or inputs.sink_area_km2:
        rule = Rule(inputs.sink_depth_m or 0, inputs.sink_area_km2 or 0)
    plan = Plan(
        min_area_km2=inputs.min_area_km2 or default_min_area_km2(grid),
        sink_cells=sinks["row"].to_numpy(np.int64) * grid.width + sinks["col"].to_numpy(np.int64),
        sink_rule=rule,
        burnt=Edits(burnt, np.full(len(burnt), -inputs.burn_depth_m, np.float32)),
        inflow_rows=inflows["row"].to_numpy(np.int64),
        inflow_cols=inflows["col"].to_numpy(np.int64),
        inflow_km2=inflows["area_km2"].to_numpy(float),
    )
    files = filter(None, (getattr(inputs, name) for name in FILE_OPTIONS))
    return TerrainRequest(
        inputs=inputs,
        dem=dem,
        plan=plan,
        sinks=sinks,
        inflows=inflows,
        checksums=dem.checksums | {url: table_fingerprint(url) for url in files},
        warnings=warnings,
    )


def _check_chunks(grid: Grid, size: int) -> None:
    chunks = -(-grid.height // size) * -(-grid.width // size)
    if chunks > _MOST_CHUNKS or 4 * size * chunks > _MOST_RIM_CELLS:
        raise LimitError(
            f"--chunk-size {size} cuts this DEM into {chunks:,} chunks, which is more than can be "
            f"joined ({_MOST_CHUNKS:,} chunks, {_MOST_RIM_CELLS:,} border cells). Raise it."
        )


def _located(url: str | None, grid: Grid, warnings: list[str], margin: int = 0) -> pd.DataFrame:
    """The points at `url` with their cell, and whether it is within `margin` cells of the grid."""
    if url is None:
        columns = ["id", "name", "lon", "lat", "area_km2", "row", "col"]
        return pd.DataFrame(columns=columns).assign(inside=np.empty(0, bool))
    points = read_points(url, grid=grid)
    warnings += points.attrs["warnings"]
    if len(points) > _MOST_POINTS:
        raise LimitError(f"{url} has {len(points):,} points; the limit is {_MOST_POINTS:,}.")
    check_points_near(points, grid.bbox_lonlat, url)
    rows, cols = np.floor(grid.position(points["lon"], points["lat"]))
    inside = (-margin <= rows) & (rows < grid.height + margin)
    inside &= (-margin <= cols) & (cols < grid.width + margin)
    return points.assign(row=rows, col=cols, inside=inside)


def _sinks_inside(url: str | None, grid: Grid, warnings: list[str]) -> pd.DataFrame:
    sinks = _located(url, grid, warnings)
    if url and not sinks["inside"].any():
        west, south, east, north = grid.bbox_lonlat
        raise InputError(
            f"{url}: every sink lies outside the DEM, which spans longitude {west:.4f} to "
            f"{east:.4f} and latitude {south:.4f} to {north:.4f}. "
            "Check that lon and lat are not swapped."
        )
    if not sinks["inside"].all():
        warnings.append(
            f"Sinks outside the DEM were ignored: {name_some(sinks[~sinks['inside']])}."
        )
    return sinks[sinks["inside"]]


def _inflows(url: str | None, grid: Grid, warnings: list[str]) -> pd.DataFrame:
    inflows = _located(url, grid, warnings, INFLOW_SEARCH_CELLS)
    if len(unsized := inflows[~(inflows["area_km2"] > 0)]):
        raise InputError(
            f"{url}: no area_km2 for {name_some(unsized)}. "
            "Give the area that lies upstream of each inflow."
        )
    if len(outside := inflows[~inflows["inside"]]):
        raise InputError(
            f"{url}: outside the DEM: {name_some(outside)}. "
            "Put each inflow on its river, just inside the edge."
        )
    return inflows


def _river_cells(url: str | None, grid: Grid) -> Indices:
    if url is None:
        return NO_CELLS
    cells = cells_on_lines(read_vector(url), grid)
    if not len(cells):
        raise InputError(f"{url} has no line that crosses the DEM. Check its CRS and its geometry.")
    return cells


def name_some(points: pd.DataFrame) -> str:
    return listed([repr(name) for name in points["id"]])
