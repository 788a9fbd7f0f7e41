"""Takes jobs from the store and runs each in a child process."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from functools import partial

from headrace.api.jobs.attempt import Attempt
from headrace.api.jobs.children import preload
from headrace.api.jobs.claims import Claims
from headrace.api.jobs.expiry import Expiry
from headrace.api.jobs.store import JobStore
from headrace.api.operations.logs import logging_job
from headrace.api.settings import ServiceSettings
from headrace.process.definition import Process
from headrace_catalog.errors import HeadraceError

_POLL_S = 0.25
_REST_AFTER_FAILURE_S = 2
_LAST_WORDS_S = 12
_log = logging.getLogger("headrace.jobs")


class Worker:
    """Runs `settings.workers` jobs at a time, and one quick job beside them.

    With no workers, it only gives back abandoned jobs and removes old ones.
    """

    def __init__(
        self, settings: ServiceSettings, jobs: JobStore, processes: Mapping[str, Process]
    ) -> None:
        self._settings = settings
        self._jobs = jobs
        self._processes = dict(processes)
        self._claims = Claims(jobs)
        self._attempts: list[Attempt] = []
        self._taking = threading.Lock()
        self._threads: list[threading.Thread] = []
        self._is_preloaded = threading.Event()
        self._closing = threading.Event()
        self._closed = threading.Event()

    def start(self) -> None:
        """Returns at once."""
        expiry = Expiry(self._jobs)
        self._repeat(self._recover_abandoned, 0.5, self._closing)
        self._repeat(expiry.remove_runs, 0.5, self._closing)
        self._repeat(expiry.forget_jobs, min(60, expiry.keep_s / 10), self._closing)
        self._repeat(expiry.remove_uploads, min(3600, expiry.keep_s / 10), self._closing)
        if self._settings.workers:
            threading.Thread(target=self._preload, name="headrace-preload", daemon=True).start()
            self._repeat(self._renew, _POLL_S, self._closed)
            for only_quick in [False] * self._settings.workers + [True]:
                self._repeat(partial(self._run_next, only_quick=only_quick), 0, self._closing)

    def stop(self, grace_s: float = 0) -> None:
        """Take no more jobs. Those still running after `grace_s` go back to the queue."""
        deadline = time.monotonic() + grace_s
        with self._taking:
            self._closing.set()
        self._jobs.announce_change()
        try:
            while self._attempts and time.monotonic() < deadline:
                time.sleep(0.02)
        finally:
            for attempt in list(self._attempts):
                attempt.stop()
            deadline = time.monotonic() + _LAST_WORDS_S
            while self._attempts and time.monotonic() < deadline:
                time.sleep(0.02)
            self._closed.set()
            for thread in self._threads:
                thread.join(max(0, min(1, deadline - time.monotonic())))

    def is_alive(self) -> bool:
        return bool(self._threads) and all(thread.is_alive() for thread in self._threads)

    def _repeat(self, action: Callable[[], None], every_s: float, until: threading.Event) -> None:
        def keep_at_it() -> None:
            while not until.is_set():
                try:
                    action()
                except Exception as error:
                    _report(error)
                    until.wait(min(_REST_AFTER_FAILURE_S, self._settings.lease_s / 5))
                until.wait(every_s)

        self._threads.append(threading.Thread(target=keep_at_it, name="headrace-jobs", daemon=True))
        self._threads[-1].start()

    def _preload(self) -> None:
        try:
            preload(self._processes.values())
        except Exception as error:  # Each job then fails with a reason, and does not wait for good.
            _report(error)
        self._is_preloaded.set()

    def _run_next(self, *, only_quick: bool) -> None:
        if not self._is_preloaded.wait(0.05):
            return
        if (attempt := self._take(only_quick=only_quick)) is None:
            if not self._closing.is_set():
                self._jobs.await_change(_POLL_S)
            return
        try:
            with logging_job(attempt.job.id):
                try:
                    attempt.run(self._processes[attempt.job.process])
                except Exception as error:
                    _report(error)
                    attempt.recover("its worker could not run it")
        finally:
            self._attempts.remove(attempt)

    def _take(self, *, only_quick: bool) -> Attempt | None:
        with self._taking:
            if self._closing.is_set():
                return None
            # A job that kills its worker has cost its neighbours as many attempts as itself.
            last_attempts = not any(attempt.is_last for attempt in list(self._attempts))
            job = self._claims.take(
                list(self._processes), only_quick=only_quick, last_attempts=last_attempts
            )
            if job is None:
                return None
            self._attempts.append(attempt := Attempt(job, self._claims, self._settings))
            return attempt

    def _renew(self) -> None:
        for attempt in list(self._attempts):
            attempt.renew()

    def _recover_abandoned(self) -> None:
        while job := self._claims.take_abandoned():
            with logging_job(job.id):
                Attempt(job, self._claims, self._settings).recover("its worker died or fell silent")


def _report(error: Exception) -> None:
    if isinstance(error, HeadraceError):
        _log.warning("%s", error, extra={"cause": getattr(error.__cause__, "orig", None)})
    else:
        _log.error("Unexpected failure", exc_info=error)
