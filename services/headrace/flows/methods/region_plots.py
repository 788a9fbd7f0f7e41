"""Regions' dimensionless curves and rain profiles, in a report."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from headrace.flows.shapes import flow_at
from headrace.records.duration import EXCEEDANCE_PCT
from headrace_kernels.arrays import Floats, Indices

if TYPE_CHECKING:
    from headrace.report.page import Page

_MOST_DRAWN = 16


def add_regions(
    page: Page, names: list[str], curves: Floats, profiles: Floats, gauges: Indices | None = None
) -> None:
    """Row for row. A region without a curve or a profile has NaN there."""
    table = pd.DataFrame({"Region": names} | ({} if gauges is None else {"Gauges": gauges}))
    for percent in (5, 30, 50, 70, 95):
        table[f"Q{percent} / mean"] = flow_at(curves, percent)
    page.table(table)
    shown = (EXCEEDANCE_PCT >= 1) & (EXCEEDANCE_PCT <= 99)
    flowing = np.where(curves[:, shown] > 0, curves[:, shown], np.nan)
    _add_lines(page, names, flowing, EXCEEDANCE_PCT[shown])
    _add_lines(page, names, profiles, None)


def _add_lines(page: Page, names: list[str], rows: Floats, exceedance_pct: Floats | None) -> None:
    """Curves against `exceedance_pct`, or without it rain by month."""
    # Fitting must not pay for importing matplotlib.
    from headrace.report.plots import SERIES, new_figure, plot_label, style_axes

    drawn = np.flatnonzero(~np.isnan(rows).all(axis=1))[:_MOST_DRAWN]
    if not len(drawn):
        return
    figure = new_figure(9, 3.6)
    axes = figure.add_subplot()
    if exceedance_pct is None:
        x, caption = np.arange(12.0), "Each month's share of the year's rain, by region."
        style_axes(axes, "Month", "Rain (% of the year's)").set_xticks(x, list("JFMAMJJASOND"))
    else:
        x, caption = exceedance_pct, "Each region's duration curve, as a multiple of mean flow."
        style_axes(axes, "Time exceeded (%)", "Flow / mean flow").set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
    for row in drawn:
        lap, colour = divmod(row, len(SERIES))
        label = plot_label(names[row], f"row {row + 1}", longest=20)
        axes.plot(x, rows[row], "--" if lap % 2 else "-", color=SERIES[colour], label=label)
    axes.legend(title="Region", frameon=False, fontsize=9, ncols=1 + len(drawn) // 5)
    more = f" The first {_MOST_DRAWN} are drawn." if len(names) > _MOST_DRAWN else ""
    page.figure(figure, caption + more)
