"""A cheap process that a child process can load."""

import os
import signal
import time
from typing import Literal

from pydantic import Field

from headrace.process.definition import Process, Result
from headrace.process.inputs import Inputs, Locations
from headrace_catalog import locations
from headrace_catalog.errors import InputError


class FakeInputs(Inputs):
    number: float = Field(default=1, ge=-1000, le=1000)
    """A number to start from."""
    files: Locations | None = None
    """Files that each hold a number to add."""
    sleep_s: float = Field(default=0, ge=0, le=60)
    """How long to take, in ten steps."""
    fail: Literal["input", "bug", "kill"] | None = None
    """How to fail."""


def add(inputs, context):
    total = inputs.number + sum(float(locations.read_bytes(url)) for url in inputs.files or ())
    with context.catalog.draft("fake") as draft:
        for step in range(10):
            context.progress("Adding", step, 10)
            time.sleep(inputs.sleep_s / 10)
        if inputs.fail == "input":
            raise InputError("The number is wrong. Give another.")
        if inputs.fail == "bug":
            raise RuntimeError("secret detail")
        if inputs.fail == "kill":
            os.kill(os.getpid(), signal.SIGKILL)
        locations.write_bytes(draft.url("total.csv"), f"total\n{total}\n".encode())
        locations.write_bytes(draft.url("report.html"), f"<p>{total}</p>".encode())
        summary = {"total": total, "unknown": float("nan")}
        run = draft.publish(inputs=inputs.model_dump(), checksums={}, summary=summary, warnings=[])
    return Result(run=run)


FAKE = Process(
    name="fake",
    summary="Add numbers.",
    inputs=FakeInputs,
    function="tests.services.api.fake_process:add",
    outputs={"total.csv": "The sum.", "report.html": "The sum, on a page."},
    example={"number": 2},
)
