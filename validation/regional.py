"""Every flow method on gauges that it has not seen: many, a few, and one."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from headrace.basins.definitions import TerrainInputs
from headrace.basins.terrain_process import prepare_terrain
from headrace.flows.cross_validation import against_gauges, compare_methods, score
from headrace.flows.gauges import Gauges, load_gauges
from headrace.flows.method import flow_method
from headrace.flows.method_options import MethodOptions
from headrace.flows.nearness import distances_km
from headrace.flows.placing import place_gauges
from headrace.flows.regional_model import fit_model
from headrace.process.context import Context
from validation import shared_data
from validation.flows import severn

METHODS = ["auto", "kriging", "area-ratio", "regression", "index-flow", "parametric"]
SHOWN = ["mean", "q30", "q50", "q95"]
DRAWS = {1: 150, 2: 100, 5: 60, 20: 30}  # gauges: how often they are drawn
NEIGHBOURHOOD = 30  # gauges


def main() -> None:
    gulf = load_gauges(str(shared_data() / "us_gulf/gauges.csv"))
    compare("US Gulf", gulf, METHODS)
    bare = replace(gulf, attributes=gulf.attributes[[]])
    compare("US Gulf, position and area alone", bare, ["auto"])
    compare("France", france(), METHODS)
    compare("Severn", severn(), ["auto", "area-ratio"])
    few_gauges(gulf)
    sitter()


def compare(title: str, gauges: Gauges, methods: list[str]) -> None:
    with Context() as context:
        found = compare_methods(methods, gauges, MethodOptions(), context)
    print(f"{title}: {len(gauges.table)} gauges, {found.scores['scheme'].iloc[0]}")
    print_scores(found.held_out, ["method"])
    for method, reason in found.skipped.items():
        print(f"Skipped {method}: {reason}\n")


def print_scores(held_out: pd.DataFrame, by: list[str]) -> None:
    lines = {}
    for key, rows in held_out.groupby(by, sort=False):
        parts = [rows[rows["statistic"] == statistic] for statistic in SHOWN]
        scores, flowing = (
            pd.DataFrame(map(score, parts)),
            score(parts[-1].query("observed_m3s > 0")),
        )
        errors, covers = scores["median_error_pct"], scores["coverage_pct"]
        lines[", ".join(map(str, key))] = [*errors, *covers, flowing["coverage_pct"]]
    columns = [f"{kind} {name}" for kind in ("error", "cover") for name in SHOWN]
    table = pd.DataFrame.from_dict(lines, "index", columns=[*columns, "cover q95 > 0"])
    print(table.round(1).to_string(), end="\n\n", flush=True)


def few_gauges(gulf: Gauges) -> None:
    """Fit on a few gauges and predict the rest of their neighbourhood, or of the whole region."""
    random, total = np.random.default_rng(0), len(gulf.table)
    by_distance = distances_km(gulf.targets(), gulf.targets()).argsort(axis=1)
    frames = []
    for extent, size in (("neighbourhood", NEIGHBOURHOOD), ("whole region", total)):
        for count, draws in DRAWS.items():
            for _ in range(draws):
                pool = random.permutation(by_distance[random.integers(total), :size])
                given, held = (
                    gulf.select(np.isin(np.arange(total), rows))
                    for rows in (pool[:count], pool[count : count + NEIGHBOURHOOD])
                )
                for name in ["auto", "area-ratio"] if count > 2 else ["auto"]:
                    model = fit_model(flow_method(name), given, MethodOptions())
                    frames.append(against_gauges(model, held).assign(extent=extent, given=count))
    print("US Gulf, random draws of a few gauges")
    print_scores(pd.concat(frames), ["extent", "given", "method"])


def france() -> Gauges:
    folder = shared_data() / "france"
    table = pd.read_csv(folder / "stations.csv", index_col="code")[["lon", "lat", "area_km2"]]
    table["elevation_m"] = pd.read_csv(folder / "hypsometry.csv", index_col="percentile").mean()
    with tempfile.TemporaryDirectory() as scratch:
        for gauge in table.index:
            days = pd.read_csv(folder / f"{gauge}.csv", index_col="Date")
            (days["Qls"] / 1000).rename("flow_m3s").to_csv(Path(scratch, f"{gauge}.csv"))
            table.loc[gauge, ["rain_mm", "pet_mm"]] = 365.25 * days[["Ptot", "Evap"]].mean().values
        table.assign(record=table.index + ".csv").to_csv(Path(scratch, "g.csv"), index_label="id")
        return load_gauges(str(Path(scratch, "g.csv")))


def sitter() -> None:
    """Each gauge from the other, on the DEM, where they are known to be nested."""
    folder = shared_data() / "sitter"
    gauges = load_gauges(str(folder / "gauges.csv"))
    with Context() as context:
        inputs = TerrainInputs(dem=[str(folder / "dem.tif")], sinks=str(folder / "sinks.csv"))
        placed = place_gauges(gauges, prepare_terrain(inputs, context))
        rows = compare_methods(["auto"], placed, MethodOptions(), context).held_out
    rows = rows[rows["statistic"].isin(SHOWN)].drop(columns="method")
    rows["error_pct"] = 100 * (rows["predicted_m3s"] / rows["observed_m3s"] - 1)
    print("Sitter, each gauge from the other")
    print(rows.round(2).to_string(index=False))
