"""Sets a gauge's flows beside the model's, and finds those that cannot be believed."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from headrace.forecast.updating.fading import last_known
from headrace.forecast.updating.spans import Spans
from headrace.runoff.saved_model import SavedModel
from headrace_catalog.weather.timing import DAY
from headrace_kernels.arrays import Array, Floats, Indices

IMPOSSIBLE_TIMES = 10  # the model's highest flow
WRONG_UNIT_TIMES = 20  # cfs are 35 times m³/s
SUSPECT_TIMES = 3
_LITRES_TIMES = 300  # l/s are 1,000 times m³/s
_FEWEST_DAYS_WRONG = 3
_STUCK_DAYS = 5
_LARGE_FLOOD = 50  # m³/s for each square root of a km²


@dataclass(frozen=True, kw_only=True, eq=False)
class Compared:
    """One gauge before each of several issue times. Times are seconds since the issue time."""

    start: Indices
    end: Indices
    observed_m3s: Floats  # [sets, stretches]; NaN where either flow is unknown
    simulated_m3s: Floats

    @property
    def known(self) -> Array:
        return ~np.isnan(self.observed_m3s)

    def of_sets(self, sets: Array) -> Self:
        return replace(
            self, observed_m3s=self.observed_m3s[sets], simulated_m3s=self.simulated_m3s[sets]
        )

    def last(self) -> tuple[Floats, Floats]:
        """[sets] of the last observed flow, and of the model's at that time."""
        at = np.arange(len(self.observed_m3s)), last_known(self.known)
        return self.observed_m3s[at], self.simulated_m3s[at]


def shared_stretches(observed: Spans, simulated: Spans) -> tuple[Indices, Indices]:
    """At each time the longer of the two: a daily mean is never set against one hour."""
    step = np.minimum(np.searchsorted(simulated.end, observed.start, "right"), len(simulated) - 1)
    longer = observed.where(observed.end - observed.start > (simulated.end - simulated.start)[step])
    touched = longer.touches(simulated.start, simulated.end)
    start = np.append(longer.start, simulated.start[~touched])
    order = np.argsort(start)
    return start[order], np.append(longer.end, simulated.end[~touched])[order]


def compare(
    observed: Spans, simulated: Spans, issues: Indices, start: Indices, end: Indices
) -> Compared:
    """Over the stretches from `start` to `end` seconds after each of `issues`."""
    since, until = issues[:, None] + start, issues[:, None] + end
    seen, modelled = (
        flows.mean_over(since.ravel(), until.ravel(), issues.repeat(len(end))).reshape(since.shape)
        for flows in (observed, simulated)
    )
    seen[np.isnan(modelled)] = np.nan
    return Compared(start=start, end=end, observed_m3s=seen, simulated_m3s=modelled)


def believed(gauge: Compared, model: SavedModel, subbasin: int) -> Compared:
    """Without flows that the model makes impossible, and records that are wrong throughout."""
    seen, modelled = gauge.observed_m3s, np.nan_to_num(gauge.simulated_m3s)
    maxima = model.long_run.maxima_m3s[subbasin]
    # A model that has not run for a year has no floods of its own to go by.
    area_km2 = model.engine.basin.subbasins["upstream_area_km2"].iloc[subbasin]
    highest = maxima.max() if len(maxima) else _LARGE_FLOOD * area_km2**0.5
    limit = IMPOSSIBLE_TIMES * np.maximum(modelled.max(axis=1, initial=0), highest)
    impossible = seen > limit[:, None]
    usual = _usual_m3s(model, subbasin)
    is_apart = _of_another_order(seen, modelled, usual)
    # Too little, as in mm/day, could hide a flood. Too much may be a storm that no gauge caught.
    impossible |= is_apart & (seen < modelled)
    is_litres = is_apart & (seen > _LITRES_TIMES * modelled)
    impossible |= is_litres & (is_litres == gauge.known).all(axis=1, keepdims=True)
    days = gauge.known * (gauge.end - gauge.start) / DAY
    is_apart |= impossible
    enough_days = np.maximum(0.75 * days.sum(axis=1), _FEWEST_DAYS_WRONG)
    is_wrong = (days * is_apart).sum(axis=1) >= enough_days
    if gauge.known.size:  # A gauge that has come right again is heard at once.
        is_wrong &= is_apart[np.arange(len(seen)), last_known(gauge.known)]
    return replace(gauge, observed_m3s=np.where(impossible | is_wrong[:, None], np.nan, seen))


def is_suspect(gauge: Compared, model: SavedModel, subbasin: int) -> bool:
    """Whether the first set's last flow is far from the model's, or has stuck while it moved."""
    last, usual = gauge.last(), _usual_m3s(model, subbasin)
    if _apart(*last, SUSPECT_TIMES, usual / 2)[0] or _of_another_order(*last, usual)[0]:
        return True
    lately = gauge.known[0] & (gauge.start >= -_STUCK_DAYS * DAY)
    seen, modelled = gauge.observed_m3s[0, lately], gauge.simulated_m3s[0, lately]
    return bool(
        (gauge.end - gauge.start)[lately].sum() >= (_STUCK_DAYS - 1) * DAY
        and np.ptp(seen) < 1e-9 * seen.max()
        and modelled.max() > 2 * modelled.min()
    )


def _of_another_order(seen: Floats, modelled: Floats, usual_m3s: float) -> Array:
    """A river may well be dry while the model still gives a low flow."""
    is_dry = (seen == 0) & (modelled < usual_m3s)
    return np.asarray(_apart(seen, modelled, WRONG_UNIT_TIMES, usual_m3s / 20) & ~is_dry)


def _apart(seen: Floats, modelled: Floats, times: float, least_m3s: float) -> Array:
    """Ratios between trickles mean nothing."""
    larger = np.maximum(seen, modelled)
    return np.asarray((larger > times * np.minimum(seen, modelled)) & (larger > least_m3s))


def _usual_m3s(model: SavedModel, subbasin: int) -> float:
    return float(np.nan_to_num(model.long_run.mean_m3s[subbasin]))
