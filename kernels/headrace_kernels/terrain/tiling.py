"""How a grid is cut into chunks, and how their borders are numbered.

A chunk's *rim* is its own outermost cells, and its *ring* is the cells just outside it, which lie
on its neighbours' rims. Every rim cell of the grid has one *slot*, so a single flat array holds
all that chunks ever tell each other.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from headrace_kernels.arrays import Array, Indices, Mask

NO_SLOT = -1
Window = tuple[slice, slice]


class Chunk(NamedTuple):
    number: int
    row: int
    col: int
    height: int
    width: int

    @property
    def window(self) -> Window:
        return slice(self.row, self.row + self.height), slice(self.col, self.col + self.width)

    @property
    def stride(self) -> int:
        """The row length once the ring is added."""
        return self.width + 2

    @property
    def rim(self) -> Indices:
        """The rim's places in the flattened chunk, in slot order."""
        return _border(self.height, self.width)

    @property
    def ring(self) -> Indices:
        """The ring's places in the flattened, padded chunk."""
        return _border(self.height + 2, self.width + 2)

    @property
    def padded_rim(self) -> Indices:
        return self.padded(self.rim)

    def padded(self, places: Indices) -> Indices:
        """Turn places in the flattened chunk into places in the padded one."""
        return places + 2 * (places // self.width) + self.stride + 1

    def pad(self, block: Array, ring: Array | float) -> Array:
        padded = np.empty((self.height + 2, self.stride), block.dtype)
        padded[1:-1, 1:-1] = block
        padded.ravel()[self.ring] = ring
        return padded

    def cells(self, places: Indices, grid_width: int) -> Indices:
        """Turn places in the flattened chunk into cells of the grid."""
        rows, cols = np.divmod(places.astype(np.int64), self.width)
        return np.asarray((rows + self.row) * grid_width + cols + self.col)


class Seams(NamedTuple):
    """Each pair of neighbouring slots that lie in different chunks."""

    first: Indices
    second: Indices
    diagonal: Mask


@dataclass(frozen=True)
class Tiling:
    height: int
    width: int
    size: int

    @cached_property
    def chunks(self) -> list[Chunk]:
        corners = [
            (row, col)
            for row in range(0, self.height, self.size)
            for col in range(0, self.width, self.size)
        ]
        return [
            Chunk(n, row, col, min(self.size, self.height - row), min(self.size, self.width - col))
            for n, (row, col) in enumerate(corners)
        ]

    @cached_property
    def first_slot(self) -> Indices:
        return np.cumsum([0] + [len(chunk.rim) for chunk in self.chunks])

    @property
    def slot_count(self) -> int:
        return int(self.first_slot[-1])

    def rim_slots(self, chunk: Chunk) -> slice:
        return slice(*self.first_slot[chunk.number : chunk.number + 2])

    def ring_slots(self, chunk: Chunk) -> Indices:
        """The slot of each ring cell, or NO_SLOT beyond the grid."""
        return self._ring_slots[chunk.number]

    def ring_of(self, by_slot: Array, chunk: Chunk, beyond_grid: float) -> Array:
        slots = self.ring_slots(chunk)
        values: Array = by_slot[slots]
        values[slots == NO_SLOT] = beyond_grid
        return values

    def chunk_of_slots(self, slots: Indices) -> Indices:
        return np.searchsorted(self.first_slot, slots, side="right") - 1

    def slots(self, rows: Indices, cols: Indices) -> Indices:
        """The slot of each cell, or NO_SLOT if it is on no rim."""
        inside = (rows >= 0) & (rows < self.height) & (cols >= 0) & (cols < self.width)
        chunk_row, row = np.divmod(rows * inside, self.size)
        chunk_col, col = np.divmod(cols * inside, self.size)
        height = np.minimum(self.size, self.height - chunk_row * self.size)
        width = np.minimum(self.size, self.width - chunk_col * self.size)
        sides = [row == 0, row == height - 1, col == 0, col == width - 1]
        places = [col, width + col, 2 * width + row - 1, 2 * width + height + row - 3]
        place = np.select(sides, places, NO_SLOT)
        slots = self.first_slot[chunk_row * self._chunks_across + chunk_col] + place
        return np.where(inside & (place != NO_SLOT), slots, NO_SLOT).astype(np.int32)

    @cached_property
    def edge_slots(self) -> Indices:
        """The slots on the edge of the whole grid."""
        return self.slots(*np.divmod(_border(self.height, self.width), self.width))

    @cached_property
    def seams(self) -> Seams:
        nothing = np.empty(0, np.int32)
        parts = [(nothing, nothing, np.empty(0, bool))]
        for before, after in self._facing_lines():
            straight, slanted = np.zeros(len(before), bool), np.ones(len(before) - 1, bool)
            parts += [
                (before, after, straight),
                (before[1:], after[:-1], slanted),
                (before[:-1], after[1:], slanted),
            ]
        return Seams(*map(np.concatenate, zip(*parts, strict=True)))

    def split(self, cells: Indices) -> list[tuple[Indices, Indices]]:
        """For each chunk: which of `cells` lie in it, and their places there."""
        rows, cols = np.divmod(cells, self.width)
        number = rows // self.size * self._chunks_across + cols // self.size
        order = np.argsort(number, kind="stable")
        groups = np.split(order, np.searchsorted(number[order], np.arange(1, len(self.chunks))))
        return [
            (which, (rows[which] - chunk.row) * chunk.width + cols[which] - chunk.col)
            for chunk, which in zip(self.chunks, groups, strict=True)
        ]

    def holding(self, cells: Indices) -> list[tuple[Chunk, Indices, Indices]]:
        """Like `split`, for only the chunks that hold any."""
        parts = zip(self.chunks, self.split(cells), strict=True)
        return [(chunk, which, places) for chunk, (which, places) in parts if len(which)]

    @property
    def _chunks_across(self) -> int:
        return -(-self.width // self.size)

    @cached_property
    def _ring_slots(self) -> list[Indices]:
        rings = ((chunk, *np.divmod(chunk.ring, chunk.stride)) for chunk in self.chunks)
        return [self.slots(rows + c.row - 1, cols + c.col - 1) for c, rows, cols in rings]

    def _facing_lines(self) -> Iterator[tuple[Indices, Indices]]:
        rows, cols = np.arange(self.height), np.arange(self.width)
        for row in range(self.size, self.height, self.size):
            line = np.full_like(cols, row)
            yield self.slots(line - 1, cols), self.slots(line, cols)
        for col in range(self.size, self.width, self.size):
            line = np.full_like(rows, col)
            yield self.slots(rows, line - 1), self.slots(rows, line)


@lru_cache(maxsize=64)
def _border(height: int, width: int) -> Indices:
    """The outermost places of a block, each once: top, bottom, left, right."""
    top, left = np.arange(width), np.arange(1, height - 1) * width
    bottom = top + (height - 1) * width if height > 1 else top[:0]
    right = left + width - 1 if width > 1 else left[:0]
    return np.concatenate([top, bottom, left, right])
