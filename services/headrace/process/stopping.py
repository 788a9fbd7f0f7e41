"""Lets a long task on a cluster end early once nobody waits for it. Dask cannot interrupt one."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")

_dask_task: ContextVar[Any] = ContextVar("dask_task", default=None)


def stoppable(task: Callable[..., T], *shared: object) -> T:
    """Call the task, on a dask worker."""
    from distributed import get_worker

    worker = get_worker()
    token = _dask_task.set(worker.state.tasks.get(worker.get_current_task()))
    try:
        return task(*shared)
    finally:
        _dask_task.reset(token)


def stop_if_cancelled() -> None:
    """Call it between the parts of a long task. Off a cluster it does nothing."""
    if (task := _dask_task.get()) is not None and task.state == "cancelled":
        from distributed import Reschedule

        # Not an error: dask also cancels a task whose input was lost, and then wants it again.
        raise Reschedule
