"""Values as people read them."""

import math
from collections.abc import Callable, Collection
from itertools import islice
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

# A format specification (".1f"), a template ("{:.1f} m") or a function.
Format: TypeAlias = str | Callable[[Any], str]
MOST_NAMED = 5


def show(value: Any, style: Format | None = None) -> str:
    """`value` as text. A missing value is empty, and numbers keep about three digits."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if callable(style):
        return style(value)
    if isinstance(value, str):
        return value
    if style is not None:
        return style.format(value) if "{" in style else format(value, style)
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{int(value):,}"
    if isinstance(value, Real):
        return _rounded(float(value))
    return str(value)


def default_format(column: str) -> Format | None:
    """Coordinates keep a metre's precision, and identifiers take no thousands separator."""
    last_word = column.lower().replace("_", " ").rpartition(" ")[2]
    if last_word in ("lon", "lat", "longitude", "latitude"):
        return ".5f"
    return str if last_word in ("id", "year") else None


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Collection[Any], separator: str = ", ") -> str:
    """The first few items, and how many more there are."""
    more = f" and {len(items) - MOST_NAMED:,} more" if len(items) > MOST_NAMED else ""
    return separator.join(map(str, islice(items, MOST_NAMED))) + more


def _rounded(number: float) -> str:
    size = abs(number)
    if size == 0:
        return "0"
    if not 1e-5 <= size < 1e15:
        return f"{number:.3g}"
    decimals = 0 if size >= 1000 else max(1, 2 - math.floor(math.log10(size)))
    return f"{number:,.{decimals}f}"
