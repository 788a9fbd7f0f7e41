"""Whether the database and the catalog answer."""

import logging
import threading
from collections.abc import Callable

from headrace.api.service import Service
from headrace_catalog import locations
from headrace_catalog.errors import UnavailableError
from headrace_catalog.items import INDEX_NAME

PATIENCE_S = 3.0
_log = logging.getLogger("headrace.api")


class Readiness:
    def __init__(self, service: Service) -> None:
        index = locations.join(locations.absolute(service.settings.catalog), INDEX_NAME)

        def check_catalog() -> None:
            if not locations.exists(index):
                raise UnavailableError(f"{index} is gone. Check that its disk or bucket is there.")

        self._probes = [_Probe("database", service.jobs.check), _Probe("catalog", check_catalog)]

    def failing(self) -> str | None:
        """The name of one that does not answer, if any. The reason goes to the log alone."""
        return next((probe.name for probe in self._probes if not probe.passes()), None)


class _Probe:
    """Anyone may ask, so a store that hangs must cost one thread and not one for each request."""

    def __init__(self, name: str, check: Callable[[], None]) -> None:
        self.name = name
        self._check = check
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self._passed = self._overdue = False

    def passes(self) -> bool:
        with self._lock:
            if self._thread is None or not self._thread.is_alive():
                self._thread, self._overdue = threading.Thread(target=self._run, daemon=True), False
                self._thread.start()
            thread = self._thread
        thread.join(0 if self._overdue else PATIENCE_S)
        self._overdue = thread.is_alive()
        return self._passed and not self._overdue

    def _run(self) -> None:
        try:
            self._check()
            self._passed = True
        except Exception as error:
            _log.warning("The %s is not ready: %s", self.name, error)
            self._passed = False
