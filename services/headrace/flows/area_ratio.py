"""Flow in proportion to catchment area, from the most suitable gauge."""

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from headrace.flows.flags import with_flags
from headrace.flows.gauges import OFF_NETWORK, Gauges
from headrace.flows.method import FlowMethod, Prediction, Targets
from headrace.report.formatting import listed
from headrace_catalog.errors import InputError
from headrace_kernels.arrays import Floats, Indices

VALID_RATIOS = (0.5, 1.5)
FAR_KM = 50.0
# Beyond this ratio of areas, a gauge on the same river says no more than a neighbour does.
SAME_RIVER_RATIO = 10.0
KM_PER_DOUBLING = 20.0

_CANDIDATES = 8
_BATCH = 100_000
_EARTH_RADIUS_KM = 6371.0
_NONE = -1


class AreaRatio:
    def __init__(self, gauges: Gauges) -> None:
        table = self._table = gauges.table
        self._area_km2 = table["flow_area_km2"].to_numpy(float)
        if np.isnan(self._area_km2).any():
            lacking = listed(table["id"][np.isnan(self._area_km2)])
            raise InputError(f"{gauges.url}: give area_km2 for gauge {lacking}.")
        self._mean_m3s = table["mean_m3s"].to_numpy(float)
        self._vertex = table["vertex"].to_numpy(np.int64)
        self._first = table["first_upstream"].to_numpy(np.int64)
        self._places = _in_space(table["lon"].to_numpy(float), table["lat"].to_numpy(float))
        self._has_curve = gauges.has_curve
        self._shapes = gauges.flow_m3s / np.where(self._has_curve, self._mean_m3s, np.nan)[:, None]
        self._lender = np.arange(len(table))
        if self._has_curve.any() and not self._has_curve.all():
            own = Targets(
                table["lon"].to_numpy(float),
                table["lat"].to_numpy(float),
                self._area_km2,
                self._vertex,
                self._first,
            )
            lenders = AreaRatio(gauges.select(self._has_curve)).predict(own).source_ids
            borrowed = np.flatnonzero(self._has_curve)[lenders]
            self._lender = np.where(self._has_curve, self._lender, borrowed)
            self._shapes = self._shapes[self._lender]

    @property
    def assumptions(self) -> list[tuple[str, str]]:
        rule = (
            "Area ratio from one gauge: the closest in area on the same river, else a near one of "
            "similar area. Runoff per km² is taken to be the gauge's."
        )
        return [("Flows", rule)]

    def predict(self, targets: Targets) -> Prediction:
        donor = self._on_same_river(targets)
        rest = np.flatnonzero(donor == _NONE)
        tree = cKDTree(self._places)
        for start in range(0, len(rest), _BATCH):
            batch = rest[start : start + _BATCH]
            places = _in_space(targets.lon[batch], targets.lat[batch])
            donor[batch] = self._near_and_alike(tree, places, targets.area_km2[batch])
        mean_m3s = self._mean_m3s[donor] * (targets.area_km2 / self._area_km2[donor])
        return Prediction(mean_m3s, self._shapes, donor, donor)

    def describe(self, targets: Targets, source_ids: Indices) -> pd.DataFrame:
        donor = source_ids
        ratio = targets.area_km2 / self._area_km2[donor]
        distance = np.linalg.norm(_in_space(targets.lon, targets.lat) - self._places[donor], axis=1)
        far = distance > FAR_KM
        if targets.vertex is not None and targets.first_upstream is not None:
            # Two catchments on one network are nested or apart, and so are their ranges.
            far &= ~(
                (self._first[donor] <= targets.vertex)
                & (targets.first_upstream <= self._vertex[donor])
            )
        raised = {
            "area_ratio": (ratio < VALID_RATIOS[0]) | (ratio > VALID_RATIOS[1]),
            "far_gauge": far,
            "borrowed_curve": self._lender[donor] != donor,
            "no_curve": ~self._has_curve[self._lender[donor]],
        }
        flags = with_flags(self._table["flags"].to_numpy()[donor], raised)
        source = self._table["id"].to_numpy()[donor]
        return pd.DataFrame({"flow_source": source, "flags": flags}, dtype=str)

    def _near_and_alike(self, tree: cKDTree, places: Floats, area_km2: Floats) -> Indices:
        distance_km, near = tree.query(places, k=np.arange(min(_CANDIDATES, tree.n)) + 1)
        doublings = np.abs(np.log2(area_km2)[:, None] - np.log2(self._area_km2)[near])
        best = np.argmin(distance_km + KM_PER_DOUBLING * doublings, axis=1)
        return np.asarray(near[np.arange(len(near)), best])

    def _on_same_river(self, targets: Targets) -> Indices:
        """The gauge upstream or downstream that is closest in area, if it is close enough."""
        donor = np.full(len(targets.lon), _NONE, np.int32)
        placed = np.flatnonzero(self._vertex != OFF_NETWORK)
        if targets.vertex is None or targets.first_upstream is None or not len(placed):
            return donor
        placed = placed[np.argsort(self._vertex[placed], kind="stable")]
        least = np.full(len(donor), np.log(SAME_RIVER_RATIO))
        for gauge in (
            self._next_downstream(placed, targets.vertex),
            self._largest_upstream(placed, targets.first_upstream, targets.vertex),
        ):
            unlike = np.abs(np.log(targets.area_km2 / self._area_km2[gauge]))
            better = (gauge != _NONE) & (unlike < least)
            donor[better], least[better] = gauge[better], unlike[better]
        return donor

    def _next_downstream(self, placed: Indices, vertex: Indices) -> Indices:
        # The answer changes only where a gauge's range of vertices starts or ends.
        starts, ends = self._first[placed], self._vertex[placed] + 1
        edges = np.unique(np.concatenate([[OFF_NETWORK], starts, ends]))
        owner = np.full(len(edges), _NONE, np.int32)
        spans = np.searchsorted(edges, np.column_stack([starts, ends]))
        for gauge, (start, end) in zip(placed[::-1], spans[::-1], strict=True):
            owner[start:end] = gauge
        return owner[np.searchsorted(edges, vertex, side="right") - 1]

    def _largest_upstream(self, placed: Indices, first: Indices, last: Indices) -> Indices:
        start = np.searchsorted(self._vertex[placed], first)
        end = np.searchsorted(self._vertex[placed], last, side="right")
        gauged = np.flatnonzero(end > start)
        # Nested ranges hold fewer than twice as many distinct sets of gauges as there are gauges.
        base = len(placed) + 1
        sets, which = np.unique(start[gauged] * base + end[gauged], return_inverse=True)
        areas = self._area_km2[placed]
        best = [placed[a + areas[a:b].argmax()] for a, b in zip(*divmod(sets, base), strict=True)]
        largest = np.full(len(last), _NONE, np.int32)
        largest[gauged] = np.array(best, np.int32)[which]
        return largest


def _in_space(lon: Floats, lat: Floats) -> Floats:
    """Earth-centred km on a sphere, where straight lines rank like distances on the ground."""
    lon, lat = np.radians(lon), np.radians(lat)
    unit = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return np.asarray(_EARTH_RADIUS_KM * unit)


AREA_RATIO = FlowMethod(
    name="area-ratio",
    summary="Flow in proportion to catchment area, from the most suitable gauge.",
    fit=AreaRatio,
)
