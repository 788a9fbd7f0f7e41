"""What the passes need from outside: somewhere to keep chunks, and a way to run tasks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import dask.threaded
import numpy as np
from numpy.typing import DTypeLike

from headrace_kernels.arrays import Array
from headrace_kernels.terrain.tiling import Tiling, Window

Arrays = tuple[Array, ...]
Task = Callable[[], Arrays]


class Readable(Protocol):
    def __getitem__(self, window: Window, /) -> Any: ...


class Store(Readable, Protocol):
    """A grid. A NumPy array is one."""

    def __setitem__(self, window: Window, values: Array, /) -> None: ...


class Notes(Protocol):
    """What a task leaves for a later task on the same chunk. A dict is one."""

    def __getitem__(self, name: str, /) -> Arrays: ...
    def __setitem__(self, name: str, arrays: Arrays, /) -> None: ...


class Workspace(Protocol):
    @property
    def tiling(self) -> Tiling: ...
    @property
    def notes(self) -> Notes: ...

    def grid(self, name: str, dtype: DTypeLike) -> Store:
        """The output grid called `name`."""

    def run(self, step: str, tasks: Sequence[Task]) -> list[Arrays]:
        """Run one pass, or return what an earlier attempt at it returned.

        Every task returns 1-D arrays of the same types, and may be run twice without harm.
        """


@dataclass
class MemoryWorkspace:
    """A workspace for grids that are already in memory."""

    tiling: Tiling
    notes: dict[str, Arrays] = field(default_factory=dict)

    def grid(self, name: str, dtype: DTypeLike) -> Array:
        return np.empty((self.tiling.height, self.tiling.width), dtype)

    def run(self, step: str, tasks: Sequence[Task]) -> list[Arrays]:
        graph = {(step, number): (task,) for number, task in enumerate(tasks)}
        return list(dask.threaded.get(graph, list(graph)))


def select(columns: Sequence[Array], which: Array) -> list[Array]:
    """The same rows of every column."""
    return [values[which] for values in columns]


def gather(results: Sequence[Arrays]) -> list[Array]:
    """Join the results of a pass field by field."""
    return [np.concatenate(parts) for parts in zip(*results, strict=True)]
