"""Parametric duration curves: for each exceedance, a straight line of flow against mean flow."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from headrace.flows.shapes import valid_shapes
from headrace.records.duration import EXCEEDANCE_PCT
from headrace_kernels.arrays import Floats

# Mean flows that differ by less than this factor say nothing about an intercept.
_LEAST_SPAN = 1.5
# The lines that must stay apart. Between and beyond them, `valid_shapes` mends small crossings.
_WATCHED = np.searchsorted(EXCEEDANCE_PCT, [5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95])
# Lines are left before they reach zero or meet, or every smaller stream would run dry or have a
# flat curve. The limit is this share of what the lowest quarter of the gauges have.
_MARGIN = 0.5


@dataclass(frozen=True)
class Lines:
    """Flow = slope * mean flow + intercept at each of EXCEEDANCE_PCT, within `span_m3s`."""

    slope: Floats
    intercept_m3s: Floats
    span_m3s: tuple[float, float]

    @classmethod
    def fit(cls, mean_m3s: Floats, flow_m3s: Floats) -> Self:
        """Least squares. Each gauge's curve integrates to its mean, and so the lines do too."""
        shapes = flow_m3s / mean_m3s[:, None]
        if mean_m3s.max() < _LEAST_SPAN * mean_m3s.min():
            return cls(shapes.mean(axis=0), np.zeros(shapes.shape[1]), (0.0, np.inf))
        centre = mean_m3s.mean()
        slope = (mean_m3s - centre) @ flow_m3s / ((mean_m3s - centre) ** 2).sum()
        intercept = flow_m3s.mean(axis=0) - slope * centre

        # Each condition reads a + b / mean >= 0, and holds at the centre, on the average curve.
        floor = _MARGIN * np.quantile(_room(shapes), 0.25, axis=0, method="lower")
        a, b = _room(slope) - floor, _room(intercept)
        small, large = (b < -1e-9 * centre) & (a > 0), (a < -1e-9) & (b > 0)
        least = np.max(-b[small] / a[small], initial=mean_m3s.min())
        most = np.min(-b[large] / a[large], initial=mean_m3s.max())
        return cls(slope, intercept, (float(min(least, centre)), float(max(most, centre))))

    def held_m3s(self, mean_m3s: Floats) -> Floats:
        """The mean flow whose shape each target takes: its own, or the nearer end of the span."""
        if not self.intercept_m3s.any():
            return np.ones(len(mean_m3s))
        return np.asarray(np.clip(mean_m3s, *self.span_m3s))

    def shapes(self, held_m3s: Floats) -> Floats:
        return valid_shapes(self.slope + self.intercept_m3s / held_m3s[:, None])


def _room(curves: Floats) -> Floats:
    """How far each watched point stands above zero, and above the next."""
    watched = curves[..., _WATCHED]
    return np.concatenate([watched, -np.diff(watched)], axis=-1)
