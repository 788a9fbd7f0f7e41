import numpy as np
import pandas as pd
import pytest
from scipy import stats

from headrace.records.statistics.homogeneity import buishand, odd_stretch
from headrace.records.statistics.outliers import grubbs, grubbs_beck_p, multiple_grubbs_beck
from headrace.records.statistics.trend import mann_kendall


def test_mann_kendall_gives_the_birr_studys_figures(studies):
    table = pd.read_csv(studies / "birr" / "flow_birr_monthly.csv", index_col="Year")
    annual = mann_kendall(table.sum(axis=1).to_numpy())
    assert (annual.s, round(annual.p, 3)) == (-30, 0.232)
    significant = [month for month in table if mann_kendall(table[month].to_numpy()).p < 0.05]
    assert significant == ["Jan", "Feb", "Mar"]


def test_mann_kendall_allows_for_ties_and_gaps():
    values = np.random.default_rng(1).integers(0, 6, 30) + np.arange(30) // 10 * 1.0
    values[[3, 4, 20]] = np.nan
    times = np.flatnonzero(~np.isnan(values))
    test, plain = mann_kendall(values), stats.kendalltau(times, values[times], method="asymptotic")
    assert test.tau == pytest.approx(plain.statistic)
    # SciPy has the same variance, but no correction for continuity.
    assert test.z * test.s / (test.s - 1) == pytest.approx(stats.norm.isf(plain.pvalue / 2))
    assert test.slope == pytest.approx(stats.theilslopes(values[times], times).slope)
    assert mann_kendall(np.ones(9)).p == 1


def test_buishand_finds_a_step_and_keeps_its_level():
    step = buishand(np.repeat([0.0, 1.0], 10))
    assert (step.change, step.q, step.r) == (10, *[pytest.approx(10 / 20**0.5)] * 2)
    assert step.q_p < 0.001
    tests = [buishand(x) for x in np.random.default_rng(2).normal(size=(1000, 30))]
    assert np.mean([(t.q_p < 0.05, t.r_p < 0.05) for t in tests]) == pytest.approx(0.05, abs=0.02)


@pytest.mark.parametrize("stretch", [(0, 40), (70, 83), (31, 150), (170, 200)])
def test_the_odd_stretch_is_found(stretch):
    values = np.random.default_rng(3).normal(size=200)
    values[slice(*stretch)] += 6
    assert odd_stretch(values, np.ones(200), 3) == stretch


def test_grubbs_keeps_its_level_and_unmasks_a_pair():
    samples = np.random.default_rng(4).normal(size=(2000, 20))
    assert np.mean([len(grubbs(x)[0]) for x in samples]) == pytest.approx(0.05, abs=0.015)
    masked = np.append(samples[0, :10], [30, 31])
    assert not len(grubbs(masked)[0])
    assert sorted(grubbs(masked, most=3)[0]) == [10, 11]


@pytest.mark.parametrize(("n", "rank"), [(15, 1), (30, 4), (80, 40)])
def test_grubbs_beck_p_values_match_simulation(n, rank):
    samples = np.sort(np.random.default_rng(5).normal(size=(40_000, n)), axis=1)
    above = samples[:, rank:]
    statistics = (samples[:, rank - 1] - above.mean(axis=1)) / above.std(axis=1, ddof=1)
    levels = np.array([0.005, 0.1, 0.5])
    p = grubbs_beck_p(n, np.full(3, rank), np.quantile(statistics, levels))
    assert p == pytest.approx(levels, rel=0.1, abs=0.002)


@pytest.mark.parametrize("factor", [1, 0.3048**3])
def test_bulletin_17c_examples(shared_data, factor):
    def tested(name):
        peaks = pd.read_csv(shared_data / "peaks" / f"b17c_{name}.csv")["peak_cfs"]
        return multiple_grubbs_beck(peaks.to_numpy(float) * factor)

    orestimba = tested("orestimba_creek")
    assert (orestimba.count, orestimba.threshold) == (30, pytest.approx(782 * factor))
    assert tested("moose_river").count == 0


def test_zeros_are_low_outliers_in_any_sample():
    assert multiple_grubbs_beck(np.array([0, 5, 7.0, np.nan])).threshold == 5
    assert multiple_grubbs_beck(np.append(np.zeros(15), np.arange(5.0, 10))).count == 15
    assert multiple_grubbs_beck(np.zeros(12)).count == 12
    assert multiple_grubbs_beck(np.full(12, 3.0)).count == 0
