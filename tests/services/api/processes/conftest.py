import pytest

from tests.services.api.fake_process import FAKE
from tests.services.api.processes.by_hand import run_next


@pytest.fixture
def client(make_client, monkeypatch):
    """A job runs when a request waits for it, and otherwise stays accepted."""
    client = make_client({"fake": FAKE}, workers=0)
    monkeypatch.setattr(client.service.jobs, "wait", lambda *_: run_next(client.service))
    return client
