"""The report of a site screening."""

import pandas as pd

from headrace.basins.terrain_report import add_depressions
from headrace.flows.river_flows import CURVE_ONLY
from headrace.flows.river_flows import FLAGS as FLOW_FLAGS
from headrace.report.formatting import show
from headrace.report.page import Page
from headrace.sites import site_plots
from headrace.sites.power import HOURS_PER_YEAR, WATER_WEIGHT_KN_M3
from headrace.sites.screening import Screening
from headrace.sites.selection import describe_rule
from headrace.sites.site_table import FLAGS, count_flags, level_precision_m
from headrace_kernels.network.profile import NOISE_LENGTH_M, QUANTILE_PCT

_LISTED_SITES = 25
_GAUGE_COLUMNS = {
    "id": "Gauge",
    "name": "Name",
    "area_km2": "Area, km²",
    "dem_area_km2": "Area on the DEM, km²",
    "snap_m": "Moved, m",
    "mean_m3s": "Mean flow, m³/s",
    "sites": "Sites that use it",
    "status": "Status",
    "flags": "Flags",
}
_INTERVALS = {
    "Mean flow, m³/s": "mean_flow_{}_m3s",
    "Capacity, kW": "capacity_{}_kw",
    "Firm power, kW": "firm_{}_kw",
    "Energy, MWh": "energy_{}_mwh",
}


def screening_page(screening: Screening) -> Page:
    page = Page("Site screening", "Run-of-river sites worth a closer look, not a design")
    page.facts(_headline(screening)).warnings(screening.warnings)
    caption = _map_caption(screening)
    if screening.region:
        caption += " The dashed line is the region's border; the land outside it is paler."
    page.heading("Map").figure(site_plots.site_map(screening), caption)
    _add_sites(page, screening)
    _add_profiles(page, screening)
    _add_flows(page, screening)
    add_depressions(page, screening.terrain)
    assumptions = [*screening.flows.assumptions, *screening.terrain.assumptions]
    return page.heading("Assumptions").facts([*_assumptions(screening), *assumptions])


def _headline(screening: Screening) -> list[tuple[str, str]]:
    sites, network = screening.sites, screening.terrain.network
    facts = [("Sites", f"{len(sites):,}")]
    if len(sites) and screening.flows.has_curves:
        facts += [
            ("Capacity", _scaled(sites["capacity_kw"].sum(), "kW", "MW")),
            ("Firm power", _scaled(sites["firm_kw"].sum(), "kW", "MW")),
            ("Energy a year", _scaled(sites["energy_mwh"].sum(), "MWh", "GWh")),
        ]
    elif len(sites):
        facts.append(("Mean-flow power", _scaled(sites["mean_flow_power_kw"].sum(), "kW", "MW")))
    steps_m = network.step_m[screening.region.inside] if screening.region else network.step_m
    return [*facts, ("River screened", f"{show(steps_m.sum(dtype=float) / 1000)} km")]


def _scaled(value: float, unit: str, thousandfold: str) -> str:
    return f"{show(value)} {unit}" if value < 1000 else f"{show(value / 1000)} {thousandfold}"


def _map_caption(screening: Screening) -> str:
    count = len(screening.sites)
    if not count:
        return "Shaded relief with the rivers that were screened."
    which = "the sites"
    if count > site_plots.MAPPED_SITES:
        which = f"the best {site_plots.MAPPED_SITES} of {count:,} sites; sites.gpkg holds them all"
    return f"Shaded relief with {which}. Dots are intakes, and numbers are ranks."


def _add_sites(page: Page, screening: Screening) -> None:
    if refusals := screening.refusals:
        if refusals.candidates:
            page.heading("Why there is no site").text(
                f"There are {refusals.candidates:,} stretches within the length limit. Each rule "
                "is counted on its own, so one stretch may fail several."
            )
            rows = [
                (describe_rule(rule, screening.rules).capitalize(), count)
                for rule, count in refusals.by_rule.items()
                if count
            ]
            page.table(pd.DataFrame(rows, columns=["Rule", "Stretches removed"]))
        return
    columns = {
        "site_id": "Site",
        "intake_lon": "Longitude",
        "intake_lat": "Latitude",
        "length_m": "Length, m",
        "head_m": "Head, m",
        "head_uncertainty_m": "± m",
        "area_km2": "Area, km²",
        "mean_flow_m3s": "Mean flow, m³/s",
    }
    if screening.flows.has_curves:
        columns |= {
            "capacity_kw": "Capacity, kW",
            "firm_kw": "Firm, kW",
            "energy_mwh": "Energy, MWh",
        }
    else:
        columns["mean_flow_power_kw"] = "Mean-flow power, kW"
    table = pd.DataFrame(screening.sites[list(columns)]).rename(columns=columns)
    counts = count_flags(screening.sites)
    on_all = [flag for flag, count in counts.items() if count == len(table) > 1]
    table["Flags"] = (
        screening.sites["flags"]
        .head(_LISTED_SITES)
        .map(lambda flags: ", ".join(flag for flag in flags.split(";") if flag not in on_all))
    )
    formats = {"Length, m": ",.0f", "Head, m": ",.1f", "± m": ".1f"}
    page.heading("Top sites")
    if on_all:
        page.text(f"Beside its own flags, every site is flagged {' and '.join(on_all)}.")
    page.table(table, formats=formats, limit=_LISTED_SITES)
    _add_intervals(page, screening.sites.head(_LISTED_SITES))
    meanings = FLOW_FLAGS | FLAGS
    if counts:
        flags = [(flag, count, meanings.get(flag, "")) for flag, count in counts.items()]
        page.heading("Flags").table(pd.DataFrame(flags, columns=["Flag", "Sites", "Meaning"]))


