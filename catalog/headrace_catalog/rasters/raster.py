"""What every reader hands on: a grid whose windows can be read."""

import hashlib
import json
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from headrace_catalog.grid import Grid

Values: TypeAlias = NDArray[np.float32]

# Raise this when the same files would be read as other values, so that stored runs are not reused.
_READER_VERSION = 1


@dataclass(eq=False)
class Raster(ABC):
    """Lazy, picklable and safe to read from several threads."""

    grid: Grid
    fingerprint: str
    checksums: dict[str, str]
    warnings: list[str]
    #: The height at which the source is known to store the sea.
    sea_level_m: float | None = field(default=None, kw_only=True)
    #: The notice that the source's licence asks for.
    credit: str | None = field(default=None, kw_only=True)

    def __getitem__(self, window: tuple[slice, slice]) -> Values:
        """A fresh float32 array with NaN for nodata. Slices are clipped as NumPy clips them."""
        rows, cols = range(self.grid.height)[window[0]], range(self.grid.width)[window[1]]
        if rows.step != 1 or cols.step != 1:
            raise ValueError("A raster's windows have no step")
        if not rows or not cols:
            return np.empty((len(rows), len(cols)), np.float32)
        return np.ascontiguousarray(self._read(rows, cols))

    @abstractmethod
    def _read(self, rows: range, cols: range) -> Values: ...


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps([_READER_VERSION, parts], default=str).encode()).hexdigest()
