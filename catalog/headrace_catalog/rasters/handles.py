"""A bounded pool of open files, each lent to one thread at a time."""

import atexit
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

MAX_IDLE = 32

_idle: list[tuple[str, Any]] = []  # least recently used first
_lock = threading.Lock()


@contextmanager
def borrowed(key: str, open_new: Callable[[], Any]) -> Iterator[Any]:
    """An open file for `key`. One that fails in use is closed, so that a retry starts afresh."""
    with _lock:
        place = next((i for i, (held, _) in enumerate(_idle) if held == key), None)
        handle = None if place is None else _idle.pop(place)[1]
    if handle is None:
        handle = open_new()
    try:
        yield handle
    except BaseException:
        handle.close()
        raise
    with _lock:
        _idle.append((key, handle))
        surplus = _idle.pop(0) if len(_idle) > MAX_IDLE else None
    if surplus:
        surplus[1].close()


def close_idle() -> None:
    with _lock:
        while _idle:
            _idle.pop()[1].close()


atexit.register(close_idle)
if hasattr(os, "register_at_fork"):
    # A child would share each file's position with its parent.
    os.register_at_fork(after_in_child=_idle.clear)
