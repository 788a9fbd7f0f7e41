"""Keeping a flow from falling on its way downstream."""

import numpy as np

from headrace_kernels.arrays import Floats, Indices, Mask
from headrace_kernels.jit import kernel
from headrace_kernels.network.tree import OUTLET


@kernel
def never_falling(downstream: Indices, flow: Floats, fixed: Mask) -> Floats:
    """Raise each flow to the largest that enters it, but not above a `fixed` one downstream.

    NaN stays, and passes nothing on.
    """
    ceiling = np.full_like(flow, np.inf)
    for vertex in range(len(flow) - 1, -1, -1):
        if downstream[vertex] != OUTLET:
            ceiling[vertex] = ceiling[downstream[vertex]]
        if fixed[vertex] and flow[vertex] < ceiling[vertex]:
            ceiling[vertex] = flow[vertex]
    raised = flow.copy()
    for vertex in range(len(flow)):
        below = downstream[vertex]
        if below != OUTLET and not np.isnan(raised[vertex]):
            passed = min(raised[vertex], ceiling[below])
            if passed > raised[below]:
                raised[below] = passed
    return raised
