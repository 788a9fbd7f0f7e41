"""Skill by lead time, and the forecasts of a flood against what came."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from headrace.forecast.hindcast.cases import Cases
from headrace.forecast.hindcast.replayed import BAND_PCT, Replayed
from headrace.report.plots import ACCENT, GOOD, INK, MUTED, RIVER, new_figure, style_axes

_RIVALS = {
    "": ("Forecast", RIVER, "-"),
    "_uncorrected": ("Without correction", RIVER, ":"),
    "_persistence": ("Persistence", ACCENT, "-"),
    "_climatology": ("Climatology", GOOD, "-"),
}
_LOWEST_NSE = -0.2
_DAYS_AROUND = 12


def skill_by_lead(scores: pd.DataFrame) -> Figure:
    """`scores` holds one gauge's rows."""
    figure = new_figure(9, 3.1)
    figure.subplots_adjust(wspace=0.22)
    efficiency, error = figure.subplots(1, 2)
    for axes, column, label in ((efficiency, "nse{}", "NSE"), (error, "crps{}_m3s", "CRPS, m³/s")):
        style_axes(axes, "Lead, days", label).xaxis.set_major_locator(MaxNLocator(integer=True))
        for suffix, (name, colour, line) in _RIVALS.items():
            if column.format(suffix) in scores:
                values = scores[column.format(suffix)]
                axes.plot(scores["lead_days"], values, line, color=colour, marker=".", label=name)
    low = efficiency.get_ylim()[0]
    efficiency.set_ylim(max(low, _LOWEST_NSE) if scores["nse"].min() > _LOWEST_NSE else low, 1.02)
    error.set_ylim(bottom=0)
    _legend(efficiency)
    return figure


def flood_replayed(cases: Cases, replayed: Replayed, gauge: int, day: int) -> Figure:
    """Every forecast issued around a day, each drawn on from the last flow observed."""
    figure = new_figure(9, 3.6)
    figure.subplots_adjust(bottom=0.12)
    axes = style_axes(figure.add_subplot(), ylabel="Daily flow, m³/s")
    shown = slice(max(day - _DAYS_AROUND, 0), day + _DAYS_AROUND + 1)
    days, observed = cases.days[shown], cases.observed_m3s[gauge, shown]
    top = np.nanmax(observed)
    for issue in np.flatnonzero((cases.valid[:, -1] >= shown.start) & (cases.valid[:, 0] <= day)):
        own, time = (gauge, issue), cases.days[cases.valid[issue]]
        flow, low, high = replayed.flow_m3s[own], replayed.low_m3s[own], replayed.high_m3s[own]
        top = np.nanmax([top, *high[time.isin(days)]])
        warned = cases.warned(replayed.probability[own][:, 0]).any()
        colour, label = (ACCENT, "Forecast that warned") if warned else (RIVER, "Other forecast")
        if (high > low).any():
            band = "{} to {} % of members".format(*BAND_PCT)
            axes.fill_between(time, low, high, color=MUTED, alpha=0.1, lw=0, label=band)
        start = pd.DatetimeIndex([cases.issues[issue].floor("D") - pd.Timedelta(days=1)])
        line = start.append(time), np.append(cases.persistence_m3s[own], flow)
        axes.plot(*line, color=colour, lw=1, alpha=0.75, label=label)
    axes.plot(days, observed, color=INK, lw=2, marker=".", label="Observed")
    top = 1.1 * np.nanmax([top, cases.thresholds_m3s[gauge, 0], 1e-3])
    for years, limit in zip(cases.periods, cases.thresholds_m3s[gauge], strict=True):
        if limit < top:
            axes.axhline(limit, color=MUTED, lw=0.8, ls="--")
            at = axes.get_yaxis_transform()
            axes.text(0.005, limit, f"{years}-year", transform=at, va="bottom", size=8, color=MUTED)
    axes.set(xlim=(days[0], days[-1]), ylim=(0, top))
    locator = AutoDateLocator()  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    _legend(axes)
    return figure


def _legend(axes: Axes) -> None:
    lines, labels = axes.get_legend_handles_labels()
    once = dict(zip(labels, lines, strict=True))
    axes.legend(once.values(), once, frameon=False, fontsize=9, ncols=4, loc=(0, 1.01))
