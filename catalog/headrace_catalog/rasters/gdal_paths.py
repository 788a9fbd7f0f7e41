"""Lets GDAL read fsspec URLs by ranges, with the same settings as every other file."""

import atexit
import contextvars
import hashlib
import io
import posixpath
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from rasterio._vsiopener import _OPEN_FILE_EXIT_STACKS, _opener_registration
from rasterio.abc import FileContainer

from headrace_catalog import locations
from headrace_catalog.confinement import carried
from headrace_catalog.downloads import cached_copy
from headrace_catalog.errors import HeadraceError, UnavailableError

T = TypeVar("T")

_BLOCK_BYTES = 256 * 1024
_MEMBER = re.compile(r"(zip|tar)://(.*?)::(.+)", re.DOTALL)
_GDAL_MEMBER = re.compile(r"/vsi(zip|tar)/\{(.+)\}/?(.*)", re.DOTALL)
_REMOTE = re.compile(r"([\w+]+://)(.*?)((?:::|\?).*)?", re.DOTALL)
_TEXT_SIDECAR = re.compile(r"(\.(prj|wld|\w\ww|tiff?w|rdc|ref)|/prj\.adf)$", re.IGNORECASE)

# GDAL builds the names of sidecars from a plain path. A key at its start stands for what a path
# cannot hold: the URL's protocol, and its query or outer URL.
_affixes: dict[str, tuple[str, str]] = {}
_origins: dict[str, str] = {}  # of downloaded archives
_thread = threading.local()


def split_member(url: str) -> tuple[str, str, str] | None:
    """The kind of archive, the member and the archive's URL, if `url` points into one."""
    match = _MEMBER.fullmatch(url)
    return (match[1], match[2].strip("/"), match[3]) if match else None


def to_gdal(url: str) -> str:
    if member := split_member(url):
        kind, name, archive = member
        return f"/vsi{kind}/{{{_packed(archive)}}}/{name.removeprefix('./')}"
    if "::" not in url and locations.is_local(url):
        return str(locations.filesystem(url)[1])
    match = _REMOTE.fullmatch(url)
    protocol, path, tail = match.groups("") if match else ("", url, "")
    key = hashlib.sha256(f"{protocol} {tail}".encode()).hexdigest()[:16]
    _affixes[key] = (protocol, tail)
    return f"{_ROOT}/{key}/{path.lstrip('/')}"


def is_gzipped(url: str) -> bool:
    return url.partition("::")[0].partition("?")[0].lower().endswith(".gz")


def to_gdal_unzipped(url: str) -> str:
    return f"/vsigzip/{_packed(url)}" if is_gzipped(url) else to_gdal(url)


def _packed(url: str) -> str:
    """A remote archive is downloaded: GDAL 3.12 crashes on closing one that it read through us."""
    if split_member(url) or locations.is_local(url):
        return to_gdal(url)
    path = str(cached_copy(url))
    _origins[path] = url
    return path


def from_gdal(path: str) -> str:
    if path in _origins:
        return _origins[path]
    if member := _GDAL_MEMBER.fullmatch(path):
        return f"{member[1]}://{posixpath.normpath(member[3])}::{from_gdal(member[2])}"
    if path.startswith("/vsigzip/"):
        return from_gdal(path.removeprefix("/vsigzip/"))
    if not path.startswith(f"{_ROOT}/"):
        return re.sub(r"^/vsis3/", "s3://", path.removeprefix("/vsicurl/"))
    return _url(path.removeprefix(f"{_ROOT}/").partition("/")[::2])


def call(function: Callable[[], T], url: str) -> T:
    """Run GDAL calls. A failed download is raised, where GDAL would take it for a missing file."""
    _thread.failure = None
    try:
        return _CONTEXT.copy().run(carried(function))
    finally:
        failure, _thread.failure = _thread.failure, None
        if isinstance(failure, HeadraceError):
            raise failure
        if failure is not None:
            raise UnavailableError(
                f"{url} could not be fetched ({failure}). Check the address and try again."
            ) from failure


@contextmanager
def mending_sidecars() -> Iterator[None]:
    """rasterio inverts the test for a file's end, so remote .prj and world files seem empty."""
    _thread.mending = True
    try:
        yield
    finally:
        _thread.mending = False


def close(dataset: Any) -> None:
    """Close a dataset that was opened within `call`."""
    _CONTEXT.copy().run(dataset.close)


