import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal
from threadpoolctl import threadpool_info

from headrace.flows.methods.blas_threads import one_blas_thread
from headrace.flows.methods.gaussian_process import Covariance, GaussianProcess, Pairs, search
from headrace.flows.nearness import distances_km, overlap, overlap_of_gauges
from headrace.flows.targets import Targets

LOGS = np.log([0.5, 200, 0.3, 30, 0.1, 2, 5, 0.2, 0.02])


def scattered(count, seed=0, degrees=3.0):
    random = np.random.default_rng(seed)
    lon, lat = random.uniform(0, degrees, (2, count))
    places = Targets.off_network(lon, lat, random.lognormal(5, 1.5, count))
    distance_km, features = distances_km(places, places), random.normal(size=(count, 2))
    return Pairs(distance_km, overlap_of_gauges(places, distance_km), features, features)


def test_the_misfit_is_the_normal_likelihood_and_its_gradient_is_right():
    pairs, noise = scattered(25), np.full(25, 0.01)
    values = np.random.default_rng(1).normal(size=(25, 3))
    misfit, gradient = Covariance(LOGS).misfit(pairs, values, noise)
    normal = multivariate_normal(cov=Covariance(LOGS).between(pairs) + np.diag(noise))
    assert misfit + 25 * np.log(2 * np.pi) / 2 == pytest.approx(-normal.logpdf(values.T).mean())
    by_steps = approx_fprime(LOGS, lambda at: Covariance(at).misfit(pairs, values, noise)[0], 1e-6)
    np.testing.assert_allclose(gradient, by_steps, atol=1e-3)


def test_predictions_are_the_conditional_normal():
    pairs, covariance = scattered(12), Covariance(LOGS)
    values, known = np.random.default_rng(1).normal(size=(11, 2)), np.arange(12) < 11
    process = GaussianProcess(covariance, pairs.among(np.arange(11)), values, np.full(11, 0.01))
    whole = covariance.between(pairs)
    weights = np.linalg.solve(whole[:11, :11] + 0.01 * np.eye(11), whole[11, :11])
    np.testing.assert_allclose(process.predict(pairs.with_gauges(known))[11], weights @ values)
    variance = process.variance(pairs.with_gauges(known))[11]
    assert variance == pytest.approx(whole[11, 11] - weights @ whole[11, :11])


def test_the_search_finds_the_attribute_that_matters():
    pairs = scattered(80)
    values = pairs.features[:, :1] + np.random.default_rng(1).normal(0, 0.1, (80, 1))
    found = search(pairs, values, np.full(80, 0.01))
    assert found.slopes[0] > 10 * found.slopes[1]
    assert found.local < 0.03


def test_blas_gets_its_threads_back():
    def thread_count():
        return max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")

    before = thread_count()
    with one_blas_thread():
        with one_blas_thread():
            assert thread_count() == 1
        assert thread_count() == 1
    assert thread_count() == before


def test_nested_catchments_overlap_by_the_root_of_their_ratio_and_others_not_at_all():
    # Two headwaters and the river that they make, all at one point.
    vertex, first = np.array([3, 7, 9]), np.array([0, 4, 0])
    places = Targets(np.zeros(3), np.zeros(3), np.array([25.0, 64, 100]), vertex, first)
    expected = [[1, 0, 0.5], [0, 1, 0.8], [0.5, 0.8, 1]]
    np.testing.assert_allclose(overlap(places, places, np.zeros((3, 3))), expected)


def test_the_guessed_overlap_is_a_valid_covariance():
    assert np.linalg.eigvalsh(scattered(150, degrees=0.5).overlap).min() > 0
