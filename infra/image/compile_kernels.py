"""Fills Numba's cache by running every process's example. The image's build runs it."""

import os
import tempfile

from headrace.process.context import Context
from headrace.process.execution import execute
from headrace.process.registry import PROCESSES
from headrace.process.validation import validate
from headrace_catalog.runs import Catalog

# Changes to an example, each of which reaches kernels that it does not.
VARIANTS: dict[str, list[dict[str, object]]] = {}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["HEADRACE_CACHE"] = os.path.join(folder, "cache")
        catalog = Catalog(os.path.join(folder, "catalog"))
        for name, process in PROCESSES.items():
            for change in [{}, *VARIANTS.get(name, [])]:
                print(name, change or "", flush=True)
                inputs = validate(process.inputs, {**process.example, **change}, catalog)
                with Context(catalog=catalog) as context:
                    execute(process, inputs, context)


if __name__ == "__main__":
    main()
