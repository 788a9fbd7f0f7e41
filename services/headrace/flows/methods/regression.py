"""Stepwise regression of the mean flow, and of flows along the curve, on catchment attributes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from headrace.flows.attribute_names import RAIN, predictors
from headrace.flows.flags import with_flags
from headrace.flows.gauges import M3S_PER_MM_KM2, Gauges
from headrace.flows.method import FlowMethod, FlowModel, Prediction, UnsuitableError
from headrace.flows.methods import regression_tables
from headrace.flows.methods.area_ratio import far_from_gauges
from headrace.flows.methods.equations import (
    AREA,
    Equation,
    Form,
    Terms,
    attribute_values,
    chance_equation,
    flow_equation,
    offered_terms,
)
from headrace.flows.methods.least_squares import P_TO_ENTER, P_TO_LEAVE
from headrace.flows.shapes import valid_shapes
from headrace.flows.targets import Targets
from headrace.records.duration import EXCEEDANCE_PCT
from headrace.report.formatting import counted, listed
from headrace_kernels.arrays import Floats, Mask

if TYPE_CHECKING:
    from headrace.report.page import Page

FEWEST_GAUGES = 3
KNOTS_PCT = (1, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 99)

_KNOTS = np.searchsorted(EXCEEDANCE_PCT, KNOTS_PCT)
_WETTEST_MM = 6000.0  # stands in for the rain where that is unknown


class Regression(FlowModel):
    def __init__(self, gauges: Gauges, form: Form) -> None:
        self._places = places = gauges.targets()
        self._form = form
        self._terms = Terms.of_gauges(places, predictors(gauges.attributes), form)
        self._x, self._ids = self._terms.at(places), gauges.table["id"]
        self._mean_m3s = gauges.table["mean_m3s"].to_numpy(float)
        words = [set(flags.split(";")) for flags in gauges.table["flags"]] or [set()]
        self._shared_flags = ";".join(sorted(set.intersection(*words)))
        self._usable = self._can_fit(self._mean_m3s)
        if (flowing := int((self._mean_m3s > 0).sum())) < FEWEST_GAUGES:
            raise UnsuitableError(
                f"{gauges.url}: regression needs at least {FEWEST_GAUGES} gauges with flow, and "
                f"has {flowing}. Add gauges, or use auto or area-ratio."
            )
        self._mean = self._fit(self._mean_m3s)
        self._most_of_rain = max(1.0, float((self._mean_m3s / _rain_m3s(places)).max()))
        self._flow_m3s = np.where(gauges.has_curve[:, None], gauges.flow_m3s[:, _KNOTS], np.nan)
        self._knots: dict[int, Equation] = {}
        self._dry: dict[int, Equation] = {}
        self._curve_mean = self._mean
        self._curves = int(gauges.has_curve.sum())
        self._typical = np.full(len(EXCEEDANCE_PCT), np.nan)
        self._usual_knots = self._typical[_KNOTS]
        if self._curves:
            self._fit_curve(gauges)

    def _fit_curve(self, gauges: Gauges) -> None:
        rows, shapes = gauges.has_curve, gauges.shapes[gauges.has_curve]
        self._typical = shapes.mean(axis=0)
        self._usual_knots = np.median(shapes[:, _KNOTS], axis=0)
        if self._curves < FEWEST_GAUGES:
            return
        if (rows != self._usable).any():
            # A shape must compare flows with the mean of the same gauges.
            self._curve_mean = self._fit(np.where(rows, self._mean_m3s, np.nan))
        for knot, flow_m3s in enumerate(self._flow_m3s.T):
            if self._can_fit(flow_m3s).sum() < FEWEST_GAUGES:
                continue
            self._knots[knot] = self._fit(flow_m3s)
            if self._form != "linear" and (dry := flow_m3s[rows] <= 0).any():
                chance = chance_equation(self._x[rows], dry)
                # One that finds no gauge dry could do so elsewhere only by extrapolation.
                if (chance(self._x[rows]) > 0.5).any():
                    self._dry[knot] = chance

    def _can_fit(self, flow_m3s: Floats) -> Mask:
        return np.asarray(flow_m3s >= 0 if self._form == "linear" else flow_m3s > 0)

    def _fit(self, flow_m3s: Floats) -> Equation:
        rows = self._can_fit(flow_m3s)
        return flow_equation(self._x[rows], flow_m3s[rows], self._form)

    @property
    def equations(self) -> dict[str, Equation]:
        """By statistic: mean, q1 to q99, and for gauges that dry up q95_dry and the like."""
        return (
            {"mean": self._mean}
            | {f"q{KNOTS_PCT[knot]}": equation for knot, equation in self._knots.items()}
            | {f"q{KNOTS_PCT[knot]}_dry": equation for knot, equation in self._dry.items()}
        )

    @property
    def attributes_used(self) -> list[str]:
        return [self._terms.attributes[term - 1] for term in self._used() if term != AREA]

    def _used(self) -> list[int]:
        equations = [self._curve_mean, *self.equations.values()]
        return sorted({term for equation in equations for term in equation.terms})

    @property
    def assumptions(self) -> list[tuple[str, str]]:
        names = self._terms.names
        rule = (
            f"Stepwise {self._form} regression on {counted(self._mean.line.count, 'gauge')}. "
            f"Area is always a term; others enter at p < {P_TO_ENTER} and leave at p > "
            f"{P_TO_LEAVE}."
        )
        if self._form != "linear":
            rule += (
                " Logarithms are turned back without a bias correction, so each flow is a "
                "median: the true one is as likely above it as below."
            )
        lines = [("Flows", rule), ("Mean flow", regression_tables.formula(self._mean, names))]
        if self._mean.per_km2:
            lines.append(("Area", "The gauges do not settle its exponent, which is taken as 1."))
        if 0 < self._curves < FEWEST_GAUGES:
            lines.append(("Curves", "Too few gauges have one for equations, so theirs is used."))
        offered = offered_terms(self._x[self._usable])
        if gappy := [name for term, name in enumerate(names) if term not in offered]:
            lines.append(("Unknown at too many gauges", listed(gappy)))
        left_out = ~self._usable | np.isnan(self._x[:, self._mean.terms]).any(axis=1)
        if left_out.any():
            why = "they are dry, or lack one of its attributes"
            lines.append(("Not in the mean's equation", f"{listed(self._ids[left_out])}: {why}."))
        return lines

    def mean_m3s(self, targets: Targets) -> Floats:
        mean_m3s = self._mean(self._terms.at(targets))
        if self._form == "power-law":
            return mean_m3s
        # The other forms do not go to zero with the area, so they soon become impossible.
        return np.where((mean_m3s < 0) | self._too_wet(mean_m3s, targets), np.nan, mean_m3s)

    def _too_wet(self, mean_m3s: Floats, targets: Targets) -> Mask:
        return np.asarray(mean_m3s > (1 + 1e-9) * self._most_of_rain * _rain_m3s(targets))

    def predict(self, targets: Targets) -> Prediction:
        mean_m3s = self.mean_m3s(targets)
        if not self._knots:
            return Prediction(mean_m3s, self._typical[None], np.zeros(len(targets), np.int64))
        knots = np.sort(np.maximum(self._knot_shapes(self._terms.at(targets)), 0), axis=1)
        shapes = valid_shapes(knots[:, ::-1] @ _between_knots(self._typical))
        shapes[np.isnan(shapes[:, 0])] = self._typical
        return Prediction(mean_m3s, shapes, np.arange(len(targets)))

    def _knot_shapes(self, x: Floats) -> Floats:
        """Flow over mean flow at each knot, as the equations give it."""
        mean_m3s = self._curve_mean(x)
        mean_m3s[mean_m3s <= 0] = np.nan
        shapes = np.tile(self._usual_knots, (len(x), 1))
        for knot, equation in self._knots.items():
            shapes[:, knot] = equation(x) / mean_m3s
        for knot, chance in self._dry.items():
            shapes[chance(x) > 0.5, knot:] = 0
        return shapes

    def describe(self, targets: Targets) -> pd.DataFrame:
        x = self._terms.at(targets)
        mean_m3s, shapes = self._mean(x), self._knot_shapes(x)
        unshaped = bool(self._knots) & ~(shapes > 0).any(axis=1)
        raised = {
            "far_gauge": far_from_gauges(self._places, targets),
            "missing_attribute": np.isnan(x[:, self._used()]).any(axis=1),
            "held_attribute": np.any([one.held(x) for one in self.equations.values()], axis=0),
            "negative_flow": (mean_m3s < 0) | (shapes < 0).any(axis=1) | unshaped,
            "exceeds_rain": self._too_wet(mean_m3s, targets),
            "no_curve": np.full(len(x), not self._curves),
        }
        flags = with_flags(np.full(len(x), self._shared_flags), raised)
        return pd.DataFrame({"flow_source": REGRESSION.name, "flags": flags}, dtype=str)

    def tables(self) -> dict[str, pd.DataFrame]:
        """`regression` has a row for each term, and `correlation` is the matrix."""
        flows = {"mean_m3s": self._mean_m3s} | {
            f"q{percent}_m3s": self._flow_m3s[:, KNOTS_PCT.index(percent)]
            for percent in (30, 50, 95)
        }
        names = self._terms.names
        return {
            "regression": regression_tables.coefficients(self.equations, names),
            "correlation": regression_tables.correlation(self._x, names, flows, self._form),
        }

    def add_to(self, page: Page) -> None:
        regression_tables.add_to(page, self.tables(), self.equations, self._terms.names)


def _rain_m3s(targets: Targets) -> Floats:
    rain_mm = attribute_values(targets, [RAIN])[:, 0]
    return np.where(rain_mm > 0, rain_mm, _WETTEST_MM) * targets.area_km2 * M3S_PER_MM_KM2


def _between_knots(typical: Floats) -> Floats:
    """[knots, k] weights that join flows at the knots, bending as the typical curve does."""
    # The tilt keeps it strictly falling where every gauge is level or dry.
    guide = typical + 1e-9 * (101 - EXCEEDANCE_PCT)
    weights = np.array([np.interp(-guide, -guide[_KNOTS], one) for one in np.eye(len(_KNOTS))])
    return np.asarray(weights * guide / (guide[_KNOTS] @ weights))


REGRESSION = FlowMethod(
    name="regression",
    summary="Stepwise power-law, exponential or linear equations in catchment attributes.",
    fit=lambda gauges, options, state: Regression(gauges, options.regression_form),
)
