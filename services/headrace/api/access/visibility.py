"""Which runs a caller may see: its own, and those that the operator has published."""

from __future__ import annotations

import logging
import os
import threading
import time
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from headrace.api.access.callers import Caller
from headrace_catalog import locations
from headrace_catalog.errors import InputError, NotFoundError
from headrace_catalog.items import ITEM_NAME, Run, is_plain_name
from headrace_catalog.publishing import is_published, published_ids
from headrace_catalog.runs import Catalog

if TYPE_CHECKING:
    from headrace.api.service import Service

_REMOTE_TERRAIN_KEPT_S = 60
_log = logging.getLogger("headrace.api")


def visible_runs(service: Service, caller: Caller) -> list[Run]:
    """Oldest first. Each call lists the catalog, but reads only the Items that are new."""
    catalog = service.catalog_for(caller)
    runs = _KNOWN.setdefault(service, _KnownRuns()).refreshed(catalog)
    published = set() if caller.is_operator else published_ids(catalog.url)
    return [run for run in runs if caller.may_see(run.owner) or run.id in published]


def find_visible_run(service: Service, caller: Caller, run_id: str) -> Run | None:
    catalog = service.catalog_for(caller)
    run = _readable(catalog, run_id)
    if run and (caller.may_see(run.owner) or is_published(catalog.url, run.id)):
        return run
    return None


def visible_run(service: Service, caller: Caller, run_id: str) -> Run:
    """Another's run gets the same answer as one that does not exist."""
    if run := find_visible_run(service, caller, run_id):
        return run
    raise NotFoundError(f"There is no run {run_id[:200]!r}. Check the id.")


def _readable(catalog: Catalog, run_id: str) -> Run | None:
    """One damaged or newer Item must not take the others with it, and its owner is not known."""
    try:
        return catalog.find(run_id)
    except InputError as error:
        _log.warning("A run is left out: %s", error)
        return None


class _KnownRuns:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._runs: dict[str, tuple[object, Run | None]] = {}

    def refreshed(self, catalog: Catalog) -> list[Run]:
        with self._lock:
            names = filter(is_plain_name, locations.names_in(locations.join(catalog.url, "runs")))
            self._runs = {name: self._entry(catalog, name) for name in names}
            runs = [run for _, run in self._runs.values() if run]
        return sorted(runs, key=lambda run: (run.created, run.id))

    def _entry(self, catalog: Catalog, run_id: str) -> tuple[object, Run | None]:
        stamp = _stamp(catalog, run_id)
        known = self._runs.get(run_id)
        if known and known[0] == stamp and (known[1] or locations.is_local(catalog.url)):
            return known
        return stamp, _readable(catalog, run_id)


def _stamp(catalog: Catalog, run_id: str) -> object:
    """Changes when the Item may have. Only a terrain's id can come back after its removal."""
    if not locations.is_local(catalog.url):
        return run_id.startswith("terrain-") and time.monotonic() // _REMOTE_TERRAIN_KEPT_S
    try:
        found = os.stat(os.path.join(catalog.folder_of(run_id), ITEM_NAME))
    except OSError:
        return None
    return found.st_ino, found.st_mtime_ns


_KNOWN: WeakKeyDictionary[Service, _KnownRuns] = WeakKeyDictionary()
