"""The single door to fsspec. A location is a local path or any fsspec URL."""

import os
import posixpath
import re
import shutil
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

from headrace_catalog import retries
from headrace_catalog.confinement import current, own_folders
from headrace_catalog.errors import InputError, LimitError, NotFoundError
from headrace_catalog.location_names import WEB
from headrace_catalog.location_names import absolute as absolute
from headrace_catalog.location_names import beside as beside
from headrace_catalog.location_names import is_local as is_local
from headrace_catalog.location_names import join as join
from headrace_catalog.location_names import name_of as name_of
from headrace_catalog.settings import SAMPLES
from headrace_catalog.store_failures import reading, writing

P = ParamSpec("P")
T = TypeVar("T")


def _retried(action: Callable[Concatenate[str, P], T]) -> Callable[Concatenate[str, P], T]:
    """Repeat the action while a remote store fails in a way that may pass."""

    @wraps(action)
    def patient(url: str, /, *args: P.args, **kwargs: P.kwargs) -> T:
        waits_s = () if is_local(url) else retries.STORE_WAITS_S
        return retries.retry(lambda: action(url, *args, **kwargs), waits_s)

    return patient


def filesystem(url: str) -> tuple[Any, str]:
    """The fsspec filesystem that holds `url`, and the path within it, if it may be read."""
    if (confinement := current()) is None:
        return _filesystem(url)
    from headrace_catalog.confinement_archives import check_archive
    from headrace_catalog.confinement_places import check_readable, web_options

    check_readable(url)
    *members, file = url.split("::")
    if members:
        check_archive(url.partition("://")[0], url.partition("::")[2])
    if not file.startswith(WEB):
        return _filesystem(url)
    options = web_options(confinement)
    return _filesystem(url, **({file.partition("://")[0]: options} if members else options))


def _filesystem(url: str, **options: Any) -> tuple[Any, str]:
    import fsspec

    if is_local(url):
        return fsspec.filesystem("file", auto_mkdir=True), absolute(url)
    if url.startswith(SAMPLES):
        from headrace_catalog.samples import SampleFileSystem

        return SampleFileSystem(), url.removeprefix(SAMPLES)
    # A remembered listing would hide what other writers have published since.
    options |= {"use_listings_cache": False} if url.startswith(("s3://", *WEB)) else {}
    try:
        with reading(url):
            fs, path = fsspec.core.url_to_fs(url, **options)
    except (ValueError, ImportError) as error:
        raise InputError(f"{url} cannot be opened: {error}. Check the address.") from error
    return fs, path


@_retried
def exists(url: str) -> bool:
    """False only if it is surely absent: a store that does not answer raises."""
    try:
        fs, path = filesystem(url)
        with reading(url):
            fs.info(path)
    except NotFoundError:
        return False
    return True


@_retried
def is_folder(url: str) -> bool:
    fs, path = filesystem(url)
    with reading(url):
        return not url.startswith(WEB) and bool(fs.isdir(path))


@_retried
def is_file(url: str) -> bool:
    fs, path = filesystem(url)
    with reading(url):
        return bool(fs.isfile(path))


@_retried
def names_in(url: str) -> list[str]:
    """The sorted names directly inside a folder; none if it does not exist."""
    fs, path = filesystem(url)
    with reading(url):
        try:
            entries = fs.ls(path, detail=False)
        except (FileNotFoundError, NotADirectoryError):
            return []
    inside = (entry.rstrip("/") for entry in entries if entry.strip("/") != path.strip("/"))
    return sorted(posixpath.basename(entry) for entry in inside)


@_retried
def read_bytes(url: str, *, limit: int | None = None) -> bytes:
    """The whole file, unless it is larger than `limit` bytes."""
    if limit is None and is_local(url) and current() is None:
        with reading(url), open(absolute(url), "rb", buffering=0) as local:
            return local.readall()
    fs, path = filesystem(url)
    with reading(url):
        if limit is None:
            return bytes(fs.cat_file(path))
        if (fs.size(path) or 0) <= limit:
            # A server need not state the size, and need not serve ranges.
            streaming = {"block_size": 0} if url.startswith(WEB) else {}
            data = bytearray()
            with fs.open(path, "rb", **streaming) as file:
                while len(data) <= limit and (block := file.read(1 << 22)):
                    data += block
            if len(data) <= limit:
                return bytes(data)
    raise LimitError(
        f"{url} is larger than the limit of {limit / 1e6:.4g} MB for such a file. "
        "Check that it is the right file, or split it."
    )


@_retried
def write_bytes(url: str, data: bytes, *, durable: bool = True) -> None:
    """Write a file whole or not at all, making its folders.

    A local file that is not `durable` outlives its process, but maybe not a power cut.
    """
    if is_local(url):
        path = absolute(url)
        with writing(url), _staged(Path(path), data, durable=durable) as staged:
            os.replace(staged, path)
        return
    fs, path = _filesystem(url)
    with writing(url):
        fs.pipe_file(path, data)