def _add_intervals(page: Page, sites: pd.DataFrame) -> None:
    table = pd.DataFrame({"Site": sites["site_id"]})
    for title, name in _INTERVALS.items():
        low, high = (sites[name.format(side)] for side in ("low", "high"))
        if low.notna().any():
            spans = [f"{show(a)} to {show(b)}" for a, b in zip(low, high, strict=True)]
            table[title] = pd.Series(spans, sites.index).where(low.notna(), "")
    page.heading("How sure the flows are")
    if len(table.columns) == 1:
        page.text("These flows come without an interval. That does not make them exact.")
        return
    page.text(
        "The 90 % intervals of the flows, and the power and energy that follow from them. The "
        "energy is that of the plant as sized above. Errors of the head are not included."
    ).table(table)


def _add_profiles(page: Page, screening: Screening) -> None:
    if not len(screening.terrain.network):
        return
    page.heading("River profile")
    if screening.sites.empty:
        page.figure(site_plots.long_profile(screening), "The largest river, from source to outlet.")
        return
    page.figure(
        site_plots.long_profile(screening),
        "The river of the best site, from source to outlet. Numbers are ranks.",
    ).figure(
        site_plots.close_profiles(screening),
        "The leading sites up close. Where the elevation model (grey) stands above the fitted "
        "profile (blue), it shows trees or valley sides and not the water.",
    )


def _add_flows(page: Page, screening: Screening) -> None:
    flows, rules = screening.flows, screening.rules
    page.heading("Flows")
    if flows.prepared:
        page.text(f"Method: {flows.prepared.model.method.name}. {flows.prepared.assumptions[0][1]}")
    if not flows.has_curves:
        page.text("Only the mean flow is known, so there is no flow duration curve.")
    elif len(screening.sites) or flows.gauge_curves:
        page.figure(
            site_plots.duration_curves(screening),
            "Flow duration curves, before the environmental flow. The dashed lines are the design "
            f"flow (Q{rules.design_exceedance_pct:g}) and the firm flow "
            f"(Q{rules.firm_exceedance_pct:g}). A curve ends where the river is dry.",
        )
    sources = screening.sites["flow_source"].str.removeprefix(CURVE_ONLY).value_counts()
    gauges = flows.gauges.assign(sites=sources.reindex(flows.gauges["id"], fill_value=0).to_numpy())
    if not gauges["sites"].any():  # The method draws on all gauges at once.
        gauges = gauges.drop(columns="sites")
    listed = [name for name in _GAUGE_COLUMNS if name in gauges and gauges[name].notna().any()]
    page.table(gauges[listed].rename(columns=_GAUGE_COLUMNS), limit=len(gauges))
    if flows.prepared:
        flows.prepared.model.fitted.add_to(page)


def _assumptions(screening: Screening) -> list[tuple[str, str]]:
    rules = screening.rules
    limits = [
        f"head of at least {rules.min_head_m:,g} m",
        f"at most {rules.max_length_m:,g} m of river",
    ]
    if rules.min_slope_pct:
        limits.append(f"slope of at least {rules.min_slope_pct:g} %")
    if rules.min_order > 1:
        limits.append(f"stream order {rules.min_order} or more")
    if rules.min_flow_m3s:
        limits.append(f"mean flow of at least {rules.min_flow_m3s:g} m³/s")
    goal = "annual energy" if screening.flows.has_curves else "mean-flow power"
    precision = level_precision_m(screening.terrain.grid.cell_size_m)
    assumptions = [
        ("A site", ", ".join(limits).capitalize() + ". It takes the flow at its intake."),
        (
            "Choice of sites",
            f"The set with the most {goal} in all, ranked by it. Sites share no river, and the "
            f"{rules.min_spacing_m:,g} m below each powerhouse belong to no other site. Cost, "
            "access, protected land and existing plants are not considered.",
        ),
        (
            "Head",
            f"Gross head, on a profile that never rises downstream, fitted to the {QUANTILE_PCT} % "
            "quantile of the raw elevations. No intake stands on a sudden rise in the first "
            f"{NOISE_LENGTH_M:g} m of a river, where noise cannot be told from a waterfall.",
        ),
        (
            "Uncertainty of head",
            f"From the elevations' scatter about the profile at both ends, and {precision:.2g} m "
            "at each for the DEM's precision. It is a guide, not a confidence interval.",
        ),
        ("Environmental flow", f"{rules.environmental_flow_pct:g} % of the mean flow, all year."),
        (
            "Power",
            f"{WATER_WEIGHT_KN_M3} × {rules.efficiency:g} × head × flow in kW, with the flow that "
            "is left after the environmental flow.",
        ),
    ]
    if screening.region:
        within = (
            f"Each site lies wholly inside {screening.region.name}. Water from outside it counts, "
            "as far as the DEM reaches."
        )
        assumptions.insert(1, ("Region", within))
    if screening.flows.has_curves:
        energy = (
            f"Capacity at Q{rules.design_exceedance_pct:g} and firm power at "
            f"Q{rules.firm_exceedance_pct:g}. Energy integrates the duration curve, capped at the "
            f"design flow, over {HOURS_PER_YEAR:,} hours with no outage."
        )
        assumptions.append(("Capacity and energy", energy))
    return assumptions
