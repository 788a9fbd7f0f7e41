"""The whole service in one process: the HTTP server and its workers."""

import logging
import socket
import time
from collections.abc import Mapping
from contextlib import ExitStack

from headrace.api.access.body_limits import BodyLimits
from headrace.api.access.gate import Gate
from headrace.api.application import create_app
from headrace.api.jobs.worker import Worker
from headrace.api.operations.connections import Connections
from headrace.api.service import Service, url_of
from headrace.api.settings import ServiceSettings
from headrace.process.definition import Process
from headrace.process.registry import PROCESSES
from headrace_catalog.errors import InputError, UnavailableError

_POLL_S = 0.1
_LAST_ANSWERS_S = 3
_log = logging.getLogger("headrace.api")


class Server:
    """Holds its port from the moment it is made, and answers while `run` runs."""

    def __init__(
        self, settings: ServiceSettings, processes: Mapping[str, Process] = PROCESSES
    ) -> None:
        gate = Gate(settings)  # Refuses to serve others by mistake, before the address is touched.
        self._deadline: float | None = None
        with ExitStack() as opened:
            listener = opened.enter_context(_bind(settings.host, settings.port))
            address, port = listener.getsockname()[:2]
            self.url = url_of(address, port)
            settings = settings.model_copy(update={"port": port})
            self.service = Service.open(settings, processes)
            opened.callback(self.service.close)
            self._worker = Worker(settings, self.service.jobs, self.service.processes)
            self._connections = Connections(
                create_app(self.service),
                listener,
                threads=settings.threads,
                body_limit=BodyLimits(
                    gate, self.service.uploads, ordinary_bytes=int(settings.max_body_mb * 1e6)
                ),
            )
            opened.callback(self._connections.close)
            self._opened = opened.pop_all()

    def run(self) -> None:
        """Returns once it has been stopped, and has closed all that it opened."""
        with self._opened:
            self._worker.start()
            try:
                _log.info(
                    "Serving", extra={"url": self.url, "processes": [*self.service.processes]}
                )
                while self._deadline is None:
                    self._connections.poll(_POLL_S)
                    if not self._worker.is_alive():
                        raise UnavailableError("The workers have stopped. See the log above.")
                _log.info("Stopping")
                self._finish_requests()
            finally:
                self._worker.stop(self._grace_s())
        _log.info("Stopped")

    def stop(self, grace_s: float = 0) -> None:
        """Give requests and jobs `grace_s` to end. Safe in a signal handler or another thread."""
        deadline = time.monotonic() + grace_s
        self._deadline = min(deadline, self._deadline or deadline)

    def _finish_requests(self) -> None:
        """The workers go on meanwhile, since a request may be waiting for its job."""
        self._connections.stop_accepting()
        self._connections.poll(0)  # A request may have just arrived.
        while self._connections.is_busy() and self._grace_s():
            self._connections.poll(_POLL_S)
        self._connections.end_waits()
        deadline = time.monotonic() + _LAST_ANSWERS_S
        while self._connections.is_busy() and time.monotonic() < deadline:
            self._connections.poll(_POLL_S)

    def _grace_s(self) -> float:
        return max(0, (self._deadline or 0) - time.monotonic())


def _bind(host: str, port: int) -> socket.socket:
    address = "127.0.0.1" if host.lower() == "localhost" else host
    listener = socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((address, port))
    except (OSError, TypeError, UnicodeError) as error:
        listener.close()
        if not isinstance(error, OSError) or isinstance(error, socket.gaierror):
            raise InputError(f"--host {host} is not an address. Give one as 127.0.0.1.") from error
        raise UnavailableError(
            f"Cannot listen on {host}, port {port}: {error.strerror}. "
            "Choose another --host or --port."
        ) from error
    return listener
