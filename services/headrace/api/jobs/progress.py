"""One percentage from a process's steps, whose number is not known beforehand."""

_COUNTED_SHARE = 0.25
_UNCOUNTED_SHARE = 0.1


class Progress:
    """Each new step gets a share of what is left, and fills it as its own count rises."""

    def __init__(self) -> None:
        self.percent = 0
        self.message = "Starting"
        self._spans: dict[str, tuple[float, float]] = {}
        self._given = 0.0

    def note(self, step: str, done: int, total: int) -> None:
        if step not in self._spans:
            width = (1 - self._given) * (_COUNTED_SHARE if total else _UNCOUNTED_SHARE)
            self._spans[step] = self._given, width
            self._given += width
        start, width = self._spans[step]
        reached = start + width * (min(done / total, 1) if total else 0)
        self.percent = max(self.percent, min(99, int(100 * reached)))
        self.message = f"{step} ({done} of {total})" if total else step
