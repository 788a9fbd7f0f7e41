"""Made-up regions whose true flows are known everywhere."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from headrace.flows.gauges import M3S_PER_MM_KM2, Gauges
from headrace.flows.shapes import shape_means
from headrace.flows.targets import Targets
from headrace.records.duration import EXCEEDANCE_PCT

_SCORES = -ndtri(np.clip(EXCEEDANCE_PCT, 0.0005, 99.95) / 100)


def simulated_places(count, seed=0, degrees=4.0):
    """Catchments of about 10 to 3,000 km², under rain that varies smoothly and with height."""
    random = np.random.default_rng(seed)
    lon, lat = random.uniform(0, degrees, (2, count))
    elevation_m = 800 * np.exp(0.5 * np.sin(1.3 * lat) + random.normal(0, 0.3, count))
    attributes = {
        "rain_mm": 1100 * np.exp(0.35 * np.sin(lon)) * (elevation_m / 800) ** 0.2,
        "mean_elevation_m": elevation_m,
        "mean_slope_pct": random.lognormal(2, 0.6, count),
    }
    area_km2 = random.lognormal(5.2, 1.3, count)
    return Targets.off_network(lon, lat, area_km2, pd.DataFrame(attributes))


def simulated_gauges(count, seed=0, degrees=4.0):
    """Runoff follows rain and a hidden field. Curves are log-normal, and the driest dry up."""
    places = simulated_places(count, seed, degrees)
    scatter = np.random.default_rng([seed, 1]).normal(size=(2, count))
    hidden = np.sin(2.1 * places.lon + 1) * np.cos(1.7 * places.lat)
    wetness = np.log(places.attributes["rain_mm"].to_numpy() / 1100)
    runoff_mm = 400 * np.exp(1.9 * wetness + 0.3 * hidden + 0.12 * scatter[0])
    spread = 1.1 * np.exp(-0.6 * wetness - 0.2 * hidden + 0.1 * scatter[1])
    shapes = np.maximum(np.exp(spread[:, None] * _SCORES - spread[:, None] ** 2 / 2) - 0.03, 0)
    mean_m3s = runoff_mm * M3S_PER_MM_KM2 * places.area_km2
    return gauges_at(places, mean_m3s, shapes / shape_means(shapes)[:, None])


def gauges_at(places, mean_m3s, shapes):
    ids = [f"G{number}" for number in range(len(places))]
    table = pd.DataFrame({"id": ids, "name": ids, "lon": places.lon, "lat": places.lat}).assign(
        area_km2=places.area_km2,
        flow_area_km2=places.area_km2,
        mean_m3s=mean_m3s,
        vertex=places.vertex,
        first_upstream=places.first_upstream,
        regulated=False,
        basis="simulated",
        flags="",
        doubt=0.0,
    )
    flow_m3s = shapes * np.asarray(mean_m3s)[:, None]
    return Gauges("simulated", table, flow_m3s, places.attributes.reindex(table.index))
