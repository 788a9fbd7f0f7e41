"""Tiles that share a grid, read as one raster."""

from dataclasses import dataclass

import numpy as np
from affine import Affine
from numpy.typing import NDArray

from headrace_catalog import locations
from headrace_catalog.errors import InputError, LimitError
from headrace_catalog.grid import Grid
from headrace_catalog.rasters.gdal_paths import split_member
from headrace_catalog.rasters.georeference import same_place
from headrace_catalog.rasters.raster import Raster, Values, digest
from headrace_catalog.rasters.tile import Tile

MAX_CELLS = 10**12  # Africa's bounding box at 30 m has 7e10
MAX_SIDE = 2**22
_ALIGNMENT_CELLS = 0.02
_REMEDY = "Resample the tiles on to one grid first: gdalwarp -r bilinear TILES OUT.tif"


@dataclass(eq=False)
class Mosaic(Raster):
    #: Where tiles overlap, the first that has data gives the value.
    tiles: list[Tile]
    #: Each tile's first row, first column, and the row and column past its last.
    extents: NDArray[np.int64]

    def _read(self, rows: range, cols: range) -> Values:
        top, left, bottom, right = self.extents.T
        touched = np.flatnonzero(
            (top < rows.stop) & (bottom > rows.start) & (left < cols.stop) & (right > cols.start)
        )
        values = None
        for index in touched:
            row, col, row_end, col_end = self.extents[index].tolist()
            north, south = max(rows.start, row), min(rows.stop, row_end)
            west, east = max(cols.start, col), min(cols.stop, col_end)
            part = self.tiles[index].read(
                range(north - row, south - row), range(west - col, east - col)
            )
            if values is None:
                if part.shape == (len(rows), len(cols)):
                    values = part
                    continue
                values = np.full((len(rows), len(cols)), np.nan, np.float32)
            place = values[north - rows.start :, west - cols.start :][
                : south - north, : east - west
            ]
            np.copyto(place, part, where=np.isnan(place))
        return np.full((len(rows), len(cols)), np.nan, np.float32) if values is None else values


def join_tiles(tiles: list[Tile], warnings: list[str]) -> Mosaic:
    grid, extents = _lay_out(tiles)
    if grid.height * grid.width > MAX_CELLS or max(grid.shape) > MAX_SIDE:
        others = f" and {len(tiles) - 1:,} more" if len(tiles) > 1 else ""
        raise LimitError(
            f"The grid of {tiles[0].band.url}{others} has {grid.height:,} by {grid.width:,} "
            f"cells; the limit is {MAX_CELLS:,} cells and {MAX_SIDE:,} a side. Clip or coarsen "
            "it, and leave out tiles that lie far from the rest."
        )
    _check_twins(tiles, extents)
    files = dict.fromkeys(_container(file) for tile in tiles for file in tile.band.files)
    checksums = {file: locations.fingerprint(file) for file in files}
    # Neither names nor the order given may decide the values. Small tiles, being patches, lead.
    keys = [
        (tile.grid.height * tile.grid.width, extent, _content(tile, checksums))
        for tile, extent in zip(tiles, extents.tolist(), strict=True)
    ]
    order = sorted(range(len(tiles)), key=keys.__getitem__)
    notes = [*warnings, *(warning for tile in tiles for warning in tile.band.warnings)]
    return Mosaic(
        grid=grid,
        fingerprint=digest(grid.to_dict(), sorted(keys)),
        checksums=checksums,
        warnings=list(dict.fromkeys(notes)),
        tiles=[tiles[index] for index in order],
        extents=extents[order],
    )


def _container(url: str) -> str:
    while member := split_member(url):
        url = member[2]
    return url


def _content(tile: Tile, checksums: dict[str, str]) -> str:
    band = tile.band
    member = split_member(band.url)
    return digest(
        [checksums[_container(file)] for file in band.files],
        member and member[1],
        band.part,
        [tuple(band.transform or ()), band.nodata, band.scale, band.offset, tile.factor],
    )


def _lay_out(tiles: list[Tile]) -> tuple[Grid, NDArray[np.int64]]:
    wests = _western_edges(tiles)
    norths = np.array([tile.grid.transform.f for tile in tiles])
    first = tiles[int(np.lexsort((wests, -norths))[0])]
    width, height = first.grid.transform.a, -first.grid.transform.e
    corners = np.stack([(norths.max() - norths) / height, (wests - wests.min()) / width], axis=1)
    offsets = corners - corners[tiles.index(first)]
    for tile, offset in zip(tiles, offsets, strict=True):
        if problem := _mismatch(first.grid, tile.grid, offset):
            raise InputError(
                f"The tiles {first.band.url} and {tile.band.url} do not share a grid: "
                f"{problem}. {_REMEDY}"
            )
    starts = np.rint(corners).astype(np.int64)
    extents = np.hstack([starts, starts + np.array([tile.grid.shape for tile in tiles])])
    transform = Affine(width, 0, float(wests.min()), 0, -height, float(norths.max()))
    return Grid(first.grid.crs, transform, *extents[:, 2:].max(axis=0).tolist()), extents


def _western_edges(tiles: list[Tile]) -> NDArray[np.float64]:
    """Longitudes are turned so that the tiles lie together, also across the antimeridian."""
    wests = np.array([tile.grid.transform.c for tile in tiles])
    turn = tiles[0].grid.full_turn
    if turn is None or not all(tile.grid.full_turn for tile in tiles):
        return wests
    widths = np.array([tile.grid.transform.a * tile.grid.width for tile in tiles])
    middles = wests + widths / 2
    turns = np.ceil(middles / turn - 0.5)
    around = np.unique(middles - turns * turn)
    gaps = np.diff(around, prepend=around[-1] - turn)
    start = around[np.flatnonzero(gaps >= gaps.max() - 1e-6)[0]]
    turns -= middles - turns * turn < start
    return np.asarray(wests - turns * turn)


def _mismatch(first: Grid, other: Grid, offset: NDArray[np.float64]) -> str | None:
    if not same_place(other, first.crs):
        return f"their CRSs are {first.crs.name} and {other.crs.name}"
    ours, theirs = first.transform, other.transform
    drift = abs(theirs.a / ours.a - 1) * other.width, abs(theirs.e / ours.e - 1) * other.height
    if max(drift) > _ALIGNMENT_CELLS:
        return (
            f"their cells are {ours.a:.9g} by {-ours.e:.9g} and {theirs.a:.9g} by {-theirs.e:.9g}"
        )
    shift = np.abs(offset - np.rint(offset)).max()
    return f"they are offset by {shift:.2f} of a cell" if shift > _ALIGNMENT_CELLS else None


def _check_twins(tiles: list[Tile], extents: NDArray[np.int64]) -> None:
    """A folder often holds a slope or a hillshade beside the DEM that it was made from."""
    seen: dict[bytes, Tile] = {}
    for tile, extent in zip(tiles, extents, strict=True):
        twin = seen.setdefault(extent.tobytes(), tile)
        if twin is not tile:
            apart = np.abs(twin.sample() - tile.sample())
            if np.count_nonzero(apart > 1) > np.count_nonzero(apart <= 1):
                raise InputError(
                    f"{twin.band.url} and {tile.band.url} cover the same cells with different "
                    "values, so they are not tiles of one raster. Name only the one you mean."
                )
