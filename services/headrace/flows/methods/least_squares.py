"""Ordinary least squares with its usual statistics, and the stepwise choice of its terms."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc, stdtr

from headrace_kernels.arrays import Floats, Mask

P_TO_ENTER = 0.05
P_TO_LEAVE = 0.10
# A term of which the others explain more than this share is collinear, and stays out.
MOST_SHARED = 0.9
_ROUNDING = 1e-12


@dataclass(frozen=True)
class LeastSquares:
    """The intercept comes first. A statistic with no degree of freedom is NaN."""

    coefficients: Floats
    standard_errors: Floats
    count: int
    residual_error: float
    r2: float

    @property
    def freedom(self) -> int:
        return self.count - len(self.coefficients)

    @property
    def t(self) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.coefficients / self.standard_errors

    @property
    def p(self) -> Floats:
        return np.asarray(2 * stdtr(self.freedom, -np.abs(self.t)))

    @property
    def adjusted_r2(self) -> float:
        return 1 - (1 - self.r2) * (self.count - 1) / (self.freedom or np.nan)

    @property
    def f(self) -> float:
        explained = self.r2 / (len(self.coefficients) - 1 or np.nan)
        return explained * (self.freedom or np.nan) / max(1 - self.r2, _ROUNDING)

    @property
    def p_of_f(self) -> float:
        return float(fdtrc(len(self.coefficients) - 1, self.freedom, self.f))


def fit_line(x: Floats, y: Floats) -> LeastSquares:
    """Fit y = b0 + x b. The columns of x must vary, and be independent."""
    count, terms = x.shape
    centre, deviation = x.mean(axis=0), y - y.mean()
    # Centred and scaled, so that metres of river can stand beside slopes.
    scale = np.linalg.norm(x - centre, axis=0)
    inverse = np.linalg.pinv((x - centre) / scale) / scale[:, None]
    slopes = inverse @ deviation
    unexplained = float(np.sum((deviation - (x - centre) @ slopes) ** 2))
    error = np.sqrt(unexplained / (count - terms - 1 or np.nan))
    spread = np.append(1 / count + np.sum((centre @ inverse) ** 2), np.sum(inverse**2, axis=1))
    r2 = 1 - unexplained / (deviation @ deviation) if varies(y) else np.nan
    coefficients = np.append(y.mean() - centre @ slopes, slopes)
    return LeastSquares(coefficients, error * np.sqrt(spread), count, float(error), float(r2))


def varies(columns: Floats) -> Mask:
    """Whether each column differs by more than rounding does."""
    return np.asarray(np.ptp(columns, axis=0) > 1e-7 * np.abs(columns).max(axis=0))


def correlations(columns: Floats) -> Floats:
    """Pearson's r. It is NaN for a constant column."""
    centred = columns - columns.mean(axis=0)
    unit = centred / np.where(varies(columns), np.linalg.norm(centred, axis=0), np.nan)
    return np.asarray(unit.T @ unit)


def stepwise(x: Floats, y: Floats, most_terms: int, kept: Sequence[int] = ()) -> list[int]:
    """The columns that Efroymson's partial F tests choose, starting from those always `kept`."""
    # Once swept on the chosen terms, the diagonal holds what they leave of every other column.
    matrix = np.nan_to_num(correlations(np.column_stack([x, y])))
    chosen = list(kept)
    for term in chosen:
        _sweep(matrix, term)
    for _ in range(4 * x.shape[1]):
        left, own, freedom = matrix[-1, -1], matrix.diagonal()[:-1], len(y) - len(chosen) - 1
        change = matrix[:-1, -1] ** 2 / np.maximum(np.abs(own), _ROUNDING)
        if free := chosen[len(kept) :]:
            term = min(free, key=change.__getitem__)
            if fdtrc(1, freedom, freedom * change[term] / max(left, _ROUNDING)) > P_TO_LEAVE:
                chosen.remove(term)
                _sweep(matrix, term)
                continue
        gain = np.where(own > 1 - MOST_SHARED, change, 0)
        term = int(gain.argmax())
        if len(chosen) >= most_terms or freedom < 2 or left < _ROUNDING:
            break
        f = (freedom - 1) * gain[term] / max(left - gain[term], _ROUNDING)
        if fdtrc(1, freedom - 1, f) > P_TO_ENTER:
            break
        chosen.append(term)
        _sweep(matrix, term)
    return chosen


def _sweep(matrix: Floats, term: int) -> None:
    """Bring a term in, or take it out again. One that is in has a negative diagonal."""
    pivot, column = matrix[term, term], matrix[:, term].copy()
    matrix -= np.outer(column, column) / pivot
    matrix[term] = matrix[:, term] = column / abs(pivot)
    matrix[term, term] = -1 / pivot
