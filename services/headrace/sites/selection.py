"""Choose the stretches with the most energy, or find out why there are none."""

from dataclasses import dataclass, replace

import numpy as np

from headrace.flows.river_flows import RiverFlows
from headrace.sites.definitions import SiteRules
from headrace.sites.power import energy_mwh, flow_ratios, power_kw, ratio_left
from headrace_kernels.arrays import Floats, Indices, Mask
from headrace_kernels.network.profile import unconfirmed_sources
from headrace_kernels.network.stretches import (
    Allowed,
    Limits,
    Score,
    best_stretches,
    count_candidates,
)
from headrace_kernels.network.tree import OUTLET, Network


@dataclass(frozen=True)
class Refusals:
    """Why there is no site. Each rule is counted on its own, over the same candidates."""

    candidates: int  # pairs of intake and powerhouse within the length limit
    by_rule: dict[str, int]  # the most first

    @property
    def main_rule(self) -> str:
        return next(iter(self.by_rule), "max_length_m")


@dataclass(frozen=True)
class Selection:
    intakes: Indices
    powerhouses: Indices
    refusals: Refusals | None  # only where nothing was chosen


def select_stretches(
    network: Network,
    profile_m: Floats,
    flows: RiverFlows,
    rules: SiteRules,
    inside: Mask | None = None,
) -> Selection:
    """`inside` marks the vertices in the region, where there is one."""
    limits = Limits(
        rules.min_head_m, rules.max_length_m, rules.min_spacing_m, rules.min_slope_pct / 100
    )
    per_head = _yield_per_metre(network, flows, rules)
    known = np.isfinite(flows.mean_m3s)
    barred = {
        "min_order": network.strahler < rules.min_order,
        "min_flow_m3s": flows.mean_m3s < rules.min_flow_m3s,
        "no_flow": ~known | (flows.mean_m3s <= 0),
        "environmental_flow_pct": (flows.mean_m3s > 0) & ~(per_head > 0),
        "unconfirmed_source": unconfirmed_sources(network, profile_m),
    }
    anywhere, nothing = np.ones(len(network), np.bool_), np.zeros(len(network))
    may_take = anywhere.copy()
    for mask in barred.values():
        may_take &= ~mask
    intakes, powerhouses = best_stretches(
        network,
        profile_m,
        Score(per_head, nothing, nothing),
        Allowed(may_take, anywhere, anywhere if inside is None else inside),
        limits,
    )
    refusals = None if len(intakes) else _count_refusals(network, profile_m, limits, barred, inside)
    return Selection(intakes, powerhouses, refusals)


def explain_no_site(refusals: Refusals, rules: SiteRules) -> str:
    if not refusals.candidates:
        return (
            f"No site: no two river cells lie within max_length_m ({rules.max_length_m:g}) of each "
            "other. Raise it, or lower min_area_km2 to get longer rivers."
        )
    rule = refusals.main_rule
    return (
        f"No site: the rule that removed the most candidates is {describe_rule(rule, rules)}, "
        f"with {refusals.by_rule[rule]:,} of the {refusals.candidates:,} stretches "
        f"up to {rules.max_length_m:,g} m long."
    )


def describe_rule(rule: str, rules: SiteRules) -> str:
    match rule:
        case "region":
            return "the need to lie wholly inside the region"
        case "no_flow":
            return "the need for a known flow above zero"
        case "unconfirmed_source":
            return "the bar on intakes on a sudden rise at a river's source"
    meaning = {
        "min_head_m": "the minimum head",
        "min_slope_pct": "the minimum slope",
        "min_order": "the minimum stream order",
        "min_flow_m3s": "the minimum flow",
        "environmental_flow_pct": "the environmental flow, which leaves no design flow",
    }[rule]
    return f"{meaning} ({rule} = {getattr(rules, rule):g})"


def _yield_per_metre(network: Network, flows: RiverFlows, rules: SiteRules) -> Floats:
    """What sites are ranked by, for one metre of head: MWh a year, or kW without curves."""
    if not flows.has_curves:
        return power_kw(flows.mean_m3s, 1.0, rules) * ratio_left(rules)
    reaches = np.arange(len(network.reach_bounds) - 1)
    turbined = flow_ratios(flows, reaches, rules).turbined[network.reach]
    turbined *= flows.mean_m3s
    return energy_mwh(turbined, 1.0, rules)


def _count_refusals(
    network: Network,
    profile_m: Floats,
    limits: Limits,
    barred: dict[str, Mask],
    inside: Mask | None,
) -> Refusals:
    candidates = count_candidates(network, profile_m, limits)
    total = int(candidates.per_intake.sum())
    counts = {}
    if inside is not None:
        cut = np.where(inside & inside[network.downstream], network.downstream, OUTLET)
        within = count_candidates(replace(network, downstream=cut), profile_m, limits)
        counts["region"] = total - int(within.per_intake.sum())
    counts |= {"min_head_m": candidates.too_low, "min_slope_pct": candidates.too_flat}
    counts |= {rule: int(candidates.per_intake[mask].sum()) for rule, mask in barred.items()}
    most_first = sorted(counts, key=lambda rule: -counts[rule])
    return Refusals(total, {rule: counts[rule] for rule in most_first} if total else {})
