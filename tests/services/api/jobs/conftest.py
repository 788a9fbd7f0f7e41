import time
from contextlib import ExitStack

import pytest

from headrace.api.jobs.store import JobStore
from headrace.api.jobs.worker import Worker
from headrace_catalog.confinement import Confinement
from headrace_catalog.runs import Catalog
from tests.postgresql import running_postgresql
from tests.services.api.fake_process import FAKE


class Queue:
    """A store, its catalog, and short ways to use them."""

    def __init__(self, settings, opened):
        self.settings, self._opened = settings, opened
        self.jobs = JobStore(settings)
        self.catalog = Catalog(settings.catalog)
        opened.callback(self.jobs.close)

    def submit(self, owner="ana", process=FAKE, subscriber=None, roots=(), **inputs):
        confinement = Confinement(catalog=self.catalog.url, owner=owner, roots=roots)
        inputs = process.inputs(**inputs)
        return self.jobs.submit(owner, process, inputs, confinement, subscriber=subscriber)

    def work(self, *processes):
        worker = Worker(self.settings, self.jobs, {one.name: one for one in processes or [FAKE]})
        worker.start()
        self._opened.callback(worker.stop)
        return worker

    def outcome(self, job):
        return self.jobs.wait(job.id, 90)

    def until(self, condition):
        deadline = time.monotonic() + 60
        while not (met := condition()):
            assert time.monotonic() < deadline, self.jobs.list()
            time.sleep(0.02)
        return met

    def until_working(self, job):
        self.until(lambda: " of " in self.jobs.get(job.id).message)


@pytest.fixture
def make_queue(settings_of):
    with ExitStack() as opened:
        yield lambda **given: Queue(settings_of(**given), opened)


@pytest.fixture(scope="session")
def _postgresql():
    with running_postgresql() as server:
        yield server


@pytest.fixture
def postgresql(_postgresql):
    """The one server, emptied."""
    import sqlalchemy as sa

    engine = sa.create_engine(_postgresql.url.replace("://", "+pg8000://"), poolclass=sa.NullPool)
    with engine.begin() as connection:
        connection.exec_driver_sql("DROP SCHEMA public CASCADE")
        connection.exec_driver_sql("CREATE SCHEMA public")
    return _postgresql


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)])
def make_either(request, make_queue):
    """`make_queue` on each kind of database."""
    url = request.getfixturevalue("postgresql").url if request.param == "postgresql" else None
    return lambda **given: make_queue(database_url=url, **given)
