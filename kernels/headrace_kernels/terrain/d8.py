"""D8 codes, and the kernels that choose and follow them."""

import numpy as np

from headrace_kernels.arrays import Codes, Floats, Integers
from headrace_kernels.jit import kernel
from headrace_kernels.terrain.ground import EAST, SOUTH, SOUTH_EAST, SOUTH_WEST, interpolate_row

# The neighbours in the order that settles ties: E, S, W, N, SE, SW, NW, NE.
CODES = (1, 4, 16, 64, 2, 8, 32, 128)
ROW_STEPS = (0, 1, 0, -1, 1, 1, -1, -1)
COL_STEPS = (1, 0, -1, 0, 1, -1, -1, 1)
DISTANCE_LAYERS = (EAST, SOUTH, EAST, SOUTH, SOUTH_EAST, SOUTH_WEST, SOUTH_EAST, SOUTH_WEST)

OUTLET = 0
NODATA = 255
FLAT = 254  # only until the flats are drained


def by_code(values: tuple[int, ...]) -> Integers:
    """A table from code to that neighbour's value, with 0 for the codes that name none."""
    table = np.zeros(256, np.int64)
    table[list(CODES)] = values
    return table


@kernel
def steepest_descent(filled: Floats, per_metre: Floats, origin: tuple[int, int, int]) -> Codes:
    """Codes for a padded chunk, with NODATA on its ring. `per_metre` is a lattice of 1 / m."""
    height, stride = filled.shape
    codes = np.full((height, stride), NODATA, np.uint8)
    inverse = np.empty((4, stride - 2), np.float32)
    along, down, falling, rising = inverse[0], inverse[1], inverse[2], inverse[3]
    for row in range(1, height - 1):
        for layer in range(4):
            interpolate_row(per_metre[layer], origin, row - 1, inverse[layer])
        above, level, below, out = filled[row - 1], filled[row], filled[row + 1], codes[row]
        for col in range(stride - 2):
            z = level[col + 1]
            east, south, west, north = level[col + 2], below[col + 1], level[col], above[col + 1]
            south_east, south_west = below[col + 2], below[col]
            north_west, north_east = above[col], above[col + 2]
            # A cell beside nodata or the edge that has no lower neighbour lets its water out.
            corners = (south_east + south_west) + (north_west + north_east)
            inland = not np.isnan((east + south) + (west + north) + corners)
            slope, code = np.float32(0), FLAT if inland else OUTLET
            slope, code = _steeper(slope, code, (z - east) * along[col], 1)
            slope, code = _steeper(slope, code, (z - south) * down[col], 4)
            slope, code = _steeper(slope, code, (z - west) * along[col], 16)
            slope, code = _steeper(slope, code, (z - north) * down[col], 64)
            slope, code = _steeper(slope, code, (z - south_east) * falling[col], 2)
            slope, code = _steeper(slope, code, (z - south_west) * rising[col], 8)
            slope, code = _steeper(slope, code, (z - north_west) * falling[col], 32)
            slope, code = _steeper(slope, code, (z - north_east) * rising[col], 128)
            out[col + 1] = NODATA if np.isnan(z) else code
    return codes


@kernel
def _steeper(
    slope: np.float32, code: int, other: np.float32, other_code: int
) -> tuple[np.float32, int]:
    return (other, other_code) if other > slope else (slope, code)


@kernel
def downstream_places(codes: Codes) -> Integers:
    """Where each place of a padded chunk drains. Outlets, nodata and ring point at themselves."""
    stride, flat = codes.shape[1], codes.ravel()
    parent = np.empty(len(flat), np.uint32)
    for place in range(len(flat)):
        code = flat[place]
        down = np.int32((code & 0b00001110) != 0) - np.int32((code & 0b11100000) != 0)
        across = np.int32((code & 0b10000011) != 0) - np.int32((code & 0b00111000) != 0)
        parent[place] = place + down * stride + across
    return parent
