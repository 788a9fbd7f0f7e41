"""The 90 % interval of each site's flows, carried through to its power and energy."""

import numpy as np
import pandas as pd

from headrace.flows.regional_model import BATCH, Interval
from headrace.flows.river_flows import RiverFlows
from headrace.flows.shapes import flow_at
from headrace.sites.definitions import SiteRules
from headrace.sites.power import energy_mwh, power_kw, turbined_flow
from headrace_kernels.arrays import Floats, Indices

COLUMNS = [
    f"{name}_{side}_{unit}"
    for name, unit in (("mean_flow", "m3s"), ("capacity", "kw"), ("firm", "kw"), ("energy", "mwh"))
    for side in ("low", "high")
]


def site_intervals(
    sites: pd.DataFrame, intakes: Indices, flows: RiverFlows, rules: SiteRules
) -> pd.DataFrame:
    bounds = np.full((len(sites), len(COLUMNS)), np.nan)
    if flows.interval:
        for start in range(0, len(sites), BATCH):
            rows = slice(start, start + BATCH)
            bounds[rows] = _bounds(sites.iloc[rows], flows.interval(intakes[rows]), flows, rules)
    return pd.DataFrame(bounds, index=sites.index, columns=COLUMNS)


def _bounds(sites: pd.DataFrame, flow: Interval, flows: RiverFlows, rules: SiteRules) -> Floats:
    head, reserved, design = (
        sites[name].to_numpy() for name in ("head_m", "environmental_flow_m3s", "design_flow_m3s")
    )
    percent = flows.exceedance_pct
    usable = [np.maximum(curve - reserved[:, None], 0) for curve in (flow.low, flow.high)]
    return np.column_stack(
        [
            flow.mean_low,
            flow.mean_high,
            *(
                power_kw(flow_at(curve, exceedance, percent), head, rules)
                for exceedance in (rules.design_exceedance_pct, rules.firm_exceedance_pct)
                for curve in usable
            ),
            # The plant is built before the river's true flow is known, so its size stays.
            *(energy_mwh(turbined_flow(curve, design, percent), head, rules) for curve in usable),
        ]
    )
