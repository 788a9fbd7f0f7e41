"""What one day's forecast hands to the next: a month of flows at the gauges, as plain arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from headrace.forecast.updating.fading import Fade
from headrace.forecast.updating.fitted_run import fitted_fades, last_days
from headrace.forecast.updating.observations import Observations
from headrace.forecast.updating.passing import HISTORY
from headrace.forecast.updating.spans import Spans
from headrace.runoff.forcing import Forcing
from headrace.runoff.saved_model import SavedModel
from headrace_catalog.weather.timing import seconds
from headrace_kernels.arrays import Array, Floats, Indices

_PARTS = ("start", "end", "flow_m3s")


def point_rows(model: SavedModel) -> Indices:
    """The sub-basins of the model's points, in their order. Any of them may be observed."""
    return np.asarray(model.engine.basin.points["subbasin"], np.int64)


def simulated_spans(forcings: Sequence[Forcing], flow_m3s: Floats) -> Spans:
    """[points, steps] that the model gave for these forcings in turn."""
    parts = [Spans.of_steps(forcing.time, forcing.step_h, flow_m3s) for forcing in forcings]
    return Spans(
        np.concatenate([np.zeros(0, np.int64), *(part.start for part in parts)]),
        np.concatenate([np.zeros(0, np.int64), *(part.end for part in parts)]),
        np.asarray(flow_m3s, float),
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class Memory:
    simulated: Spans  # at `point_rows`, before any correction
    observed: dict[str, Spans]  # by id
    fades: dict[int, Fade]  # by sub-basin

    @classmethod
    def of_model(cls, model: SavedModel) -> Self:
        """For a forecast that follows no earlier one."""
        simulated = last_days(model, point_rows(model))
        return cls(simulated=simulated, observed={}, fades=fitted_fades(model))

    def until(self, time: pd.Timestamp, simulated: Spans, observations: Observations) -> Self:
        """With these flows added, and nothing that ends after `time`. Given flows come first."""
        window = int(seconds(time)) - HISTORY, int(seconds(time))
        observed = {name: old.within(*window) for name, old in self.observed.items()}
        for name, given in observations.gauges.items():
            observed[name] = given.after(observed.get(name, given)).within(*window)
        return replace(
            self,
            simulated=simulated.after(self.simulated).within(*window),
            observed={name: flows for name, flows in observed.items() if len(flows)},
        )

    def to_arrays(self) -> dict[str, Array]:
        arrays: dict[str, Array] = {
            "gauges": np.array(list(self.observed), str),
            "fade_rows": np.array(list(self.fades), np.int64),
            "fades": np.array(list(self.fades.values()), float),
        }
        for number, flows in enumerate([self.simulated, *self.observed.values()]):
            arrays |= {f"{part}{number}": getattr(flows, part) for part in _PARTS}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array]) -> Self:
        names = arrays["gauges"].tolist()
        simulated, *observed = (
            Spans(*(arrays[f"{part}{number}"] for part in _PARTS))
            for number in range(len(names) + 1)
        )
        fades = (Fade(*pair) for pair in arrays["fades"].tolist())
        return cls(
            simulated=simulated,
            observed=dict(zip(names, observed, strict=True)),
            fades=dict(zip(arrays["fade_rows"].tolist(), fades, strict=True)),
        )
