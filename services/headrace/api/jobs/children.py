"""Starts, measures and ends the processes in which jobs run."""

import multiprocessing
import sys
import tempfile
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import psutil

from headrace.api.jobs.child import Order, work
from headrace.process.definition import Process

# Children are forked from a process that has imported the libraries, and has no threads of ours.
_STARTER: Any = multiprocessing.get_context("forkserver" if sys.platform == "linux" else "spawn")
# Starting a process polls all the others, which is not safe beside another thread's `join`.
_bookkeeping = threading.Lock()
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def preload(processes: Iterable[Process]) -> None:
    """Returns once children start quickly. Plug-ins are left out, since one may be broken."""
    modules = {process.function.partition(":")[0] for process in processes}
    ours = sorted(module for module in modules if module.startswith("headrace."))
    # A child runs the imports of the command's script again.
    script = [name for name in ("headrace.cli",) if name in sys.modules]
    libraries = [f"{__package__}.libraries"] if ours else []
    if _STARTER.get_start_method() == "forkserver":
        _STARTER.set_forkserver_preload([work.__module__, *script, *ours, *libraries])
        first = _STARTER.Process(target=int)
        with _bookkeeping:
            first.start()
            first.join()


class Child:
    def __init__(self, order: Order) -> None:
        self.pipe, far_end = _STARTER.Pipe()
        lifeline_end, self._lifeline = _STARTER.Pipe(duplex=False)
        # Ours to remove, since a child that is killed cannot.
        self._scratch = tempfile.TemporaryDirectory(prefix="headrace-", ignore_cleanup_errors=True)
        arguments = (order, far_end, lifeline_end, self._scratch.name)
        self._process = _STARTER.Process(target=work, args=arguments)
        with far_end, lifeline_end, _bookkeeping:
            self._process.start()
        # Unlike a bare process id, this never signals a stranger that has inherited the number.
        self._handle = None
        self._offspring: list[psutil.Process] = []
        self._searched = time.monotonic()
        with suppress(psutil.Error):
            self._handle = psutil.Process(self._process.pid)

    def memory_bytes(self) -> int:
        if time.monotonic() - self._searched > 1:  # The search reads every process's record.
            self._find_offspring()
        total = 0
        for member in filter(None, [self._handle, *self._offspring]):
            with suppress(psutil.Error):
                total += member.memory_info().rss
        return total

    def ask_to_stop(self) -> None:
        with suppress(psutil.Error):
            if self._handle:
                self._handle.terminate()

    def end(self) -> int | None:
        """Kill it if need be, with all that it has started. Gives its exit code."""
        self._find_offspring()
        for member in filter(None, [self._handle, *self._offspring]):
            with suppress(psutil.Error):
                member.kill()
        with _bookkeeping:
            self._process.join(10)
            exit_code: int | None = self._process.exitcode
            if exit_code is not None:
                self._process.close()
        self._lifeline.close()
        self.pipe.close()
        self._scratch.cleanup()
        return exit_code

    def _find_offspring(self) -> None:
        self._searched = time.monotonic()
        with suppress(psutil.Error):
            if self._handle:
                self._offspring = self._handle.children(recursive=True)


@cache
def usable_memory_bytes() -> int:
    """The machine's memory, or the container's if that is less."""
    limits = [int(psutil.virtual_memory().total)]
    for path in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits)
