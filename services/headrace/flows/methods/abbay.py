"""The published equations and curves of the Abbay basin (Teshome 2007), which need no gauge."""

from __future__ import annotations

from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from headrace.flows.attribute_names import RAIN
from headrace.flows.flags import with_flags
from headrace.flows.gauges import M3S_PER_MM_KM2
from headrace.flows.method import FlowMethod, FlowModel, Prediction, UnsuitableError
from headrace.flows.methods import region_plots
from headrace.flows.methods.abbay_curves import (
    INDEX_PER_MEAN,
    REGIONS,
    study_profiles,
    study_shapes,
)
from headrace.flows.methods.equations import attribute_values
from headrace.flows.methods.rain_regions import (
    NO_REGION,
    given_regions,
    nearest_profile,
    rain_profiles,
)
from headrace.flows.targets import Targets
from headrace_kernels.arrays import Array, Floats, Indices, Mask

if TYPE_CHECKING:
    from headrace.report.page import Page

STREAM = "main_stream_km"
SMALLEST_KM2 = 0.07
# Within this share of a class's limit, the flow passes from its equations to the next one's.
JOIN_SHARE = 0.15
# Of the rain. Small catchments pass it only because the equations do not go through zero.
DOUBTFUL_SHARE = 0.75
DEFAULT_REGION = "1"  # Its low flows are the middle ones of the six.


@dataclass(frozen=True)
class _Line:
    per_mm: float
    per_km2: float
    per_m: float
    constant: float

    def __call__(self, rain_mm: Floats, area_km2: Floats, stream_m: Floats) -> Floats:
        size = self.per_m * stream_m if self.per_m else self.per_km2 * area_km2
        return self.per_mm * rain_mm + size + self.constant

    def __str__(self) -> str:
        return _sum(astuple(self), (" R", " A", " L", ""))


def _sum(factors: tuple[float, ...], symbols: tuple[str, ...]) -> str:
    terms = zip(factors, symbols, strict=True)
    return " + ".join(f"{factor}{name}" for factor, name in terms if factor).replace("+ -", "- ")


@dataclass(frozen=True)
class _AreaClass:
    largest_km2: float
    q70: _Line
    q80: _Line
    index: tuple[float, float]  # slope and constant, against Q70

    def flows(self, rain_mm: Floats, area_km2: Floats, stream_m: Floats) -> Floats:
        q70, q80 = (line(rain_mm, area_km2, stream_m) for line in (self.q70, self.q80))
        return np.array([q70, q80, self.index[0] * q70 + self.index[1]])


CLASSES = (
    _AreaClass(
        3000,
        _Line(0.00168, 0.00238, 0, -2.36144),
        _Line(0.00120, 0.00169, 0, -1.69041),
        (76.56419, 28.42441),
    ),
    _AreaClass(
        10_000,
        _Line(0.00171, 0.00251, 0, -2.58325),
        _Line(0.00122, 0.00176, 0, -1.84521),
        (60.9579, 46.82427),
    ),
    _AreaClass(
        64_444,
        _Line(0.00403, 0, 8.121e-5, -7.79436),
        _Line(0.00292, 0, 5.581e-5, -5.52802),
        (112.35205, -27.99741),
    ),
)

# A generous sketch of the basin within Ethiopia, with the Dinder and Rahad: longitude, latitude.
_BASIN = shapely.from_wkt(
    "POLYGON ((34.1 10.6, 34.9 11.5, 35.6 12.7, 36.1 13.1, 37.7 12.9, 38.3 12.2, 39.5 12, "
    "39.9 11.2, 40 9.7, 39.5 8.95, 38.7 9.05, 37.8 8.5, 37.3 8.8, 36.9 7.6, 36.1 7.5, 35.5 8.5, "
    "34.4 8.9, 34.1 10.6))"
)


def published_flows(rain_mm: Floats, area_km2: Floats, stream_km: Floats) -> Floats:
    """Rows of Q70, Q80 and the index in m³/s, negative values included."""
    flows, *larger = (size.flows(rain_mm, area_km2, 1000 * stream_km) for size in CLASSES)
    for smaller, own in zip(CLASSES, larger, strict=False):
        beyond = area_km2 / smaller.largest_km2 - 1
        weight = np.clip(0.5 + beyond / (2 * JOIN_SHARE), 0, 1)
        # Without a stream length, the middle class still holds up to its own limit.
        weight[np.isnan(own[0]) & (beyond <= 0)] = 0
        flows = np.where(weight > 0, flows + weight * (own - flows), flows)
    return flows


