"""Runs tasks on a dask.distributed scheduler."""

import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from headrace_catalog.errors import InputError, UnavailableError

T = TypeVar("T")

CONNECT_TIMEOUT_S = 10
WORKER_TIMEOUT_S = 120
# Enough to keep every thread busy, while the scheduler's graph stays the size of the cluster.
_TASKS_PER_THREAD = 3


class Cluster:
    """Connects on first use."""

    def __init__(self, address: str) -> None:
        self.address = address
        self._client: Any = None

    def close(self) -> None:
        if self._client is not None:
            self._client.close()
            self._client = None

    def compute(self, tasks: Sequence[Callable[[], T]], after_each: Callable[[], None]) -> list[T]:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker, as_completed

        client = self._connect()
        window = _TASKS_PER_THREAD * max(1, sum(client.nthreads().values()))
        prefix = f"headrace-{uuid.uuid4().hex}"
        waiting = iter(enumerate(tasks))
        running: dict[Any, int] = {}
        results: dict[int, T] = {}
        finished = as_completed(loop=client.loop)

        def submit_next() -> None:
            if (entry := next(waiting, None)) is not None:
                index, task = entry
                future = client.submit(task, key=(prefix, index))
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
            # Dask cannot stop a running task, which would write into a draft that is being removed.
            for future in running:
                with suppress(CancelledError):
                    future.exception()  # Waits for it.
        return [results[index] for index in range(len(tasks))]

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
