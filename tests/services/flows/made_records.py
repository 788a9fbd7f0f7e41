"""Made-up rivers with wet and dry years, and gauge tables of them."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from headrace.flows.gauges import load_gauges

DAYS = pd.date_range("2001", "2012-12-31")


def river(seed, seasons=0.5):
    """About 3 m³/s. The first three years are wet ones."""
    weather = lfilter([0.2], [1, -0.96], np.random.default_rng(seed).normal(size=len(DAYS)))
    season = seasons * np.cos(2 * np.pi * DAYS.day_of_year.to_numpy() / 365.25)
    return pd.Series(2 * np.exp(weather + season + 0.6 * (DAYS.year < 2004)), DAYS)


def write_gauges(folder, records, **columns):
    for gauge, flow in records.items():
        flow.rename("flow_m3s").to_csv(folder / f"{gauge}.csv", index_label="date")
    lon = 39.1 + 0.1 * np.arange(len(records))
    table = {"id": list(records), "lon": lon, "lat": 9.0, "area_km2": 200.0}
    table["record"] = [f"{gauge}.csv" for gauge in records]
    pd.DataFrame(table | columns).to_csv(folder / "gauges.csv", index=False)
    return str(folder / "gauges.csv")


def gauges_of(folder, records, **columns):
    return load_gauges(write_gauges(folder, records, **columns))
