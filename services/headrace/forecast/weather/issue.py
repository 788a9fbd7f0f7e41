"""Where the weather so far ends and the forecast begins, as far as the files show it."""

from dataclasses import replace

import numpy as np

from headrace.forecast.weather.remarks import Remarks
from headrace.forecast.weather.tracks import NO_MEMBERS, Track, spelled
from headrace_catalog.weather.timing import DAY

_LONGEST_AGREEMENT = 30 * DAY  # members may agree on a dry spell, but on no more than that


def gathered(tracks: list[Track]) -> list[Track]:
    """Members that came in a column or a file each, as one track."""
    groups: dict[object, list[Track]] = {}
    for track in tracks:
        is_one = len(track.members) == 1 and track.members != NO_MEMBERS
        steps = track.start.tobytes(), track.end.tobytes()
        key = (track.variable, track.where, track.reference, steps)
        groups.setdefault(key if is_one and not callable(track.values) else id(track), []).append(
            track
        )
    result = []
    for group in groups.values():
        members = tuple(track.members[0] for track in group)
        if len(set(members)) == len(group) > 1:
            values = np.concatenate([np.asarray(track.values) for track in group])
            result.append(replace(group[0], members=members, values=values))
        else:
            result += group
    return result


def parted(track: Track, state_time: int, remarks: Remarks) -> list[Track]:
    """The steps before its members begin, as weather so far, and then the members."""
    values = track.values
    if callable(values) or track.reference is not None or len(track.members) < 2:
        return [track]
    reporting = np.isfinite(values).any(axis=1).sum(axis=0)
    first = int((reporting > 1).argmax())
    if track.variable == "rain":
        if first and reporting[:first].any():
            remarks.warn(
                f"{track.url}: only one member has rain before {spelled(track.start[first])}, so "
                "that was taken as the weather so far."
            )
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
