"""From stamps to steps, and from running sums to the amount of each step. Times are in seconds."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Seconds = NDArray[np.int64]
HOUR, DAY = 3600, 86_400

_NOISE, _NOISE_SHARE = 0.1, 0.002  # of packed numbers: in mm, and of the largest


def seconds(time: pd.DatetimeIndex | pd.Timestamp) -> Seconds:
    return np.asarray(time.to_numpy()).astype("datetime64[s]").astype(np.int64)


def steps_of(
    stamps: Seconds, *, are_ends: bool, origin: int | None = None
) -> tuple[Seconds, Seconds]:
    """The start and end of each step. `origin` is where the first may start, if stamps are ends.

    Steps may shorten towards the issue time and lengthen with lead. Any other long gap between
    stamps is a missing step, which its neighbour must not be stretched over.
    """
    has_origin = are_ends and origin is not None and origin < stamps[0]
    gaps = np.diff(np.r_[origin, stamps] if has_origin else stamps)
    if not len(gaps):
        gaps = np.array([HOUR if stamps[0] % DAY else DAY])
        return (stamps - gaps, stamps) if are_ends else (stamps, stamps + gaps)
    if len(gaps) > 1:
        is_whole_day = not are_ends and gaps[0] == DAY and stamps[0] % DAY == 0
        gaps[0] = gaps[0] if is_whole_day else gaps[:2].min()
        gaps[-1] = gaps[-2:].min()
    before, after = np.minimum.accumulate(gaps), np.minimum.accumulate(gaps[::-1])[::-1]
    widths = np.minimum(np.maximum(before, after), DAY)
    if are_ends:
        return stamps - (widths if has_origin else np.r_[widths[0], widths]), stamps
    return stamps, stamps + np.r_[widths, widths[-1]]


def changes_of(values: Floats) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """For each step after the first: whether any series rises, and whether any truly falls."""
    change = np.diff(values, axis=-1).reshape(-1, max(values.shape[-1] - 1, 1))
    largest = np.nan_to_num(values).max(initial=0)
    noise = min(_NOISE, 0.05 * largest) + _NOISE_SHARE * largest
    return (change > noise).any(axis=0), (change < -noise).any(axis=0)


def restart_period(stamps: Seconds, rises: NDArray[np.bool_], falls: NDArray[np.bool_]) -> int:
    """The seconds after which the sums start again, as in GFS and ERA5-Land. 0 if they do not."""
    for period in (DAY, 12 * HOUR, 6 * HOUR, 3 * HOUR):
        is_first = stamps[:-1] % period == 0
        if not (falls & ~is_first).any() and (rises & ~is_first).sum() >= max(4, falls.sum() / 2):
            return period
    return 0


def amounts_of(sums: Floats, restarts: NDArray[np.bool_]) -> Floats:
    """What each step adds. A dip by packing noise is made up for, so that the total is kept."""
    amounts = np.empty(sums.shape)
    firsts = np.union1d([0], np.flatnonzero(restarts))
    for first, end in zip(firsts, [*firsts[1:], sums.shape[-1]], strict=True):
        part = sums[..., first:end]
        rising = np.where(np.isnan(part), np.nan, np.fmax.accumulate(np.maximum(part, 0), axis=-1))
        amounts[..., first:end] = np.diff(rising, axis=-1, prepend=0)
    return amounts
