"""Remembers which layers each run has, and keeps the lately used ones ready."""

import threading
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import NamedTuple

from headrace.api.results.layer import Layer, prepare
from headrace_catalog.errors import InputError
from headrace_catalog.items import Bbox, Run
from headrace_catalog.run_layers import layer_files, read_layer

MOST_LAYERS = 64  # Each holds a file open.
MOST_LAYER_BYTES = 4_000_000_000
_MOST_RUNS = 20_000
_RUNS_AT_ONCE = 16  # On an object store, looking into a run is mostly waiting.
_LOCKS = 16


class Collection(NamedTuple):
    run: Run
    name: str
    file: str
    bbox: Bbox | None

    @property
    def id(self) -> str:
        return f"{self.run.id}.{self.name}"


class Library:
    """Keyed by the folder of a run's files, which never change. It does not check who asks."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._contents: OrderedDict[str, list[tuple[str, str, Bbox | None]]] = OrderedDict()
        self._layers: OrderedDict[str, Layer] = OrderedDict()
        # A map asks for many pages at once, and the layer should be prepared for the first only.
        self._preparing = [threading.Lock() for _ in range(_LOCKS)]

    def collections_of(self, run: Run) -> list[Collection]:
        if (contents := self._contents.get(run.url)) is None:
            contents = [
                (name, file, run.bbox or self._measured(run, file))
                for name, file in sorted(layer_files(run).items())
            ]
            with self._lock:
                self._contents[run.url] = contents
                if len(self._contents) > _MOST_RUNS:
                    self._contents.popitem(last=False)
        return [Collection(run, *entry) for entry in contents]

    def of_each(self, runs: Sequence[Run]) -> Iterator[list[Collection]]:
        """Each run's collections, looked up only as far as they are asked for."""

        def if_whole(run: Run) -> list[Collection]:
            with suppress(InputError):  # It may have been removed since it was listed.
                return self.collections_of(run)
            return []

        with ThreadPoolExecutor(_RUNS_AT_ONCE) as pool:
            for start in range(0, len(runs), _RUNS_AT_ONCE):
                part = runs[start : start + _RUNS_AT_ONCE]
                are_known = all(run.url in self._contents for run in part)
                yield from map(if_whole, part) if are_known else pool.map(if_whole, part)

    def layer(self, run: Run, file: str) -> Layer:
        key = run.asset(file)
        if (layer := self._ready(key)) is not None:
            return layer
        with self._preparing[hash(key) % _LOCKS]:
            if (layer := self._ready(key)) is None:
                layer = prepare(read_layer(run, file))
                self._keep(key, layer)
        return layer

    def _measured(self, run: Run, file: str) -> Bbox | None:
        with suppress(InputError):  # The request for its features will say what is wrong.
            return self.layer(run, file).bbox()
        return None

    def _ready(self, key: str) -> Layer | None:
        with self._lock:
            if key in self._layers:
                self._layers.move_to_end(key)
            return self._layers.get(key)

    def _keep(self, key: str, layer: Layer) -> None:
        with self._lock:
            kept = self._layers
            kept[key] = layer
            while len(kept) > MOST_LAYERS or (
                len(kept) > 1 and sum(one.size_bytes for one in kept.values()) > MOST_LAYER_BYTES
            ):
                kept.popitem(last=False)
