"""Generated DEMs of any size, from the real relief that matplotlib ships."""

from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from affine import Affine
from matplotlib.cbook import get_sample_data
from numpy.typing import NDArray
from pyproj import CRS

from headrace.process.context import Context
from headrace_catalog.grid import Grid
from headrace_catalog.grid_store import StoredGrid, Variable, create_grids
from headrace_kernels.terrain.tiling import Chunk, Tiling

CHUNK_SIZE = 1024
GAUGES = """\
id,lon,lat,area_km2,mean_m3s,q5_m3s,q30_m3s,q50_m3s,q95_m3s
outside,32.9,15.1,1000,12,40,13,7,1.6
"""
_ARC_SECOND = 1 / 3600


@cache
def _jacksboro() -> NDArray[np.float32]:
    with np.load(str(get_sample_data("jacksboro_fault_dem.npz", asfileobj=False))) as sample:
        return sample["elevation"].astype(np.float32)


def _mirrored(places: NDArray[np.int64], size: int) -> NDArray[np.int64]:
    places = places % (2 * size)
    return np.minimum(places, 2 * size - 1 - places)


@dataclass(frozen=True)
class Landscape:
    """The Jacksboro sample, mirror-tiled, tilted, and with ±0.5 m of seeded noise."""

    side: int
    dtype: str = "float32"
    rise_per_row_m: float = 0.5  # and half of that per column
    lake_share: float = 0  # a level disc in the middle, as a share of the side

    @property
    def grid(self) -> Grid:
        """Cells of one arc-second, about 30 m, from 33° E and 15° N."""
        transform = Affine(_ARC_SECOND, 0, 33, 0, -_ARC_SECOND, 15)
        return Grid(crs=CRS.from_epsg(4326), transform=transform, height=self.side, width=self.side)

    def block(self, chunk: Chunk) -> NDArray[np.number]:
        relief = _jacksboro()
        rows, cols = (np.arange(part.start, part.stop) for part in chunk.window)
        z = relief[_mirrored(rows, relief.shape[0])][:, _mirrored(cols, relief.shape[1])]
        z += (self.rise_per_row_m * (rows[:, None] + cols / 2)).astype(np.float32)
        z += np.random.default_rng(chunk.number).random(z.shape, np.float32) - 0.5
        if self.lake_share:
            middle, radius = self.side / 2, self.side * self.lake_share / 2
            level = relief.min() + self.rise_per_row_m * 1.5 * (middle - radius)
            z[np.hypot(rows[:, None] - middle, cols - middle) < radius] = level
        return z if self.dtype == "float32" else np.rint(z).astype(self.dtype)

    def in_memory(self) -> NDArray[np.number]:
        z = np.empty((self.side, self.side), self.dtype)
        for chunk in self._chunks():
            z[chunk.window] = self.block(chunk)
        return z

    def write_zarr(self, url: str) -> None:
        nodata = np.nan if self.dtype == "float32" else np.iinfo(self.dtype).min
        variables = {"elevation": Variable(self.dtype, nodata, {"units": "m"})}
        store = create_grids(url, self.grid, CHUNK_SIZE, variables)["elevation"]
        Context().compute([partial(self._write, store, c) for c in self._chunks()], "Writing")

    def _chunks(self) -> list[Chunk]:
        return Tiling(self.side, self.side, CHUNK_SIZE).chunks

    def _write(self, store: StoredGrid, chunk: Chunk) -> None:
        store[chunk.window] = self.block(chunk)
