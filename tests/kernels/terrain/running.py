"""The engine on arrays in memory."""

from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np

from headrace_kernels.terrain.engine import Plan, drain
from headrace_kernels.terrain.ground import Ground
from headrace_kernels.terrain.tiling import Tiling
from headrace_kernels.terrain.voids import mend
from headrace_kernels.terrain.workspace import MemoryWorkspace


@dataclass
class Recorder(MemoryWorkspace):
    """Keeps the grids, and runs each task twice as a cluster may."""

    grids: dict = field(default_factory=dict)

    def grid(self, name, dtype):
        return self.grids.setdefault(name, super().grid(name, dtype))

    def run(self, step, tasks):
        for task in tasks[::-3]:
            task()
        return [task() for task in tasks]


def run_engine(
    z, size=1000, *, ground=None, max_void_km2=0, sea_level=None, min_area_km2=5, **plan
):
    """By default a cell is 1 km², so that areas are cell counts."""
    z = np.asarray(z, np.float32)
    ground = ground or Ground.uniform(z.shape, 1000, 1000)
    workspace = Recorder(Tiling(*z.shape, size))
    mended = mend(workspace, z, ground, max_void_km2=max_void_km2, sea_level=sea_level)
    drainage = drain(workspace, mended, ground, Plan(min_area_km2=min_area_km2, **plan))
    return SimpleNamespace(**workspace.grids, **vars(drainage), mended=mended, workspace=workspace)


def cells_of(shape, *points):
    return np.array([row * shape[1] + col for row, col in points], np.int64)
