"""The layout of the public Copernicus DEM buckets, and checked copies of their files."""

import re
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import TypeAlias

import numpy as np

from headrace_catalog import locations
from headrace_catalog.downloads import kept_copy
from headrace_catalog.errors import InputError
from headrace_catalog.grid import WGS84, Grid
from headrace_catalog.rasters import handles
from headrace_catalog.rasters.gdal_band import open_gdal_band
from headrace_catalog.rasters.tile import Tile
from headrace_catalog.settings import Settings

#: The latitude and longitude of a tile's south-west corner.
Corner: TypeAlias = tuple[int, int]

# From each latitude polewards, columns lie this many times as far apart as rows.
_COLUMN_SPACING = ((85, 10), (80, 5), (70, 3), (60, 2), (50, 1.5), (0, 1))
_CHECKED_ROWS = 1024


@dataclass(frozen=True)
class Bucket:
    metres: int
    url: str

    @classmethod
    def of(cls, metres: int) -> "Bucket":
        settings = Settings()
        url = {30: settings.copernicus_30_url, 90: settings.copernicus_90_url}[metres]
        return cls(metres, locations.absolute(url).rstrip("/"))

    @property
    def tile_height(self) -> int:
        return 108_000 // self.metres

    def tile_width(self, south: int) -> int:
        nearest = min(abs(south), abs(south + 1))
        spacing = next(spacing for start, spacing in _COLUMN_SPACING if nearest >= start)
        return round(self.tile_height / spacing)

    def tile_name(self, corner: Corner) -> str:
        lat, lon = corner
        place = f"{'NS'[lat < 0]}{abs(lat):02d}_00_{'EW'[lon < 0]}{abs(lon):03d}_00"
        return f"Copernicus_DSM_COG_{self.metres // 3}_{place}_DEM"

    @property
    def list_url(self) -> str:
        return locations.join(self.url, "tileList.txt")

    def list_file(self) -> Path:
        return kept_copy(self.list_url, self._read_list)

    def listed(self) -> set[Corner]:
        return self._read_list(self.list_file())

    def tile(self, corner: Corner) -> Tile:
        name = self.tile_name(corner)
        url = locations.join(self.url, name, f"{name}.tif")
        path = kept_copy(url, partial(self._check_tile, corner))
        return _opened(self, corner, path, path.stat().st_mtime_ns)

    def _read_list(self, path: Path) -> set[Corner]:
        name = re.compile(
            rf"Copernicus_DSM_COG_{self.metres // 3}_([NS])(\d\d)_00_([EW])(\d\d\d)_00_DEM/?"
        )
        lines = path.read_text(encoding="utf-8-sig", errors="replace").split()
        found = [match for line in lines if (match := name.fullmatch(line))]
        if not lines or len(found) < len(lines):
            raise InputError(f"{path} is not a whole list of {self.metres} m tiles.")
        sign = {"N": 1, "S": -1, "E": 1, "W": -1}
        return {(sign[m[1]] * int(m[2]), sign[m[3]] * int(m[4])) for m in found}

    def open_tile(self, corner: Corner, path: Path) -> Tile:
        band = open_gdal_band(str(path))
        height, width = self.tile_height, self.tile_width(corner[0])
        # The first cell's centre is the north-west corner; the south and east edges are left out.
        west, north = corner[1] - 0.5 / width, corner[0] + 1 + 0.5 / height
        expected = (1 / width, 0, west, 0, -1 / height, north)
        tolerance = np.array([1 / width, 0, 1, 0, 1 / height, 1]) * 0.02 / height
        if (
            (band.height, band.width) != (height, width)
            or band.transform is None
            or (np.abs(np.subtract(tuple(band.transform)[:6], expected)) > tolerance).any()
        ):
            raise InputError(
                f"{path} is not a tile of {width} by {height} cells in the place that it names."
            )
        return Tile(band, Grid(WGS84, band.transform, height, width))

    def _check_tile(self, corner: Corner, path: Path) -> None:
        """A cut file has a sound header, so every block is decoded."""
        tile = self.open_tile(corner, path)
        rows = range(tile.grid.height)
        try:
            for start in rows[::_CHECKED_ROWS]:
                tile.read(rows[start : start + _CHECKED_ROWS], range(tile.grid.width))
        finally:
            handles.close_idle()  # Windows cannot rename an open file.


@lru_cache(maxsize=256)
def _opened(bucket: Bucket, corner: Corner, path: Path, _written_ns: int) -> Tile:
    return bucket.open_tile(corner, path)
