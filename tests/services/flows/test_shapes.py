import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from headrace.flows.shapes import valid_shapes
from headrace.records.duration import EXCEEDANCE_PCT, curve_mean


@given(st.integers(0, 10_000), st.floats(0.01, 100), st.floats(0, 1))
def test_any_estimate_becomes_a_possible_curve(seed, scale, offset):
    noise = np.random.default_rng(seed).lognormal(size=(3, len(EXCEEDANCE_PCT)))
    shapes = valid_shapes(scale * (noise - offset))
    assert (np.diff(shapes) <= 0).all()
    assert (shapes >= 0).all()
    assert list(map(curve_mean, shapes)) == pytest.approx([1, 1, 1])
    assert valid_shapes(shapes) == pytest.approx(shapes)


def test_a_small_excess_is_taken_from_the_floods():
    estimate = 1.05 * np.exp(-EXCEEDANCE_PCT / 10) / curve_mean(np.exp(-EXCEEDANCE_PCT / 10))
    (shape,) = valid_shapes(estimate[None])
    assert shape[EXCEEDANCE_PCT >= 5] == pytest.approx(estimate[EXCEEDANCE_PCT >= 5])


def test_no_flow_and_unknown_flow_have_no_shape():
    assert np.isnan(valid_shapes(np.outer([0, np.nan], EXCEEDANCE_PCT))).all()
