"""Arrays that one task leaves for another, in the scratch folder of a draft."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from headrace_catalog import locations
from headrace_catalog.grid_store import compress, decompress

Arrays = tuple[NDArray[Any], ...]


@dataclass(frozen=True)
class StoredNotes:
    """A note is one file, written whole: a line of JSON, then a Blosc frame for each array."""

    url: str

    def __getitem__(self, name: str) -> Arrays:
        url = locations.join(self.url, name)
        data = locations.read_bytes(url)
        start = data.index(b"\n") + 1
        arrays = []
        for dtype, shape, size in json.loads(data[:start]):
            arrays.append(np.empty(shape, dtype))
            if size:
                decompress(memoryview(data)[start : start + size], arrays[-1], url)
            start += size
        return tuple(arrays)

    def __setitem__(self, name: str, arrays: Arrays) -> None:
        frames = [compress(values) if values.size else b"" for values in arrays]
        header = [(a.dtype.str, a.shape, len(f)) for a, f in zip(arrays, frames, strict=True)]
        data = b"".join([json.dumps(header).encode(), b"\n", *frames])
        locations.write_bytes(locations.join(self.url, name), data, durable=False)
