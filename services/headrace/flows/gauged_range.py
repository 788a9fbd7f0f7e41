"""The range of catchments that the gauges stand for."""

import numpy as np

from headrace.flows.targets import Targets
from headrace_kernels.arrays import Floats, Mask

AREA = "area_km2"
# A gauge's own reach must not be flagged for the DEM's slightly different area or attributes.
_AREA_SLACK, _SLACK = np.log(1.05), 0.02
_AREA_STEP = np.log(30)
_MOST_EXCESS = 2.0


class GaugedRange:
    def __init__(self, gauges: Targets, attributes: list[str]) -> None:
        self._log_areas = np.log(gauges.area_km2)
        self._limits: dict[str, tuple[float, float]] = {}
        for name in attributes:
            values = column(gauges, name)
            if np.isfinite(values).any():
                self._limits[name] = (np.nanmin(values), np.nanmax(values))

    def excess(self, targets: Targets) -> Floats:
        """How far each target lies outside: 0 within, and 1 for a whole range or 30 times the area.

        Where the gauges are much alike, a range is taken to be at least half of their size.
        """
        if not len(self._log_areas):
            return np.zeros(len(targets))
        lowest, highest = self._log_areas.min(), self._log_areas.max()
        excess = _beyond(np.log(targets.area_km2), lowest, highest, _AREA_SLACK) / _AREA_STEP
        for name, (lowest, highest) in self._limits.items():
            step = max(highest - lowest, abs(highest + lowest) / 4) or 1.0
            beyond = _beyond(column(targets, name), lowest, highest, _SLACK * step) / step
            excess = np.fmax(excess, beyond)
        return np.minimum(excess, _MOST_EXCESS)

    def missing(self, targets: Targets) -> Mask:
        missing = np.zeros(len(targets), bool)
        for name in self._limits:
            missing |= np.isnan(column(targets, name))
        return missing


def column(targets: Targets, name: str) -> Floats:
    """The area or an attribute, NaN where it is unknown."""
    if name == AREA:
        return targets.area_km2
    if name not in targets.attributes:
        return np.full(len(targets), np.nan)
    values = targets.attributes[name].to_numpy(float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def _beyond(values: Floats, lowest: float, highest: float, slack: float) -> Floats:
    return np.maximum(np.maximum(lowest - values, values - highest) - slack, 0)
