"""The usual PET and temperature for the time of year, for weather that has none."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from headrace.forecast.weather.fields import Field, alike
from headrace.forecast.weather.tracks import resampled
from headrace.runoff.saved_model import SavedModel
from headrace.runoff.weather import pet
from headrace_catalog.tables.table import read_table
from headrace_catalog.weather.timing import DAY, Seconds
from headrace_kernels.arrays import Floats, Indices

#: In a basin of more sub-basins, those with nearly the same climate share a series.
MOST_DISTINCT = 5000
_ROUNDED_TO = {"pet": 0.1, "temperature": 0.25}
_MIDDLES = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30]) + 15.7  # days of the year
_MILD_C = 15.0


@dataclass(frozen=True, eq=False)
class Season:
    months: Floats  # [rows, 12]
    row: Indices
    said: str

    def on(self, edges: Seconds, *, is_sum: bool) -> Field:
        """A day's value depends on its date alone, so that daily runs equal one long run."""
        days = days_around(edges)
        day = pd.DatetimeIndex(days[:-1].astype("M8[s]")).day_of_year
        shares = np.array([np.interp(day, _MIDDLES, month, period=365) for month in np.eye(12)])
        values = resampled(self.months @ shares, days[:-1], days[1:], edges, is_sum=is_sum)
        return Field(values, self.row)


def days_around(edges: Seconds) -> Seconds:
    return np.arange(edges[0] - edges[0] % DAY, edges[-1] + DAY, DAY)


def seasons_of(model: SavedModel, lat: Floats) -> dict[str, Season]:
    said = "the fitted model's mean for the time of year"
    seasons = {
        name: _season(_whole_year(months), _ROUNDED_TO[name], said)
        for name, months in model.normals.items()
        if name in _ROUNDED_TO and months.shape == (len(lat), 12) and np.isfinite(months).any()
    }
    if "pet" not in seasons:
        top = pet.extraterrestrial_radiation(np.nan_to_num(lat)[:, None], _MIDDLES)
        months, said = pet.oudin(np.full(top.shape, _MILD_C), top), f"Oudin's at {_MILD_C:g} °C"
        if (annual_mm := _annual_pet_mm(model)) is not None:
            months *= (annual_mm / 365.25 / months.mean(axis=1))[:, None]
            said = "the fitted model's yearly mean, shared out by the sun's height"
        seasons["pet"] = _season(months, _ROUNDED_TO["pet"], said)
    return seasons


def _annual_pet_mm(model: SavedModel) -> Floats | None:
    """Older models stored no months."""
    if model.run is None or "water_balance.csv" not in model.run.assets:
        return None
    table = read_table(model.run.asset("water_balance.csv"), lambda row: "pet_mm" in row, "pet_mm")
    annual_mm = pd.to_numeric(table.text["pet_mm"], errors="coerce").astype(float).to_numpy()
    is_sound = len(annual_mm) == len(model.engine.basin) and np.isfinite(annual_mm).all()
    return annual_mm if is_sound else None


def _whole_year(months: Floats) -> Floats:
    known = np.isfinite(months).all(axis=0)
    lines = np.eye(known.sum())
    shares = np.array([np.interp(_MIDDLES, _MIDDLES[known], one, period=365) for one in lines])
    return np.asarray(months[:, known] @ shares)


def _season(months: Floats, rounded_to: float, said: str) -> Season:
    if len(months) <= MOST_DISTINCT:
        return Season(months, np.arange(len(months)), said)
    _, row = alike(*np.round(months[:, ::3] / rounded_to).astype(np.int64).T)
    return Season(pd.DataFrame(months).groupby(row).mean().to_numpy(), row, said)
