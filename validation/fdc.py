"""Curves from monthly data against the daily record, and how often the bands cover."""

import numpy as np
import pandas as pd

from headrace.records.curves.curve_set import duration_curves
from headrace.records.curves.definitions import CurveRules
from headrace.records.curves.ranking import PERCENTS, Pooled, bootstrap_band
from headrace_catalog.tables import read_record
from validation import STUDIES, shared_data

SHOWN = [5, 30, 50, 95]
TRIALS = 200


def main() -> None:
    for gauge in ("2468", "2112"):
        daily = read_record(str(shared_data() / f"sitter/flow_{gauge}.csv")).flow_m3s
        print(f"Sitter {gauge}")
        compare_methods(daily)
        band_cover(daily)
    awash = read_record(str(STUDIES / "awash/flow_site1_monthly.csv")).flow_m3s
    for weights in ("days", "equal"):
        flow = duration_curves(awash, CurveRules(month_weights=weights)).fdc["flow_m3s"]
        print(f"Awash site 1, {weights}: Q30, Q50, Q95 = {flow[[30, 50, 95]].round(2).tolist()}")


def compare_methods(daily: pd.Series) -> None:
    months = daily.resample("MS")
    true = duration_curves(daily, CurveRules(qm=True))
    rebuilt = duration_curves(months.mean(), minima_m3s=months.min())
    curves = dict(list(true.by_method.groupby("method", sort=False))) | {"rebuilt": rebuilt.fdc}
    design = true.fdc["flow_m3s"][30]
    rows = {}
    for name, curve in curves.items():
        flow = curve["flow_m3s"].to_numpy()
        rows[name] = [*flow[SHOWN], np.trapezoid(np.minimum(flow, design), PERCENTS) / 100]
    table = pd.DataFrame(rows, [*(f"Q{percent}" for percent in SHOWN), "usable"]).T
    errors = 100 * (table / table.loc["total-period"] - 1)
    print(table.round(3).join(errors.round(1).add_suffix(" %")).to_string())

    by_month = rebuilt.rebuilt.groupby(["year", "month"])
    drift = np.abs(by_month["flow_m3s"].mean().to_numpy() / months.mean().to_numpy() - 1).max()
    print(f"Months by formula: {by_month['formula'].first().value_counts().to_dict()}")
    print(f"Largest relative change of a month's mean: {drift:.0e}")
    print(f"Mean {true.mean_m3s:.2f}, Qm {true.qm_m3s:.2f}")


def band_cover(daily: pd.Series) -> None:
    """Make records of ten years drawn from the whole, whose curve is then the truth."""
    truth = duration_curves(daily).fdc["flow_m3s"].to_numpy()
    years = [year.to_numpy()[:365] for _, year in daily.groupby(daily.index.year)]
    days = pd.date_range("2001", "2010-12-31")
    days = days[days.dayofyear <= 365]
    rng = np.random.default_rng(0)
    covered = []
    for seed in range(TRIALS):
        flow = np.concatenate([years[drawn] for drawn in rng.integers(len(years), size=10)])
        low, high = bootstrap_band(Pooled(days, flow, np.ones(len(flow)), "weibull"), 90, seed)
        covered.append(((low <= truth) & (truth <= high))[SHOWN])
    print(f"90 % bands that cover Q5, Q30, Q50, Q95: {100 * np.mean(covered, axis=0)} %\n")
