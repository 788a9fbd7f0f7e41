"""What a running process is given: the catalog, somewhere to compute and to report progress."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, Self, TypeVar

from headrace.process.cluster import Cluster
from headrace_catalog.confinement import carried
from headrace_catalog.retries import run_task
from headrace_catalog.runs import Catalog, Run

T = TypeVar("T")
Shared = TypeVar("Shared")
ProgressListener = Callable[[str, int, int], None]

# Dask's bookkeeping grows with the graph, so long lists of tasks go to it in parts.
_TASKS_PER_GRAPH = 4096


class Context:
    """Tasks run on `threads` threads, by default one per usable core, or on a dask `scheduler`."""

    def __init__(
        self,
        *,
        catalog: Catalog | None = None,
        scheduler: str | None = None,
        threads: int | None = None,
        on_progress: ProgressListener | None = None,
    ) -> None:
        self.catalog = catalog or Catalog()
        self._cluster = Cluster(scheduler) if scheduler else None
        self._threads = threads
        self._on_progress = on_progress
        self._used_runs: ExitStack | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._cluster:
            self._cluster.close()

    @contextmanager
    def keeping_used_runs(self) -> Iterator[None]:
        """Within the block, the runs given to `use` cannot be removed."""
        outer = self._used_runs
        try:
            with ExitStack() as self._used_runs:
                yield
        finally:
            self._used_runs = outer

    def use(self, run: Run) -> None:
        if self._used_runs is not None and run.url.startswith(self.catalog.folder_of(run.id)):
            self._used_runs.enter_context(self.catalog.using(run.id))

    def share(self, urls: Iterable[str]) -> None:
        """Name files that tasks will need, so that a worker without them is reported at once."""
        if self._cluster:
            self._cluster.unchecked_urls += urls

    def progress(self, step: str, done: int = 0, total: int = 0) -> None:
        """Say what is being done. A total of 0 means that its length is not known."""
        if self._on_progress:
            self._on_progress(step, done, total)

    def compute(self, tasks: Sequence[Callable[[], T]], step: str | None) -> list[T]:
        """Run picklable tasks, a few at a time, and return their results in order.

        A task that a store fails is tried again. If one still raises, no more are started, and its
        exception is raised once the rest have ended. With no `step`, the caller reports progress.
        """
        return self._compute([carried(partial(run_task, task)) for task in tasks], step)

    def compute_with(
        self, shared: Shared, tasks: Sequence[Callable[[Shared], T]], step: str | None
    ) -> list[T]:
        """Like `compute`, for tasks that all read one large object. A cluster is sent it once."""
        return self._compute([carried(partial(_run_with, task)) for task in tasks], step, shared)

    def _compute(
        self, tasks: Sequence[Callable[..., T]], step: str | None, *shared: object
    ) -> list[T]:
        if not tasks:
            return []
        done = 0

        def count_one(*_: object) -> None:
            nonlocal done
            done += 1
            if step:
                self.progress(step, done, len(tasks))

        if step:
            self.progress(step, 0, len(tasks))
        if self._cluster:
            return self._cluster.compute(tasks, count_one, *shared)
        return self._compute_on_threads([partial(task, *shared) for task in tasks], count_one)

    def _compute_on_threads(
        self, tasks: Sequence[Callable[[], T]], after_each: Callable[..., None]
    ) -> list[T]:
        from dask.system import CPU_COUNT
        from dask.task_spec import Task
        from dask.threaded import get

        callbacks = [(None, None, None, after_each, None)]
        results: list[T] = []
        # Our own pool, since leaving it waits for the running tasks and dask's shared one does not.
        with ThreadPoolExecutor(self._threads or CPU_COUNT, "headrace") as pool:
            for start in range(0, len(tasks), _TASKS_PER_GRAPH):
                part = range(start, min(start + _TASKS_PER_GRAPH, len(tasks)))
                # Dask starts independent tasks from the highest key down.
                keys = [f"task-{len(tasks) - index:012d}" for index in part]
                graph: dict[Any, Any] = {
                    key: Task(key, tasks[index]) for key, index in zip(keys, part, strict=True)
                }
                results += get(graph, list(keys), pool=pool, callbacks=callbacks, chunksize=1)
        return results


def _run_with(task: Callable[[Shared], T], shared: Shared) -> T:
    return run_task(partial(task, shared))
