"""Turns the exceptions of disks and stores into the error family."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from headrace_catalog.errors import ForbiddenError, InputError, NotFoundError, UnavailableError

# Known by name, so that none of them has to be imported.
_CLIENT_LIBRARIES = {"aiobotocore", "aiohttp", "botocore"}


def is_store_failure(error: BaseException) -> bool:
    return isinstance(error, OSError) or any(
        kind.__module__.partition(".")[0] in _CLIENT_LIBRARIES for kind in type(error).__mro__
    )


def _reason(error: BaseException) -> str:
    return getattr(error, "strerror", None) or str(error) or type(error).__name__


@contextmanager
def reading(url: str) -> Iterator[None]:
    try:
        yield
    except Exception as raised:
        error = raised
        if isinstance(raised.__cause__, ForbiddenError):
            raise raised.__cause__ from None
        # Over HTTP, fsspec reports every failure as a missing file, with the real one as its cause.
        if isinstance(raised, FileNotFoundError) and isinstance(raised.__cause__, Exception):
            error = raised.__cause__ if is_store_failure(raised.__cause__) else raised
        if not is_store_failure(error):
            raise
        status = getattr(error, "status", None)
        missing = isinstance(raised, FileNotFoundError | NotADirectoryError) and not (
            isinstance(error, OSError) and error is not raised
        )
        if isinstance(error, PermissionError) or status in (401, 403):
            raise InputError(f"{url} may not be read. Check its permissions.") from raised
        if missing and (status or 404) < 500 and status != 429:
            raise NotFoundError(f"{url} does not exist. Check the path.") from raised
        if isinstance(error, IsADirectoryError):
            raise InputError(f"{url} is a folder. Name a file in it.") from raised
        if getattr(error, "errno", None) in (errno.ENAMETOOLONG, errno.ELOOP) or isinstance(
            error, ValueError
        ):
            raise InputError(f"{url} is not a usable path: {_reason(error)}.") from raised
        raise UnavailableError(
            f"{url} could not be read: {_reason(error)}. Check the disk or store and try again."
        ) from raised


@contextmanager
def writing(url: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not is_store_failure(error):
            raise
        if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
            raise UnavailableError(
                f"{url} could not be written: {_reason(error)}. The disk is full. "
                "Make room and run the same command again; finished work is kept."
            ) from error
        raise UnavailableError(
            f"{url} could not be written: {_reason(error)}. "
            "Check that the place exists, is writable and has room, and try again."
        ) from error
