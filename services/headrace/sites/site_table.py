"""The full figures of chosen stretches, as the rows of sites.csv."""

import numpy as np
import pandas as pd

from headrace.basins import filled_basins
from headrace.basins.prepared import Terrain
from headrace.flows.river_flows import RiverFlows
from headrace.sites.definitions import SiteRules
from headrace.sites.power import HOURS_PER_YEAR, energy_mwh, flow_ratios, power_kw, ratio_left
from headrace.sites.site_intervals import site_intervals
from headrace_kernels.arrays import Floats, Indices
from headrace_kernels.network.profile import level_scatter, still_water_above
from headrace_kernels.network.stretches import any_along

UNCERTAIN_HEAD_SHARE = 0.25
# Level water is a lake from this length on, and from this many cells.
_LAKE_M, _LAKE_CELLS = 1000.0, 10
FLAGS = {
    "edge_cut": "The catchment touches the DEM's edge, so its area and flow may be too small.",
    "filled_basin": filled_basins.MEANING,
    "interpolated": "The stretch crosses a void in the DEM, where the river's course is a guess.",
    "uncertain_head": f"The head's uncertainty is over {100 * UNCERTAIN_HEAD_SHARE:g} % of it.",
    "below_lake": "The intake is at the end of a lake, so the head may be an existing dam's.",
}


def level_precision_m(cell_size_m: float) -> float:
    """The error allowed for in a river level even where the DEM looks smooth."""
    return max(1.0, cell_size_m / 100)


def ranking_column(flows: RiverFlows) -> str:
    return "energy_mwh" if flows.has_curves else "mean_flow_power_kw"


def describe_sites(
    terrain: Terrain,
    profile_m: Floats,
    flows: RiverFlows,
    rules: SiteRules,
    intakes: Indices,
    powerhouses: Indices,
) -> pd.DataFrame:
    """One row per stretch, best first. The index gives its place in `intakes`."""
    network = terrain.network
    top, bottom = (profile_m[end].astype(np.float64) for end in (intakes, powerhouses))
    head = top - bottom
    length = network.distance_m[intakes] - network.distance_m[powerhouses]
    uncertainty = np.sqrt(
        level_scatter(network, profile_m, intakes) ** 2
        + level_scatter(network, profile_m, powerhouses) ** 2
        + 2 * level_precision_m(terrain.grid.cell_size_m) ** 2
    )
    mean = flows.mean_m3s[intakes].astype(np.float64)
    ratios = flow_ratios(flows, network.reach[intakes], rules)
    capacity = power_kw(mean * ratios.design, head, rules)
    energy = energy_mwh(mean * ratios.turbined, head, rules)
    origin = flows.describe(intakes)
    lake_m = max(_LAKE_M, _LAKE_CELLS * terrain.grid.cell_size_m)
    doubts = {
        "edge_cut": network.edge_cut[intakes],
        "filled_basin": filled_basins.below_filled_basin(terrain, intakes),
        "interpolated": any_along(network.downstream, network.interpolated, intakes, powerhouses),
        "uncertain_head": uncertainty > UNCERTAIN_HEAD_SHARE * head,
        "below_lake": still_water_above(network, profile_m, intakes) >= lake_m,
    }
    words = [np.where(raised, flag, "").tolist() for flag, raised in doubts.items()]
    flags = [
        ";".join(dict.fromkeys(word for word in (*own, *of_flow.split(";")) if word))
        for *own, of_flow in zip(*words, origin["flags"], strict=True)
    ]
    intake_lon, intake_lat = terrain.lonlat(intakes)
    powerhouse_lon, powerhouse_lat = terrain.lonlat(powerhouses)
    sites = pd.DataFrame(
        {
            "intake_lon": intake_lon,
            "intake_lat": intake_lat,
            "powerhouse_lon": powerhouse_lon,
            "powerhouse_lat": powerhouse_lat,
            "length_m": length,
            "head_m": head,
            "head_uncertainty_m": uncertainty,
            "intake_elevation_m": top,
            "powerhouse_elevation_m": bottom,
            "slope_pct": 100 * head / length,
            "strahler": network.strahler[intakes].astype(np.int32),
            "reach_id": network.reach[intakes],
            "area_km2": network.area_km2[intakes].astype(np.float64),
            "mean_flow_m3s": mean,
            "q30_m3s": mean * ratios.q30,
            "q50_m3s": mean * ratios.q50,
            "q95_m3s": mean * ratios.q95,
            "environmental_flow_m3s": mean * rules.environmental_flow_pct / 100,
            "design_flow_m3s": mean * ratios.design,
            "mean_flow_power_kw": power_kw(mean * ratio_left(rules), head, rules),
            "capacity_kw": capacity,
            "firm_kw": power_kw(mean * ratios.firm, head, rules),
            "energy_mwh": energy,
            "capacity_factor": energy * 1000 / (capacity * HOURS_PER_YEAR),
        }
    )
    sites = sites.join(site_intervals(sites, intakes, flows, rules))
    sites["flow_source"] = pd.array(origin["flow_source"].to_numpy(), dtype="str")
    sites["flags"] = pd.array(flags, dtype="str")
    sites = sites.sort_values(ranking_column(flows), ascending=False, kind="stable")
    ranks = np.arange(1, len(sites) + 1)
    digits = max(3, len(str(len(sites))))
    sites.insert(0, "site_id", pd.array([f"S{rank:0{digits}}" for rank in ranks], dtype="str"))
    sites.insert(1, "rank", ranks)
    return sites


def count_flags(sites: pd.DataFrame) -> dict[str, int]:
    """How many sites carry each flag."""
    counts: dict[str, int] = {}
    for flags, count in sites["flags"].value_counts().items():
        for flag in filter(None, flags.split(";")):
            counts[flag] = counts.get(flag, 0) + int(count)
    return counts
