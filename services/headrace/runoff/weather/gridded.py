"""Reads weather grids into means over the sub-basins."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from headrace.process.context import Context
from headrace.report.formatting import listed
from headrace.runoff.weather.daily import Readings, check_size, spoken
from headrace.runoff.weather.footprints import Footprints
from headrace.runoff.weather.grid_weights import LEAST_COVER, GridWeights, covering_weights
from headrace_catalog.errors import InputError
from headrace_catalog.tables.series import Variable
from headrace_catalog.weather.grids import GridVariable, open_weather_grid

_WHOLE_COVER = 0.98
_RISING_IN_AN_ACCUMULATION = 0.8


class WeatherGrids:
    """The grids of a run. Files of one variable, such as one for each year, are joined."""

    def __init__(
        self, ids: pd.Series, footprints: Callable[[], Footprints | None], context: Context
    ) -> None:
        self._ids, self._footprints, self._context = ids, footprints, context
        self._weights: dict[object, GridWeights] = {}
        self.urls: dict[Variable, list[str]] = {}
        self.subdaily: set[Variable] = set()

    def add(self, url: str) -> bool:
        """False if the file is no grid after all."""
        with open_weather_grid(url) as grids:
            for grid in grids:
                self.urls.setdefault(grid.variable, []).append(url)
                self.subdaily |= {grid.variable} if grid.step == "subdaily" else set()
            return bool(grids)

    def read(self, variable: Variable, warnings: list[str]) -> list[Readings]:
        """One for each length of step."""
        parts: dict[str, list[Readings]] = {}
        for url in self.urls.get(variable, ()):
            with open_weather_grid(url) as grids:
                (grid,) = (grid for grid in grids if grid.variable == variable)
                warnings += grid.notes
                parts.setdefault(grid.step, []).append(self._means(grid, warnings))
        joined = [_joined(same) for same in parts.values()]
        if joined and not any(np.isfinite(readings.values).any() for readings in joined):
            raise InputError(
                f"{joined[0].source} has no values over the basin, or over less than "
                f"{LEAST_COVER:.0%} of each sub-basin. Check both places, or give a larger grid."
            )
        return joined

    def _weights_of(self, grid: GridVariable) -> GridWeights:
        if (key := grid.cells.key) not in self._weights:
            self._weights[key] = covering_weights(grid.url, grid.cells, self._footprints())
        return self._weights[key]

    def _means(self, grid: GridVariable, warnings: list[str]) -> Readings:
        weights = self._weights_of(grid)
        check_size(len(self._ids), len(grid.time))
        values, cover = np.empty((len(self._ids), len(grid.time))), np.zeros(len(self._ids))
        for steps, window in grid.blocks(weights.rows, weights.cols):
            self._context.progress(
                f"Reading the {spoken(grid.variable)}", steps.start, len(grid.time)
            )
            values[:, steps], covered = weights.mean(window)
            cover = np.maximum(cover, covered.max(axis=1))
        if (is_short := cover < _WHOLE_COVER).any() and cover.any():
            shares = [
                f"{i} ({c:.0%})" for i, c in zip(self._ids[is_short], cover[is_short], strict=True)
            ]
            warnings.append(
                f"The {spoken(grid.variable)} grid covers only part of the sub-basins "
                f"{listed(shares)}. From {LEAST_COVER:.0%} up, that part stands for the whole."
            )
        return Readings(
            url=grid.url,
            source=grid.source,
            variable=grid.variable,
            time=grid.time,
            values=values,
            step=grid.step,
        )


def _joined(parts: Collection[Readings]) -> Readings:
    first = next(iter(parts))
    if len(parts) > 1:
        check_size(len(first.values), sum(len(part.time) for part in parts))
        time = pd.DatetimeIndex(np.concatenate([part.time.to_numpy() for part in parts]))
        order = time.argsort()
        values = np.hstack([part.values for part in parts])[:, order]
        source = f"{first.source} (with {len(parts) - 1} more files)"
        first = replace(first, source=source, time=time[order], values=values)
    if first.variable == "rain":
        _refuse_accumulations(first)
    return first


def _refuse_accumulations(rain: Readings) -> None:
    """Real rain falls from one step to the next about as often as it rises."""
    changes = np.diff(rain.values[np.isfinite(rain.values).sum(axis=1).argmax()])
    changes = changes[np.abs(changes) > 1e-3]
    if len(changes) >= 40 and (changes > 0).mean() > _RISING_IN_AN_ACCUMULATION:
        raise InputError(
            f"{rain.source} nearly always rises, so it seems to be a running total, as in "
            "ERA5-Land. Give the rain of each step."
        )
