"""Rasters of any format and at any URL, read lazily by window."""

from headrace_catalog.rasters.dem import open_dem
from headrace_catalog.rasters.raster import Raster
from headrace_catalog.rasters.resampling import open_on_grid

__all__ = ["Raster", "open_dem", "open_on_grid"]
