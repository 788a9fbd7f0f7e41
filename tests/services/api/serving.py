"""Real `headrace` commands as child processes, with the process `fake` installed."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).parents[3]


def install_fake(folder):
    """The variables with which a child finds `fake` as it would a plug-in."""
    record = folder / "headrace_fake-0.dist-info"
    record.mkdir(parents=True, exist_ok=True)
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: headrace-fake\nVersion: 0\n")
    entry = "[headrace.processes]\nfake = tests.services.api.fake_process:FAKE\n"
    (record / "entry_points.txt").write_text(entry)
    return {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)])}


def eventually(find, timeout_s=60):
    """What `find` returns, once that is true."""
    deadline = time.monotonic() + timeout_s
    while not (found := find()):
        assert time.monotonic() < deadline, "It did not happen in time"
        time.sleep(0.05)
    return found


class Command:
    """A program in a process group of its own. Its output goes to files in `folder`."""

    def __init__(self, arguments, folder, env):
        folder.mkdir(parents=True)
        self.stdout, self.stderr = folder / "stdout", folder / "stderr"
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        with self.stdout.open("w") as out, self.stderr.open("w") as err:
            self.process = subprocess.Popen(
                list(map(str, arguments)),
                env={**os.environ, "PATH": path, **env},
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                start_new_session=True,
            )

    @property
    def url(self):
        """Waits until `headrace serve` listens."""

        def announced():
            found = re.search(r"Serving at (\S+) ", self.stdout.read_text())
            assert found or self.process.poll() is None, self.stderr.read_text()
            return found

        return eventually(announced)[1]

    def log(self):
        lines = self.stderr.read_text().split("\n")[:-1]
        return [json.loads(line) for line in lines if line.startswith("{")]

    def kill(self):
        """SIGKILL for the program alone, not its children."""
        self.process.kill()
        self.process.wait()

    def close(self):
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
