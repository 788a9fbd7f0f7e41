"""Forgets old jobs, and removes the runs and uploads that nothing needs any more."""

import logging
from datetime import UTC, datetime, timedelta

import sqlalchemy as sa

from headrace.api.access.uploads import Uploads
from headrace.api.jobs.database import DRAFTS, JOBS
from headrace.api.jobs.store import JobStore
from headrace_catalog import locations
from headrace_catalog.errors import InputError
from headrace_catalog.leases import EXPIRY_S
from headrace_catalog.publishing import published_ids
from headrace_catalog.runs import Catalog

_BATCH = 200
_log = logging.getLogger("headrace.jobs")


class Expiry:
    """Every replica may do this at the same time."""

    def __init__(self, jobs: JobStore) -> None:
        self._jobs = jobs
        self._database = jobs.database
        self._catalog = Catalog(jobs.settings.catalog)
        self.keep_s = jobs.settings.keep_days * 86400
        # By then the catalog's leases of a process on another machine have run out.
        self._again_s = min(EXPIRY_S, self.keep_s)

    def forget_jobs(self) -> None:
        now = self._database.now
        old = sa.select(JOBS.c.id).where(
            JOBS.c.finished_s < now - self.keep_s, JOBS.c.lease_until_s.is_(None)
        )
        while ids := [row.id for row in self._database.read(old.limit(_BATCH))]:
            with self._database.transaction(alone=True) as connection:
                connection.execute(JOBS.delete().where(JOBS.c.id.in_(ids)))
                drafts = DRAFTS.update().where(DRAFTS.c.job_id.in_(ids))
                connection.execute(drafts.values(removal_due_s=now))

    def remove_runs(self) -> None:
        """Those of dismissed and forgotten jobs, and what broken attempts of the others left."""
        due = self._take_due()
        if not due:
            return
        statuses = sa.select(JOBS.c.id, JOBS.c.status).where(JOBS.c.id.in_({job for job, _ in due}))
        status = {row.id: row.status for row in self._database.read(statuses)}
        gone = [(job, run) for job, run in due if status.get(job, "dismissed") == "dismissed"]
        try:
            unwanted = {run for job, run in gone if self._has_made(job, run)}
            if unwanted:
                unwanted -= published_ids(self._catalog.url)
            waiting = self._needed(unwanted)
            waiting |= self._catalog.remove_unused(unwanted - waiting)
            waiting |= {run for _, run in due if not self._catalog.clean_run(run)}
        except InputError as error:  # A damaged or newer Item may be one that uses them.
            _log.warning("No old run can be removed: %s", error)
            return
        with self._database.transaction(alone=True) as connection:
            for job, run in due:
                this = (DRAFTS.c.job_id == job, DRAFTS.c.run_id == run)
                if run in waiting:
                    continue
                if job in status:
                    # Unless the job has been dismissed or forgotten meanwhile.
                    not_due_again = DRAFTS.c.removal_due_s > self._database.now
                    done = DRAFTS.update().where(*this, not_due_again)
                    connection.execute(done.values(removal_due_s=None))
                else:
                    connection.execute(DRAFTS.delete().where(*this))

    def remove_uploads(self) -> None:
        """A run keeps the uploads that it was made from."""
        uploads = Uploads(self._jobs.settings)
        if locations.names_in(uploads.url):
            # Jobs first: one that has just ended is then found among the runs.
            in_use = [self._jobs.files_in_use(), *(run.inputs for run in self._catalog.runs())]
            uploads.expire(datetime.now(UTC) - timedelta(seconds=self.keep_s), in_use)

    def _has_made(self, job_id: str, run_id: str) -> bool:
        """A terrain that a job began may have been finished, or made again, by someone else."""
        run = self._catalog.find(run_id)
        return run is not None and run.job == job_id

    def _take_due(self) -> list[tuple[str, str]]:
        """Each is put off, so that it comes again if this process dies or the run is in use."""
        now = self._database.now
        at_work = sa.select(JOBS.c.id).where(JOBS.c.lease_until_s.is_not(None))
        pair = (DRAFTS.c.job_id, DRAFTS.c.run_id)
        due = sa.select(*pair).where(DRAFTS.c.removal_due_s <= now, DRAFTS.c.job_id.not_in(at_work))
        due = due.order_by(DRAFTS.c.removal_due_s).limit(_BATCH)
        if not self._database.read(due):
            return []
        with self._database.transaction(alone=True) as connection:
            taken = [(row.job_id, row.run_id) for row in connection.execute(due)]
            put_off = DRAFTS.update().where(sa.tuple_(*pair).in_(taken))
            connection.execute(put_off.values(removal_due_s=now + self._again_s))
        return taken

    def _needed(self, run_ids: set[str]) -> set[str]:
        """Those that a job will read, or that another job has as its own, as a terrain can be."""
        if not run_ids:
            return set()
        named = "\n".join(self._jobs.files_in_use())
        results = sa.select(JOBS.c.run_id).where(JOBS.c.run_id.in_(run_ids))
        shared = sa.select(DRAFTS.c.run_id).join(JOBS, JOBS.c.id == DRAFTS.c.job_id)
        shared = shared.where(DRAFTS.c.run_id.in_(run_ids), JOBS.c.status != "dismissed")
        rows = self._database.read(results) + self._database.read(shared)
        return {row.run_id for row in rows} | {run_id for run_id in run_ids if run_id in named}
