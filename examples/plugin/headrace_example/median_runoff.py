"""A flow method: every river has the gauges' median runoff and their median curve."""

import numpy as np
import pandas as pd

from headrace.plugin import (
    FlowMethod,
    FlowModel,
    Gauges,
    Prediction,
    Targets,
    UnsuitableError,
    valid_shapes,
)


class MedianRunoff(FlowModel):
    def __init__(self, gauges: Gauges) -> None:
        if not gauges.has_curve.any():
            raise UnsuitableError("median-runoff needs a gauge with a record or with quantiles.")
        per_km2 = gauges.table["mean_m3s"].to_numpy() / gauges.targets().area_km2
        self._m3s_per_km2 = np.median(per_km2)
        self._shapes = valid_shapes(np.median(gauges.shapes[gauges.has_curve], 0, keepdims=True))

    @property
    def assumptions(self) -> list[tuple[str, str]]:
        return [("Flows", f"The gauges' median of {1000 * self._m3s_per_km2:.3g} l/s per km².")]

    def predict(self, targets: Targets) -> Prediction:
        mean_m3s = self._m3s_per_km2 * targets.area_km2
        return Prediction(mean_m3s, self._shapes, np.zeros(len(targets), int))

    def describe(self, targets: Targets) -> pd.DataFrame:
        return pd.DataFrame({"flow_source": "median", "flags": ""}, index=range(len(targets)))


MEDIAN_RUNOFF = FlowMethod(
    name="median-runoff",
    summary="The gauges' median runoff and curve, everywhere.",
    fit=lambda gauges, options, state: MedianRunoff(gauges),
)
