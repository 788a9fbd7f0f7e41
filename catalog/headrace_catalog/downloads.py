"""Local copies of remote files, kept in the cache folder."""

import hashlib
import os
import threading
import time
from collections.abc import Callable
from pathlib import Path

from headrace_catalog import locations
from headrace_catalog.confinement import confined
from headrace_catalog.errors import HeadraceError, UnavailableError
from headrace_catalog.settings import Settings
from headrace_catalog.store_failures import is_store_failure

PAUSES_S = (1.0, 4.0)  # before each further attempt
_SILENCE_S = 60

_locks: dict[Path, threading.Lock] = {}


def cached_copy(url: str) -> Path:
    """A local file with the present content of `url`, downloaded only if the cache lacks it."""
    key = hashlib.sha256(f"{url} {locations.fingerprint(url)}".encode()).hexdigest()[:32]
    path = Path(Settings().cache).expanduser() / "downloads-1" / key / locations.name_of(url)
    if not path.exists():
        with locations.local_output(str(path)) as partial:
            locations.copy(url, str(partial))
    return path


def kept_folder() -> Path:
    return Path(Settings().cache).expanduser() / "kept-1"


@confined(None)  # The address is the operator's, never a request's.
def kept_copy(url: str, check: Callable[[Path], object]) -> Path:
    """A local copy of a file that never changes. Once it is there, the network is not used.

    A download enters the cache whole, and only if `check` raises nothing. Threads wait for each
    other's download; processes may each make their own.
    """
    key = hashlib.sha256(url.encode()).hexdigest()[:32]
    path = kept_folder() / key / locations.name_of(url)
    with _locks.setdefault(path, threading.Lock()):
        if not path.exists():
            with locations.local_output(str(path)) as partial:
                _download_checked(url, partial, check)
    return path


def _download_checked(url: str, path: Path, check: Callable[[Path], object]) -> None:
    for pause_s in (*PAUSES_S, None):
        try:
            _download(url, path)
            check(path)
            return
        except Exception as error:
            if not (isinstance(error, HeadraceError) or is_store_failure(error)):
                raise
            if pause_s is None:
                reason = str(error).replace(str(path), "it").rstrip(".") or type(error).__name__
                if isinstance(error, FileNotFoundError):
                    reason = "the server does not have it"
                raise UnavailableError(
                    f"{url} could not be downloaded ({reason}). Check the connection, the address "
                    "and the room in HEADRACE_CACHE, and try again: finished downloads are kept."
                ) from error
            time.sleep(pause_s)


def _download(url: str, path: Path) -> None:
    filesystem, source = locations.filesystem(url)
    if url.startswith(("http://", "https://")):
        from aiohttp import ClientTimeout

        # The default limits the whole transfer, which a large file on a slow line would exceed.
        timeout = ClientTimeout(sock_connect=_SILENCE_S, sock_read=_SILENCE_S)
        filesystem = type(filesystem)(client_kwargs={"timeout": timeout})
    with path.open("wb") as file:
        filesystem.get_file(source, str(path))
        os.fsync(file.fileno())
