"""True cell sizes and areas, interpolated from a coarse lattice."""

from dataclasses import dataclass, replace

import numpy as np

from headrace_kernels.arrays import Floats, Integers
from headrace_kernels.jit import kernel
from headrace_kernels.terrain.tiling import Chunk

EAST, SOUTH, SOUTH_EAST, SOUTH_WEST, AREA = range(5)


@dataclass(frozen=True)
class Ground:
    """Distances to four neighbours (m) and the cell's area (m²), at every `step`-th cell.

    Areas are summed as whole multiples of `unit_km2`, so no sum depends on its order. The largest
    cell has about 2²⁴ units, which leaves room for 2³⁸ cells.
    """

    lattice: Floats
    step: int
    unit_km2: float
    # Where the lattice's first node lies, counted back from the first cell.
    row: int = 0
    col: int = 0

    @classmethod
    def from_lattice(cls, step: int, lattice: Floats) -> "Ground":
        # A power of two keeps areas exact as floats, and lets them compress.
        unit = 2.0 ** (np.ceil(np.log2(lattice[AREA].max() / 1e6)) - 24)
        return cls(np.ascontiguousarray(lattice, np.float64), step, float(unit))

    @classmethod
    def uniform(cls, shape: tuple[int, int], east_m: float, south_m: float) -> "Ground":
        diagonal = np.hypot(east_m, south_m)
        node = np.array([east_m, south_m, diagonal, diagonal, east_m * south_m])
        return cls.from_lattice(max(shape), np.tile(node[:, None, None], (1, 2, 2)))

    def under(self, chunk: Chunk) -> "Ground":
        """The part of the whole grid's lattice that one chunk needs."""
        top, row = divmod(chunk.row, self.step)
        left, col = divmod(chunk.col, self.step)
        bottom = (chunk.row + chunk.height - 1) // self.step + 2
        right = (chunk.col + chunk.width - 1) // self.step + 2
        return replace(
            self, lattice=self.lattice[:, top:bottom, left:right].copy(), row=row, col=col
        )

    @property
    def origin(self) -> tuple[int, int, int]:
        return self.step, self.row, self.col

    def area_units(self, chunk: Chunk) -> Integers:
        """Each cell's area, padded with a ring of zeros."""
        nodes = self.lattice[AREA] / (1e6 * self.unit_km2)
        return _rounded(nodes, self.origin, chunk.height, chunk.width)

    def at(self, layers: Integers, rows: Integers, cols: Integers) -> Floats:
        """One layer's value at each of a few cells."""
        top, down = np.divmod(rows + self.row, self.step)
        left, across = np.divmod(cols + self.col, self.step)

        def along(node_row: Integers) -> Floats:
            first, second = (self.lattice[layers, node_row, left + n] for n in (0, 1))
            return np.asarray(first + (second - first) * across / self.step)

        upper = along(top)
        return np.asarray(upper + (along(top + 1) - upper) * down / self.step)


@kernel
def interpolate_row(nodes: Floats, origin: tuple[int, int, int], row: int, out: Floats) -> None:
    """Fill `out` with one row. A cell gets the same bits whichever chunk it lies in."""
    step, first_row, first_col = origin
    top, down = divmod(first_row + row, step)
    share = down / step
    start = 0
    while start < len(out):
        left, across = divmod(first_col + start, step)
        west = nodes[top, left] + (nodes[top + 1, left] - nodes[top, left]) * share
        east = nodes[top, left + 1] + (nodes[top + 1, left + 1] - nodes[top, left + 1]) * share
        base, rise = np.float32(west), np.float32((east - west) / step)
        part = out[start : start + step - across]
        for col in range(len(part)):
            part[col] = base + rise * np.float32(np.int32(across + col))
        start += len(part)


@kernel
def _rounded(nodes: Floats, origin: tuple[int, int, int], height: int, width: int) -> Integers:
    units = np.empty((height + 2, width + 2), np.int64)
    units[0] = units[-1] = 0
    values = np.empty(width, np.float32)
    for row in range(height):
        interpolate_row(nodes, origin, row, values)
        units[row + 1, 0] = units[row + 1, -1] = 0
        line = units[row + 1, 1:-1]
        for col in range(width):
            line[col] = max(np.int32(np.rint(values[col])), np.int32(1))
    return units
