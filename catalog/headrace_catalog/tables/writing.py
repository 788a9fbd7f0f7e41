"""CSV files that a spreadsheet opens without running anything in them."""

import re
from typing import Any

import pandas as pd

from headrace_catalog import locations

# Text that has apostrophes before a formula gets one more, so that reading can always drop one.
_NEEDS_PROTECTION = "'*(?:\\s*[-=+@＝＋－＠]|[\t\r\n])"  # noqa: RUF001
PROTECTED = f"^'({_NEEDS_PROTECTION})"

_could_run = re.compile(_NEEDS_PROTECTION).match


def write_csv(frame: pd.DataFrame, url: str) -> None:
    """Write UTF-8 without the index. Text that could be a formula gets a leading apostrophe."""
    safe = frame.copy(deep=False)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufmM":
            safe.isetitem(position, frame.iloc[:, position].astype(object).map(_inert))
    safe.columns = [_inert(name) for name in frame.columns]
    # With CRLF as the line end, both kinds of line break inside a cell get quoted.
    locations.write_bytes(url, safe.to_csv(index=False, lineterminator="\r\n").encode())


def _inert(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _could_run(value) else value
