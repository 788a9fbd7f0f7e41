"""Takes jobs from the store and runs them."""

from collections.abc import Mapping

from headrace.api.jobs.store import JobStore
from headrace.api.settings import ServiceSettings
from headrace.process.definition import Process


class Worker:
    """Runs `settings.workers` jobs at a time, on its own threads. With none, it only tidies up."""

    def __init__(
        self, settings: ServiceSettings, jobs: JobStore, processes: Mapping[str, Process]
    ) -> None:
        self._settings, self._jobs, self._processes = settings, jobs, processes

    def start(self) -> None:
        """Returns at once."""

    def stop(self, grace_s: float = 0) -> None:
        """Take no more jobs. Those still running after `grace_s` go back to the queue."""

    def is_alive(self) -> bool:
        return True
