"""What workers do with jobs. A claim is a job's id and attempt, and a later claim voids it."""

from collections.abc import Collection
from typing import Any

import sqlalchemy as sa

from headrace.api.jobs.database import DRAFTS, JOBS, storable
from headrace.api.jobs.job import Job, Status
from headrace.api.jobs.store import JobStore
from headrace_catalog.leases import has_ended, this_process

MOST_ATTEMPTS = 3

_RUNNING = JOBS.c.status == "running"


class Claims:
    def __init__(self, jobs: JobStore) -> None:
        self._jobs = jobs
        self._database = jobs.database
        self._now = jobs.database.now
        self._lease_end = self._now + jobs.settings.lease_s
        self._callback = {
            "callback_due_s": sa.case((JOBS.c.subscriber.is_not(None), self._now)),
            "callback_tries": 0,
        }

    def take(
        self, processes: Collection[str], *, only_quick: bool = False, last_attempts: bool = True
    ) -> Job | None:
        """The oldest waiting job of the owners who have the fewest running."""
        waiting = [JOBS.c.status == "accepted", JOBS.c.process.in_(processes)]
        if only_quick:
            waiting.append(JOBS.c.is_quick)
        if not last_attempts:
            waiting.append(JOBS.c.lost_attempts < MOST_ATTEMPTS - 1)
        if not self._database.read(sa.select(JOBS.c.id).where(*waiting).limit(1)):
            return None  # An idle worker takes no lock.
        other = JOBS.alias()
        busy = sa.select(sa.func.count()).where(
            other.c.owner == JOBS.c.owner, other.c.status == "running"
        )
        first = sa.select(JOBS.c.id).where(*waiting).order_by(busy.scalar_subquery(), JOBS.c.number)
        with self._database.transaction(alone=True) as connection:
            chosen = JOBS.c.id == connection.scalar(first.limit(1))
            taking = JOBS.update().where(chosen, *waiting)
            taking = taking.values(
                status="running",
                message="Starting",
                started_s=sa.func.coalesce(JOBS.c.started_s, self._now),
                updated_s=self._now,
                **self._new_claim(),
                **self._callback,
            )
            row = connection.execute(taking.returning(JOBS)).first()
        return Job.of(row) if row else None

    def take_abandoned(self) -> Job | None:
        """A job whose worker is silent or known to be gone, to be given back or ended."""
        is_late = JOBS.c.lease_until_s < self._now
        held = sa.select(JOBS.c.id, JOBS.c.attempt, JOBS.c.holder, is_late.label("is_late"))
        for row in self._database.read(held.where(JOBS.c.lease_until_s.is_not(None))):
            if row.is_late or has_ended(row.holder):
                taking = _held(row.id, row.attempt).where(is_late if row.is_late else sa.true())
                with self._database.transaction() as connection:
                    taking = taking.values(self._new_claim())
                    if taken := connection.execute(taking.returning(JOBS)).first():
                        return Job.of(taken)
        return None

    def renew(self, job: Job, progress: int, message: str) -> Status | None:
        """The job's status, or None if the claim is void."""
        renewal = _held(job.id, job.attempt).values(
            lease_until_s=self._lease_end,
            progress=sa.case((JOBS.c.progress < progress, progress), else_=JOBS.c.progress),
            message=sa.case((_RUNNING, storable(message)), else_=JOBS.c.message),
            updated_s=sa.case((_RUNNING, self._now), else_=JOBS.c.updated_s),
        )
        with self._database.transaction() as connection:
            status: Status | None = connection.scalar(renewal.returning(JOBS.c.status))
        return status

    def permit_writing(self, job: Job, run_id: str, *, reserve: bool = False) -> bool:
        """Note a run of the job's, unless the job has been dismissed or has passed to another.

        With `reserve`, it is about to be published as the result. Every later attempt then looks
        for that run, or else writes under the same id, which the catalog takes only once.
        """
        permit = _held(job.id, job.attempt).where(_RUNNING)
        permit = permit.values(reserved_run_id=run_id if reserve else JOBS.c.reserved_run_id)
        known = sa.select(DRAFTS).where(DRAFTS.c.job_id == job.id, DRAFTS.c.run_id == run_id)
        with self._database.transaction() as connection:
            if not connection.execute(permit).rowcount:
                return False
            if not connection.execute(known).first():
                connection.execute(DRAFTS.insert().values(job_id=job.id, run_id=run_id))
        return True

    def succeed(self, job: Job, run_id: str) -> Job | None:
        return self._end(job, status="successful", message="Finished", progress=100, run_id=run_id)

    def fail(self, job: Job, problem: dict[str, Any]) -> Job | None:
        problem = problem | {"detail": storable(problem["detail"])}
        return self._end(job, status="failed", message=problem["detail"], problem=problem)

    def give_back(self, job: Job, *, is_lost: bool) -> Job | None:
        """Back to the queue. An attempt that was stopped in good order does not count."""
        return self._let_go(
            job,
            status="accepted",
            message="Waiting to start again, since its worker stopped",
            lost_attempts=JOBS.c.lost_attempts + int(is_lost),
            callback_due_s=None,
        )

    def _end(self, job: Job, **values: Any) -> Job | None:
        return self._let_go(job, finished_s=self._now, **self._callback, **values)

    def _let_go(self, job: Job, **values: Any) -> Job | None:
        """The job as it then stands; None if the claim is void. A dismissed job stays so."""
        held = _held(job.id, job.attempt)
        with self._database.transaction() as connection:
            connection.execute(held.where(_RUNNING).values(updated_s=self._now, **values))
            release = held.values(lease_until_s=None, holder=None)
            row = connection.execute(release.returning(JOBS)).first()
            if row and row.finished_s and (row.status != "successful" or row.attempt > 1):
                drafts = DRAFTS.update().where(DRAFTS.c.job_id == job.id)
                connection.execute(drafts.values(removal_due_s=self._now))
        self._jobs.announce_change()
        return Job.of(row) if row else None

    def _new_claim(self) -> dict[str, Any]:
        return {
            "attempt": JOBS.c.attempt + 1,
            "lease_until_s": self._lease_end,
            "holder": this_process(),
        }


def _held(job_id: str, attempt: int) -> sa.Update:
    return JOBS.update().where(
        JOBS.c.id == job_id, JOBS.c.attempt == attempt, JOBS.c.lease_until_s.is_not(None)
    )
