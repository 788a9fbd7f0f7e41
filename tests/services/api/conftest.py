import itertools
import threading
from contextlib import ExitStack

import pytest

from headrace.api.settings import ServiceSettings
from headrace.process.registry import PROCESSES
from tests.services.api.fake_process import FAKE
from tests.services.api.serving import Command, install_fake


@pytest.fixture
def settings_of(tmp_path):
    """Settings with this test's own catalog."""
    return lambda **given: ServiceSettings(**{"catalog": str(tmp_path / "catalog"), **given})


@pytest.fixture
def make_client(settings_of):
    """A Flask test client of a service with these settings. It has `.service` and `.worker`.

    With `workers=0`, jobs stay accepted and no process is started, which is quicker.
    """
    from headrace.api.application import create_app
    from headrace.api.jobs.worker import Worker
    from headrace.api.service import Service

    def make(known=None, **given):
        service = Service.open(settings_of(**given), known or {"fake": FAKE, **PROCESSES})
        opened.callback(service.close)
        client = create_app(service).test_client()
        client.service = service
        client.worker = Worker(service.settings, service.jobs, service.processes)
        if service.settings.workers:
            client.worker.start()
            opened.callback(client.worker.stop)
        return client

    with ExitStack() as opened:
        yield make


@pytest.fixture
def client(make_client):
    return make_client()


@pytest.fixture
def service(client):
    return client.service


@pytest.fixture
def make_server(settings_of):
    """A real server on a thread of this process. It has `.url` and `.service`."""
    from headrace.api.server import Server

    def make(known=None, **given):
        settings = settings_of(**{"port": 0, "threads": 8, **given})
        server = Server(settings, known or {"fake": FAKE, **PROCESSES})
        server.thread = threading.Thread(target=server.run, daemon=True)
        server.thread.start()
        opened.callback(server.thread.join)
        opened.callback(server.stop)
        return server

    with ExitStack() as opened:
        yield make


@pytest.fixture
def start(tmp_path):
    """Starts any program, with `fake` installed, and kills it after the test."""
    numbers = itertools.count()

    def begin(*arguments, env=None):
        env = {**install_fake(tmp_path / "plugins"), **(env or {})}
        command = Command(arguments, tmp_path / f"command-{next(numbers)}", env)
        opened.callback(command.close)
        return command

    with ExitStack() as opened:
        yield begin


@pytest.fixture
def serve(start, tmp_path):
    """Starts `headrace serve` on a free port and this test's catalog. `.url` waits for it."""

    def begin(*options, env=None):
        env = {"HEADRACE_CATALOG": str(tmp_path / "catalog"), **(env or {})}
        return start("headrace", "serve", "--port", "0", *options, env=env)

    return begin
