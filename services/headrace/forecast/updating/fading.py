"""How a gauge's error is carried forward: a bias that fades slowly, and a rest that fades fast."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from headrace_kernels.arrays import Floats

_BIAS_DAYS = 10.0  # the age at which an error has 1/e of the weight of the last one
_PRIOR_DAYS = 1.0  # of no error, so that one reading alone does not make a bias
_FEWEST_DAYS = 180
_LEADS = np.arange(1, 11)
_TRIED = np.array([*np.arange(20, 90, 5), *range(90, 100)]) / 100


class Fade(NamedTuple):
    """The shares that are left after a day."""

    fast: float = 0.65
    slow: float = 0.9


def carried_on(
    error: Floats, middle_d: Floats, length_d: Floats, at_d: Floats, fade: Fade
) -> Floats:
    """[sets, times `at_d`] from [sets, stretches] of errors, with NaN for gaps. Times are days."""
    known = ~np.isnan(error)
    last = last_known(known)
    weight = known * length_d * np.exp((middle_d - middle_d[last, None]) / _BIAS_DAYS)
    bias = (weight * np.nan_to_num(error)).sum(axis=1) / (weight.sum(axis=1) + _PRIOR_DAYS)
    rest = error[np.arange(len(error)), last] - bias
    lead_d = np.maximum(at_d - middle_d[last, None], 0)
    return np.asarray(rest[:, None] * fade.fast**lead_d + bias[:, None] * fade.slow**lead_d)


def last_known(known: np.ndarray) -> np.ndarray:
    return np.asarray(known.shape[1] - 1 - known[:, ::-1].argmax(axis=1))


def fit_fade(error: Floats, flow_m3s: Floats) -> Fade | None:
    """The pair that foretells a series of daily errors best, if it is long enough.

    Near leads count most. Dividing by the modelled flow plus its mean gives low flows a say.
    """
    known = ~np.isnan(error)
    if (known[1:] & known[:-1]).sum() < _FEWEST_DAYS or not flow_m3s.mean() > 0:
        return None
    error, ageing = np.nan_to_num(error), [1, -np.exp(-1 / _BIAS_DAYS)]
    bias = lfilter([1], ageing, error) / (lfilter([1], ageing, known * 1.0) + _PRIOR_DAYS)
    fast, slow = (part.ravel() for part in np.meshgrid(_TRIED, _TRIED))
    fast, slow = fast[fast <= slow], slow[fast <= slow]
    loss = np.zeros(len(fast))
    for lead in _LEADS:
        weight = (known[:-lead] & known[lead:]) / (flow_m3s[lead:] + flow_m3s.mean())
        parts = np.stack([(error - bias)[:-lead], bias[:-lead], error[lead:]])
        factors = np.stack([fast**lead, slow**lead, -np.ones(len(fast))])
        loss += ((parts * weight) @ parts.T @ factors * factors).sum(axis=0) / lead
    if not np.ptp(loss) > 0:
        return None
    return Fade(float(fast[loss.argmin()]), float(slow[loss.argmin()]))
