"""The forecast that knows only the season, from the years before each day."""

from dataclasses import dataclass

import numpy as np

from headrace.forecast.hindcast.replayed import crps
from headrace_kernels.arrays import Floats, Indices

WINDOW_DAYS = 31
MOST_YEARS = 30
_FEWEST_DAYS = 10


@dataclass(frozen=True, kw_only=True, eq=False)
class Climatology:
    """Each has the shape of the days asked for. Mean and score are NaN with too few days."""

    mean_m3s: Floats
    crps_m3s: Floats  # of all those days as an ensemble
    years: Floats  # how many whole windows they amount to


def climatology(history_m3s: Floats, observed_m3s: Floats, days: Indices) -> Climatology:
    """For these places in two daily series: the flows of `history_m3s` at that time of year.

    The latest lies 350 days back, so it was known when any forecast of the day was issued.
    """
    wanted, place = np.unique(days, return_inverse=True)
    years = np.arange(1, min(wanted[-1] // 365 + 1, MOST_YEARS) + 1)
    window = np.arange(WINDOW_DAYS) - WINDOW_DAYS // 2
    back = (np.rint(365.25 * years).astype(int)[:, None] + window).ravel()
    padded = np.concatenate([np.full(back.max(), np.nan), history_m3s])
    members = padded[wanted[:, None] + (back.max() - back)]
    count = np.count_nonzero(~np.isnan(members), axis=1)
    enough = np.where(count >= _FEWEST_DAYS, 1, np.nan)
    place = place.reshape(days.shape)
    return Climatology(
        mean_m3s=(np.nansum(members, axis=1) / (count * enough))[place],
        crps_m3s=(crps(members, observed_m3s[wanted]) * enough)[place],
        years=(count / WINDOW_DAYS)[place],
    )
