"""Plain, slow versions of the terrain steps, over the whole grid at once."""

import heapq
import math

import numpy as np

# East, south, west, north, then the diagonals: the order that settles ties.
NEIGHBOURS = [
    (0, 1, 1), (1, 0, 4), (0, -1, 16), (-1, 0, 64),
    (1, 1, 2), (1, -1, 8), (-1, -1, 32), (-1, 1, 128),
]  # fmt: skip
STEPS = {code: (down, across) for down, across, code in NEIGHBOURS}


def around(z, cell):
    for down, across, code in NEIGHBOURS:
        row, col = cell[0] + down, cell[1] + across
        if 0 <= row < z.shape[0] and 0 <= col < z.shape[1] and not np.isnan(z[row, col]):
            yield (row, col), code


def valid_cells(z):
    return [tuple(cell) for cell in np.argwhere(~np.isnan(z))]


def is_outlet(z, cell, sinks):
    return cell in sinks or len(list(around(z, cell))) < 8


def fill(z, sinks=()):
    """Priority flood."""
    filled = z.copy()
    seen = {cell for cell in valid_cells(z) if is_outlet(z, cell, sinks)}
    queue = sorted((z[cell], cell) for cell in seen)
    while queue:
        level, cell = heapq.heappop(queue)
        for other, _ in around(z, cell):
            if other not in seen:
                seen.add(other)
                filled[other] = max(z[other], level)
                heapq.heappush(queue, (filled[other], other))
    return filled


def directions(z, filled, east_m, south_m, sinks=()):
    codes = np.full(z.shape, 255, np.uint8)
    weight = {}
    for cell in valid_cells(z):
        steepest, codes[cell] = 0, 0
        for other, code in around(z, cell) if cell not in sinks else ():
            run = math.hypot(STEPS[code][0] * south_m, STEPS[code][1] * east_m)
            slope = (filled[cell] - filled[other]) * np.float32(1 / run)
            if slope > steepest:
                steepest, codes[cell] = slope, code
        if codes[cell] == 0 and not is_outlet(z, cell, sinks):
            depth = float(filled[cell]) - float(z[cell])
            drop = float(z[cell]) - float(min(z[cell], *(z[other] for other, _ in around(z, cell))))
            weight[cell] = int(min((1 + 20 * drop) * (4 + 16384 / (1 + depth) ** 2), 2**30))

    distance = dict.fromkeys(weight, math.inf)
    changed = True
    while changed:
        changed = False
        for cell in weight:
            ways = [
                (distance.get(other, 0) + weight[cell] * (7 if all(STEPS[code]) else 5), code)
                for other, code in around(z, cell)
                if filled[other] == filled[cell]
            ]
            best, codes[cell] = min(ways, key=lambda way: way[0])
            changed |= best < distance[cell]
            distance[cell] = best
    return codes


def course(codes, cell):
    """The cells from `cell` down to its outlet. It fails on a loop, or on a step into nodata."""
    cells = [cell]
    while codes[cells[-1]] != 0:
        down, across = STEPS[codes[cells[-1]]]
        cells.append((cells[-1][0] + down, cells[-1][1] + across))
        assert min(cells[-1]) >= 0
        assert len(cells) <= codes.size
    return cells


def accumulate(codes, weight):
    total = np.where(codes == 255, np.nan, 0.0)
    for cell in valid_cells(total):
        for below in course(codes, cell):
            total[below] += weight[cell]
    return total
