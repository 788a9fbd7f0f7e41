"""A raster on its own grid, and its values at scattered places."""

import numpy as np

from headrace_catalog.grid import Doubles
from headrace_catalog.rasters.georeference import grid_of
from headrace_catalog.rasters.listing import open_bands
from headrace_catalog.rasters.mosaic import join_tiles
from headrace_catalog.rasters.raster import Raster, Values
from headrace_catalog.rasters.resampling import open_on_grid
from headrace_catalog.rasters.tile import Tile

_BLOCK = 512


def open_raster(source: str) -> Raster:
    """A raster of one band, or its tiles, as it is stored."""
    remedy = "Assign one: gdal_edit -a_srs EPSG:CODE FILE"
    tiles = [Tile(band, grid_of(band, None, remedy=remedy)) for band in open_bands([source])]
    return open_on_grid(source, join_tiles(tiles, []).grid)


def values_at_places(raster: Raster, lon: Doubles, lat: Doubles) -> Values:
    """The value of the cell under each place, or NaN. Only the blocks with a place are read."""
    grid = raster.grid
    rows, cols = grid.position(lon, lat)
    inside = np.flatnonzero((rows >= 0) & (rows < grid.height) & (cols >= 0) & (cols < grid.width))
    rows, cols = rows[inside].astype(np.int64), cols[inside].astype(np.int64)
    block = rows // _BLOCK * grid.width + cols // _BLOCK
    order = np.argsort(block)
    values = np.full(len(lon), np.nan, np.float32)
    for group in np.split(order, np.flatnonzero(np.diff(block[order])) + 1) if len(order) else []:
        row, col = rows[group], cols[group]
        window = raster[row.min() : row.max() + 1, col.min() : col.max() + 1]
        values[inside[group]] = window[row - row.min(), col - col.min()]
    return values
