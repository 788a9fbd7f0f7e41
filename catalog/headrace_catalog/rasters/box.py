"""A box of longitude and latitude, and the part of a raster that lies in one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from affine import Affine

from headrace_catalog.errors import InputError
from headrace_catalog.grid import Grid
from headrace_catalog.rasters.raster import Raster, Values, digest

_HAIR = 1e-6  # of a cell: rounding must not decide about a centre that lies on the box's edge


class Box(NamedTuple):
    """In WGS 84. `east` passes 180 where the box crosses the antimeridian."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def of(cls, bbox: Sequence[float]) -> "Box":
        west, south, east, north = bbox
        return cls(west, south, east + 360 if east < west else east, north)

    def __str__(self) -> str:
        east = self.east - 360 if self.east > 180 else self.east
        return f"longitude {self.west:g} to {east:g} and latitude {self.south:g} to {self.north:g}"


def cells_between(start: float, stop: float) -> range:
    """The cells whose centres lie from `start` up to `stop`, which are counted from an edge."""
    return range(math.ceil(start - 0.5 - _HAIR), math.ceil(stop - 0.5 - _HAIR))


@dataclass(eq=False)
class Cropped(Raster):
    whole: Raster
    row: int
    col: int

    def _read(self, rows: range, cols: range) -> Values:
        return self.whole[
            self.row + rows.start : self.row + rows.stop,
            self.col + cols.start : self.col + cols.stop,
        ]


def crop(raster: Raster, box: Box, name: str) -> Raster:
    """The smallest rectangle of cells that holds the box. Nothing is resampled."""
    grid = raster.grid
    extent = Box.of(grid.bbox_lonlat)
    rows, cols = _window(grid, extent, box)
    if not rows or not cols:
        raise InputError(
            f"--bbox ({box}) holds no cell of {name}, which spans {extent}. "
            "Give west, south, east, north in degrees of longitude and latitude."
        )
    warnings = list(raster.warnings)
    slack = 2 * grid.cell_size_m / 111_000
    wider = (box.west - extent.west + slack) % 360 + box.east - box.west - 2 * slack
    if (
        (extent.east - extent.west < 360 and wider > extent.east - extent.west)
        or box.south < extent.south - slack
        or box.north > extent.north + slack
    ):
        warnings.append(f"--bbox reaches beyond {name}, which spans only {extent}.")
    a, _, c, _, e, f = tuple(grid.transform)[:6]
    transform = Affine(a, 0, c + a * cols.start, 0, e, f + e * rows.start)
    part = Grid(grid.crs, transform, len(rows), len(cols))
    return Cropped(
        grid=part,
        fingerprint=digest(raster.fingerprint, part.to_dict()),
        checksums=raster.checksums,
        warnings=warnings,
        whole=raster,
        row=rows.start,
        col=cols.start,
    )


def _window(grid: Grid, extent: Box, box: Box) -> tuple[range, range]:
    # Only the overlap is projected: a local projection folds far places on to the grid.
    margin = 0 if grid.full_turn else (extent.north - extent.south) / 100
    south, north = max(box.south, extent.south - margin), min(box.north, extent.north + margin)
    along = np.linspace(1e-12, 1 - 1e-12, 257)
    found = [np.empty((2, 0))]
    for turn in (-360, 0, 360):
        west = max(box.west + turn, extent.west - margin)
        east = min(box.east + turn, extent.east + margin)
        if west < east and south < north:
            lon, lat = west + (east - west) * along, south + (north - south) * along
            found.append(np.reshape(grid.position(lon, lat[:, None]), (2, -1)))
    places = np.hstack(found)
    places = places[:, np.isfinite(places).all(axis=0)]
    if not places.size:
        return range(0), range(0)
    rows, cols = (
        cells_between(max(place.min(), 0), min(place.max(), size))
        for place, size in zip(places, grid.shape, strict=True)
    )
    return rows, cols
