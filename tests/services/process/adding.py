"""A small process for testing the frame: it adds up the numbers in text files."""

import errno
import threading
from dataclasses import dataclass
from functools import partial
from typing import Literal

from pydantic import Field

from headrace.process.definition import Process, Result
from headrace.process.inputs import Inputs, Location, Locations
from headrace_catalog import locations

RELEASE = threading.Event()


class AddingInputs(Inputs):
    files: Locations = Field(min_length=1)
    """Files that each hold a number."""
    offset_m: float = Field(default=0, gt=-100)
    """Added to the sum."""
    factor: float | Location | None = None
    """A number, or a file that holds one."""
    label: str = "plain"
    """Shown with the result."""
    rounded: bool = False
    """Round the sum."""
    trouble: Literal["bug", "full-disk", "wait"] | None = None
    """What goes wrong."""


@dataclass(frozen=True, kw_only=True)
class AddingResult(Result):
    def preview(self):
        import pandas as pd

        return pd.DataFrame([dict(self.summary)])


def read_number(url):
    return float(locations.read_bytes(url))


def run(inputs, context):
    numbers = context.compute([partial(read_number, url) for url in inputs.files], "Reading")
    factor = read_number(inputs.factor) if isinstance(inputs.factor, str) else inputs.factor
    total = sum(numbers) * (factor or 1) + inputs.offset_m
    with context.catalog.draft("adding") as draft:
        print("A library's chatter")
        locations.write_bytes(draft.url("total.csv"), f"{total}".encode())
        locations.write_bytes(locations.join(draft.url("grid.zarr"), "zarr.json"), b"{}")
        if inputs.trouble == "bug":
            raise RuntimeError("an internal detail")
        if inputs.trouble == "full-disk":
            raise OSError(errno.ENOSPC, "No space left on device")
        while inputs.trouble == "wait" and not RELEASE.wait(0.01):
            context.progress("Waiting")
        summary = {
            "total": round(total) if inputs.rounded else total,
            "label": inputs.label,
            "unknown": float("nan"),
        }
        warnings = [f"About {inputs.label}"]
        return AddingResult(
            run=draft.publish(inputs=inputs, checksums={}, summary=summary, warnings=warnings)
        )


ADDING = Process(
    name="adding",
    summary="Add up numbers.",
    inputs=AddingInputs,
    function=f"{__name__}:run",
    outputs={"total.csv": "The sum", "grid.zarr": "A folder"},
    example={"files": ["a.txt"]},
)
