"""Curves from a few statistics, short records made long, and series carried between gauges."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from headrace.flows.curve_mapping import through_curves
from headrace.flows.daily_record import DailyRecord
from headrace.flows.gauges import Gauges, load_gauges
from headrace.flows.long_term import adjustments
from headrace.flows.methods.area_ratio import AreaRatio
from headrace.flows.shapes import flow_at
from headrace.flows.transfer import Transfer
from headrace.records.duration import record_curve
from headrace.records.fitted_curve import fit_curve
from validation import shared_data

CUTS_YEARS = (1, 2, 5, 10)
SHOWN = (30, 50, 95)


def main() -> None:
    fitted_curves()
    sitter = load_gauges(str(shared_data() / "sitter/gauges.csv"))
    for name, gauges in (("Sitter", sitter), ("Severn", severn())):
        print(f"\n{name}: median error in % of cut records, as they are and adjusted")
        print(pd.DataFrame([cut_records(gauges, years) for years in CUTS_YEARS]).to_string())
    print("\nSitter: each gauge's days from the other's")
    print(transfers(sitter).round(2).to_string())


def fitted_curves() -> None:
    gauges = pd.read_csv(shared_data() / "us_gulf/gauges.csv")
    curves = [fit_curve({5: g.q5_m3s, 95: g.q95_m3s}, g.mean_m3s) for g in gauges.itertuples()]
    flows = np.array([curve.flow_m3s for curve in curves])
    rough = np.array([bool(curve.doubts) for curve in curves])
    print(f"US Gulf, from the mean, Q5 and Q95: {len(rough)} gauges, {rough.sum()} flagged")
    for percent in (30, 50):
        true = gauges[f"q{percent}_m3s"].where(lambda flow: flow > 0)
        error = 100 * (flow_at(flows, percent) / true - 1).abs()
        medians = [round(part.median()) for part in (error, error[~rough], error[rough])]
        print(f"Q{percent}: median error in % of all, unflagged and flagged: {medians}")


def severn() -> Gauges:
    folder = shared_data() / "severn"
    table = pd.read_csv(folder / "stations.csv").rename(
        columns={"gauge_id": "id", "gauge_lon": "lon", "gauge_lat": "lat", "area": "area_km2"}
    )[["id", "lon", "lat", "area_km2"]]
    with tempfile.TemporaryDirectory() as scratch:
        for gauge in table["id"]:
            flow = pd.read_csv(folder / f"{gauge}.csv", index_col="date")["discharge_spec"]
            flow.rename("flow").to_csv(Path(scratch, f"{gauge}.csv"))
        table = table.assign(record=table["id"].astype(str) + ".csv", unit="mm/day")
        table.to_csv(Path(scratch, "gauges.csv"), index=False)
        return load_gauges(str(Path(scratch, "gauges.csv")))


def statistics(mean_m3s: float, curve: np.ndarray) -> np.ndarray:
    return np.array([mean_m3s, *(flow_at(curve[None], percent)[0] for percent in SHOWN)])


def cut_records(gauges: Gauges, years: int) -> dict[str, object]:
    """Cut each record in turn into pieces, and compare each piece with the whole."""
    places = dict(zip(gauges.table["id"], gauges.targets().in_space_km(), strict=True))
    trusted = set(gauges.table["id"][~gauges.table["flags"].str.contains("suspect_record")])
    days, errors, covered, count = int(365.25 * years), [], [], 0
    for gauge, record in gauges.records.items():
        whole = record_curve(record.series())
        true = statistics(whole.mean_m3s, whole.flow_m3s)
        for start in range(0, len(record.flow_m3s) - days + 1, days):
            piece = DailyRecord(
                record.first_day + start, record.flow_m3s[start : start + days], record.step
            )
            if not piece.covers_the_year:
                continue
            own = record_curve(piece.series())
            found = adjustments(gauges.records | {gauge: piece}, places, trusted).get(gauge)
            best, doubt = (found[0], found[0].doubt) if found else (own, piece.doubt)
            count += bool(found)
            errors.append([statistics(c.mean_m3s, c.flow_m3s) / true - 1 for c in (own, best)])
            covered.append(abs(np.log(best.mean_m3s / true[0])) < 1.645 * doubt)
    before, after = 100 * np.median(np.abs(errors), axis=0)
    of_mean = 100 * np.abs(errors)[:, :, 0]
    names = ["mean", *(f"Q{percent}" for percent in SHOWN)]
    return {
        "years": years,
        "pieces": len(errors),
        "adjusted": count,
        **{n: f"{a:.1f} to {b:.1f}" for n, a, b in zip(names, before, after, strict=True)},
        "mean, worst tenth": "{:.0f} to {:.0f}".format(*np.quantile(of_mean, 0.9, axis=0)),
        "mean made worse, %": round(100 * np.mean(of_mean[:, 1] > of_mean[:, 0])),
        "within 1.645 doubts, %": round(100 * np.mean(covered)),
    }


def transfers(gauges: Gauges) -> pd.DataFrame:
    """With the curve that area ratio predicts, and with one measured in the first half."""
    rows = {}
    for row, gauge in enumerate(gauges.table["id"]):
        held = np.arange(len(gauges.table)) == row
        donor, target = gauges.select(~held), gauges.targets()[held]
        (record,) = (donor.records[name] for name in donor.table["id"])
        true, half = gauges.records[gauge].on_days_of(record), len(record.flow_m3s) // 2
        first_half = [
            record_curve(pd.Series(flow, record.dates)[:half]).flow_m3s
            for flow in (record.flow_m3s, true)
        ]
        predicted = Transfer(donor).series(target, AreaRatio(donor).predict(target), [gauge])
        series = {
            "plain area ratio": record.flow_m3s * target.area_km2 / donor.targets().area_km2,
            "predicted curve": predicted["flow_m3s"].to_numpy(),
            "measured curve": through_curves(record.flow_m3s, *first_half),
        }
        for name, flow in series.items():
            ours, theirs = flow[half:], true[half:]
            rows[gauge, name] = {
                "NSE": nse(ours, theirs),
                "NSE of logs": nse(np.log(ours), np.log(theirs)),
                "bias, %": 100 * (ours.mean() / theirs.mean() - 1),
            }
    return pd.DataFrame(rows).T


def nse(flow: np.ndarray, true: np.ndarray) -> float:
    return float(1 - np.mean((flow - true) ** 2) / true.var())
