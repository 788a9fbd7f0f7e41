"""The folder in which one writer makes a run, and who holds it.

Its leases are numbered. Whoever creates the next number holds the attempt, so an abandoned one
passes to exactly one successor.
"""

import os
import re
from contextlib import suppress
from importlib.metadata import version

from headrace_catalog import locations
from headrace_catalog.errors import UnavailableError
from headrace_catalog.items import read_item
from headrace_catalog.leases import Lease, has_rebooted, is_live, read_lease


class Attempt:
    def __init__(self, run_url: str, name: str) -> None:
        self.name = name
        self.run_url = run_url
        self.url = locations.join(run_url, name)
        self.assets_url = locations.join(self.url, "assets")
        self.scratch_url = locations.join(self.url, "scratch")
        self._leases_url = locations.join(self.url, "leases")
        self._number = 0
        self._lease: Lease | None = None

    def is_published(self) -> bool:
        run = read_item(self.run_url)
        return run is not None and run.url == self.assets_url

    def has_leftovers(self) -> bool:
        return any(map(locations.names_in, (self.scratch_url, self._leases_url)))

    def take(self, *, to_resume: bool = False) -> bool:
        """Become the holder, unless there is a live one."""
        last = self._last_number()
        record = read_lease(self._lease_url(last)) if last else {}
        if is_live(record):
            return False
        if to_resume and (
            record.get("resumable_by") != version("headrace")
            # A crash of the machine may have lost chunks that the checkpoints count on.
            or (locations.is_local(self.url) and has_rebooted(record))
        ):
            return False
        lease = Lease(
            self._lease_url(last + 1), resumable_by=record["resumable_by"] if to_resume else None
        )
        if not lease.take():
            return False
        self._number, self._lease = last + 1, lease
        return True

    def allow_resuming(self) -> None:
        assert self._lease
        self._lease.update(resumable_by=version("headrace"))

    def is_held(self) -> bool:
        return self._lease is not None and self._last_number() == self._number

    def check_held(self) -> None:
        if not self.is_held():
            raise UnavailableError(
                f"{self.url} gave no sign of life for too long, and was taken over or cleared. "
                "Run the command again."
            )

    def stop(self) -> None:
        if self._lease:
            self._lease.stop()

    def release(self) -> None:
        """Leave the work for a successor."""
        assert self._lease
        self._lease.stop()
        self._lease.update(released=True)

    def clear(self) -> None:
        """Delete everything but the assets of a published run."""
        assert self._lease
        # Half-deleted work must never be resumed. On a full disk, room has to be made first.
        try:
            self._lease.update(resumable_by=None)
        except UnavailableError:
            if not locations.is_local(self.url):
                raise
            with suppress(OSError):
                os.truncate(self._lease.url, 0)
        locations.remove(self.scratch_url)
        # The Item decides, since its write may have succeeded although the store reported failure.
        if not self.is_published():
            locations.remove(self.assets_url)
        self._lease.stop()
        locations.remove(self._leases_url)
        remove_if_empty(self.url, self.run_url)

    def _last_number(self) -> int:
        return max(map(int, filter(str.isdecimal, locations.names_in(self._leases_url))), default=0)

    def _lease_url(self, number: int) -> str:
        return locations.join(self._leases_url, str(number))


def attempts_in(run_url: str) -> list[Attempt]:
    names = locations.names_in(run_url)
    return [Attempt(run_url, name) for name in names if re.fullmatch(r"[0-9a-f]{12}", name)]


def remove_if_empty(*folders: str) -> None:
    for folder in filter(locations.is_local, folders):
        with suppress(OSError):
            os.rmdir(folder)
