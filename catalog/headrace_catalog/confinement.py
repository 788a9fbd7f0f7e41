"""What a job that came over HTTP may read, and how large it may be. Nothing else is confined."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import ParamSpec, TypeVar

from pydantic import BaseModel, ConfigDict, PositiveInt

from headrace_catalog.errors import LimitError

P = ParamSpec("P")
T = TypeVar("T")


class Confinement(BaseModel):
    """Store it with `model_dump(mode="json")`, and read it back with `model_validate`."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    roots: tuple[str, ...] = ()
    """The operator's folders, files and URLs that may be read, with all that lies in them."""
    uploads: tuple[str, ...] = ()
    """The caller's own folders and files. They may lie inside the catalog."""
    catalog: str | None = None
    """The job's catalog. No root opens it: only `owner` and `runs` do."""
    owner: str | None = None
    """Whose runs may be read. With None, everyone's."""
    runs: tuple[str, ...] = ()
    """The ids of other owners' runs that may be read, such as the published ones."""
    named_dems: bool = False
    """Whether copernicus-30 and its like may be downloaded."""
    max_cells: PositiveInt = 2_000_000_000
    """The most cells of a DEM."""
    max_members: PositiveInt = 200
    """The most members of an ensemble."""
    max_unpacked_bytes: PositiveInt = 4_000_000_000
    """The most that one compressed file may unpack to."""


_here: ContextVar[Confinement | None] = ContextVar("confinement")
_everywhere: Confinement | None = None
#: What every job may read: the package's own files, and scratch folders whose names are random.
own_folders: set[str] = set()


def current() -> Confinement | None:
    return _here.get(_everywhere)


@contextmanager
def confined(confinement: Confinement | None) -> Iterator[None]:
    """Confine this thread, and the tasks that it has `carried`. None lifts the confinement."""
    token = _here.set(confinement)
    try:
        yield
    finally:
        _here.reset(token)


@contextmanager
def also_reading(folder: str) -> Iterator[None]:
    """Within the block the job may read a folder of its own making, such as its draft."""
    now = current()
    with confined(now and now.model_copy(update={"uploads": (*now.uploads, folder)})):
        yield


def check_cells(place: str, cells: int) -> None:
    if (confinement := current()) and cells > confinement.max_cells:
        raise LimitError(
            f"{place} has {cells:,} cells, and this server's limit is {confinement.max_cells:,}. "
            "Give a smaller bbox, or a coarser DEM."
        )


def check_members(place: str, members: int) -> None:
    if (confinement := current()) and members > confinement.max_members:
        raise LimitError(
            f"{place} has {members:,} members, and this server's limit is "
            f"{confinement.max_members:,}. Send fewer."
        )


def confine_process(confinement: Confinement) -> None:
    """Confine for good every thread of a process that runs one job, also a library's own."""
    global _everywhere
    _everywhere = confinement


def carried(task: Callable[P, T]) -> Callable[P, T]:
    """The task, confined as its caller is now, in whichever thread or dask worker runs it."""
    confinement = current()
    return task if confinement is None else partial(_run_confined, confinement, task)


def _run_confined(
    confinement: Confinement, task: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs
) -> T:
    with confined(confinement):
        return task(*args, **kwargs)
