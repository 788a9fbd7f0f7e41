"""One percentage from a process's steps, whose number is not known beforehand."""

_STEPS_TO_HALF_WAY = 6
_UNCOUNTED_WEIGHT = 0.5


class Progress:
    """Each new step gets a share of what is left, and fills it as its own count rises."""

    def __init__(self) -> None:
        self.percent = 0
        self.message = "Starting"
        self._spans: dict[str, tuple[float, float]] = {}
        self._steps = 0.0

    def note(self, step: str, done: int, total: int) -> None:
        if step not in self._spans:
            start = _share_of(self._steps)
            self._steps += 1 if total else _UNCOUNTED_WEIGHT
            self._spans[step] = start, _share_of(self._steps) - start
        start, width = self._spans[step]
        reached = start + width * (min(done / total, 1) if total else 0)
        self.percent = max(self.percent, min(99, int(100 * reached)))
        self.message = f"{step} ({done} of {total})" if total else step


def _share_of(steps: float) -> float:
    return steps / (steps + _STEPS_TO_HALF_WAY)
