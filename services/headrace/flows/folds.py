"""Holding gauges out of a fit, to see how well a method predicts them."""

from __future__ import annotations

from collections.abc import Callable
from hashlib import blake2b

import numpy as np

from headrace.flows.gauges import Gauges
from headrace.flows.method import FlowMethod, FlowModel, HeldOut, UnsuitableError
from headrace.flows.method_options import MethodOptions
from headrace_kernels.arrays import Indices

# Folds within a fit are themselves repeated in every fold of a comparison, so they are few.
_INNER_FOLDS = 5
_INNER_LEAVE_ONE_OUT = 10


def shuffled_ranks(gauges: Gauges) -> Indices:
    """An order that depends on the ids alone: not on the flows, nor on the table's order."""
    keys = [blake2b(str(name).encode(errors="replace")).digest() for name in gauges.table["id"]]
    return np.argsort(np.argsort(np.array(keys, bytes), kind="stable"))


def assign_folds(gauges: Gauges, folds: int, leave_one_out_up_to: int) -> Indices:
    ranks = shuffled_ranks(gauges)
    return ranks if len(ranks) <= leave_one_out_up_to else ranks % folds


def hold_out(
    method: FlowMethod, fitted: FlowModel, gauges: Gauges, options: MethodOptions
) -> HeldOut:
    """Each gauge as predicted from others: by the model's own short cut, else by fitting again."""
    if (own := fitted.held_out()) is not None:
        return own
    return refit_folds(
        lambda others: method.fit(others, options, None), gauges, method.needs_gauges
    )


def refit_folds(
    fit: Callable[[Gauges], FlowModel], gauges: Gauges, needs_gauges: bool = True
) -> HeldOut:
    folds = assign_folds(gauges, _INNER_FOLDS, _INNER_LEAVE_ONE_OUT)
    mean_m3s, doubt = np.full((2, len(folds)), np.nan)
    shapes = np.full(gauges.flow_m3s.shape, np.nan)
    for fold in np.unique(folds):
        rows = folds == fold
        if rows.all() and needs_gauges:
            continue
        try:
            model = fit(gauges.select(~rows))
        except UnsuitableError:
            continue
        targets = gauges.targets()[rows]
        prediction = model.predict(targets)
        mean_m3s[rows] = prediction.mean_m3s
        shapes[rows] = prediction.shape_table[prediction.shape_ids]
        if (stated := model.doubt(targets)) is not None:
            doubt[rows] = stated
    return HeldOut(mean_m3s, shapes, doubt, folds)
