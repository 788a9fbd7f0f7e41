"""The figures of the screening report. Their cost does not grow with the number of sites."""

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, NullFormatter

from headrace.basins.basin_map import BasinMap
from headrace.report.plots import (
    ACCENT,
    INK,
    MUTED,
    PURPLE,
    RIVER,
    SERIES,
    new_figure,
    plot_label,
    style_axes,
)
from headrace.sites.screening import Screening
from headrace_kernels.arrays import Floats, Indices
from headrace_kernels.network.tree import OUTLET, Network

LEADING_SITES = 10
MAPPED_SITES = 300
CURVES = 5
_CLOSE_UPS = 3
_MOST_POINTS = 6000
_LABEL_SHARE = 0.025  # of a profile's width, for one rank


def site_map(screening: Screening) -> Figure:
    chart = BasinMap(screening.terrain)
    sites = screening.sites.head(MAPPED_SITES)
    if len(sites):
        lon, lat = np.concatenate(
            [[*line.coords, (np.nan, np.nan)] for line in sites.geometry], dtype=float
        ).T
        drawn = np.isfinite(lon)
        x, y = np.full((2, len(lon)), np.nan)
        x[drawn], y[drawn] = chart.xy(lon[drawn], lat[drawn])
        chart.axes.plot(x, y, color=ACCENT, lw=2, zorder=3, label="Intake to powerhouse")
    leading, others = sites.head(LEADING_SITES), sites.iloc[LEADING_SITES:]
    chart.axes.plot(
        *chart.xy(others["intake_lon"], others["intake_lat"]),
        "o",
        color=ACCENT,
        ms=3.5,
        mec="white",
        mew=0.5,
        zorder=3,
    )
    chart.mark(leading["intake_lon"], leading["intake_lat"], "Intake of a leading site", INK)
    gauges, grid = screening.flows.gauges, screening.terrain.grid
    if len(gauges):
        x, y = chart.xy(gauges["lon"], gauges["lat"])
        seen = gauges[(x >= 0) & (x <= grid.width) & (y >= 0) & (y <= grid.height)]
        chart.mark(seen["lon"], seen["lat"], "Gauge", PURPLE, "^")
    chart.number(leading["intake_lon"], leading["intake_lat"])
    chart.legend()
    if screening.region:
        _draw_region(chart.axes, screening.region.outline)
    return chart.figure


def _draw_region(axes: Axes, outline: shapely.Geometry) -> None:
    width, height = axes.get_xlim()[1], axes.get_ylim()[0]
    # The frame lies out of sight, so that only the border shows as a line.
    frame = shapely.box(-width, -height, 2 * width, 2 * height)
    outside = frame.difference(outline.simplify(max(width, height) / 2000))
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(outside)))
    path = Path.make_compound_path(*(Path(np.array(ring.coords), closed=True) for ring in rings))
    axes.add_artist(PathPatch(path, fc=(1, 1, 1, 0.45), ec=INK, lw=1.1, ls="--", zorder=2.8))


def long_profile(screening: Screening) -> Figure:
    """The river of the best site from source to outlet, or else the largest river."""
    network = screening.terrain.network
    through = screening.intakes[0] if len(screening.intakes) else np.argmax(network.area_km2)
    river = _river_through(network, int(through))
    figure = new_figure(9, 4)
    figure.set_layout_engine("constrained")
    axes = style_axes(figure.add_subplot(), "Distance to the outlet, km", "Elevation, m")
    _draw_profile(axes, screening, river, numbered=3 * LEADING_SITES)
    axes.legend(frameon=False, fontsize=9, loc="upper right")
    return figure


def close_profiles(screening: Screening) -> Figure:
    """The leading sites, each with some river on either side."""
    network = screening.terrain.network
    count = min(_CLOSE_UPS, len(screening.sites))
    figure = new_figure(9, 3)
    figure.set_layout_engine("constrained")
    for row in range(count):
        intake, powerhouse = screening.intakes[row], screening.powerhouses[row]
        river = _river_through(network, int(intake))
        top, bottom = network.distance_m[intake], network.distance_m[powerhouse]
        margin = max((top - bottom) / 2, 3 * screening.terrain.grid.cell_size_m)
        distance = network.distance_m[river]
        near = river[(distance <= top + margin) & (distance >= bottom - margin)]
        axes = figure.add_subplot(1, count, row + 1)
        style_axes(axes, "Distance to the outlet, km", "" if row else "Elevation, m")
        _draw_profile(axes, screening, near, numbered=0, only=row)
        site = screening.sites.iloc[row]
        head = f"{site['head_m']:,.0f} ± {site['head_uncertainty_m']:,.0f} m"
        axes.set_title(f"{site['site_id']}: head {head}", size=10, color=INK)
    return figure