class Abbay(FlowModel):
    def __init__(self, region: int | None = None) -> None:
        self._chosen = None if region is None else REGIONS.index(str(region))
        shapes, profiles = study_shapes(), study_profiles()
        with_curve = np.flatnonzero(~np.isnan(shapes[:, 0]))
        self._lender = with_curve[nearest_profile(profiles, profiles[with_curve])[0]]
        self._shapes = shapes[self._lender]

    @property
    def assumptions(self) -> list[tuple[str, str]]:
        rule = (
            "The Abbay basin's equations in area and rain, and its regional curves (Teshome "
            "2007). No gauge is used. The study's index is divided by twelve to give the mean "
            "flow, and its curves are stretched above Q50 to hold that mean. No flow is given "
            "where the equations go negative or give more water than falls."
        )
        needs = (
            f"Mean annual rain, from --rain or a column {RAIN}. Above 10,000 km², also the main "
            f"stream's length, from the DEM or a column {STREAM}. Without them there is no flow."
        )
        region = (
            "The one in the region column, else the one with the nearest monthly rain profile, "
            f"else region {DEFAULT_REGION}, flagged assumed_region. --abbay-region sets it."
            if self._chosen is None
            else f"Region {REGIONS[self._chosen]}, as asked."
        )
        lent = " and ".join(
            f"{REGIONS[own]} takes that of {REGIONS[lender]}"
            for own, lender in enumerate(self._lender)
            if own != lender and self._chosen in (None, own)
        )
        lines = [("Flows", rule), ("Needs", needs), ("Abbay region", region)]
        return lines + [("Without a curve", f"Region {lent}, whose rain is nearest.")] * bool(lent)

    def mean_m3s(self, targets: Targets) -> Floats:
        mean_m3s, withheld = self._means(targets)
        return np.where(np.any(list(withheld.values()), axis=0), np.nan, mean_m3s)

    def _means(self, targets: Targets) -> tuple[Floats, dict[str, Mask]]:
        """The equations' mean flows, and the reasons to withhold them."""
        rain_mm, stream_km = attribute_values(targets, [RAIN, STREAM]).T
        q70, _, index = published_flows(rain_mm, targets.area_km2, stream_km)
        mean_m3s = index / INDEX_PER_MEAN
        return mean_m3s, {
            "missing_attribute": np.isnan(mean_m3s),
            "negative_flow": (q70 < 0) | (mean_m3s < 0),
            "exceeds_rain": mean_m3s > rain_mm * targets.area_km2 * M3S_PER_MM_KM2,
        }

    def predict(self, targets: Targets) -> Prediction:
        return Prediction(self.mean_m3s(targets), self._shapes, self._region_of(targets)[0])

    def _region_of(self, targets: Targets) -> tuple[Indices, Mask]:
        """Each target's region, and whether it is only the default."""
        if self._chosen is not None:
            return np.full(len(targets), self._chosen), np.zeros(len(targets), bool)
        codes, names = pd.factorize(given_regions(targets))
        numbers = [name.lower().removeprefix("region").strip(" _-") for name in names]
        region = pd.Index(REGIONS).get_indexer(numbers)[codes]
        by_rain = nearest_profile(rain_profiles(targets), study_profiles())[0]
        region = np.where(region == NO_REGION, by_rain, region)
        assumed = region == NO_REGION
        return np.where(assumed, REGIONS.index(DEFAULT_REGION), region), assumed

    def regions(self, targets: Targets) -> Array:
        """The study's number for each target's region, as text."""
        return np.array(REGIONS, dtype=object)[self._region_of(targets)[0]]

    def describe(self, targets: Targets) -> pd.DataFrame:
        # Refused only here: a comparison predicts at gauges, and may pass over those without rain.
        if len(targets) and RAIN not in targets.attributes:
            raise UnsuitableError(
                "abbay-2007 needs each catchment's mean annual rain. Give --rain, or a column "
                f"{RAIN} in the table of targets."
            )
        region, assumed = self._region_of(targets)
        area_km2, located = targets.area_km2, ~np.isnan(targets.lon + targets.lat)
        runoff_mm = self.mean_m3s(targets) / (area_km2 * M3S_PER_MM_KM2)
        raised = self._means(targets)[1] | {
            "high_runoff": runoff_mm > DOUBTFUL_SHARE * attribute_values(targets, [RAIN])[:, 0],
            "outside_range": (area_km2 < SMALLEST_KM2) | (area_km2 > CLASSES[-1].largest_km2),
            "outside_abbay": located & ~shapely.contains_xy(_BASIN, targets.lon, targets.lat),
            "assumed_region": assumed,
            "borrowed_region": self._lender[region] != region,
        }
        flags = with_flags(np.full(len(targets), ""), raised)
        return pd.DataFrame({"flow_source": ABBAY_2007.name, "flags": flags}, dtype=str)

    def add_to(self, page: Page) -> None:
        page.heading("The Abbay equations").text(
            "From Teshome 2007, Addis Ababa University. R is the rain in mm a year, A the area in "
            "km² and L the main stream's length in m. The mean flow is a twelfth of the index. "
            "Every quantile, Q70 and Q80 too, is that mean times the region's curve."
        )
        rows = [
            (size.largest_km2, str(size.q70), str(size.q80), _sum(size.index, (" Q70", "")))
            for size in CLASSES
        ]
        page.table(pd.DataFrame(rows, columns=["Up to km²", "Q70", "Q80", "Index"]))
        region_plots.add_regions(page, REGIONS, study_shapes(), study_profiles())


ABBAY_2007 = FlowMethod(
    name="abbay-2007",
    summary="The published equations and curves of Ethiopia's Abbay basin. It needs no gauge.",
    fit=lambda gauges, options, state: Abbay(options.abbay_region),
    needs_gauges=False,
)
