"""What every route is given."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from flask import has_request_context, request

from headrace.api.settings import ServiceSettings
from headrace.process.definition import Process
from headrace_catalog.runs import Catalog

if TYPE_CHECKING:
    from headrace.api.access.callers import Caller
    from headrace.api.access.uploads import Uploads
    from headrace.api.jobs.store import JobStore


@dataclass(frozen=True, kw_only=True, eq=False)
class Service:
    settings: ServiceSettings
    processes: Mapping[str, Process]  # Those that are offered, all of them loaded.
    jobs: JobStore
    uploads: Uploads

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


def url_of(host: str, port: int) -> str:
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
