"""One job, as it stood when it was read."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Literal, Self, get_args

from sqlalchemy import Row

Status = Literal["accepted", "running", "successful", "failed", "dismissed"]
STATUSES: tuple[Status, ...] = get_args(Status)
UNFINISHED: tuple[Status, ...] = ("accepted", "running")


@dataclass(frozen=True, kw_only=True)
class Job:
    id: str
    number: int  # Rises with each job, and marks a place in the list.
    owner: str
    process: str
    status: Status
    progress: int  # In percent. It never goes back.
    message: str
    created: datetime
    updated: datetime
    started: datetime | None
    finished: datetime | None
    inputs: Mapping[str, Any]  # With the server's own paths: not for clients.
    confinement: Mapping[str, Any]
    request: Mapping[str, Any]  # What else the routes keep, such as the outputs asked for.
    subscriber: Mapping[str, Any] | None
    callback_tries: int
    attempt: int  # Rises with each claim. Only the latest claim may change the job.
    lost_attempts: int
    reserved_run_id: str | None  # What an attempt was about to publish.
    run_id: str | None  # Of a successful job.
    problem: dict[str, Any] | None  # The problem details of a failed one.

    @property
    def has_ended(self) -> bool:
        return self.status not in UNFINISHED

    @classmethod
    def of(cls, row: Row[Any]) -> Self:
        stored = row._asdict()
        for name in ("created", "updated", "started", "finished"):
            seconds = stored[f"{name}_s"]
            stored[name] = None if seconds is None else datetime.fromtimestamp(seconds, UTC)
        return cls(**{name: stored[name] for name in cls.__dataclass_fields__})
