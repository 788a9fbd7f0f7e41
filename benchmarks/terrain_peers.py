"""Fill, directions and accumulation in memory: ours, and each peer's documented way."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pyflwdir
import richdem
import topotoolbox
from numpy.typing import NDArray

from benchmarks.dems import CHUNK_SIZE
from headrace_kernels.terrain.accumulation import accumulate_area
from headrace_kernels.terrain.directions import route
from headrace_kernels.terrain.fill import Fill
from headrace_kernels.terrain.ground import Ground
from headrace_kernels.terrain.tiling import Tiling
from headrace_kernels.terrain.workspace import MemoryWorkspace

Dem = NDArray[np.number]
CELL_M = 30.0


class Headrace:
    def fill(self, z: Dem) -> Dem:
        return self.drain(z)

    def drain(self, z: Dem) -> Dem:
        """The passes that `terrain` runs, with their default chunks and threads."""
        workspace = MemoryWorkspace(Tiling(*z.shape, CHUNK_SIZE))
        ground = Ground.uniform(z.shape, CELL_M, CELL_M)
        routed = route(workspace, Fill(workspace, z), ground)
        accumulate_area(workspace, routed.direction, ground)
        return np.asarray(routed.filled)


class TopoToolbox:
    def fill(self, z: Dem) -> Dem:
        return self._grid(z).fillsinks().z

    def drain(self, z: Dem) -> object:
        return topotoolbox.FlowObject(self._grid(z)).flow_accumulation()

    def _grid(self, z: Dem) -> topotoolbox.GridObject:
        grid = topotoolbox.GridObject()
        grid.z, grid.cellsize = np.asarray(z, np.float32), CELL_M
        return grid


class RichDem:
    def fill(self, z: Dem) -> Dem:
        with _silenced():
            return np.asarray(richdem.FillDepressions(self._grid(z), epsilon=False))

    def drain(self, z: Dem) -> object:
        with _silenced():
            filled = richdem.FillDepressions(self._grid(z), epsilon=True)
            return richdem.FlowAccumulation(filled, method="D8")

    def _grid(self, z: Dem) -> richdem.rdarray:
        grid = richdem.rdarray(np.asarray(z, np.float32), no_data=-9999)
        grid.geotransform = [0, CELL_M, 0, 0, 0, -CELL_M]
        return grid


class PyFlwDir:
    def fill(self, z: Dem) -> Dem:
        return pyflwdir.dem.fill_depressions(z)[0]

    def drain(self, z: Dem) -> object:
        _, codes = pyflwdir.dem.fill_depressions(z)
        return pyflwdir.from_array(codes, ftype="d8").upstream_area()


PEERS = {"topotoolbox": TopoToolbox(), "richdem": RichDem(), "pyflwdir": PyFlwDir()}


@contextmanager
def _silenced() -> Iterator[None]:
    """RichDEM prints from C++."""
    sys.stdout.flush()
    kept = {stream: os.dup(stream) for stream in (1, 2)}
    with open(os.devnull, "w") as nowhere:
        for stream in kept:
            os.dup2(nowhere.fileno(), stream)
    try:
        yield
    finally:
        for stream, original in kept.items():
            os.dup2(original, stream)
            os.close(original)
