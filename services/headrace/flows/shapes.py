"""Making any estimate of a duration curve a possible one."""

import numpy as np

from headrace.records.duration import EXCEEDANCE_PCT
from headrace_kernels.arrays import Floats

_PIVOTS = np.searchsorted(EXCEEDANCE_PCT, [5, 10, 20, 50])
_MOST_STRETCH = 3.0
_WIDTHS = np.diff(EXCEEDANCE_PCT, prepend=0) + np.diff(EXCEEDANCE_PCT, append=100)


def shape_means(shapes: Floats) -> Floats:
    return np.asarray(shapes @ (_WIDTHS / 200))


def valid_shapes(estimates: Floats) -> Floats:
    """Rows of flow / mean flow that fall, are never negative, and integrate to 1.

    The shortest flood tail that can bear it is stretched or shrunk, since a plant's flows lie
    lower on the curve and are better known. A row with a NaN, or with no flow, becomes NaN.
    """
    shapes = np.sort(np.maximum(estimates, 0, dtype=float), axis=1)[:, ::-1].copy()
    shapes[~(shape_means(shapes) > 0)] = np.nan
    rows = np.flatnonzero(np.abs(shape_means(shapes) - 1) > 1e-12)
    for pivot in _PIVOTS:
        body = np.minimum(shapes[rows], shapes[rows, pivot, None])
        tail = shapes[rows] - body
        wanted, held = 1 - shape_means(body), shape_means(tail)
        bears = (wanted * _MOST_STRETCH > held) & (wanted < held * _MOST_STRETCH)
        shapes[rows[bears]] = body[bears] + tail[bears] * (wanted[bears] / held[bears])[:, None]
        rows = rows[~bears]
    shapes[rows] /= shape_means(shapes[rows])[:, None]
    return shapes


def flow_at(curves: Floats, percent: float, exceedance_pct: Floats = EXCEEDANCE_PCT) -> Floats:
    """Each row's value at one exceedance."""
    place = np.interp(percent, exceedance_pct, np.arange(len(exceedance_pct)))
    left, right = curves[:, int(np.floor(place))], curves[:, int(np.ceil(place))]
    return np.asarray(left + (place % 1) * (right - left), np.float64)
