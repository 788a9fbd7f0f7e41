"""Jobs, held in memory. Their runs outlive the server in the catalog."""

import threading
import uuid
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Literal

from headrace.api.problems import NoSuchJobError, problem_of
from headrace.process.context import Context
from headrace.process.definition import Process
from headrace.process.execution import execute
from headrace.process.inputs import Inputs
from headrace_catalog.errors import UnavailableError
from headrace_catalog.runs import Catalog, Run

MOST_RUNNING_JOBS = 2
MOST_UNFINISHED_JOBS = 32
MOST_REMEMBERED_JOBS = 1000


@dataclass(kw_only=True)
class Job:
    process: Process
    outputs: tuple[str, ...]  # Those that were asked for; none means all.
    id: str = field(default_factory=lambda: str(uuid.uuid4()))
    status: Literal["accepted", "running", "successful", "failed"] = "accepted"
    message: str = "Waiting for its turn"
    created: datetime = field(default_factory=lambda: datetime.now(UTC))
    started: datetime | None = None
    finished: datetime | None = None
    run: Run | None = None
    problem: dict[str, Any] | None = None
    ended: threading.Event = field(default_factory=threading.Event)


class Jobs:
    """Runs a few jobs at a time, always with the operator's catalog and scheduler."""

    def __init__(self, catalog: Catalog, scheduler: str | None = None) -> None:
        self.catalog = catalog
        self._scheduler = scheduler
        self._jobs: dict[str, Job] = {}
        self._lock = threading.Lock()
        self._closing = False
        self._pool = ThreadPoolExecutor(MOST_RUNNING_JOBS, "headrace-job")

    def submit(self, process: Process, inputs: Inputs, outputs: tuple[str, ...] = ()) -> Job:
        job = Job(process=process, outputs=outputs)
        with self._lock:
            self._stop_if_closing()
            ended = [old.id for old in self._jobs.values() if old.ended.is_set()]
            if len(self._jobs) - len(ended) >= MOST_UNFINISHED_JOBS:
                raise UnavailableError(
                    f"{MOST_UNFINISHED_JOBS} jobs are already waiting or running. Try again later."
                )
            if len(self._jobs) >= MOST_REMEMBERED_JOBS:
                del self._jobs[ended[0]]
            self._jobs[job.id] = job
            self._pool.submit(self._work, job, inputs)
        return job

    def get(self, job_id: str) -> Job:
        if (job := self._jobs.get(job_id)) is None:
            raise NoSuchJobError(f"There is no job {job_id!r}. Jobs are forgotten at a restart.")
        return job

    def newest_first(self) -> list[Job]:
        with self._lock:
            return list(reversed(self._jobs.values()))

    def close(self) -> None:
        """Stop each job at its next step, so that it removes its draft."""
        with self._lock:
            self._closing = True
        self._pool.shutdown()

    def _stop_if_closing(self) -> None:
        if self._closing:
            raise UnavailableError("The server is stopping. Try again once it is back.")

    def _work(self, job: Job, inputs: Inputs) -> None:
        def note(step: str, done: int, total: int) -> None:
            self._stop_if_closing()
            job.message = f"{step} ({done} of {total})" if total else step

        job.started, job.status = datetime.now(UTC), "running"
        try:
            note("Starting", 0, 0)
            context = Context(catalog=self.catalog, scheduler=self._scheduler, on_progress=note)
            with context:
                job.run = execute(job.process, inputs, context).run
        except BaseException as error:
            job.problem = problem_of(error)
        job.finished = datetime.now(UTC)
        job.message = job.problem["detail"] if job.problem else "Finished"
        job.status = "failed" if job.problem else "successful"
        job.ended.set()
