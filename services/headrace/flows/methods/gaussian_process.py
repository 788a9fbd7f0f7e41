"""A Gaussian process over position and attributes, and the search for its covariance."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import blas, lapack
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from headrace_kernels.arrays import Floats, Indices, Mask

# The unknown regional level, as a variance so wide that the gauges alone set it.
_LEVEL = 25.0
# Log-normal priors, as a median and the spread of the log. Values and attributes have a variance
# of about 1. The gauges overrule these when they are many.
_PRIORS = {
    "broad": (0.4, 1.0),  # the variance of a smooth field over position and attributes
    "broad_km": (300.0, 1.0),
    "near": (0.2, 1.0),  # the variance of a rough field over position alone
    "near_km": (50.0, 1.0),
    "local": (0.15, 1.0),  # the variance that only nested catchments share
}
_LENGTH_PRIOR = (4.0, 1.0)  # of the broad field, along each attribute
_SLOPE_PRIOR = (0.15, 1.5)  # the variance of all linear trends together
_PRIOR_BOUND = 5.0  # spreads
_TAIL_FREEDOM = 4  # of the Student's t that the gauges are taken to scatter by
_PAIRS_IN_CACHE = 16_000
_FIXED = len(_PRIORS)


@dataclass(frozen=True)
class Pairs:
    """All that the covariance needs to know of some places (rows) and some gauges (columns)."""

    distance_km: Floats
    overlap: Floats
    features: Floats  # [rows, attributes]
    gauge_features: Floats

    def among(self, chosen: Indices) -> Self:
        """Of gauges paired with themselves, only those chosen."""
        both, features = (chosen[:, None], chosen), self.features[chosen]
        return type(self)(self.distance_km[both], self.overlap[both], features, features)

    def of_places(self, rows: slice) -> Self:
        parts = (self.distance_km[rows], self.overlap[rows], self.features[rows])
        return type(self)(*parts, self.gauge_features)

    def with_gauges(self, chosen: Mask) -> Self:
        if chosen.all():
            return self
        distance_km, overlap = self.distance_km[:, chosen], self.overlap[:, chosen]
        return type(self)(distance_km, overlap, self.features, self.gauge_features[chosen])


class Covariance:
    """A level, linear trends, a broad Matérn 3/2 field, a near exponential one and a local term."""

    def __init__(self, logs: Floats) -> None:
        self.logs, values = logs, np.exp(logs)
        self.broad, self.broad_km, self.near, self.near_km, self.local = values[:_FIXED]
        self.lengths, self.slopes = values[_FIXED:].reshape(2, -1)

    def between(self, pairs: Pairs) -> Floats:
        matrix = np.empty(pairs.distance_km.shape)
        size = max(_PAIRS_IN_CACHE // len(pairs.gauge_features), 1)
        for start in range(0, len(matrix), size):
            rows = slice(start, start + size)
            matrix[rows] = self._with_parts(pairs.of_places(rows))[0]
        return matrix

    def variance(self, features: Floats) -> Floats:
        trends = (features**2 * self.slopes).sum(axis=1)
        return np.asarray(_LEVEL + self.broad + self.near + self.local + trends)

    def misfit(self, pairs: Pairs, values: Floats, noise: Floats) -> tuple[float, Floats]:
        """The negative log likelihood of a column of `values`, on average, and its gradient."""
        matrix, apart, decay, near = self._with_parts(pairs)
        factor = _factor(matrix, noise)
        inverse = _inverse(factor)
        weights = product(inverse, values) / values.shape[1]
        misfit = np.log(factor.diagonal()).sum() + (weights * values).sum() / 2
        # The misfit changes by the sum of `pull` times the change in the covariance.
        pull = (inverse - product(weights, weights.T) * values.shape[1]) / 2
        fading, x = pull * decay, pairs.features
        near *= pull
        fixed = [
            fading.sum() + _inner(fading, apart),
            3 * _inner(fading, pairs.distance_km**2) / self.broad_km**2,
            near.sum(),
            _inner(near, pairs.distance_km) / self.near_km,
            self.local * _inner(pull, pairs.overlap),
        ]
        squares = 2 * (x * (x * fading.sum(axis=1)[:, None] - product(fading, x))).sum(axis=0)
        slopes = self.slopes * (x * product(pull, x)).sum(axis=0)
        return float(misfit), np.concatenate([fixed, 3 * squares / self.lengths**2, slopes])

    def _with_parts(self, pairs: Pairs) -> tuple[Floats, Floats, Floats, Floats]:
        x, gauge_x = pairs.features, pairs.gauge_features
        scales = np.sqrt(3) / self.lengths
        apart = cdist(x * scales, gauge_x * scales, "sqeuclidean")
        apart += np.square(pairs.distance_km * (np.sqrt(3) / self.broad_km))
        np.sqrt(apart, out=apart)
        decay = np.exp(np.log(self.broad) - apart)
        near = np.exp(np.log(self.near) - pairs.distance_km / self.near_km)
        matrix = product(x * self.slopes, gauge_x.T)
        for part in (_LEVEL, decay, decay * apart, near, self.local * pairs.overlap):
            matrix += part
        return matrix, apart, decay, near


def search(pairs: Pairs, values: Floats, noise: Floats) -> Covariance:
    """The most probable covariance of columns that have a mean of 0 and a variance of about 1."""
    count = pairs.features.shape[1]
    slope = (_SLOPE_PRIOR[0] / count, _SLOPE_PRIOR[1])
    medians, spreads = np.array([*_PRIORS.values(), *[_LENGTH_PRIOR] * count, *[slope] * count]).T

    def covariance(steps: Floats) -> Covariance:
        return Covariance(np.log(medians) + spreads * steps)

    def objective(steps: Floats, noise: Floats) -> tuple[float, Floats]:
        misfit, gradient = covariance(steps).misfit(pairs, values, noise)
        return misfit + (steps**2).sum() / 2, gradient * spreads + steps

    def best(start: Floats, noise: Floats) -> Floats:
        bounds = [(-_PRIOR_BOUND, _PRIOR_BOUND)] * len(start)
        limits = {"maxfun": 25, "gtol": 0.1, "ftol": 1e-4}
        found = minimize(
            objective, start, (noise,), "L-BFGS-B", True, bounds=bounds, options=limits
        )
        return np.asarray(found.x)

    # Odd gauges blur the first answer, but it is good enough to find them.
    steps = best(np.zeros(len(medians)), noise)
    return covariance(best(steps, robust_noise(covariance(steps), pairs, values, noise)))


def robust_noise(covariance: Covariance, pairs: Pairs, values: Floats, noise: Floats) -> Floats:
    """More noise for the gauges that the others cannot explain, so that they mislead less."""
    matrix, extra = covariance.between(pairs), np.zeros(len(noise))
    for _ in range(3):
        inverse = _inverse(_factor(matrix, noise + extra))
        variance = 1 / inverse.diagonal()
        squares = np.mean((product(inverse, values) * variance[:, None]) ** 2, axis=1)
        extra = np.maximum(squares - (variance - extra), 0) / (_TAIL_FREEDOM + 1)
    return np.asarray(noise + extra)


class GaussianProcess:
    """Columns of values at the gauges, with one covariance, carried to other places."""

    def __init__(self, covariance: Covariance, pairs: Pairs, values: Floats, noise: Floats) -> None:
        self.covariance, self._noise = covariance, noise
        self._factor = _factor(covariance.between(pairs), noise)
        self._weights = lapack.dpotrs(self._factor, values, lower=True)[0]

    def predict(self, pairs: Pairs) -> Floats:
        return product(self.covariance.between(pairs), self._weights)

    def misses(self) -> Floats:
        """What the prediction at each gauge lacks of its values."""
        return np.asarray(self._weights * self._noise[:, None])

    def variance(self, pairs: Pairs) -> Floats:
        known = blas.dtrsm(1.0, self._factor, self.covariance.between(pairs).T, lower=True)
        left = self.covariance.variance(pairs.features) - np.einsum("ij,ij->j", known, known)
        return np.asarray(np.maximum(left, 0))


def product(left: Floats, right: Floats) -> Floats:
    """left @ right. NumPy and SciPy each bring a BLAS, whose threads fight if both are used."""
    return np.asarray(blas.dgemm(1.0, right.T, left.T).T)


def _inner(one: Floats, other: Floats) -> float:
    return float(np.einsum("ij,ij->", one, other))


def _factor(matrix: Floats, noise: Floats) -> Floats:
    """The lower Cholesky factor. The guessed overlap can fall just short of a valid covariance."""
    for jitter in (0, 1e-3, 1e-2, 1e-1, 1, 10):
        factor, failed = lapack.dpotrf((matrix + np.diag(noise + jitter)).T, lower=True)
        if not failed:
            return np.asarray(factor)
    raise np.linalg.LinAlgError("The gauges' covariance is not positive definite.")


def _inverse(factor: Floats) -> Floats:
    lower = lapack.dpotri(factor, lower=True)[0]
    whole = np.ascontiguousarray(lower + lower.T)
    np.fill_diagonal(whole, lower.diagonal())
    return whole
