"""`headrace serve`."""

import logging
import signal
from typing import Annotated

from cyclopts import Parameter

from headrace.cli import terminal
from headrace.process.definition import SHARED_OPTIONS


def serve(
    *,
    host: Annotated[str, Parameter(help="A loopback address.")] = "127.0.0.1",
    port: Annotated[int, Parameter(help="The port; 0 picks a free one.")] = 5000,
    catalog: Annotated[str | None, Parameter(help=SHARED_OPTIONS["catalog"])] = None,
    scheduler: Annotated[str | None, Parameter(help=SHARED_OPTIONS["scheduler"])] = None,
) -> None:
    """Offer the processes over OGC API Processes, to this machine only."""
    from headrace.api.server import Server
    from headrace_catalog.runs import Catalog

    logging.basicConfig(format="%(asctime)s %(levelname)s %(name)s: %(message)s")
    server = Server(host, port, catalog=Catalog(catalog), scheduler=scheduler)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        terminal.say(f"Serving at {server.url} (Ctrl-C stops it)")
        server.run()
    finally:
        server.close()
