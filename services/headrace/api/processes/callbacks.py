"""Tells subscribers how their jobs stand."""

import http.client
import json
import logging
import re
import socket
import threading
from contextlib import suppress
from typing import Any
from urllib.parse import SplitResult, unquote, urlsplit

from headrace.api.jobs.job import Job
from headrace.api.processes.execute_request import CALLBACKS
from headrace.api.processes.failures import shown_problem
from headrace.api.processes.job_documents import (
    PROBLEM,
    job_url,
    results_document,
    status_document,
)
from headrace.api.results.addresses import JSON
from headrace.api.service import Service
from headrace.api.settings import ServiceSettings
from headrace_catalog.errors import ForbiddenError, InputError

TIME_LIMIT_S = 10.0
RETRY_S = 60.0
MOST_TRIES = 10

_MOST_AT_ONCE = 8
_POLL_S = 0.5
_PORTS = {"http": 80, "https": 443}
_log = logging.getLogger("headrace.api")


def check_callback(settings: ServiceSettings, url: str) -> None:
    """Leave to read from a place is no leave to post to it, so callbacks have their own list."""
    if target := _place(url):
        for allowed in filter(None, map(_place, settings.allow_callbacks)):
            if target[: len(allowed)] == allowed:
                return
    raise ForbiddenError(
        "The server does not call this subscriber back. Poll the job instead, or ask the operator "
        "to add its http(s) address to HEADRACE_ALLOW_CALLBACKS."
    )


def _place(url: str) -> tuple[Any, ...] | None:
    """Scheme, host, port and the path's parts. None for what two servers might read differently."""
    try:
        parts = urlsplit(url)
        origin = (parts.scheme, parts.hostname, parts.port or _PORTS[parts.scheme])
    except (ValueError, KeyError):
        return None
    path = unquote(parts.path)
    is_plain = re.fullmatch(r"[!-~]{1,2000}", url) and not re.search(r"[\\%;]|/\.\.?(/|$)", path)
    if not is_plain or not parts.hostname or "@" in parts.netloc:
        return None
    return (*origin, *filter(None, parts.path.split("/")))


class Callbacks:
    """What is due stands in the jobs' database, so it outlives the replica that sends it."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="callbacks", daemon=True)

    def start(self) -> None:
        if self._service.settings.allow_callbacks:
            self._thread.start()

    def stop(self) -> None:
        """One that is cut short stays due."""
        self._stopping.set()

    def _run(self) -> None:
        sending: dict[str, threading.Thread] = {}
        while not self._stopping.is_set():
            sending = {job_id: one for job_id, one in sending.items() if one.is_alive()}
            try:
                job = len(sending) < _MOST_AT_ONCE and self._service.jobs.take_callback(RETRY_S)
            except Exception:
                _log.warning("The callbacks that are due could not be read", exc_info=True)
                self._stopping.wait(TIME_LIMIT_S)
                continue
            if job:
                arguments = (job, sending.get(job.id))
                sending[job.id] = threading.Thread(target=self._tell, args=arguments, daemon=True)
                sending[job.id].start()
            else:
                self._service.jobs.await_change(_POLL_S)

    def _tell(self, job: Job, earlier: threading.Thread | None) -> None:
        if earlier:
            earlier.join()
        try:
            is_over = self._send(job)
        except Exception as error:
            # Its text may hold the address, and that a secret.
            _log.warning("A callback failed: %s", type(error).__name__, extra={"job_id": job.id})
            is_over = False
        if is_over or job.callback_tries >= MOST_TRIES:
            with suppress(Exception):  # It is then sent once more.
                self._service.jobs.settle_callback(job)

    def _send(self, job: Job) -> bool:
        """Whether there is no point in trying again."""
        url = (job.subscriber or {}).get(CALLBACKS.get(job.status, ""))
        if not url:
            return True
        check_callback(self._service.settings, url)  # The list may have changed since.
        base_url = job.request["base_url"]
        kind, document = self._message(job, base_url)
        headers = {"Content-Type": kind, "Link": f'<{job_url(base_url, job)}>; rel="monitor"'}
        status = _post(urlsplit(url), json.dumps(document, allow_nan=False).encode(), headers)
        if status >= 300:
            _log.warning("A subscriber answered %d", status, extra={"job_id": job.id})
        return status < 500 and status not in (408, 429)

    def _message(self, job: Job, base_url: str) -> tuple[str, Any]:
        if job.status == "failed":
            return PROBLEM, shown_problem(self._service.settings, job)
        if job.status == "successful":
            with suppress(InputError):  # It made none of the outputs that were asked for.
                return JSON, results_document(self._service, job, base_url)
        return JSON, status_document(self._service, job, base_url)


def _post(url: SplitResult, body: bytes, headers: dict[str, str]) -> int:
    """http.client follows no redirect, and takes no proxy or password from the environment."""
    kind = http.client.HTTPSConnection if url.scheme == "https" else http.client.HTTPConnection
    connection = kind(url.hostname or "", url.port or _PORTS[url.scheme], timeout=TIME_LIMIT_S)

    def cut() -> None:
        with suppress(OSError, AttributeError):
            connection.sock.shutdown(socket.SHUT_RDWR)

    # The timeout holds for each read, and an answer that trickles in would never meet it.
    deadline = threading.Timer(TIME_LIMIT_S, cut)
    deadline.daemon = True
    try:
        connection.connect()
        deadline.start()
        path = (url.path or "/") + (f"?{url.query}" if url.query else "")
        connection.request("POST", path, body, headers)
        with connection.getresponse() as response:
            return response.status
    finally:
        deadline.cancel()
        connection.close()
