"""The parametric method's tables and plots."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter

from headrace.flows.gauges import Gauges
from headrace.flows.methods.parametric_lines import Lines
from headrace.flows.published import NEARLY_KNOWN, openness
from headrace.flows.shapes import flow_at
from headrace.records.duration import EXCEEDANCE_PCT
from headrace.report.page import Page
from headrace.report.plots import ACCENT, RIVER, SERIES, new_figure, style_axes

if TYPE_CHECKING:
    from headrace.flows.methods.parametric import Parametric

_TABULATED = (5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95)
_DRAWN = (10, 30, 50, 90)


def add_fit(page: Page, model: Parametric) -> None:
    if model.has_rain:
        page.heading("Runoff factor")
        _add_factor(page, model)
    if model.lines:
        page.heading("Lines of Qn against mean flow")
        _add_lines(page, model.lines, model.gauges)


def line_table(lines: Lines, gauges: Gauges) -> pd.DataFrame:
    """r² is left empty unless three gauges observed the flow, since any two lie on a line."""
    columns = np.searchsorted(EXCEEDANCE_PCT, _TABULATED)
    mean_m3s = gauges.table["mean_m3s"].to_numpy(float)[gauges.has_curve]
    flow_m3s = gauges.flow_m3s[gauges.has_curve][:, columns]
    slope, intercept = lines.slope[columns], lines.intercept_m3s[columns]
    residual = ((flow_m3s - mean_m3s[:, None] * slope - intercept) ** 2).mean(axis=0)
    observed = openness(gauges.table)[gauges.has_curve, 1:][:, columns] <= NEARLY_KNOWN
    variance = flow_m3s.var(axis=0) * (observed.sum(axis=0) > 2)
    return pd.DataFrame(
        {
            "Flow": [f"Q{percent}" for percent in _TABULATED],
            "Slope": slope,
            "Intercept, m³/s": intercept,
            "r²": 1 - residual / np.where(variance > 0, variance, np.nan),
        }
    )


def _add_factor(page: Page, model: Parametric) -> None:
    gauges = model.gauges.table[model.fitted_on]
    table = {
        "Gauge": gauges["id"].to_numpy(),
        "Accumulated rain, m³/s": model.rain_m3s,
        "Mean flow, m³/s": gauges["mean_m3s"].to_numpy(),
        "Its factor": model.factors,
        "Factor used": model.factor(model.rain_m3s),
    }
    page.table(pd.DataFrame(table), limit=20)
    if len(gauges) < 2:
        return
    figure = new_figure(9, 3.4)
    axes = style_axes(figure.add_subplot(), "Accumulated rain, m³/s", "Mean flow / rain")
    along = np.geomspace(model.rain_m3s.min() / 2, model.rain_m3s.max() * 2, 200)
    axes.plot(model.rain_m3s, model.factors, "o", color=RIVER, markersize=4, label="Gauges")
    axes.plot(along, model.factor(along), color=ACCENT, label="Factor used")
    _log_scale(axes, "x")
    axes.set_ylim(0, 1.15 * max(model.factors.max(), model.factor(along).max(), 0.01))
    axes.legend(frameon=False)
    page.figure(figure, "The share of the rain that runs off.")


def _add_lines(page: Page, lines: Lines, gauges: Gauges) -> None:
    page.text(
        "Qn = slope × mean flow + intercept. A line without r² rests on fewer than three observed "
        "flows, or on curves that were fitted to the gauges' other statistics."
    )
    formats = {"Slope": ".4f", "Intercept, m³/s": ".4f", "r²": ".3f"}
    page.table(line_table(lines, gauges), formats=formats)
    mean_m3s = gauges.table["mean_m3s"].to_numpy(float)[gauges.has_curve]
    along = np.geomspace(mean_m3s.min() / 3, mean_m3s.max() * 2, 200)
    curves = lines.shapes(lines.held_m3s(along)) * along[:, None]
    followed = (along >= lines.span_m3s[0]) & (along <= lines.span_m3s[1])
    figure = new_figure(9, 4.6)
    axes = style_axes(figure.add_subplot(), "Mean flow, m³/s", "Flow, m³/s")
    for percent, colour in zip(_DRAWN, SERIES, strict=False):
        seen, used = (
            np.where((flow := flow_at(rows, percent)) > 0, flow, np.nan)
            for rows in (gauges.flow_m3s[gauges.has_curve], curves)
        )
        axes.plot(mean_m3s, seen, "o", color=colour, markersize=3.5, alpha=0.7)
        axes.plot(along, used, ":", color=colour)
        axes.plot(along[followed], used[followed], color=colour, label=f"Q{percent}")
    _log_scale(axes, "x")
    if flow_at(curves, _DRAWN[0]).max() > 0:
        _log_scale(axes, "y")
    axes.legend(frameon=False)
    caption = (
        "Gauges, and the flows used: solid on the lines, which logarithmic axes bend, and dotted "
        "where they were left. Zero flows are not drawn."
    )
    page.figure(figure, caption)


def _log_scale(axes: Axes, name: str) -> None:
    axes.set(**{f"{name}scale": "log"})
    axis = axes.xaxis if name == "x" else axes.yaxis
    plain = FuncFormatter(lambda value, _: f"{value:g}")
    axis.set_major_formatter(plain)
    low, high = axis.get_view_interval()
    axis.set_minor_formatter(plain if high < 12 * low else NullFormatter())
