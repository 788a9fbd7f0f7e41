import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from headrace.flows.area_ratio import AREA_RATIO, SAME_RIVER_RATIO
from headrace.flows.gauges import Gauges, load_gauges
from headrace.flows.method import Targets, flow_method
from headrace.records.duration import EXCEEDANCE_PCT


def test_it_is_registered():
    assert flow_method("area-ratio") is AREA_RATIO


def test_targets_without_a_dem_weigh_distance_and_area(tmp_path):
    (tmp_path / "gauges.csv").write_text(
        "id,lon,lat,area_km2,mean_m3s,q5_m3s,q95_m3s\n"
        "small,0,0,100,2,6,0.5\nlarge,0.1,0,10000,100,,\nfar,3,0,100,1,3,0.1\n"
    )
    model = AREA_RATIO.fit(load_gauges(str(tmp_path / "gauges.csv")))
    targets = Targets(np.array([0.1, 0, 2, 0]), np.zeros(4), np.array([120.0, 8000, 100, 20]))
    prediction = model.predict(targets)
    assert prediction.mean_m3s == pytest.approx([2.4, 80, 1, 0.4])
    q5 = prediction.shape_table[prediction.shape_ids][:, EXCEEDANCE_PCT == 5]
    assert q5.ravel() == pytest.approx(3)
    assert model.describe(targets, prediction.source_ids).to_numpy().tolist() == [
        ["small", ""],
        ["large", "borrowed_curve"],
        ["far", "far_gauge"],
        ["small", "area_ratio"],
    ]


@given(st.integers(0, 10_000))
def test_the_choice_on_one_river_equals_a_plain_search(seed):
    rng, count = np.random.default_rng(seed), 40
    area, first, roots = rng.uniform(1, 5, count), np.arange(count), []
    for vertex in range(count):
        for _ in range(min(rng.integers(3), len(roots))):
            tributary = roots.pop()
            area[vertex] += area[tributary]
            first[vertex] = first[tributary]
        roots.append(vertex)
    at = rng.choice(count, 6, replace=False)
    table = pd.DataFrame({"vertex": at, "first_upstream": first[at], "flow_area_km2": area[at]})
    table = table.assign(lon=0.0, lat=0.0, mean_m3s=rng.uniform(1, 9, 6))
    model = AREA_RATIO.fit(Gauges("", table, np.ones((6, len(EXCEEDANCE_PCT))), table[[]]))
    zeros = np.zeros(count)
    prediction = model.predict(Targets(zeros, zeros, area, np.arange(count), first))

    for vertex in range(count):
        unlike = np.abs(np.log(area[vertex] / area[at]))
        nested = [first[g] <= vertex <= g or first[vertex] <= g <= vertex for g in at]
        preferred = np.array(nested) & (unlike < np.log(SAME_RIVER_RATIO))
        expected = np.where(preferred | ~preferred.any(), unlike, np.inf).argmin()
        assert prediction.source_ids[vertex] == expected
    assert prediction.mean_m3s[at].tolist() == table["mean_m3s"].tolist()
