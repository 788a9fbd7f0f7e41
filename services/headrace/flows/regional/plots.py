"""The charts of the `regional-fdc` report."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from headrace.flows.regional.curves import PERCENTS, Curves
from headrace.report.plots import ACCENT, INK, MUTED, RIVER, new_figure, plot_label, style_axes
from headrace_kernels.arrays import Floats

_ACROSS = 3
_MOST_DECADES = 5


def curves_figure(curves: Curves, areas_km2: Floats, prefix: str) -> Figure:
    figure, panels = _panels(len(curves), "Time that the flow is equalled or exceeded, %", "m³/s")
    for row, axes in enumerate(panels):
        flow, low, high = curves.m3s[row]
        least = max(curves.m3s[row][curves.m3s[row] > 0].min(), flow[0] / 10**_MOST_DECADES) / 1.5
        axes.fill_between(PERCENTS, low, high, color=RIVER, alpha=0.22, linewidth=0)
        axes.plot(PERCENTS, flow, color=RIVER, linewidth=1.8)
        axes.set(yscale="log", xlim=(0, 100), ylim=(least, np.fmax(high[0], flow[0]) * 1.5))
        _plain_ticks(axes.yaxis)
        name = plot_label(curves.ids.iloc[row], f"Target {row + 1}", longest=18)
        axes.set_title(f"{prefix}{name}, {areas_km2[row]:,.1f} km²", size=9.5, color=INK)
    return figure


def held_out_figure(held_out: pd.DataFrame) -> Figure:
    """One method's predictions against the gauges' own flows. Zeros lie on the axes."""
    groups = list(held_out.groupby("statistic", sort=False))
    figure, panels = _panels(len(groups), "Observed, m³/s", "Predicted, m³/s")
    for (statistic, rows), axes in zip(groups, panels, strict=True):
        flows = rows[["observed_m3s", "predicted_m3s"]].to_numpy(float)
        wet = flows[flows > 0] if (flows > 0).any() else np.ones(1)
        limits = (max(wet.min(), wet.max() / 1e7) / 2, wet.max() * 2)
        observed, predicted = np.maximum(flows, limits[0]).T
        missed = (
            (rows["observed_m3s"] < rows["low_m3s"]) | (rows["observed_m3s"] > rows["high_m3s"])
        ).to_numpy()
        size = float(np.clip(45 / np.sqrt(len(rows)), 2, 6))
        axes.plot(limits, limits, color=MUTED, linewidth=0.8)
        for shown, colour in ((~missed, RIVER), (missed, ACCENT)):
            axes.plot(
                observed[shown], predicted[shown], "o", color=colour, ms=size, mew=0, clip_on=False
            )
        axes.set(xscale="log", yscale="log", xlim=limits, ylim=limits)
        _plain_ticks(axes.xaxis)
        _plain_ticks(axes.yaxis)
        axes.set_title(str(statistic).capitalize(), size=9.5, color=INK)
    return figure


def _panels(count: int, xlabel: str, ylabel: str) -> tuple[Figure, list[Axes]]:
    across = 2 if count == 4 else min(count, _ACROSS)
    down = -(-count // across)
    figure = new_figure(9, 0.9 + (3.2 if count == 1 else 2.5) * down)
    figure.subplots_adjust(wspace=0.3, hspace=0.32, bottom=0.7 / figure.get_figheight())
    figure.supxlabel(xlabel, color=INK, size=10)
    figure.supylabel(ylabel, color=INK, size=10, x=0.005)
    return figure, [style_axes(figure.add_subplot(down, across, n + 1)) for n in range(count)]


def _plain_ticks(axis: Axis) -> None:
    low, high = axis.get_view_interval()
    steps = (1, 2, 5) if high / low < 50 else (1,)
    axis.set_major_locator(LogLocator(subs=steps, numticks=5))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axis.set_minor_formatter(NullFormatter())
    axis.set_tick_params(which="minor", length=0)
