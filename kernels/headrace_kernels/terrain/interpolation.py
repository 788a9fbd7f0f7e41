"""Heights inside a void, from its whole shore of valid cells."""

from typing import NamedTuple

import numpy as np

from headrace_kernels.arrays import Floats, Indices
from headrace_kernels.jit import kernel
from headrace_kernels.terrain.workspace import gather, select

# Shore cells count as one when their group looks smaller than this angle (in radians).
_FAR = 0.3


class Shores(NamedTuple):
    """The valid cells that touch each void."""

    void: Indices
    row: Indices
    col: Indices
    elevation: Floats

    def ordered(self) -> "Shores":
        """Each cell once per void: by void, then along a Z curve to keep neighbours close."""
        curve = _z_order(self.row, self.col)
        order = np.lexsort((curve, self.void))
        new = np.ones(len(order), bool)
        new[1:] = (np.diff(curve[order]) != 0) | (np.diff(self.void[order]) != 0)
        return self.take(order[new])

    def take(self, which: Indices) -> "Shores":
        return Shores(*select(self, which))


def find_shores(void: Indices, elevation: Floats, row: int, col: int) -> Shores:
    """`void` numbers a chunk's cells to fill, else -1. `elevation` is that chunk, padded."""
    rows, cols = np.nonzero(void >= 0)
    parts = []
    for down in range(3):
        for across in range(3):
            valid = ~np.isnan(elevation[rows + down, cols + across])
            r, c = rows[valid] + down, cols[valid] + across
            numbers = void[rows[valid], cols[valid]].astype(np.int64)
            parts.append((numbers, r + row - 1, c + col - 1, elevation[r, c]))
    return Shores(*gather(parts)).ordered()


def bridge(elevation: Floats, void: Indices, shores: Shores, row: int, col: int) -> None:
    """Interpolate a chunk's voids in place, each from its whole shore in the ordered `shores`."""
    rows, cols = np.nonzero(void >= 0)
    order = np.argsort(void[rows, cols], kind="stable")
    rows, cols = rows[order], cols[order]
    elevation[rows, cols] = _interpolate(
        void[rows, cols].astype(np.int64), rows + row, cols + col, *shores
    )


@kernel
def _z_order(rows: Indices, cols: Indices) -> Indices:
    curve = np.zeros(len(rows), np.int64)
    for point in range(len(rows)):
        for bit in range(31):
            curve[point] |= (rows[point] >> bit & 1) << 2 * bit + 1 | (
                cols[point] >> bit & 1
            ) << 2 * bit
    return curve


@kernel
def _interpolate(
    void: Indices,
    rows: Indices,
    cols: Indices,
    shore_void: Indices,
    shore_rows: Indices,
    shore_cols: Indices,
    shore_elevation: Floats,
) -> Floats:
    heights = np.empty(len(void), np.float32)
    stack = np.empty(128, np.int64)
    cell = 0
    while cell < len(void):
        number = void[cell]
        start, stop = np.searchsorted(shore_void, number), np.searchsorted(shore_void, number + 1)
        shore = shore_elevation[start:stop]
        tree = _group(shore_rows[start:stop], shore_cols[start:stop], shore)
        lowest, highest = shore.min(), shore.max()
        while cell < len(void) and void[cell] == number:
            heights[cell] = min(
                max(_fit_plane(tree, rows[cell], cols[cell], stack), lowest), highest
            )
            cell += 1
    return heights


@kernel
def _group(rows: Indices, cols: Indices, elevation: Floats) -> Floats:
    """A binary tree over the shore. A node has a count, mean row, column and height, and radius."""
    leaves = 1
    while leaves < len(rows):
        leaves *= 2
    tree = np.zeros((2 * leaves, 5))
    for point in range(len(rows)):
        leaf = tree[leaves + point]
        leaf[0], leaf[1], leaf[2], leaf[3] = 1.0, rows[point], cols[point], elevation[point]
    for node in range(leaves - 1, 0, -1):
        both, left, right = tree[node], tree[2 * node], tree[2 * node + 1]
        both[0] = left[0] + right[0]
        if both[0] == 0:
            continue
        for value in range(1, 4):
            both[value] = (left[0] * left[value] + right[0] * right[value]) / both[0]
        for half in (left, right):
            if half[0] > 0:
                both[4] = max(both[4], half[4] + np.hypot(half[1] - both[1], half[2] - both[2]))
    return tree


@kernel
def _fit_plane(tree: Floats, row: int, col: int, stack: Indices) -> float:
    """The height here of the plane fitted to the shore with weights of 1 / distance³."""
    total = x = y = z = xx = xy = yy = xz = yz = 0.0
    stack[0], size = 1, 1
    while size:
        size -= 1
        node = stack[size]
        count, down, across = tree[node, 0], tree[node, 1] - row, tree[node, 2] - col
        if count == 0:
            continue
        distance = np.sqrt(down * down + across * across)
        if 2 * tree[node, 4] > _FAR * distance:
            stack[size], stack[size + 1] = 2 * node, 2 * node + 1
            size += 2
            continue
        weight, height = count / distance**3, tree[node, 3]
        total += weight
        x, y, z = x + weight * across, y + weight * down, z + weight * height
        xx, xy, yy = xx + weight * across**2, xy + weight * across * down, yy + weight * down**2
        xz, yz = xz + weight * across * height, yz + weight * down * height
    x, y, z = x / total, y / total, z / total
    xx, xy, yy = xx / total - x * x, xy / total - x * y, yy / total - y * y
    xz, yz = xz / total - x * z, yz / total - y * z
    # The shore surrounds the cell, so the determinant is positive.
    return z - (x * (xz * yy - yz * xy) + y * (yz * xx - xz * xy)) / (xx * yy - xy * xy)
