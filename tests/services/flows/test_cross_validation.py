from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.simulated_gauges import simulated_gauges
from headrace.flows import cross_validation
from headrace.flows.cross_validation import STATISTICS, compare_methods, score
from headrace.flows.gauges import load_gauges, no_gauges
from headrace.flows.method_options import MethodOptions
from headrace.process.context import Context


def compared(names, gauges):
    return compare_methods(names, gauges, MethodOptions(), Context())


@pytest.mark.slow
def test_a_held_out_gauge_does_not_reach_its_own_prediction_or_interval(monkeypatch):
    monkeypatch.setattr(cross_validation, "FOLDS", 3)
    gauges = simulated_gauges(24)
    table, flow_m3s = gauges.table.copy(), gauges.flow_m3s.copy()
    table.loc[7, ["mean_m3s", "doubt"]] = 5 * table.loc[7, "mean_m3s"], 0.4
    flow_m3s[7] = table.loc[7, "mean_m3s"] * gauges.shapes[0]
    before, after = (
        compared(["auto", "regression"], given).held_out.set_index("id")
        for given in (gauges, replace(gauges, table=table, flow_m3s=flow_m3s))
    )
    estimates = ["predicted_m3s", "low_m3s", "high_m3s"]
    pd.testing.assert_frame_equal(before.loc["G7", estimates], after.loc["G7", estimates])
    assert not np.allclose(before[estimates], after[estimates])


def test_two_gauges_predict_each_other():
    gauges = simulated_gauges(2)
    found = compared(["area-ratio"], gauges)
    mean_m3s, area_km2 = gauges.table[["mean_m3s", "area_km2"]].to_numpy().T
    means = found.held_out.query("statistic == 'mean'")
    assert means["id"].tolist() == ["G0", "G1"]
    np.testing.assert_allclose(means["predicted_m3s"], (mean_m3s / area_km2)[::-1] * area_km2)
    assert found.scores["statistic"].tolist() == list(STATISTICS)
    assert set(found.scores["scheme"]) == {"leave-one-out"}


def test_the_order_of_the_table_does_not_change_the_folds():
    gauges = simulated_gauges(25)
    table, attributes = (t[::-1].reset_index(drop=True) for t in (gauges.table, gauges.attributes))
    turned = replace(gauges, table=table, attributes=attributes, flow_m3s=gauges.flow_m3s[::-1])
    one, other = (compared(["area-ratio"], given).scores for given in (gauges, turned))
    pd.testing.assert_frame_equal(one, other)
    assert set(one["scheme"]) == {"ten-fold"}


def test_methods_that_cannot_be_tested_are_skipped_with_a_reason():
    one = compared(["auto", "abbay-2007"], simulated_gauges(1, seed=2))
    assert list(one.skipped) == ["auto"]
    assert set(one.scores["method"]) == {"abbay-2007"}
    few = compared(["regression"], simulated_gauges(2))
    assert "regression needs at least" in few.skipped["regression"]
    assert few.scores.empty
    assert compared(["abbay-2007"], no_gauges()).held_out.empty


def test_dry_gauges_count_for_coverage_but_not_for_errors():
    flows = {"observed_m3s": [1, 10, 100, 0], "predicted_m3s": [1.1, 8, 150, 3]}
    rows = pd.DataFrame(flows).assign(low_m3s=[0, 5, 120, 1], high_m3s=200)
    efficiency = 1 - np.sum(np.log([1.1, 0.8, 1.5]) ** 2) / (2 * np.log(10) ** 2)
    assert list(score(rows).values()) == pytest.approx([4, 20, 10, efficiency, 50])


@pytest.mark.slow
def test_auto_on_the_gulf_coast(shared_data):
    scores = compared(["auto"], load_gauges(str(shared_data / "us_gulf/gauges.csv"))).scores
    scores = scores.set_index("statistic")
    assert (scores.loc[["q30", "q50", "q95"], "median_error_pct"] <= [25, 33, 68]).all()
    assert scores["coverage_pct"].between(85, 95).all()
