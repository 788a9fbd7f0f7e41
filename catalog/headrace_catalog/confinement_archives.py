"""Looks through an archive before a confined job reads from it."""

import gzip
import tarfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import IO

from headrace_catalog import locations
from headrace_catalog.confinement import current
from headrace_catalog.confinement_places import climbs, shown
from headrace_catalog.downloads import cached_copy
from headrace_catalog.errors import ForbiddenError, InputError, LimitError
from headrace_catalog.store_failures import reading

MAX_MEMBERS = 200_000
_DAMAGED = (zipfile.BadZipFile, tarfile.TarError, gzip.BadGzipFile, zlib.error, EOFError)


def check_archive(kind: str, url: str) -> None:
    """Refuse a "zip", "tar" or "gzip" that unpacks to too much, or to outside its folder."""
    if confinement := current():
        filesystem, path = locations.filesystem(url)
        with reading(url):
            size = filesystem.size(path)
        _check(kind, url, size, confinement.max_unpacked_bytes)


@contextmanager
def opened(url: str) -> Iterator[IO[bytes]]:
    filesystem, path = locations.filesystem(url)
    # A web server need not serve ranges. GDAL is given the same copy of a packed file.
    on_web = url.startswith(("http://", "https://"))
    with reading(url), cached_copy(url).open("rb") if on_web else filesystem.open(path) as file:
        try:
            yield file
        except _DAMAGED as error:
            raise InputError(
                f"{url} is a truncated or damaged archive. Download it again."
            ) from error


@lru_cache(maxsize=256)
def _check(kind: str, url: str, _size: int | None, limit: int) -> None:
    with opened(url) as file:
        if kind == "zip":
            members = zipfile.ZipFile(file).infolist()
            _check_members(url, ((m.filename, m.file_size) for m in members), limit)
        elif kind == "tar":
            with tarfile.open(fileobj=file, mode="r|*") as tar:
                _check_members(url, ((m.name, m.size) for m in tar), limit)
        else:
            with gzip.GzipFile(fileobj=file) as stream:
                while stream.read(1 << 22):
                    _check_members(url, [("", stream.tell())], limit)


def _check_members(url: str, members: Iterable[tuple[str, int]], limit: int) -> None:
    total = 0
    for count, (name, size) in enumerate(members, 1):
        total += size
        if climbs(name):
            raise ForbiddenError(
                f"{shown(url)} holds {name!r}, which lies outside it. Pack the files again from "
                "the folder that holds them all."
            )
        if total > limit or count > MAX_MEMBERS:
            raise LimitError(
                f"{shown(url)} unpacks to more than {limit / 1e6:,.6g} MB or {MAX_MEMBERS:,} "
                "files, this server's limit. Send only what is needed."
            )
