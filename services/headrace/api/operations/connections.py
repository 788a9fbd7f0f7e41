"""Waitress, taught to judge a request by its headers and to stop without cutting answers off.

Left to itself it spools any body to disk before the application can refuse it.
"""

import copy
import json
import socket
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from http import HTTPStatus
from typing import Any

import waitress
from waitress import wasyncore
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.task import ErrorTask

#: From a request's path and its headers (in CAPITALS_LIKE_THIS), the bytes that its body may have.
BodyLimit = Callable[[str, Mapping[str, str]], int]

_MOST_CONNECTIONS = 1000
_LINGER_S = 10


class Connections:
    """Answers on `listener` for as long as `poll` is called."""

    def __init__(
        self, app: Any, listener: socket.socket, *, threads: int, body_limit: BodyLimit
    ) -> None:
        self._sockets: dict[int, Any] = {}
        self._server = waitress.create_server(
            app,
            map=self._sockets,
            sockets=[listener],
            threads=threads,
            channel_request_lookahead=1,  # Shows when a waiting client has left.
            connection_limit=_MOST_CONNECTIONS,
            asyncore_use_poll=True,  # select() fails above 1,024 descriptors.
            recv_bytes=1 << 18,
            max_request_body_size=1 << 62,  # `body_limit` decides.
            ident="headrace",
        )
        self._server.channel_class = _Channel
        self._server.body_limit = body_limit
        self._server.ends_waits = False

    def poll(self, timeout_s: float) -> None:
        wasyncore.loop(timeout=timeout_s, map=self._sockets, use_poll=True, count=1)

    def stop_accepting(self) -> None:
        wasyncore.dispatcher.close(self._server)  # Its own close would also end the wake-ups.

    def end_waits(self) -> None:
        """Requests that wait for a job then answer with its address, as if no one were waiting."""
        self._server.ends_waits = True

    def is_busy(self) -> bool:
        """Whether a request is arriving, being answered, or its answer is not yet sent."""
        channels = list(self._server.active_channels.values())
        return any(one.request or one.requests or one.total_outbufs_len for one in channels)

    def close(self) -> None:
        self._server.task_dispatcher.shutdown(timeout=1)
        wasyncore.close_all(self._sockets)


class _Parser(HTTPRequestParser):  # type: ignore[misc]
    adj: Any
    body_rcv: Any
    completed: bool

    def __init__(self, adjustments: Any, channel: "_Channel") -> None:
        super().__init__(adjustments)
        self._channel = channel

    def received(self, data: bytes) -> int:
        had_headers = self.headers_finished
        consumed: int = super().received(data)
        if self.headers_finished and not had_headers and not self.completed:
            limit = self._channel.server.body_limit(self.path, self.headers)
            self.adj = copy.copy(self.adj)
            self.adj.max_request_body_size = limit + 1  # For a body of unstated length.
            if self.content_length > limit:
                # The application gets the headers alone, and says why it refuses.
                self.close()
                self.body_rcv, self.completed, self.expect_continue = None, True, False
                self.headers["CONNECTION"] = "close"
                self._channel.has_unread_body = True
        if self.error:
            self.expect_continue = False
            self._channel.has_unread_body = True
        # What follows a refusal is body, and must not be taken for another request.
        return len(data) if self._channel.has_unread_body else consumed


class _ProblemTask(ErrorTask):  # type: ignore[misc]
    """Waitress's own refusals, as problem details."""

    def execute(self) -> None:
        error = self.request.error
        title, detail = HTTPStatus(error.code).phrase, str(error.body)
        if error.code == HTTPStatus.REQUEST_ENTITY_TOO_LARGE:
            limit_mb = (self.request.adj.max_request_body_size - 1) / 1e6
            detail = f"The body is larger than the limit of {limit_mb:g} MB for this request."
        problem = {"type": "about:blank", "title": title, "status": error.code, "detail": detail}
        body = json.dumps(problem).encode()
        self.status = f"{error.code} {title}"
        self.response_headers.append(("Content-Type", "application/problem+json"))
        self.set_close_on_finish()
        self.content_length = len(body)
        self.write(body)


class _Channel(HTTPChannel):  # type: ignore[misc]
    error_task_class = _ProblemTask
    has_unread_body = False

    def parser_class(self, adjustments: Any) -> _Parser:
        return _Parser(adjustments, self)

    def received(self, data: bytes) -> bool:
        return not self.has_unread_body and bool(super().received(data))

    def check_client_disconnected(self) -> bool:
        return bool(self.server.ends_waits or not self.connected)

    def handle_close(self) -> None:
        if self.has_unread_body and self.connected:
            with suppress(OSError):
                self.socket.shutdown(socket.SHUT_WR)
                _Lingering(self.socket.dup(), self._map)
        super().handle_close()


class _Lingering(wasyncore.dispatcher):  # type: ignore[misc]
    """Drops a refused body. Closing at once would reset the client before it reads the answer."""

    def __init__(self, connection: socket.socket, sockets: dict[int, Any]) -> None:
        self._deadline = time.monotonic() + _LINGER_S
        super().__init__(connection, sockets)

    def readable(self) -> bool:
        if time.monotonic() > self._deadline:
            self.close()
            return False
        return True

    def writable(self) -> bool:
        return False

    def handle_read(self) -> None:
        self.recv(1 << 20)

    def handle_close(self) -> None:
        self.close()
