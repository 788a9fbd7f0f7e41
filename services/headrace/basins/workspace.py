"""Where the terrain engine works: in a draft's files, on the context's threads or cluster."""

from collections.abc import Sequence

from numpy.typing import DTypeLike

from headrace.process.context import Context
from headrace_catalog.grid_store import StoredGrid
from headrace_catalog.notes import StoredNotes
from headrace_kernels.terrain.tiling import Tiling
from headrace_kernels.terrain.workspace import Arrays, Task


class StoredWorkspace:
    def __init__(
        self, tiling: Tiling, grids: dict[str, StoredGrid], scratch_url: str, context: Context
    ) -> None:
        self.tiling = tiling
        self.notes = StoredNotes(scratch_url)
        self._grids = grids
        self._context = context

    def grid(self, name: str, dtype: DTypeLike) -> StoredGrid:
        return self._grids[name]

    def run(self, step: str, tasks: Sequence[Task]) -> list[Arrays]:
        return self._context.compute(tasks, step)
