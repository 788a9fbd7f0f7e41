"""A process that does to its worker what real ones do only by accident."""

import os
import signal
import time
from functools import partial
from pathlib import Path
from typing import Literal

from headrace.process.definition import Process, Result
from headrace.process.inputs import Inputs
from headrace.process.stopping import stop_if_cancelled
from headrace_catalog import locations
from headrace_catalog.confinement import current


class AwkwardInputs(Inputs):
    act: Literal["hoard", "ignore-stop", "die-after-publishing", "die-before-item", "tasks"]
    notes: str = ""


def run(inputs, context):
    with context.catalog.draft("awkward") as draft:
        locations.write_bytes(draft.url("a.csv"), b"a\n")
        if inputs.act == "hoard":
            _hoard = b"x" * 650_000_000
            time.sleep(60)
        if inputs.act == "ignore-stop":
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
            context.progress("Stuck", 0, 1)
            time.sleep(60)
        if inputs.act == "tasks":
            context.compute([partial(_task, inputs.notes, n) for n in range(500)], "Tasks")
        if inputs.act == "die-before-item" and not Path(inputs.notes).exists():
            Path(inputs.notes).write_text(draft.id)
            context.catalog.before_publishing(draft)
            os.kill(os.getpid(), signal.SIGKILL)
        published = draft.publish(inputs={}, checksums={}, summary={}, warnings=[])
        if inputs.act == "die-after-publishing":
            os.kill(os.getpid(), signal.SIGKILL)
    return Result(run=published)


def _task(folder, number):
    Path(folder, f"{number}.begun").write_text(current().owner)
    try:
        for _ in range(6000 if number else 1):
            stop_if_cancelled()
            time.sleep(0.01)
    finally:
        Path(folder, f"{number}.ended").touch()


AWKWARD = Process(
    name="awkward",
    summary="Misbehave.",
    inputs=AwkwardInputs,
    function="tests.services.api.jobs.awkward_process:run",
    outputs={"a.csv": "Nothing."},
)
