"""The flows of another package's method must be possible ones before they are used."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from headrace.flows.shapes import shape_means
from headrace.process.registry import BrokenPluginError
from headrace.records.duration import EXCEEDANCE_PCT

if TYPE_CHECKING:
    from headrace.flows.method import Prediction

_SLACK = 1e-3


def check_prediction(method: str, prediction: Prediction, count: int) -> None:
    mean_m3s, shapes, ids = prediction.mean_m3s, prediction.shape_table, prediction.shape_ids
    if np.shape(mean_m3s) != (count,) or np.shape(ids) != (count,):
        fault = "it does not give one mean flow and one shape for each target"
    elif (mean_m3s < 0).any() or np.isinf(mean_m3s).any():
        fault = "it gives a negative or infinite mean flow"
    elif np.shape(shapes)[1:] != EXCEEDANCE_PCT.shape or ((ids < 0) | (ids >= len(shapes))).any():
        fault = "its shape_ids do not name rows of flows at EXCEEDANCE_PCT"
    elif (
        (shapes < 0).any()
        or (np.diff(shapes) > _SLACK).any()
        or (np.abs(shape_means(shapes) - 1) > _SLACK).any()
    ):
        fault = "a shape rises, is negative or has a mean other than 1; see valid_shapes"
    else:
        return
    raise BrokenPluginError(f"The flow method {method} is broken: {fault}. Choose another method.")
