"""The share of each sub-basin in each cell of a grid. Worked out once, for any number of steps."""

from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import Transformer
from scipy import sparse

from headrace.runoff.weather.footprints import Footprints
from headrace_catalog.errors import InputError
from headrace_catalog.weather.grids import Cells
from headrace_kernels.arrays import Floats, Indices

#: A mean over less of a sub-basin than this is a gap.
LEAST_COVER = 0.5
_PAIRS_AT_ONCE = 200_000


@dataclass(frozen=True, kw_only=True, eq=False)
class GridWeights:
    rows: slice  # the window that holds every cell in use
    cols: slice
    shares: sparse.csr_array  # [sub-basins, the window's cells]; short of 1 off the grid's edge

    def mean(self, window: Floats) -> tuple[Floats, Floats]:
        """From [..., rows, cols] to [sub-basins, ...]: the mean, and the share that has values."""
        leading = window.shape[:-2]
        cells = window.reshape(-1, self.shares.shape[1]).T
        known = np.isfinite(cells)
        cover = self.shares @ known.astype(float)
        mean = self.shares @ np.where(known, cells, 0.0)
        mean /= np.where(cover >= LEAST_COVER, cover, np.nan)
        return mean.reshape(-1, *leading), cover.reshape(-1, *leading)


def grid_weights(cells: Cells, footprints: Footprints) -> GridWeights | None:
    """By the exact overlap of each footprint with each cell. None if there is none."""
    shapes = _on_grid(cells, footprints)
    parts = [_overlaps(cells, shapes)]
    if cells.crs.is_geographic:  # longitudes may run from 0 to 360
        parts += [_overlaps(cells, shapes, shift) for shift in (-360, 360)]
    owner, row, col, area = (np.concatenate(column) for column in zip(*parts, strict=True))
    if not len(owner):
        return None
    share = area / shapely.area(shapes)[owner]
    if cells.crs.is_geographic:  # a degree of longitude narrows towards the pole
        ground = share * np.cos(
            np.radians(np.minimum(np.abs(cells.y_edges[row] + cells.y_edges[row + 1]) / 2, 89.9))
        )
        share = ground * np.bincount(owner, share)[owner] / np.bincount(owner, ground)[owner]
    rows, cols = (slice(int(at.min()), int(at.max()) + 1) for at in (row, col))
    width = cols.stop - cols.start
    cell = (row - rows.start) * width + col - cols.start
    shape = (len(shapes), (rows.stop - rows.start) * width)
    return GridWeights(rows=rows, cols=cols, shares=sparse.csr_array((share, (owner, cell)), shape))


def covering_weights(url: str, cells: Cells, footprints: Footprints | None) -> GridWeights:
    if footprints is None:
        raise InputError(
            f"{url} is a grid, but the catchment's place is unknown. Give --lon and --lat, a gauge "
            "table or --dem to runoff-model."
        )
    if (weights := grid_weights(cells, footprints)) is None:
        x, y = cells.x_edges, cells.y_edges
        raise InputError(
            f"{url} does not cover the basin: it spans x {x.min():g} to {x.max():g} and y "
            f"{y.min():g} to {y.max():g}. Check both places, or give a larger grid."
        )
    return weights


def _on_grid(cells: Cells, footprints: Footprints) -> Footprints:
    project = Transformer.from_crs(4326, cells.crs, always_xy=True).transform
    shapes = np.array(shapely.transform(footprints, lambda xy: np.column_stack(project(*xy.T))))
    invalid = ~shapely.is_valid(shapes)
    shapes[invalid] = shapely.make_valid(shapes[invalid])
    shapely.prepare(shapes)
    return shapes


def _spanned(edges: Floats, low: Floats, high: Floats) -> tuple[Indices, Indices]:
    """The first cell and the number of cells that each interval touches."""
    if edges[0] > edges[-1]:
        edges, low, high = -edges, -high, -low
    first = np.maximum(np.searchsorted(edges, low, "right") - 1, 0)
    return first, np.maximum(np.minimum(np.searchsorted(edges, high), len(edges) - 1) - first, 0)


def _overlaps(
    cells: Cells, shapes: Footprints, shift: float = 0
) -> tuple[Indices, Indices, Indices, Floats]:
    x, y = cells.x_edges + shift, cells.y_edges
    west, south, east, north = shapely.bounds(shapes).T
    (first_col, width), (first_row, height) = _spanned(x, west, east), _spanned(y, south, north)
    count = width * height
    owner = np.repeat(np.arange(len(shapes)), count)
    row, col = np.divmod(np.arange(len(owner)) - (count.cumsum() - count)[owner], width[owner])
    row, col = row + first_row[owner], col + first_col[owner]
    area = np.zeros(len(owner))
    for start in range(0, len(owner), _PAIRS_AT_ONCE):
        part = slice(start, start + _PAIRS_AT_ONCE)
        boxes = shapely.box(x[col[part]], y[row[part]], x[col[part] + 1], y[row[part] + 1])
        own = shapes[owner[part]]
        is_inside = shapely.contains(own, boxes)
        is_cut = shapely.intersects(own, boxes) & ~is_inside
        boxes[is_cut] = shapely.intersection(own[is_cut], boxes[is_cut])
        area[part] = shapely.area(boxes) * (is_inside | is_cut)
    kept = area > 0
    return owner[kept], row[kept], col[kept], area[kept]
