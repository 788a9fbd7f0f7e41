"""The process in which one attempt at a job runs. It has no connection to the database.

It tells its worker `(kind, *facts)`: progress, draft, publish, and at last success or failure.
"""

import os
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

from headrace.api.jobs.job import Job
from headrace.api.operations.logs import configure_logs
from headrace.api.problems import problem_of
from headrace.process.context import Context
from headrace.process.definition import Process
from headrace.process.execution import execute
from headrace.process.validation import check_options
from headrace_catalog.confinement import Confinement, confine_process
from headrace_catalog.runs import Catalog, Draft


@dataclass(frozen=True, kw_only=True)
class Order:
    job: Job
    process: Process
    catalog: str
    scheduler: str | None
    log_level: str
    environment: Mapping[str, str]


class Stopped(SystemExit):
    """The worker wants the work to end. Like Ctrl-C, it leaves a terrain's finished passes."""


def work(order: Order, pipe: Connection, lifeline: Connection, scratch: str) -> None:
    _die_with_worker(lifeline)
    os.environ.clear()
    os.environ.update(order.environment)
    os.environ["TMPDIR"] = tempfile.tempdir = scratch
    configure_logs(order.log_level, job_id=order.job.id)
    worker = _WorkerLink(pipe)
    signal.signal(signal.SIGTERM, _stop)
    outcome: tuple[str, Any]
    try:
        outcome = "success", _run(order, worker)
    except Stopped:
        outcome = "stopped", None
    except BaseException as error:
        outcome = "failure", problem_of(error)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    worker.tell(*outcome)


def _run(order: Order, worker: "_WorkerLink") -> str:
    def note(step: str, done: int, total: int) -> None:
        worker.tell("progress", str(step), int(done), int(total))

    confine_process(Confinement.model_validate(order.job.confinement))
    inputs = check_options(order.process.inputs, order.job.inputs)
    catalog = _JobCatalog(order.catalog, order.job, worker)
    with Context(catalog=catalog, scheduler=order.scheduler, on_progress=note) as context:
        return execute(order.process, inputs, context).run.id


class _WorkerLink:
    def __init__(self, pipe: Connection) -> None:
        self._pipe = pipe
        self._turn = threading.RLock()

    def tell(self, *message: object) -> None:
        with self._turn:
            self._pipe.send(message)

    def ask_leave(self, *message: object) -> None:
        with self._turn:
            self.tell(*message)
            if not self._pipe.recv():
                raise Stopped


class _JobCatalog(Catalog):
    """Writes nothing that the jobs' database does not know of."""

    def __init__(self, url: str, job: Job, worker: _WorkerLink) -> None:
        super().__init__(url, owner=job.owner)
        self.job = job.id
        self._process = job.process
        self._worker = worker
        # A terrain's id comes from its content, so it is the same in each attempt by itself.
        self._reserved = None if job.process == "terrain" else job.reserved_run_id

    @contextmanager
    def draft(
        self, process: str, *, key: str | None = None, resume: bool = False
    ) -> Iterator[Draft]:
        if process == self._process and self._reserved:
            key, self._reserved = self._reserved.removeprefix(f"{process}-"), None
        with super().draft(process, key=key, resume=resume) as draft:
            yield draft

    @contextmanager
    def using(self, run_id: str) -> Iterator[None]:
        with super().using(run_id):
            if self._process == "terrain":  # Its result, which must outlast this lease.
                self._worker.ask_leave("draft", run_id)
            yield

    def before_writing(self, draft: Draft) -> None:
        self._worker.ask_leave("draft", draft.id)

    def before_publishing(self, draft: Draft) -> None:
        self._worker.ask_leave("publish" if draft.process == self._process else "draft", draft.id)


def _stop(*_: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # The tidying up is not to be interrupted.
    raise Stopped


def _die_with_worker(lifeline: Connection) -> None:
    """Nothing is ever sent on the lifeline. It closes when the worker ends, in whatever way."""
    if sys.platform != "win32":
        import fcntl

        os.setsid()  # Ctrl-C is for the worker, which decides what becomes of the job.
        # SIGIO ends the whole group, even while a library keeps Python's lock to itself.
        with suppress(OSError):
            fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpid())
            fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
    # When memory runs out, Linux is to take the job and not the server.
    with suppress(OSError), open("/proc/self/oom_score_adj", "w") as score:
        score.write("1000")

    def watch() -> None:
        with suppress(OSError):
            lifeline.poll(None)
        if sys.platform != "win32":
            os.killpg(os.getpid(), signal.SIGKILL)
        os._exit(1)

    threading.Thread(target=watch, name="headrace-lifeline", daemon=True).start()
