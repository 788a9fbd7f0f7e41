"""Catchment attributes as the tame, complete numbers that a covariance needs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from headrace.flows.attributes import predictors
from headrace.flows.gauged_range import AREA, RAIN, column
from headrace.flows.targets import Targets
from headrace_kernels.arrays import Floats, Mask

# Runoff is expected to grow as this power of rain, until the gauges show otherwise.
_RAIN_ELASTICITY = 1.5
_MOST_SPREADS = 4.0
# Gauges that differ by less than these say nothing of a trend, and must not be stretched to.
_LEAST_SPREAD = 0.1  # of a log, or as a share of the median
_LEAST_AREA_SPREAD = 1.0


@dataclass(frozen=True)
class _Scale:
    floor: float | None  # where logs are taken, the least value
    centre: float
    spread: float

    def apply(self, values: Floats) -> Floats:
        if self.floor is not None:
            values = np.log(np.maximum(values, self.floor))
        return _MOST_SPREADS * np.tanh((values - self.centre) / (_MOST_SPREADS * self.spread))


class Features:
    """The area and each attribute that varies: in logs if skewed, centred, scaled and bounded."""

    def __init__(self, gauges: Targets) -> None:
        self._scales: dict[str, _Scale] = {}
        columns: list[Floats] = []
        for name in dict.fromkeys([AREA, *sorted(predictors(gauges.attributes))]):
            values = column(gauges, name)
            known = values[np.isfinite(values)]
            if name not in (AREA, RAIN) and (len(known) < 2 or np.ptp(known) == 0):
                continue
            if not len(known) or (name != RAIN and any(_repeats(values, c) for c in columns)):
                continue
            self._scales[name] = _scale_of(name, known)
            columns.append(values)
        self.names = list(self._scales)
        self._at_gauges = self._scaled(gauges)

    def of(self, targets: Targets, distance_km: Floats) -> Floats:
        """[targets, names]. A missing value is that of the gauges nearby."""
        features = self._scaled(targets)
        for values, at_gauges in zip(features.T, self._at_gauges.T, strict=True):
            if (missing := np.isnan(values)).any():
                known = np.isfinite(at_gauges)
                weights = 1 / (1 + distance_km[np.ix_(missing, known)] ** 2)
                values[missing] = (weights * at_gauges[known]).sum(axis=1) / weights.sum(axis=1)
        return features

    def missing(self, targets: Targets) -> Mask:
        return np.asarray(np.isnan(self._scaled(targets)).any(axis=1))

    def rain_effect(self, features: Floats) -> Floats:
        """What rain is expected to add to the log of the runoff."""
        if RAIN not in self._scales:
            return np.zeros(len(features))
        return _RAIN_ELASTICITY * self._scales[RAIN].spread * features[:, self.names.index(RAIN)]

    def _scaled(self, targets: Targets) -> Floats:
        scales = self._scales.items()
        return np.column_stack([scale.apply(column(targets, name)) for name, scale in scales])


def _scale_of(name: str, known: Floats) -> _Scale:
    floor = None
    if name in (AREA, RAIN):
        floor = 1e-6
    elif known.min() > 0 and _less_skewed_in_logs(known):
        floor = known.min() / 10
    values = known if floor is None else np.log(np.maximum(known, floor))
    centre = float(np.median(values))
    least = _LEAST_SPREAD * (abs(centre) if floor is None else 1)
    # A few wild values must not squeeze all the others together.
    spread = np.clip(values, *np.percentile(values, [5, 95], method="nearest")).std()
    spread = max(spread or values.std(), _LEAST_AREA_SPREAD if name == AREA else least)
    return _Scale(floor, centre, float(spread))


def _less_skewed_in_logs(values: Floats) -> bool:
    wide = len(values) > 2 and values.max() > 2 * values.min()
    return bool(wide and abs(_skew(np.log(values))) < _skew(values))


def _skew(values: Floats) -> float:
    return float(np.mean(((values - values.mean()) / values.std()) ** 3))


def _repeats(values: Floats, other: Floats) -> bool:
    """Whether one column is the other, perhaps in another unit."""
    known = np.isfinite(values)
    if (known != np.isfinite(other)).any() or np.ptp(other[known]) == 0:
        return False
    return bool(abs(np.corrcoef(values[known], other[known])[0, 1]) > 1 - 1e-9)
