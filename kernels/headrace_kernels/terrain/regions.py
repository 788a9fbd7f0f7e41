"""Connected regions of a mask, labelled chunk by chunk and joined across the seams."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse

from headrace_kernels.arrays import Indices, Mask
from headrace_kernels.terrain.tiling import Chunk, Tiling

NO_REGION = -1


class Labels(NamedTuple):
    """A chunk's 8-connected regions. Label 0 is the background."""

    grid: Indices
    total: int
    shared: Indices  # the labels that touch the rim, and so may go on in another chunk
    rim: Indices  # for each rim cell its index in `shared`, or NO_REGION

    def choose(self, labels: Indices) -> Mask:
        chosen = np.zeros(self.total + 1, bool)
        chosen[labels] = True
        return chosen

    @property
    def enclosed(self) -> Mask:
        """For each label, whether its region lies wholly within this chunk."""
        return ~self.choose(np.append(self.shared, 0))


def label(mask: Mask, chunk: Chunk) -> Labels:
    if mask.any():
        grid, total = ndimage.label(mask, np.ones((3, 3), bool), output=np.int32)
    else:
        grid, total = np.zeros(mask.shape, np.int32), 0
    on_rim = grid.ravel()[chunk.rim]
    shared = np.unique(on_rim[on_rim > 0])
    rim = np.where(on_rim > 0, np.searchsorted(shared, on_rim), NO_REGION)
    return Labels(grid, total, shared, rim.astype(np.int32))


class Joined(NamedTuple):
    """Regions of the whole grid. A *piece* is a chunk's shared label; pieces are in chunk order."""

    total: int
    of_piece: Indices
    first_piece: Indices
    on_edge: Mask  # for each region, whether it touches the edge of the grid

    def of_chunk(self, chunk: Chunk) -> Indices:
        return self.of_piece[self.first_piece[chunk.number] : self.first_piece[chunk.number + 1]]


def join(tiling: Tiling, rims: Sequence[Indices]) -> Joined:
    """Join the regions of all chunks, given each chunk's `Labels.rim`."""
    first_piece = np.cumsum([0] + [rim.max() + 1 for rim in rims])
    piece = np.concatenate(
        [
            np.where(rim >= 0, rim + first, rim)
            for rim, first in zip(rims, first_piece, strict=False)
        ]
    ).astype(np.int32)
    first, second = piece[tiling.seams.first], piece[tiling.seams.second]
    touch = (first >= 0) & (second >= 0)
    links = sparse.coo_array(
        (np.ones(touch.sum(), bool), (first[touch], second[touch])), shape=(first_piece[-1],) * 2
    )
    total, of_piece = sparse.csgraph.connected_components(links, directed=False)
    on_edge = np.zeros(total, bool)
    edge_pieces = piece[tiling.edge_slots]
    on_edge[of_piece[edge_pieces[edge_pieces >= 0]]] = True
    return Joined(total, of_piece, first_piece, on_edge)
