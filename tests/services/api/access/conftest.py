"""A service with the tokens alice, bob and boss (an operator), and no worker."""

import io
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from headrace.api.access.callers import Caller
from headrace.api.access.uploads import Uploads
from headrace.api.application import create_app
from headrace.api.jobs.store import JobStore
from headrace.api.service import Service
from headrace.api.settings import ServiceSettings
from headrace_catalog import locations
from tests.services.api.fake_process import FAKE

NAMES = ("alice", "bob", "boss")


@pytest.fixture
def guarded(tmp_path):
    """Makes one from settings. It has `service`, `nobody`, and a person for each token."""

    def make(**options):
        defaults = {
            "catalog": str(tmp_path / "catalog"),
            "database_url": f"sqlite:///{tmp_path / 'jobs.sqlite'}",
            "tokens": ",".join(f"{name}:{name}-0123456789abcdef" for name in NAMES),
            "operators": ["boss"],
        }
        settings = ServiceSettings(**defaults | options)
        jobs = JobStore(settings)
        stack.callback(jobs.close)
        service = Service(
            settings=settings, processes={"fake": FAKE}, jobs=jobs, uploads=Uploads(settings)
        )
        app = create_app(service)
        people = {name: Person(service, app, name) for name in NAMES}
        return SimpleNamespace(service=service, app=app, nobody=app.test_client(), **people)

    with ExitStack() as stack:
        yield make


class Person:
    def __init__(self, service, app, name):
        self.service = service
        self.caller = Caller.of_token(name, is_operator=name == "boss")
        self.http = app.test_client()
        self.http.environ_base["HTTP_AUTHORIZATION"] = f"Bearer {name}-0123456789abcdef"

    def upload(self, files):
        parts = [(io.BytesIO(data), name) for name, data in files.items()]
        return self.http.post("/uploads", data={"file": parts})

    def make_run(self, *used, key=None):
        with self.service.catalog_for(self.caller).draft("fake", key=key) as draft:
            locations.write_bytes(draft.url("total.csv"), b"1")
            return draft.publish(inputs={}, checksums={}, summary={}, warnings=[], used=used)