def duration_curves(screening: Screening) -> Figure:
    """Flow at the leading sites, beside flow at the gauges that they draw on."""
    flows, sites = screening.flows, screening.sites.head(CURVES)
    panels: dict[str, dict[str, Floats]] = {}
    if len(sites):
        shapes = flows.shapes(sites["reach_id"].to_numpy())
        curves = shapes * sites["mean_flow_m3s"].to_numpy()[:, None]
        panels["Leading sites"] = dict(zip(sites["site_id"], curves, strict=True))
    donors = [
        name for name in screening.sites["flow_source"].unique() if name in flows.gauge_curves
    ]
    if shown := list(dict.fromkeys([*donors, *flows.gauge_curves]))[:CURVES]:
        panels["Gauges"] = {name: flows.gauge_curves[name] for name in shown}
    figure = new_figure(9, 3.8)
    figure.set_layout_engine("constrained")
    for place, (title, named) in enumerate(panels.items(), start=1):
        axes = figure.add_subplot(1, len(panels), place)
        style_axes(axes, "Time exceeded, %", "Flow, m³/s" if place == 1 else "")
        for number, (name, curve) in enumerate(named.items()):
            label = plot_label(str(name), f"Gauge {number + 1}")
            flowing = np.where(curve > 0, curve, np.nan)
            axes.plot(flows.exceedance_pct, flowing, color=SERIES[number], lw=1.5, label=label)
        for percent in (screening.rules.design_exceedance_pct, screening.rules.firm_exceedance_pct):
            axes.axvline(percent, color=MUTED, lw=0.8, ls="--")
        if any((curve > 0).any() for curve in named.values()):
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter(FuncFormatter(lambda flow, _: f"{flow:,g}"))
            if np.ptp(np.log10(axes.get_ylim())) > 1:
                axes.yaxis.set_minor_formatter(NullFormatter())
        axes.set_xlim(0, 100)
        axes.set_title(title, size=10, color=INK)
        axes.legend(fontsize=8.5, loc="upper right", edgecolor="none")
    return figure


def _river_through(network: Network, vertex: int) -> Indices:
    """Up the largest tributaries to a source, and down to the outlet."""
    # A river is one run of vertices for as long as it is the larger at each confluence.
    run_ends = np.flatnonzero(network.downstream != np.arange(1, len(network) + 1, dtype=np.int32))
    run = int(np.searchsorted(run_ends, vertex))
    start = int(run_ends[run - 1]) + 1 if run else 0
    runs = []
    while start != OUTLET:
        end = run_ends[np.searchsorted(run_ends, start)]
        runs.append(np.arange(start, end + 1))
        start = int(network.downstream[end])
    return np.concatenate(runs)


def _draw_profile(
    axes: Axes, screening: Screening, river: Indices, *, numbered: int, only: int | None = None
) -> None:
    network, profile = screening.terrain.network, screening.profile_m
    shown = river[:: -(-len(river) // _MOST_POINTS)]
    km = network.distance_m[shown] / 1000
    axes.plot(km, network.elevation_m[shown], color=MUTED, lw=0.7, label="Elevation model")
    axes.plot(km, profile[shown], color=RIVER, lw=1.3, label="Fitted profile")
    rows = np.flatnonzero(np.isin(screening.intakes, river)) if only is None else np.array([only])
    within = np.zeros(len(river), np.bool_)
    labelled_km, room_km = list[float](), _LABEL_SHARE * np.ptp(km)
    for row in rows:
        within |= (river >= screening.intakes[row]) & (river <= screening.powerhouses[row])
        intake = screening.intakes[row]
        place = float(network.distance_m[intake]) / 1000, float(profile[intake])
        if row < numbered and all(abs(place[0] - other) > room_km for other in labelled_km):
            labelled_km.append(place[0])
            axes.annotate(str(row + 1), place, (2, 6), textcoords="offset points", size=8.5)
    if len(rows):
        km = network.distance_m[river] / 1000
        levels = np.where(within, profile[river], np.nan)
        axes.plot(km, levels, color=ACCENT, lw=5, alpha=0.5, solid_capstyle="butt", label="Site")
    axes.invert_xaxis()
    axes.ticklabel_format(useOffset=False)
