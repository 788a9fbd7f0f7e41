"""Estimates of a station's values from its neighbours or from its own history."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from headrace.records.checks.definitions import FillMethod
from headrace.records.checks.neighbours import MOST_NEIGHBOURS
from headrace.records.checks.timeline import ratio
from headrace_kernels.arrays import Floats

_FEWEST_PAIRS = 6
_SEASON_DAYS = 7  # on either side
_LEAST_FIT = 0.3  # the correlation below which a regression is worse than none


@dataclass(frozen=True, kw_only=True)
class Donor:
    name: str
    values: Floats  # at the station's times
    distance_km: float
    scale: float = 1.0  # the ratio of catchment areas, for flows


def estimate(
    method: FillMethod,
    own: Floats,
    times: pd.DatetimeIndex,
    donors: Sequence[Donor],
    *,
    is_flow: bool = False,
) -> tuple[Floats, list[str]]:
    """A value for every time, or NaN, and the donors used. `donors` come likest first."""
    if method == "seasonal":
        return _seasonal(own, times), []
    if method == "regression":
        return _regression(own, donors, is_flow)
    if method == "inverse-distance":
        donors = sorted((d for d in donors if d.distance_km >= 0), key=lambda d: d.distance_km)
    total, room, count, used = np.zeros(len(own)), np.zeros(len(own)), np.zeros(len(own)), []
    for donor in donors:
        scale, both = donor.scale, ~np.isnan(own + donor.values)
        if method == "normal-ratio":
            if both.sum() < _FEWEST_PAIRS:
                continue
            scale = float(ratio(own[both].sum(), donor.values[both].sum()))
        weight = max(donor.distance_km, 0.01) ** -2 if method == "inverse-distance" else 1
        given = ~np.isnan(scale * donor.values) & (count < MOST_NEIGHBOURS)
        total[given] += weight * scale * donor.values[given]
        room += weight * given
        count += given
        if (given & np.isnan(own)).any():
            used.append(donor.name)
    return ratio(total, room), used


def _seasonal(own: Floats, times: pd.DatetimeIndex) -> Floats:
    """The mean of the same month, or of the same fortnight, in all years."""
    by_month = bool((times.day == 1).all())
    season = (times.month if by_month else times.day_of_year).to_numpy() - 1
    known = ~np.isnan(own)
    total, count = (np.bincount(season[known], x, 366) for x in (own[known], None))
    if not by_month:
        window = range(-_SEASON_DAYS, _SEASON_DAYS + 1)
        total, count = (np.sum([np.roll(x, day) for day in window], axis=0) for x in (total, count))
    return np.asarray(ratio(total, count)[season])


def _regression(own: Floats, donors: Sequence[Donor], is_flow: bool) -> tuple[Floats, list[str]]:
    """Each time takes the best fitting neighbour that has a value then."""
    fits = [(fit, donor.name) for donor in donors if (fit := _fit(own, donor.values, is_flow))]
    guess, used = np.full(len(own), np.nan), []
    for (_, fitted), name in sorted(fits, key=lambda entry: entry[0][0]):
        given = np.isnan(guess) & ~np.isnan(fitted)
        guess[given] = fitted[given]
        if (given & np.isnan(own)).any():
            used.append(name)
    return guess, used


def _fit(own: Floats, theirs: Floats, is_flow: bool) -> tuple[float, Floats] | None:
    """The share of variance left, and the values, of the best line that keeps the mean."""
    both = ~np.isnan(own + theirs)
    x, y = theirs[both], own[both]
    if len(x) < _FEWEST_PAIRS or not np.ptp(x) * np.ptp(y) or np.corrcoef(x, y)[0, 1] < _LEAST_FIT:
        return None
    straight = np.polyval(np.polyfit(x, y, 1), theirs)
    # Water cannot be negative, and a line through the origin never makes it so.
    fits = [
        straight if y.min() < 0 or np.nanmin(straight) >= 0 else theirs * ratio(y.sum(), x.sum())
    ]
    wet = (x > 0) & (y > 0)
    if is_flow and wet.sum() >= _FEWEST_PAIRS and np.ptp(x[wet]) and np.nanmin(theirs) >= 0:
        power = np.polyfit(np.log(x[wet]), np.log(y[wet]), 1)[0]
        if power > 0:
            fits.append(theirs**power * y.sum() / (x**power).sum())
    # Judged by floods alone, a straight line would win with dry seasons many times too wet.
    scaled = np.cbrt if is_flow else np.positive
    errors = [
        float(np.mean((scaled(fit[both]) - scaled(y)) ** 2) / scaled(y).var()) for fit in fits
    ]
    return min(errors), fits[int(np.argmin(errors))]
