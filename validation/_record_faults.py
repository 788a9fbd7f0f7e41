"""Sound simulated rivers, and faults to plant in a daily record."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from headrace_catalog.tables.series import Series

# The chance of rain in the driest and wettest season, a wet day's mean in mm, the spread of wet
# and dry years, and the share of the runoff that goes through the ground.
CLIMATES = {
    "temperate": (0.35, 0.5, 7, 0.12, 0.5),
    "snow": (0.35, 0.4, 9, 0.12, 0.4),
    "monsoon": (0.01, 0.85, 13, 0.12, 0.3),
    "dry": (0.01, 0.22, 11, 0.35, 0.05),
}


def simulated_rivers(climate, count, seed, years=30):
    """Rivers under shared weather, as rain through a soil store and two reservoirs."""
    driest, wettest, depth_mm, spread, slow_share = CLIMATES[climate]
    random = np.random.default_rng(seed)
    days = pd.date_range("1985-01-01", f"{1984 + years}-12-31")
    summer = (1 - np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 30) / 365.25)) / 2
    spells = lfilter([1], [1, -0.3], random.normal(0, spread, years))
    wet = random.random(len(days)) < driest + (wettest - driest) * summer**3
    regional = wet * random.gamma(0.7, depth_mm / 0.7, len(days)) * np.exp(spells)[days.year - 1985]
    warmth = 22 * summer - 9 + lfilter([1], [1, -0.8], random.normal(0, 2, len(days)))
    rivers = []
    for number in range(count):
        water = regional * random.lognormal(-0.08, 0.4, len(days))
        if climate == "snow":
            water = _melted(water, warmth + random.normal(0, 1))
        wetness = lfilter([0.03], [1, -0.97], water)
        runoff = water * wetness**2 / (wetness**2 + 9)
        fast, slow = random.uniform(0.35, 0.8), random.uniform(0.97, 0.99)
        flow = (1 - slow_share) * lfilter([1 - fast], [1, -fast], runoff)
        flow += slow_share * lfilter([1 - slow], [1, -slow], runoff)
        flow = np.maximum(flow - (0.02 if climate == "dry" else 0), 0) * random.uniform(0.5, 10)
        values = pd.Series(flow.round(random.choice([2, 3])), days)[
            365:
        ]  # once the stores are full
        name = f"{climate}{number}"
        rivers.append(
            Series(
                url=name,
                station=name,
                variable="flow",
                values=values,
                values_unit="m³/s",
                step="daily",
                column="flow_m3s",
                unit="m³/s",
            )
        )
    return rivers


def _melted(rain, warmth):
    fallen = np.where(warmth < 0, rain, 0)
    balance = np.cumsum(fallen - 3 * np.maximum(warmth, 0))
    pack = balance - np.minimum.accumulate(np.minimum(balance, 0))
    return np.maximum(rain - np.diff(pack, prepend=0), 0)


def _period(values, random, days):
    """The first and last day of a period that has all its values."""
    while True:
        start = random.integers(400, len(values) - days - 400)
        if values.iloc[start - 1 : start + days + 1].notna().all():
            return values.index[start], values.index[start + days - 1]


def scaled(factor, days=None):
    def plant(values, random):
        first, last = _period(values, random, days or 1)
        values[first : last if days else None] *= factor
        return values, first, last

    return plant


def _stuck(days):
    def plant(values, random):
        first, last = _period(values, random, days)
        values[first:last] = values[first]
        return values, first, last

    return plant


def _copied(values, random):
    first, last = _period(values, random, 730)
    middle = first + pd.Timedelta(days=365)
    values[middle:last] = values[first:].iloc[:365].to_numpy()
    return values, middle, last


FAULTS = {
    "l/s from a day on": scaled(1000),
    "cfs from a day on": scaled(35.31),
    "doubled from a day on": scaled(2),
    "one year times 10": scaled(10, 365),
    "one month times 10": scaled(10, 30),
    "one day times 10": scaled(10, 1),
    "one day over 10": scaled(0.1, 1),
    "stuck for 15 days": _stuck(15),
    "stuck for 45 days": _stuck(45),
    "zeros for 10 days": scaled(0, 10),
    "a copied year": _copied,
}
