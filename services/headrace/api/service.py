"""What every route is given."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from flask import has_request_context, request

from headrace.api.access.callers import Caller
from headrace.api.access.uploads import Uploads
from headrace.api.jobs.store import JobStore
from headrace.api.settings import ServiceSettings
from headrace.process.definition import Process
from headrace.process.registry import PROCESSES
from headrace_catalog import locations
from headrace_catalog.errors import InputError
from headrace_catalog.runs import Catalog

_log = logging.getLogger("headrace.api")


@dataclass(frozen=True, kw_only=True, eq=False)
class Service:
    settings: ServiceSettings
    processes: Mapping[str, Process]  # Those that are offered, all of them loaded.
    jobs: JobStore
    uploads: Uploads

    @classmethod
    def open(cls, settings: ServiceSettings, known: Mapping[str, Process] = PROCESSES) -> Self:
        """Refuses a catalog or a database that cannot be used, before any request needs it."""
        processes = chosen_processes(settings, known)
        catalog = Catalog(settings.catalog)
        if locations.is_local(catalog.url) and locations.is_file(catalog.url):
            raise InputError(f"The catalog {catalog.url} is a file. Give a folder.")
        catalog.extend_index()
        jobs, uploads = JobStore(settings), Uploads(settings)
        return cls(settings=settings, processes=processes, jobs=jobs, uploads=uploads)

    def close(self) -> None:
        self.jobs.close()

    def base_url(self) -> str:
        """The start of every link, with no final slash."""
        if self.settings.public_url:
            return self.settings.public_url
        if has_request_context():
            return request.url_root.rstrip("/")
        return url_of(self.settings.host, self.settings.port)

    def catalog_for(self, caller: Caller) -> Catalog:
        """The catalog, in which new runs belong to `caller`."""
        return Catalog(self.settings.catalog, owner=caller.name)


def chosen_processes(
    settings: ServiceSettings, known: Mapping[str, Process] = PROCESSES
) -> dict[str, Process]:
    """Those that the settings name, or else all that can be loaded."""
    if unknown := [name for name in settings.processes if name not in known]:
        raise InputError(f"There is no process {unknown[0]!r}. Choose from {', '.join(known)}.")
    loaded = {}
    for name in settings.processes or known:
        try:
            loaded[name] = known[name]
        except Exception as error:  # One broken plug-in must not take the others with it.
            if settings.processes:
                raise InputError(f"The process {name} could not be loaded: {error}") from error
            _log.warning("The process %s could not be loaded: %r", name, error)
    return loaded


def url_of(host: str, port: int) -> str:
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
