import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from headrace.flows.gauges import Gauges, load_gauges
from headrace.flows.method import flow_method
from headrace.flows.methods.area_ratio import AREA_RATIO, SAME_RIVER_RATIO, AreaRatio
from headrace.flows.targets import Targets
from headrace.records.duration import EXCEEDANCE_PCT


def test_it_is_registered():
    assert flow_method("area-ratio") is AREA_RATIO


def test_targets_without_a_dem_weigh_distance_and_area(tmp_path):
    (tmp_path / "gauges.csv").write_text(
        "id,lon,lat,area_km2,mean_m3s,q5_m3s,q95_m3s\n"
        "small,0,0,100,2,6,0.5\nlarge,0.1,0,10000,100,,\nfar,3,0,100,1,3,0.1\n"
    )
    model = AreaRatio(load_gauges(str(tmp_path / "gauges.csv")))
    targets = Targets.off_network(
        np.array([0.1, 0, 2, 0]), np.zeros(4), np.array([120.0, 8000, 100, 20])
    )
    prediction = model.predict(targets)
    assert prediction.mean_m3s == pytest.approx([2.4, 80, 1, 0.4])
    q5 = prediction.shape_table[prediction.shape_ids][:, EXCEEDANCE_PCT == 5]
    assert q5.ravel() == pytest.approx(3)
    assert model.describe(targets).to_numpy().tolist() == [
        ["small", ""],
        ["large", "borrowed_curve"],
        ["far", "far_gauge"],
        ["small", "area_ratio"],
    ]


def random_rivers(seed, count=40, gauges=6):
    """Targets at every vertex of a random forest, and gauges on it."""
    rng = np.random.default_rng(seed)
    area, first, roots = rng.uniform(1, 5, count), np.arange(count), []
    for vertex in range(count):
        for _ in range(min(rng.integers(3), len(roots))):
            tributary = roots.pop()
            area[vertex] += area[tributary]
            first[vertex] = first[tributary]
        roots.append(vertex)
    at = rng.choice(count, gauges, replace=False)
    table = pd.DataFrame({"vertex": at, "first_upstream": first[at], "flow_area_km2": area[at]})
    table = table.assign(lon=0.0, lat=0.0, mean_m3s=rng.uniform(1, 9, gauges))
    zeros = np.zeros(count)
    return Targets(zeros, zeros, area, np.arange(count), first), table


def fitted(table):
    return AreaRatio(Gauges("", table, np.ones((len(table), len(EXCEEDANCE_PCT))), table[[]]))


@given(st.integers(0, 10_000))
def test_the_choice_on_one_river_equals_a_plain_search(seed):
    targets, table = random_rivers(seed)
    area, first, at = targets.area_km2, targets.first_upstream, table["vertex"].to_numpy()
    prediction = fitted(table).predict(targets)

    for vertex in range(len(targets)):
        unlike = np.abs(np.log(area[vertex] / area[at]))
        nested = [first[g] <= vertex <= g or first[vertex] <= g <= vertex for g in at]
        preferred = np.array(nested) & (unlike < np.log(SAME_RIVER_RATIO))
        expected = np.where(preferred | ~preferred.any(), unlike, np.inf).argmin()
        assert prediction.shape_ids[vertex] == expected
    assert prediction.mean_m3s[at] == pytest.approx(table["mean_m3s"].to_numpy())


@given(st.integers(0, 10_000))
def test_gauges_of_one_runoff_give_that_runoff_everywhere(seed):
    targets, table = random_rivers(seed)
    model = fitted(table.assign(mean_m3s=0.03 * table["flow_area_km2"]))
    assert model.mean_m3s(targets) == pytest.approx(0.03 * targets.area_km2)


@pytest.mark.parametrize("lower_m3s", [12, 5])
def test_the_mean_passes_gradually_from_gauge_to_gauge(lower_m3s):
    area = np.arange(1.0, 1001)
    river = Targets(area / 500, area * 0, area, np.arange(1000), np.zeros(1000, int))
    table = pd.DataFrame({"vertex": [199, 599, -1], "first_upstream": [0, 0, -1]})
    table = table.assign(
        lon=[0.4, 1.2, 2], lat=0.0, flow_area_km2=[200.0, 600, 900], mean_m3s=[8, lower_m3s, 40]
    )
    mean = fitted(table).mean_m3s(river)
    assert mean[[99, 199, 599]] == pytest.approx([4, 8, lower_m3s])
    assert np.abs(np.diff(mean)).max() < 0.05
    if lower_m3s > 8:
        assert mean[399] == pytest.approx(10)