def _url(key_and_path: tuple[str, ...]) -> str:
    key, path = key_and_path
    if key not in _affixes:
        raise FileNotFoundError(path)
    protocol, tail = _affixes[key]
    return f"{protocol}{posixpath.normpath(path)}{tail}"


def _locate(path: str) -> tuple[Any, str]:
    return locations.filesystem(_url(path.partition("/")[2].partition("/")[::2]))


@contextmanager
def _noting_failures() -> Iterator[None]:
    """No exception can pass through GDAL, so keep it for `call` to raise."""
    try:
        yield
    except Exception as error:
        # fsspec reports any failure to reach an HTTP file as its absence.
        cause = error.__cause__ if isinstance(error, FileNotFoundError) else error
        absent = cause is None or getattr(cause, "status", None) in (400, 401, 403, 404, 410)
        if not absent and not isinstance(cause, FileNotFoundError | IsADirectoryError | KeyError):
            _thread.failure = cause


class _RangedFile(io.RawIOBase):
    """A position of its own on a file; some file systems hand every reader the same object."""

    def __init__(self, filesystem: Any, path: str, size: int) -> None:
        self._filesystem, self._path, self._size = filesystem, path, size
        self._position = self._start = 0
        self._held = b""

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def read(self, size: int = -1) -> bytes:
        start = self._position
        stop = self._size if size < 0 else min(start + size, self._size)
        if start >= stop:
            return b""
        if not self._start <= start < stop <= self._start + len(self._held):
            self._held = b""
            with _noting_failures():
                self._fetch(start, min(max(stop, start + _BLOCK_BYTES), self._size))
        data = self._held[start - self._start : stop - self._start]
        self._position += len(data)
        return data

    def _fetch(self, start: int, stop: int) -> None:
        data = self._filesystem.cat_file(self._path, start=start, end=stop)
        if len(data) not in (stop - start, self._size):
            raise OSError(f"{len(data)} bytes came where {stop - start} were asked for")
        # A server that ignores ranges sends the whole file.
        self._start, self._held = (0 if len(data) == self._size else start), data


class _TextSidecar(_RangedFile):
    """Answers the one-byte read with which rasterio tests for the end so that reading goes on."""

    def read(self, size: int = -1) -> bytes:
        return b"" if size == 1 else super().read(size)


class _Files(FileContainer):  # type: ignore[misc]
    def open(self, path: str, mode: str = "r", **_: Any) -> _RangedFile:
        info = self._info(path)
        if info.get("type") != "file" or "r" not in mode or "+" in mode:
            raise FileNotFoundError(path)
        is_mended = getattr(_thread, "mending", False) and _TEXT_SIDECAR.search(path)
        kind = _TextSidecar if is_mended else _RangedFile
        return kind(*_locate(path), info["size"])

    def isfile(self, path: str) -> bool:
        return self._info(path).get("type") == "file"

    def isdir(self, path: str) -> bool:
        return self._info(path).get("type") == "directory"

    def size(self, path: str) -> int:
        return int(self._info(path).get("size") or 0)

    def mtime(self, path: str) -> int:
        return 0

    def ls(self, path: str) -> list[str]:
        with _noting_failures():
            filesystem, folder = _locate(path)
            names = filesystem.ls(folder, detail=False)
            return [posixpath.basename(name.rstrip("/")) for name in names]
        return []

    def rm(self, path: str) -> None:
        raise PermissionError(path)

    def _info(self, path: str) -> dict[str, Any]:
        with _noting_failures():
            filesystem, name = _locate(path)
            info = dict(filesystem.info(name))
            if info["type"] == "file" and info.get("size") is None:
                info["size"] = len(filesystem.cat_file(name))
            return info
        return {}


# `rasterio.open(opener=...)` adds a handler to GDAL for each dataset, and finds it only from the
# thread that opened it. One handler, in a context that every thread copies, serves them all.
_CONTEXT = contextvars.Context()
# GDAL holds bare pointers to the open files. This shared table keeps them alive between calls.
_CONTEXT.run(_OPEN_FILE_EXIT_STACKS.set, {})
_REGISTRATION = _opener_registration("fsspec", _Files())
_ROOT: str = _CONTEXT.run(_REGISTRATION.__enter__)
atexit.register(_CONTEXT.run, _REGISTRATION.__exit__, None, None, None)
