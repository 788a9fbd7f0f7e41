"""Logs as one JSON object a line, on stderr."""

import json
import logging
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime

# What a record has of itself. All else was given as `extra`, and becomes a field.
_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime"}
_CREDENTIALS = re.compile(r"(?<=://)[^/\s\"\\]+(?=@)")
_job_id: ContextVar[str | None] = ContextVar("job_id", default=None)


class JsonFormatter(logging.Formatter):
    """With a `job_id`, every line is that job's, from whichever thread it comes."""

    def __init__(self, job_id: str | None = None) -> None:
        super().__init__()
        self._job_id = job_id

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC)
        line = {
            "time": time.isoformat(timespec="milliseconds").replace("+00:00", "Z"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            "job_id": _job_id.get() or self._job_id,
            **{name: value for name, value in vars(record).items() if name not in _STANDARD},
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        given = {name: value for name, value in line.items() if value is not None}
        return _CREDENTIALS.sub("***", json.dumps(given, default=str))


def configure_logs(level: str = "info", *, job_id: str | None = None) -> None:
    """`level` is for Headrace's own messages. Libraries, which may log secrets, only warn."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(JsonFormatter(job_id))
    handler.setLevel(level.upper())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("headrace").setLevel(level.upper())
    logging.captureWarnings(True)


@contextmanager
def logging_job(job_id: str) -> Iterator[None]:
    """Within the block, this thread's lines carry the job's id."""
    token = _job_id.set(job_id)
    try:
        yield
    finally:
        _job_id.reset(token)
