"""Keeping SciPy's OpenBLAS to one thread while it works on small matrices.

Its threads spin while they wait, so beside our own tasks they make a fit several times slower.
"""

import ctypes
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from scipy.linalg import cython_lapack

_lock = threading.Lock()
_holders: list[int] = []  # for each, the number of threads to go back to


def _controls() -> tuple[Callable[[], int], Callable[[int], object]]:
    for prefix in ("scipy_openblas", "openblas"):
        with suppress(OSError, AttributeError):
            library = ctypes.CDLL(cython_lapack.__file__)
            return library[f"{prefix}_get_num_threads"], library[f"{prefix}_set_num_threads"]
    # Any other BLAS is left as it is.
    return lambda: 1, lambda _: None


thread_count, _set_thread_count = _controls()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The setting is the whole process's, so the last to leave restores it."""
    with _lock:
        _holders.append(_holders[0] if _holders else thread_count())
        _set_thread_count(1)
    try:
        yield
    finally:
        with _lock:
            before = _holders.pop()
            if not _holders:
                _set_thread_count(before)
