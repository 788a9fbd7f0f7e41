"""Runs tasks on a dask.distributed scheduler."""

import time
import uuid
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from typing import Any, TypeVar

from headrace.process.stopping import stoppable
from headrace_catalog import locations
from headrace_catalog.errors import HeadraceError, InputError, UnavailableError

T = TypeVar("T")

CONNECT_TIMEOUT_S = 10
WORKER_TIMEOUT_S = 120
# Enough to keep every thread busy, while the scheduler's graph stays the size of the cluster.
_TASKS_PER_THREAD = 3


class Cluster:
    """Connects on first use."""

    def __init__(self, address: str) -> None:
        self.address = address
        self.unchecked_urls: list[str] = []
        self._client: Any = None
        self._checked_workers: set[str] = set()

    def close(self) -> None:
        if self._client is not None:
            self._client.close()
            self._client = None

    def compute(
        self, tasks: Sequence[Callable[..., T]], after_each: Callable[[], None], *shared: object
    ) -> list[T]:
        """Each task is called with the `shared` objects."""
        from concurrent.futures import CancelledError

        from distributed import KilledWorker, as_completed

        client = self._connect()
        self._check_workers(client)
        window = _TASKS_PER_THREAD * max(1, sum(client.nthreads().values()))
        prefix = f"headrace-{uuid.uuid4().hex}"
        sent = [_send(client, one, f"{prefix}-shared-{n}") for n, one in enumerate(shared)]
        waiting = iter(enumerate(tasks))
        running: dict[Any, int] = {}
        results: dict[int, T] = {}
        finished = as_completed(loop=client.loop)

        def submit_next() -> None:
            if (entry := next(waiting, None)) is not None:
                index, task = entry
                future = client.submit(partial(stoppable, task), *sent, key=(prefix, index))
                running[future] = index
                finished.add(future)

        try:
            for _ in range(window):
                submit_next()
            for future in finished:
                results[running.pop(future)] = future.result()
                future.release()
                after_each()
                submit_next()
        except (KilledWorker, CancelledError) as error:
            raise UnavailableError(
                f"The cluster at {self.address} lost a task: {error} "
                "Check its workers' logs and memory, and try again."
            ) from error
        finally:
            if running:
                _withdraw(client, [*running, *sent], prefix)
        return [results[index] for index in range(len(tasks))]

    def _check_workers(self, client: Any) -> None:
        if new := list(set(client.nthreads()) - self._checked_workers):
            own = version("headrace")
            for worker, found in _ask(client, version, "headrace", workers=new).items():
                if found != own:
                    has = f"Headrace {found}" if isinstance(found, str) else "no Headrace"
                    raise InputError(
                        f"The worker {worker} has {has}, and this is {own}. "
                        "Install the same version on every worker."
                    )
            self._wait_for_orphans(client)
            self._checked_workers.update(new)
        urls, self.unchecked_urls = self.unchecked_urls, []
        for worker, url in (_ask(client, _first_unseen, urls) if urls else {}).items():
            if isinstance(url, str):
                raise InputError(
                    f"The worker {worker} cannot see {url}. With --scheduler, put the DEM and the "
                    "--catalog in an object store, or on a disk that every worker has at that path."
                )

    def _wait_for_orphans(self, client: Any) -> None:
        """A killed client's last tasks run on, and could overwrite what its successor writes."""
        deadline = time.monotonic() + WORKER_TIMEOUT_S
        while any(answer is True for answer in _ask(client, _runs_orphans).values()):
            if time.monotonic() > deadline:
                raise UnavailableError(
                    f"The cluster at {self.address} is still running tasks of a stopped run. "
                    "Wait for them or restart its workers, and try again."
                )
            time.sleep(0.2)

    def _connect(self) -> Any:
        from distributed import Client

        try:
            if self._client is None:
                self._client = Client(self.address, set_as_default=False, timeout=CONNECT_TIMEOUT_S)
            self._client.wait_for_workers(1, timeout=WORKER_TIMEOUT_S)
        except ValueError as error:
            raise InputError(
                f"--scheduler {self.address} is not an address ({error}). Give tcp://HOST:PORT."
            ) from error
        except OSError as error:
            raise UnavailableError(
                f"No dask scheduler with workers answers at {self.address}: {error}. "
                "Start one, or leave out --scheduler to compute here."
            ) from error
        return self._client


def _send(client: Any, shared: object, key: str) -> Any:
    """As a task and not scattered, so that the scheduler can restore it when a worker dies."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(partial(_itself, shared), key=key)


def _withdraw(client: Any, futures: list[Any], prefix: str) -> None:
    """Cancel the tasks that have not begun, and wait for those that have.

    One runs on to its next `stop_if_cancelled`, and might write into a draft that is being removed.
    """
    with suppress(OSError, RuntimeError):  # A lost scheduler must not hide why the work stopped.
        client.cancel(futures)
        while any(answer is True for answer in _ask(client, _has_work, prefix).values()):
            time.sleep(0.05)


def _has_work(prefix: str, dask_worker: Any) -> bool:
    ended = ("memory", "error", "released", "forgotten")
    tasks = dask_worker.state.tasks.values()
    return any(prefix in str(task.key) and task.state not in ended for task in tasks)


def _itself(shared: T) -> T:
    return shared


def _ask(client: Any, question: Callable[..., Any], *args: Any, **options: Any) -> dict[str, Any]:
    """Each worker's answer. One that has just died is left out: its tasks go to the others."""
    answers = client.run(question, *args, on_error="return", **options)
    return {worker: answer for worker, answer in answers.items() if not isinstance(answer, OSError)}


def _first_unseen(urls: list[str]) -> str | None:
    for url in urls:
        try:
            if not locations.exists(url):
                return url
        except HeadraceError as error:
            return f"{url} ({error})"
    return None


def _runs_orphans(dask_worker: Any) -> bool:
    return any(
        task.state == "cancelled" and "headrace-" in str(task.key)
        for task in dask_worker.state.executing
    )
