"""From a river's flows and a head to capacity, firm power and annual energy."""

from functools import partial
from typing import NamedTuple

import numpy as np

from headrace.flows.river_flows import RiverFlows
from headrace.flows.shapes import flow_at
from headrace.sites.definitions import SiteRules
from headrace_kernels.arrays import Floats, Indices

WATER_WEIGHT_KN_M3 = 9.81
HOURS_PER_YEAR = 8760
_REACHES_PER_BATCH = 10_000


class FlowRatios(NamedTuple):
    """Flows over the mean flow, for each reach. NaN where there is no duration curve."""

    q30: Floats
    q50: Floats
    q95: Floats
    # The rest are what the plant may take, after the environmental flow.
    design: Floats
    firm: Floats
    turbined: Floats  # the year's mean, capped at the design flow


def flow_ratios(flows: RiverFlows, reaches: Indices, rules: SiteRules) -> FlowRatios:
    ratios = np.full((len(FlowRatios._fields), len(reaches)), np.nan)
    if flows.has_curves:
        for start in range(0, len(reaches), _REACHES_PER_BATCH):
            batch = slice(start, start + _REACHES_PER_BATCH)
            ratios[:, batch] = _ratios_of(flows.shapes(reaches[batch]), flows.exceedance_pct, rules)
    return FlowRatios(*ratios)


def ratio_left(rules: SiteRules) -> float:
    """The share of the mean flow that is left after the environmental flow."""
    return 1 - rules.environmental_flow_pct / 100


def power_kw(flow_m3s: Floats, head_m: Floats | float, rules: SiteRules) -> Floats:
    return WATER_WEIGHT_KN_M3 * rules.efficiency * np.asarray(flow_m3s, np.float64) * head_m


def energy_mwh(flow_m3s: Floats, head_m: Floats | float, rules: SiteRules) -> Floats:
    """A year's energy from the mean flow through the turbines."""
    return power_kw(flow_m3s, head_m, rules) * (HOURS_PER_YEAR / 1000)


def turbined_flow(usable: Floats, design: Floats, exceedance_pct: Floats) -> Floats:
    """The year's mean of each row's flow, capped at its design flow."""
    taken = np.clip(usable, 0, design[:, None])
    return np.asarray(np.trapezoid(taken, exceedance_pct / 100, axis=1))


def _ratios_of(shapes: Floats, exceedance_pct: Floats, rules: SiteRules) -> FlowRatios:
    at = partial(flow_at, shapes, exceedance_pct=exceedance_pct)
    reserved = rules.environmental_flow_pct / 100
    design = np.maximum(at(rules.design_exceedance_pct) - reserved, 0)
    firm = np.maximum(at(rules.firm_exceedance_pct) - reserved, 0)
    turbined = turbined_flow(shapes - reserved, design, exceedance_pct)
    return FlowRatios(at(30), at(50), at(95), design, firm, turbined)
