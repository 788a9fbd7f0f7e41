import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from headrace.flows.methods.least_squares import correlations, fit_line, stepwise

# Hald's cement data (Woods, Steinour and Starke 1932), the textbook case of stepwise regression.
HALD = np.array(
    [
        [7, 1, 11, 11, 7, 11, 3, 1, 2, 21, 1, 11, 10],
        [26, 29, 56, 31, 52, 55, 71, 31, 54, 47, 40, 66, 68],
        [6, 15, 8, 8, 6, 9, 17, 22, 18, 4, 23, 9, 8],
        [60, 52, 20, 47, 33, 22, 6, 44, 22, 26, 34, 12, 12],
        [78.5, 74.3, 104.3, 87.6, 95.9, 109.2, 102.7, 72.5, 93.1, 115.9, 83.8, 113.3, 109.4],
    ]
).T


def test_halds_cement_gives_the_textbook_values():
    x, y = HALD[:, :4], HALD[:, 4]
    assert stepwise(x, y, most_terms=4) == [3, 0]
    line = fit_line(x[:, [0, 3]], y)
    assert line.coefficients == pytest.approx([103.0974, 1.4400, -0.6140], abs=1e-4)
    assert line.standard_errors == pytest.approx([2.1240, 0.1384, 0.0486], abs=1e-4)
    assert line.t == pytest.approx([48.54, 10.40, -12.62], abs=0.01)
    fit = (line.r2, line.adjusted_r2, line.residual_error, line.f)
    assert fit == pytest.approx((0.9725, 0.9670, 2.734, 176.63), rel=2e-4)
    assert correlations(HALD)[4, :4] == pytest.approx([0.731, 0.816, -0.535, -0.821], abs=1e-3)


def test_one_term_agrees_with_scipy_whatever_its_unit():
    x, y = 1e9 + 1e6 * HALD[:, 2], HALD[:, 4]
    line, known = fit_line(x[:, None], y), stats.linregress(x, y)
    assert line.coefficients == pytest.approx([known.intercept, known.slope])
    assert line.standard_errors == pytest.approx([known.intercept_stderr, known.stderr])
    assert [line.r2, line.p[1], line.p_of_f] == pytest.approx(
        [known.rvalue**2, known.pvalue, known.pvalue]
    )


def plain_stepwise(x, y):
    """A whole new fit for every question."""

    def left(terms, target=y):
        design = np.column_stack([np.ones(len(y)), x[:, terms]])
        return np.sum((target - design @ np.linalg.lstsq(design, target)[0]) ** 2)

    def p(term, terms):
        freedom, others = len(y) - len(terms) - 1, [t for t in terms if t != term]
        return stats.f.sf(freedom * (left(others) / left(terms) - 1), 1, freedom)

    chosen, removed = [], 0
    while True:
        if chosen and max(ps := [p(term, chosen) for term in chosen]) > 0.10:
            del chosen[np.argmax(ps)]
            removed += 1
            continue
        apart = [t for t in range(x.shape[1]) if left(chosen, x[:, t]) > 0.1 * left([], x[:, t])]
        best = min(apart, key=lambda term: left([*chosen, term]), default=None)
        if best is None or p(best, [*chosen, best]) > 0.05:
            return chosen, removed
        chosen.append(best)


def test_stepwise_agrees_with_a_plain_version_also_where_terms_leave():
    removals = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        x = rng.normal(size=(30, 5))
        x[:, 2] = x[:, 0] + x[:, 1] + 0.8 * x[:, 2]
        y = x[:, 0] + x[:, 1] + 0.2 * x[:, 3] + rng.normal(0, 0.5, 30)
        expected, removed = plain_stepwise(x, y)
        assert stepwise(x, y, most_terms=5) == expected
        removals += removed
    assert removals > 5


@given(st.integers(0, 10_000))
def test_copies_and_constants_stay_out(seed):
    a, b, noise = np.random.default_rng(seed).normal(size=(3, 20))
    x = np.column_stack([a, 3 * a + 1, np.full(20, 0.1), b])
    assert stepwise(x, a + b + 0.1 * noise, most_terms=4, kept=[0]) == [0, 3]
    assert stepwise(x, a + b, most_terms=1, kept=[0]) == [0]
    assert stepwise(x, np.full(20, 0.1), most_terms=4) == []


def test_a_line_through_two_points_claims_no_precision():
    line = fit_line(np.array([[1.0], [2]]), np.array([3.0, 5]))
    assert line.coefficients == pytest.approx([1, 2])
    assert np.isnan([*line.standard_errors, *line.p, line.f, line.adjusted_r2]).all()
