"""Gauges and targets made from arrays, for the tests of the equation methods."""

import numpy as np
import pandas as pd

from headrace.flows.gauges import Gauges
from headrace.flows.shapes import shape_means
from headrace.flows.targets import OFF_NETWORK, Targets
from headrace.records.duration import EXCEEDANCE_PCT


def falling_shape(steepness=3.0, dry_from_pct=np.inf):
    shape = np.exp(-steepness * EXCEEDANCE_PCT / 100) * (dry_from_pct > EXCEEDANCE_PCT)
    return shape / shape_means(shape)


def targets_with(area_km2, lon=37.0, lat=11.0, **attributes):
    area_km2 = np.atleast_1d(np.asarray(area_km2, float))
    zeros = np.zeros(len(area_km2))
    table = pd.DataFrame(attributes, index=range(len(area_km2)))
    return Targets.off_network(lon + zeros, lat + zeros, area_km2, table)


def gauges_with(area_km2, mean_m3s, shapes=None, **more):
    places = targets_with(area_km2, **more)
    mean_m3s = np.asarray(mean_m3s, float)
    table = pd.DataFrame({"lon": places.lon, "lat": places.lat, "flow_area_km2": places.area_km2})
    table = table.assign(
        id=[f"g{row}" for row in table.index],
        mean_m3s=mean_m3s,
        flags="",
        vertex=OFF_NETWORK,
        first_upstream=OFF_NETWORK,
    )
    flow_m3s = mean_m3s[:, None] * (falling_shape() if shapes is None else np.asarray(shapes))
    return Gauges("gauges.csv", table, flow_m3s, places.attributes)


def flags_of(model, targets):
    return model.describe(targets)["flags"].tolist()


def assert_possible(prediction):
    given = ~np.isnan(prediction.mean_m3s)
    flow_m3s = prediction.flow_m3s[given]
    assert (flow_m3s >= 0).all()
    assert (np.diff(flow_m3s) <= 1e-12 * flow_m3s[:, :1]).all()
    np.testing.assert_allclose(shape_means(flow_m3s), prediction.mean_m3s[given], rtol=1e-9)
