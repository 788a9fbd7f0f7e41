"""Tries again after a failure that may pass."""

import errno
import random
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from headrace_catalog.errors import UnavailableError

T = TypeVar("T")

STORE_WAITS_S: Sequence[float] = (0.2, 0.8, 3.0)
TASK_WAITS_S: Sequence[float] = (0.2, 1.0)
_LASTING = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EACCES, errno.EPERM)


def retry(action: Callable[[], T], waits_s: Sequence[float]) -> T:
    for wait_s in waits_s:
        try:
            return action()
        except UnavailableError as error:
            if _is_lasting(error.__cause__):
                raise
        # Workers that were throttled together must not come back together.
        time.sleep(wait_s * random.uniform(0.5, 1))
    return action()


def run_task(task: Callable[[], T]) -> T:
    return retry(task, TASK_WAITS_S)


def _is_lasting(cause: BaseException | None) -> bool:
    if isinstance(cause, UnavailableError):
        return _is_lasting(cause.__cause__)
    return isinstance(cause, PermissionError) or getattr(cause, "errno", None) in _LASTING
