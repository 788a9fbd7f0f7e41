"""The error family, and the one table from error to exit code and HTTP status."""

from typing import NamedTuple


class HeadraceError(Exception):
    """A failure whose message is meant for the user. Any other exception is a bug."""


class InputError(HeadraceError):
    """Bad input. The message names the file, the place, what is wrong and what to do."""


class NotFoundError(InputError):
    """A file or a run that was named does not exist."""


class ForbiddenError(InputError):
    """A request names a place, or a kind of file, that the server does not let it read."""


class LimitError(InputError):
    """The input is larger than a stated limit."""


class ConflictError(InputError):
    """The request clashes with what is stored, such as removing a run that is in use."""


class UnavailableError(HeadraceError):
    """The input is sound, but a disk, store, download or cluster failed. Trying again may work."""


class Status(NamedTuple):
    exit_code: int
    http: int


_STATUSES: dict[type, Status] = {
    NotFoundError: Status(2, 404),
    ForbiddenError: Status(2, 403),
    LimitError: Status(2, 413),
    ConflictError: Status(2, 409),
    InputError: Status(2, 400),
    UnavailableError: Status(1, 503),
    BaseException: Status(1, 500),
}


def status_of(error: BaseException) -> Status:
    return next(_STATUSES[kind] for kind in type(error).__mro__ if kind in _STATUSES)
