"""Where the weather so far ends and the forecast begins, as far as the files show it."""

from dataclasses import replace

import numpy as np

from headrace.forecast.weather.tracks import NO_MEMBERS, Track
from headrace_catalog.weather.timing import DAY

_LONGEST_AGREEMENT = 30 * DAY  # members may agree on a dry spell, but on no more than that


def parted(track: Track, state_time: int) -> list[Track]:
    """The steps before its members begin, as weather so far, and then the members."""
    values = track.values
    if callable(values) or track.reference is not None or len(track.members) < 2:
        return [track]
    reporting = np.isfinite(values).any(axis=1).sum(axis=0)
    first = int((reporting > 1).argmax())
    if track.variable == "rain":
        differs = (np.fmax.reduce(values) > np.fmin.reduce(values)).any(axis=0)
        agreed = int(differs.argmax()) if differs.any() else first
        if track.start[agreed] - track.start[first] > _LONGEST_AGREEMENT:
            first = agreed
        elif track.start[first] < state_time <= track.start[agreed]:
            first = int(track.start.searchsorted(state_time))
    if not first:
        return [track]

    def part(steps: slice) -> Track:
        return replace(
            track, start=track.start[steps], end=track.end[steps], values=values[..., steps]
        )

    so_far = np.fmax.reduce(values[..., :first], keepdims=True)
    return [
        replace(part(slice(first)), members=NO_MEMBERS, values=so_far),
        part(slice(first, None)),
    ]


def implied_issue(rain: list[Track]) -> tuple[int | None, str]:
    if issued := [track.reference for track in rain if track.reference is not None]:
        return max(issued), "the forecast's reference time"
    if begins := [int(track.start[0]) for track in rain if track.is_forecast]:
        return min(begins), "where the members begin"
    return None, ""
