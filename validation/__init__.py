"""Scripts that print the real-data scores which the docs quote."""

import os
import sys
from pathlib import Path

STUDIES = Path(__file__).parents[1] / "examples" / "data"


def shared_data() -> Path:
    """The folder of real data that may not be redistributed."""
    if not (folder := os.environ.get("HEADRACE_DATA")):
        sys.exit("Set HEADRACE_DATA to the folder of real test data.")
    return Path(folder)
