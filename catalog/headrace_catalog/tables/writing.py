"""CSV that a spreadsheet opens without running anything in it."""

from typing import Any

import pandas as pd

from headrace_catalog import locations

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")  # noqa: RUF001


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
    if isinstance(value, str) and (
        value.lstrip().startswith(_FORMULA_STARTS) or value.startswith(("\t", "\r"))
    ):
        return f"'{value}"
    return value