def create_bytes(url: str, data: bytes) -> bool:
    """Like `write_bytes`, but of several writers only the first succeeds and gets True.

    `data` must differ between writers, since it tells who won when a store's reply is lost.
    """
    if is_local(url):
        return _create(url, data)
    return _create(url, data) or read_bytes(url) == data


@_retried
def _create(url: str, data: bytes) -> bool:
    fs, path = _filesystem(url)
    with writing(url):
        try:
            if not is_local(url):
                fs.pipe_file(path, data, mode="create")
                return True
            with _staged(Path(path), data) as staged:
                try:
                    os.link(staged, path)
                except FileExistsError:
                    raise
                except OSError:  # FAT and some network drives have no hard links.
                    with open(path, "xb") as file:
                        file.write(data)
        except FileExistsError:
            return False
    return True


@contextmanager
def _staged(path: Path, data: bytes, *, durable: bool = True) -> Iterator[Path]:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except FileNotFoundError:  # Another writer that gave up removed an empty folder in between.
        path.parent.mkdir(parents=True, exist_ok=True)
    staged = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with staged.open("wb") as file:
            file.write(data)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        yield staged
    finally:
        staged.unlink(missing_ok=True)


@_retried
def remove(url: str) -> None:
    """Delete a file, or a folder with all it holds, if it is there. Links are not followed."""
    fs, path = _filesystem(url)
    with writing(url), suppress(FileNotFoundError):
        if not is_local(url):
            files = fs.find(path)
            # A bulk delete would read these names as patterns.
            patterned = set(filter(re.compile(r"[*?[]").search, files))
            for file in patterned:
                fs.rm_file(file)
            if plain := [file for file in files if file not in patterned]:
                fs.rm(plain)
        elif os.path.isdir(path) and not os.path.islink(path):
            shutil.rmtree(path)
        else:
            os.unlink(path)


def copy(source: str, target: str) -> None:
    """Copy a file or a folder's content to exactly `target`, between any two filesystems."""
    waits_s = () if is_local(source) and is_local(target) else retries.STORE_WAITS_S
    retries.retry(lambda: _copy(source, target), waits_s)


def _whole(url: str) -> tuple[Any, str]:
    """Like `filesystem`, for reading all that lies in a folder."""
    if current():
        from headrace_catalog.confinement_places import check_folder

        check_folder(url)
    return filesystem(url)


def _copy(source: str, target: str) -> None:
    source_fs, source_path = _whole(source)
    target_fs, target_path = _filesystem(target)
    # Files are named one by one, since fsspec's bulk copies read [ and * in a path as patterns.
    with reading(source):
        files = source_fs.find(source_path) if is_folder(source) else [source_path]
    for file in files:
        destination = target_path + file[len(source_path) :]
        with writing(target):
            if is_local(target):
                os.makedirs(os.path.dirname(destination), exist_ok=True)
                source_fs.get_file(file, destination)
            elif is_local(source):
                target_fs.put_file(file, destination)
            else:
                with source_fs.open(file, "rb") as old, target_fs.open(destination, "wb") as new:
                    shutil.copyfileobj(old, new)


@_retried
def fingerprint(url: str) -> str:
    """Text that changes whenever the content of the file or folder does."""
    from headrace_catalog.fingerprints import local_fingerprint, remote_fingerprint

    fs, path = _whole(url)
    with reading(url):
        return local_fingerprint(Path(path)) if is_local(url) else remote_fingerprint(fs, path)


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """A temporary folder, which a confined job may read too."""
    prefix = f".headrace-{uuid.uuid4().hex[:16]}"  # Too long for another job to guess.
    with tempfile.TemporaryDirectory(prefix=prefix, dir=parent) as folder:
        own_folders.add(folder)
        try:
            yield Path(folder)
        finally:
            own_folders.discard(folder)


@contextmanager
def local_copy(url: str) -> Iterator[Path]:
    """A real file or folder with the content of `url`, for libraries that need one."""
    if not exists(url):
        raise NotFoundError(f"{url} does not exist. Check the path.")
    if is_local(url):
        yield Path(_whole(url)[1])
        return
    with scratch_folder() as folder:
        path = Path(folder, name_of(url) or "download")
        copy(url, str(path))
        yield path


@contextmanager
def local_output(url: str) -> Iterator[Path]:
    """A path at which to write one file, which becomes `url` if the block succeeds."""
    parent = None
    with writing(url):
        if is_local(url):
            parent = Path(absolute(url)).parent
            parent.mkdir(parents=True, exist_ok=True)
        with scratch_folder(parent) as folder:
            path = Path(folder, name_of(url))
            yield path
            if is_local(url):
                os.replace(path, absolute(url))
            else:
                copy(str(path), url)
