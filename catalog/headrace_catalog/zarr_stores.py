"""Opens Zarr stores that others may have written."""

import json
import posixpath
from typing import Any

from fsspec.implementations.asyn_wrapper import AsyncFileSystemWrapper
from zarr.abc.store import ByteRequest
from zarr.core.buffer import Buffer, BufferPrototype
from zarr.storage import FsspecStore, LocalStore

from headrace_catalog import locations
from headrace_catalog.confinement import confined, current
from headrace_catalog.confinement_places import check_readable, shown
from headrace_catalog.errors import ForbiddenError

_DESCRIPTIONS = (".zarray", ".zmetadata", "zarr.json")


class _Checked:
    """Zarr reads in a thread of its own, so the store remembers who opened it."""

    def remember(self, url: str) -> None:
        self._url, self._confinement = url, current()

    async def get(
        self,
        key: str,
        prototype: BufferPrototype | None = None,
        byte_range: ByteRequest | None = None,
    ) -> Buffer | None:
        with confined(self._confinement):
            check_readable(locations.join(self._url, key))
        content: Buffer | None = await super().get(key, prototype, byte_range)  # type: ignore[misc]
        if content and posixpath.basename(key) in _DESCRIPTIONS:
            json.loads(content.to_bytes(), object_hook=self._check_codec)
        return content

    def _check_codec(self, entry: dict[str, Any]) -> None:
        if any(entry.get(key) in ("pickle", "numcodecs.pickle") for key in ("id", "name")):
            raise ForbiddenError(
                f"{shown(self._url)} holds pickled data, which can run any program and is never "
                "read. Write it again with arrays of plain numbers and text."
            )


class _Local(_Checked, LocalStore):
    pass


class _Remote(_Checked, FsspecStore):
    pass


def readable_store(url: str) -> LocalStore | FsspecStore:
    """A store that unpickles nothing, and reads only what its opener may."""
    filesystem, path = locations.filesystem(url)
    store: _Local | _Remote
    if "::" not in url and locations.is_local(url):
        store = _Local(path, read_only=True)
    else:
        wrapped = AsyncFileSystemWrapper(filesystem, asynchronous=True)
        store = _Remote(wrapped, read_only=True, path=path.rstrip("/"))
    store.remember(url)
    return store
