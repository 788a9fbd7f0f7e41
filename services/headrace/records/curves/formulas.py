"""Formulas that the studies lay over a curve: Qm, and the quadratic for low flows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.polynomial import polynomial

from headrace_kernels.arrays import Floats

# The trapezoid rule on these points has the weights of the Qm formula.
QM_PCT = np.array([0, 5, *range(10, 100, 10), 95, 100], float)
LOW_FLOW_PCT = np.append(np.arange(50.0, 100), 99.7)
POOR_FIT_PCT = 20


def qm_m3s(flow_at_qm_pct: Floats) -> float:
    return float(np.trapezoid(flow_at_qm_pct, QM_PCT)) / 100


def low_flow_ratio(coefficients: Floats, exceedance_pct: Floats) -> Floats:
    """a + b/E + c/E², with E as a fraction."""
    return np.asarray(polynomial.polyval(100 / exceedance_pct, coefficients))


@dataclass(frozen=True)
class LowFlowFit:
    coefficients: Floats  # a, b and c, for flow over the mean flow
    table: pd.DataFrame


def fit_low_flows(flow_at_low_flow_pct: Floats, mean_m3s: float) -> LowFlowFit:
    """Least squares. A fitted flow below zero is kept and flagged."""
    flow = flow_at_low_flow_pct
    coefficients = polynomial.polyfit(100 / LOW_FLOW_PCT, flow / (mean_m3s or 1), 2)
    fitted = mean_m3s * low_flow_ratio(coefficients, LOW_FLOW_PCT)
    poor = np.abs(fitted - flow) > POOR_FIT_PCT / 100 * flow
    table = pd.DataFrame(
        {
            "exceedance_pct": LOW_FLOW_PCT,
            "flow_m3s": flow,
            "fitted_m3s": fitted,
            "flags": np.select([fitted < 0, poor], ["negative_fit", "poor_fit"], ""),
        }
    )
    return LowFlowFit(coefficients, table)
