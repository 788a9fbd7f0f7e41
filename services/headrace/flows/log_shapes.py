"""A scale on which curves can be averaged, whether their rivers dry up or not."""

import numpy as np
from scipy.special import ndtri

from headrace.flows.shapes import valid_shapes
from headrace.records.duration import EXCEEDANCE_PCT
from headrace_kernels.arrays import Floats

# Below this share of the mean, flows are poorly gauged and their ratios matter to no plant.
TRICKLE = 0.01
_NORMAL_SCORES = ndtri(np.clip(EXCEEDANCE_PCT, 0.0005, 99.95) / 100)


def to_logs(shapes: Floats) -> Floats:
    """log(1 + shape / TRICKLE), which goes on below 0 for as long as a river has been dry.

    So the average of rivers that dry up early and one that barely flows is a dry river.
    """
    dry = shapes <= 0
    dry_for = _NORMAL_SCORES - _NORMAL_SCORES[dry.argmax(axis=1), None]
    return np.asarray(np.where(dry, -dry_for, np.log1p(shapes / TRICKLE)))


def from_logs(logs: Floats) -> Floats:
    # Rounding must not turn a dry river into a trickle.
    return valid_shapes(np.where(logs < 1e-6, 0, TRICKLE * np.expm1(logs)))
