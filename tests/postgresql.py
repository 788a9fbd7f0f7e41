"""A PostgreSQL server of the tests' own, on loopback.

Use it with `from tests.postgresql import postgresql_url  # noqa: F401`.
"""

import glob
import os
import pwd
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager

import pytest


@pytest.fixture
def postgresql_url():
    """The URL of an empty database."""
    with running_postgresql() as server:
        yield server.url


@contextmanager
def running_postgresql():
    with tempfile.TemporaryDirectory(prefix="headrace-postgresql-") as folder:
        server = PostgreSQL(folder)
        try:
            server.start()
            yield server
        finally:
            server.stop()


class PostgreSQL:
    def __init__(self, folder):
        self._programs, self._folder, self._process = _programs(), folder, None
        self._how = {"cwd": folder, "stdout": subprocess.DEVNULL}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            user = pwd.getpwnam("nobody")
            os.chown(folder, user.pw_uid, user.pw_gid)
            self._how |= {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}
        options = ["-U", "headrace", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"]
        subprocess.run([f"{self._programs}/initdb", "data", *options], check=True, **self._how)
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self._address = ["-h", "127.0.0.1", "-p", str(probe.getsockname()[1])]
        self.url = f"postgresql://headrace@127.0.0.1:{self._address[-1]}/postgres"

    def start(self):
        command = [f"{self._programs}/postgres", "-D", "data", "-F", "-k", "", *self._address]
        self._process = subprocess.Popen(command, **self._how)
        deadline = time.monotonic() + 60
        while subprocess.call([f"{self._programs}/pg_isready", "-q", "-Uheadrace", *self._address]):
            if self._process.poll() is not None or time.monotonic() > deadline:
                pytest.fail("PostgreSQL did not start")
            time.sleep(0.05)

    def stop(self):
        if self._process:
            self._process.send_signal(signal.SIGINT)
            self._process.wait(60)


def _programs():
    found = [*glob.glob("/usr/lib/postgresql/*/bin/initdb"), shutil.which("initdb")]
    if not found[0]:
        stop = pytest.fail if os.environ.get("HEADRACE_REQUIRE_DATA") else pytest.skip
        stop("PostgreSQL's initdb is not installed")
    return os.path.dirname(os.path.realpath(found[0]))
