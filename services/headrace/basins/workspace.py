"""Where the terrain engine works: in a draft's files, on the context's threads or cluster."""

from collections.abc import Sequence

from numpy.typing import DTypeLike

from headrace.process.context import Context
from headrace_catalog.checkpoints import Checkpoints
from headrace_catalog.grid_store import StoredGrid
from headrace_catalog.notes import StoredNotes
from headrace_catalog.runs import Draft
from headrace_kernels.terrain.tiling import Tiling
from headrace_kernels.terrain.workspace import Arrays, Task


class StoredWorkspace:
    def __init__(
        self, tiling: Tiling, grids: dict[str, StoredGrid], draft: Draft, context: Context
    ) -> None:
        self.tiling = tiling
        self.notes = StoredNotes(draft.scratch_url)
        self._grids = grids
        self._context = context
        # One chunk is computed again as quickly as its checkpoints are written.
        self._checkpoints = Checkpoints(draft) if len(tiling.chunks) > 1 else None
        self._suffix = " (resumed)" if draft.resumed else ""
        if self._checkpoints and draft.resumed:
            context.progress(f"Resuming a stopped run after pass {self._checkpoints.finished}")

    def grid(self, name: str, dtype: DTypeLike) -> StoredGrid:
        return self._grids[name]

    def run(self, step: str, tasks: Sequence[Task]) -> list[Arrays]:
        def compute() -> list[Arrays]:
            return self._context.compute(tasks, step + self._suffix)

        if self._checkpoints is None or not tasks:
            return compute()
        return self._checkpoints.once(step, len(tasks), compute)
