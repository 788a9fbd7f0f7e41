"""Flow in proportion to catchment area, from the most suitable gauges."""

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from headrace.flows.flags import with_flags
from headrace.flows.gauged_rivers import NONE, GaugedRivers
from headrace.flows.gauges import Gauges
from headrace.flows.method import FlowMethod, FlowModel, Prediction
from headrace.flows.targets import Targets
from headrace_kernels.arrays import Floats, Indices, Mask

VALID_RATIOS = (0.5, 1.5)
FAR_KM = 50.0
# Beyond this ratio of areas, a gauge on the same river says no more than a neighbour does.
SAME_RIVER_RATIO = 10.0
KM_PER_DOUBLING = 20.0

_CANDIDATES = 8
_HANDOVER_KM = 10.0  # A gauge that is this much further off weighs 1/e as much.


class AreaRatio(FlowModel):
    def __init__(self, gauges: Gauges) -> None:
        self._table, self._gauges = gauges.table, gauges.targets()
        self._mean_m3s = gauges.table["mean_m3s"].to_numpy(float)
        self._tree = cKDTree(self._gauges.in_space_km())
        self._rivers = GaugedRivers(self._gauges)
        self._has_curve = gauges.has_curve
        self._lender = np.arange(len(gauges.table))
        if self._has_curve.any() and not self._has_curve.all():
            lenders = AreaRatio(gauges.subset(self._has_curve)).donors(self._gauges)
            borrowed = np.flatnonzero(self._has_curve)[lenders]
            self._lender = np.where(self._has_curve, self._lender, borrowed)
        self._shapes = gauges.shapes[self._lender]

    @property
    def assumptions(self) -> list[tuple[str, str]]:
        rule = (
            "Area ratio. A river has the runoff per km² and the curve shape of the gauge closest "
            "in area on the same river, else of a near one of similar area. On a DEM the runoff "
            "passes gradually from one gauge's to the next."
        )
        return [("Flows", rule)]

    def predict(self, targets: Targets) -> Prediction:
        return Prediction(self.mean_m3s(targets), self._shapes, self.donors(targets))

    def mean_m3s(self, targets: Targets) -> Floats:
        near, unlike_km, edge = self._candidates(targets)
        runoff = (self._mean_m3s / self._gauges.area_km2)[near]
        single = runoff[np.arange(len(near)), unlike_km.argmin(axis=1)] * targets.area_km2
        weight = edge * np.exp((unlike_km.min(axis=1, keepdims=True) - unlike_km) / _HANDOVER_KM)
        blended = (weight * runoff).sum(axis=1) / weight.sum(axis=1)
        along_rivers = self._rivers.mean_m3s(self._mean_m3s, targets, blended)
        return np.where(targets.on_network, along_rivers, single)

    def donors(self, targets: Targets) -> Indices:
        near, unlike_km, _ = self._candidates(targets)
        donor = near[np.arange(len(near)), unlike_km.argmin(axis=1)]
        least = np.full(len(donor), np.log(SAME_RIVER_RATIO))
        rivers = self._rivers
        for gauge in (rivers.next_downstream(targets), rivers.largest_upstream(targets)):
            unlike = np.abs(np.log(targets.area_km2 / self._gauges.area_km2[gauge]))
            better = (gauge != NONE) & (unlike < least)
            donor[better], least[better] = gauge[better], unlike[better]
        return np.asarray(donor)

    def describe(self, targets: Targets) -> pd.DataFrame:
        donor = self.donors(targets)
        gauge = self._gauges[donor]
        ratio = targets.area_km2 / gauge.area_km2
        distance_km = np.linalg.norm(targets.in_space_km() - gauge.in_space_km(), axis=1)
        # Two catchments on one network are nested or apart, and so are their ranges.
        nested = (gauge.first_upstream <= targets.vertex) & (targets.first_upstream <= gauge.vertex)
        raised = {
            "area_ratio": (ratio < VALID_RATIOS[0]) | (ratio > VALID_RATIOS[1]),
            "far_gauge": (distance_km > FAR_KM) & ~(nested & targets.on_network),
            "borrowed_curve": self._lender[donor] != donor,
            "no_curve": ~self._has_curve[self._lender[donor]],
        }
        flags = with_flags(self._table["flags"].to_numpy()[donor], raised)
        source = self._table["id"].to_numpy()[donor]
        return pd.DataFrame({"flow_source": source, "flags": flags}, dtype=str)

    def _candidates(self, targets: Targets) -> tuple[Indices, Floats, Floats]:
        """The nearest gauges, how unlike each is, and a weight that fades as it leaves the set."""
        count = min(_CANDIDATES, self._tree.n)
        distance_km, near = self._tree.query(targets.in_space_km(), k=np.arange(count + 1) + 1)
        distance_km, beyond_km, near = distance_km[:, :-1], distance_km[:, -1:], near[:, :-1]
        doublings = np.abs(np.log2(targets.area_km2[:, None] / self._gauges.area_km2[near]))
        edge = 1 + 1e-9 - distance_km / np.maximum(beyond_km, 1e-9)
        return near, distance_km + KM_PER_DOUBLING * doublings, edge


def far_from_gauges(gauges: Targets, targets: Targets) -> Mask:
    """Where no gauge lies within FAR_KM, or on the same river of a DEM."""
    far = cKDTree(gauges.in_space_km()).query(targets.in_space_km())[0] > FAR_KM
    rivers = GaugedRivers(gauges)
    far &= rivers.next_downstream(targets) == NONE
    return np.asarray(far & (rivers.largest_upstream(targets) == NONE))


AREA_RATIO = FlowMethod(
    name="area-ratio",
    summary="Flow in proportion to catchment area, from the most suitable gauges.",
    fit=lambda gauges, options, state: AreaRatio(gauges),
)
