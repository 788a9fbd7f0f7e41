import numpy as np
import pandas as pd
import pytest

from headrace.flows.curve_mapping import through_curves
from headrace.flows.gauges import no_gauges
from headrace.flows.method import Prediction
from headrace.flows.shapes import flow_at, shape_means
from headrace.flows.targets import Targets
from headrace.flows.transfer import Transfer
from headrace.records.duration import record_curve
from headrace_catalog.errors import InputError
from tests.services.flows.made_records import gauges_of, river

DONOR = river(0)


def curve(flow):
    return record_curve(flow).flow_m3s


def test_a_power_law_is_followed_and_gaps_stay():
    flow = DONOR.to_numpy().copy()
    flow[5:9] = np.nan
    np.testing.assert_allclose(
        through_curves(flow, curve(DONOR), curve(DONOR) ** 2)[:99], flow[:99] ** 2
    )
    beyond = np.array([0, 1e-3, 1e4, np.nan])
    np.testing.assert_allclose(through_curves(beyond, curve(DONOR), 3 * curve(DONOR)), 3 * beyond)


@pytest.mark.parametrize("donor", [DONOR, DONOR.round(), (DONOR - 2).clip(lower=0)])
@pytest.mark.parametrize("target", [river(1), (river(1) - 2).clip(lower=0)])
def test_the_series_has_the_targets_curve_despite_zeros_and_ties(donor, target):
    flow = through_curves(donor.to_numpy(), curve(donor), curve(target))
    assert flow.mean() == pytest.approx(target.mean(), rel=0.02)
    shares = [0.05, 0.2, 0.7, 0.95]
    assert np.quantile(flow, shares) == pytest.approx(target.quantile(shares), rel=0.04)
    by_donor = pd.Series(flow).groupby(donor.to_numpy())
    assert (by_donor.max().to_numpy()[:-1] <= by_donor.min().to_numpy()[1:] + 1e-9).all()


def test_donors_gaps_and_months(tmp_path):
    west, east = DONOR[:"2004"], river(1, -1)[:"2004"].drop(pd.Timestamp("2002-03-04"))
    transfer = Transfer(gauges_of(tmp_path, {"west": west, "east": east}))
    targets = Targets.off_network(np.array([39.0, 39.3, 39]), np.full(3, 9.0), np.full(3, 200.0))
    shape = curve(river(2)) / river(2).mean()
    prediction = Prediction(np.array([5, 8, np.nan]), shape[None], np.zeros(3, int))
    series = transfer.series(targets, prediction, ["a", "b", "withheld"]).groupby("id")
    assert series["donor"].first().tolist() == ["west", "east", "west"]
    assert series["flow_m3s"].count().tolist() == [1461, 1460, 0]
    assert series["flow_m3s"].mean()[:2].tolist() == pytest.approx([5, 8], rel=0.02)

    months = transfer.monthly_curves(targets, prediction)
    days = series.get_group("b").set_index("time")["flow_m3s"]
    by_month = days.groupby(days.index.month)
    assert shape_means(months[1]) == pytest.approx(by_month.mean().to_numpy(), rel=0.02)
    assert flow_at(months[1], 50) == pytest.approx(by_month.median().to_numpy(), rel=0.01)
    assert np.isnan(months[2]).all()


def test_a_series_needs_a_record():
    target = Targets.off_network(np.zeros(1), np.zeros(1), np.ones(1))
    prediction = Prediction(np.ones(1), curve(DONOR)[None], np.zeros(1, int))
    with pytest.raises(InputError, match="needs a gauge with a record"):
        Transfer(no_gauges()).series(target, prediction, ["a"])
