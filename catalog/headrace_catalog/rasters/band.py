"""One band of one file, as its header describes it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS


@dataclass(eq=False, kw_only=True)
class Band(ABC):
    url: str
    crs: CRS | None
    transform: Affine | None
    height: int
    width: int
    dtype: np.dtype[Any]
    nodata: tuple[float, ...] = ()
    scale: float = 1.0
    offset: float = 0.0
    unit: str = ""
    #: Which variable this is, in a file that may hold several.
    part: str = ""
    paletted: bool = False
    #: How many bands the file has, an alpha band aside.
    count: int = 1
    #: Every file or folder whose content decides the values.
    files: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @abstractmethod
    def read(self, rows: slice, cols: slice) -> tuple[NDArray[Any], NDArray[np.bool_] | None]:
        """A fresh array of stored values, and where a mask other than `nodata` hides them."""
