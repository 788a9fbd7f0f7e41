"""What the finished passes of a draft returned, so that a successor need not run them again."""

from collections.abc import Callable, Sequence
from itertools import islice

import numpy as np

from headrace_catalog import locations
from headrace_catalog.errors import ConflictError, HeadraceError, NotFoundError
from headrace_catalog.notes import Arrays, StoredNotes
from headrace_catalog.runs import Draft
from headrace_catalog.store_failures import is_store_failure

# A pass is stored in parts of about this size, so that no second copy of it is ever in memory.
_PART_BYTES = 32_000_000


class UnusableCheckpointError(ConflictError):
    """The stored passes are not those that this run asks for."""


class Checkpoints:
    """Passes are numbered in the order in which they are asked for."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._notes = StoredNotes(locations.join(draft.scratch_url, "passes"))
        names = locations.names_in(self._notes.url) if draft.resumed else []
        self.finished = max(map(int, filter(str.isdecimal, names)), default=0)
        self._number = 0

    def once(self, step: str, task_count: int, run: Callable[[], list[Arrays]]) -> list[Arrays]:
        self._number += 1
        if self._number <= self.finished:
            return self._read(step, task_count)
        results = run()
        self._draft.check_held()
        self._write(step, results)
        self._draft.allow_resuming()
        return results

    def _write(self, step: str, results: Sequence[Arrays]) -> None:
        parts: list[list[np.ndarray]] = [[]]
        size = 0
        for values in (values for result in results for values in result):
            if size > _PART_BYTES:
                parts.append([])
                size = 0
            parts[-1].append(values)
            size += values.nbytes
        for index, part in enumerate(parts):
            self._notes[f"{self._number}-{index}"] = tuple(part)
        # Written last: the pass is finished when this exists.
        self._notes[str(self._number)] = (
            np.frombuffer(step.encode(), np.uint8),
            np.array([len(result) for result in results]),
            np.array([len(parts)]),
        )

    def _read(self, step: str, task_count: int) -> list[Arrays]:
        try:
            name, lengths, (part_count,) = self._notes[str(self._number)]
            if (name.tobytes().decode(), len(lengths)) != (step, task_count):
                raise ValueError(f"it is not {step!r} with {task_count} tasks")
            parts = (self._notes[f"{self._number}-{index}"] for index in range(part_count))
            arrays = iter([values for part in parts for values in part])
        except (ValueError, HeadraceError) as error:
            if not isinstance(error, NotFoundError) and is_store_failure(error.__cause__ or error):
                raise  # The store failed, and the checkpoint may well be sound.
            raise UnusableCheckpointError(
                f"Pass {self._number} in {self._notes.url} cannot be resumed: {error}"
            ) from error
        return [tuple(islice(arrays, length)) for length in lengths]
