"""The HTTP server, on loopback only."""

import socket
from collections.abc import Mapping

import waitress

from headrace.api.application import LARGEST_BODY_BYTES, create_app
from headrace.api.jobs import MOST_UNFINISHED_JOBS, Jobs
from headrace.api.loopback import is_loopback
from headrace.process.definition import Process
from headrace.process.registry import PROCESSES
from headrace_catalog.errors import InputError, UnavailableError
from headrace_catalog.runs import Catalog


class Server:
    """Holds its port from the moment it is made, and answers while `run` runs."""

    def __init__(
        self,
        host: str,
        port: int,
        *,
        catalog: Catalog,
        scheduler: str | None = None,
        processes: Mapping[str, Process] = PROCESSES,
    ) -> None:
        listener = _listen(host, port)
        address, port = listener.getsockname()[:2]
        self.url = f"http://[{address}]:{port}" if ":" in address else f"http://{address}:{port}"
        self._jobs = Jobs(catalog, scheduler)
        self._server = waitress.create_server(
            create_app(self.url, processes, self._jobs),
            sockets=[listener],
            # A synchronous request holds a thread, and polling must still be answered.
            threads=MOST_UNFINISHED_JOBS + 4,
            # Above the application's limit, so that most refusals are its problem details.
            max_request_body_size=10 * LARGEST_BODY_BYTES,
            ident="headrace",
        )

    def run(self) -> None:
        self._server.run()

    def close(self) -> None:
        self._jobs.close()
        self._server.close()


def _listen(host: str, port: int) -> socket.socket:
    if not is_loopback(host):
        raise InputError(
            f"--host {host} is not a loopback address. The server has no access control and reads "
            "any file that you can, so it serves this machine only. Use 127.0.0.1, and an SSH "
            "tunnel to reach it from elsewhere."
        )
    if not 0 <= port <= 65535:
        raise InputError(f"--port {port} is not a port. Give a number from 0 to 65535.")
    address = "127.0.0.1" if host.lower() == "localhost" else host
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        return socket.create_server((address, port), family=family)
    except OSError as error:
        raise UnavailableError(
            f"Cannot listen on {host}, port {port}: {error.strerror}. Choose another --port."
        ) from error
