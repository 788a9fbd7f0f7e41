"""What is kept of an ensemble once its flows are in the store."""

from dataclasses import dataclass

import pandas as pd

from headrace.forecast.flows import Steps
from headrace_kernels.arrays import Floats, Indices, Integers

FLAGS = {
    "daily_runoff": (
        "The land model takes whole days, so each day's rain was added up and its runoff spread "
        "evenly over the day. Peaks after short storms are too low, and their hour is not known."
    )
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Peaks:
    """Of the corrected flows."""

    peak_m3s: Floats  # [members, reaches]
    peak_step: Integers  # [members, reaches], the first step with that flow
    # [members, reaches, thresholds]: the first step at or above each; -1 if none, or if it is NaN.
    first_step: Integers


@dataclass(frozen=True, kw_only=True, eq=False)
class Ensemble:
    steps: Steps
    flow_m3s: Floats  # [rows of `at`, members, steps], after correction
    peaks: Peaks
    balance: pd.DataFrame  # a row for each member, in m³ over the whole basin
    limited: Indices  # the reaches whose correction was cut short in some member
    flags: tuple[str, ...] = ()  # of FLAGS; they hold for every reach
    warnings: tuple[str, ...] = ()
    assumptions: tuple[tuple[str, str], ...] = ()
