"""One flow statistic as a linear, exponential or power-law equation in catchment attributes."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from headrace.flows.methods.least_squares import LeastSquares, fit_line, stepwise, varies
from headrace.flows.targets import Targets
from headrace_kernels.arrays import Floats, Mask

Form = Literal["power-law", "exponential", "linear"]

AREA = 0  # Its place among the terms.
GAUGES_PER_TERM = 3
# Beyond the gauges' range, one attribute may move a flow by this factor and no further.
MOST_EXTRAPOLATION = 3.0
# An exponent of area that is less sure than this, or not positive, is taken as 1.
LOOSEST_EXPONENT = 0.25
_LEAST_COMPLETE = 0.75


def attribute_values(targets: Targets, names: list[str]) -> Floats:
    """[targets, names], with NaN for what is unknown."""
    table = targets.attributes.reindex(index=range(len(targets)), columns=names)
    values = table.to_numpy(float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


@dataclass(frozen=True)
class Terms:
    """The area and the attributes on offer, and which of them enter as logarithms."""

    attributes: list[str]
    logged: Mask

    @classmethod
    def of_gauges(cls, gauges: Targets, attributes: list[str], form: Form) -> Self:
        positive = ~(attribute_values(gauges, attributes) <= 0).any(axis=0)
        return cls(attributes, np.append(True, positive) & (form == "power-law"))

    @property
    def names(self) -> list[str]:
        plain = zip(["area_km2", *self.attributes], self.logged, strict=True)
        return [f"ln {name}" if logged else name for name, logged in plain]

    def at(self, targets: Targets) -> Floats:
        x = np.column_stack([targets.area_km2, attribute_values(targets, self.attributes)])
        x[:, self.logged] = np.log(np.maximum(x[:, self.logged], np.finfo(float).tiny))
        return x


@dataclass(frozen=True)
class Equation:
    form: Form
    terms: list[int]
    line: LeastSquares
    x: Floats  # [gauges, terms], as fitted
    per_km2: bool = False  # The flow was divided by the area, whose exponent is then 1.

    def __call__(self, x: Floats) -> Floats:
        effects = self._effects(x)
        if self.form == "linear":
            return np.asarray(self.line.coefficients[0] + effects.sum(axis=1))
        log_flow = self.line.coefficients[0] + np.clip(effects, *self._limits()).sum(axis=1)
        return np.asarray(np.exp(log_flow + (x[:, AREA] if self.per_km2 else 0)))

    def held(self, x: Floats) -> Mask:
        """Where an attribute lies so far out that its effect is cut short."""
        effects, (low, high) = self._effects(x), self._limits()
        return np.asarray(((effects < low) | (effects > high)).any(axis=1))

    def _limits(self) -> tuple[Floats, Floats]:
        fitted = self.x * self.line.coefficients[1:]
        free = [
            self.form == "linear" or (self.form == "power-law" and term == AREA)
            for term in self.terms
        ]
        room = np.where(free, np.inf, np.log(MOST_EXTRAPOLATION))
        return fitted.min(axis=0) - room, fitted.max(axis=0) + room

    def _effects(self, x: Floats) -> Floats:
        """An unknown term is estimated from the others, which equals refitting without it."""
        own = x[:, self.terms]
        gaps = np.isnan(own)
        rows = np.flatnonzero(gaps.any(axis=1))
        while len(rows):
            gap = gaps[rows[0]]
            alike = (gaps[rows] == gap).all(axis=1)
            known = own[np.ix_(rows[alike], ~gap)]
            for term in np.flatnonzero(gap):
                fitted = fit_line(self.x[:, ~gap], self.x[:, term]).coefficients
                own[rows[alike], term] = fitted[0] + known @ fitted[1:]
            rows = rows[~alike]
        return own * self.line.coefficients[1:]


def flow_equation(x: Floats, flow_m3s: Floats, form: Form) -> Equation:
    """The area is always a term. Flows must be positive unless the form is linear."""
    y = flow_m3s if form == "linear" else np.log(flow_m3s)
    offered = offered_terms(x)
    equation = _stepwise_equation(x, y, form, offered, keep_area=True)
    if form != "power-law":
        return equation
    line, has_area = equation.line, AREA in equation.terms
    if has_area and line.coefficients[1] > 0 and line.standard_errors[1] <= LOOSEST_EXPONENT:
        return equation
    others = [term for term in offered if term != AREA]
    specific = _stepwise_equation(x, y - x[:, AREA], form, others, spent=1)
    return Equation(form, specific.terms, specific.line, specific.x, per_km2=True)


def chance_equation(x: Floats, happened: Mask) -> Equation:
    """A linear estimate of the chance of something, such as a dry bed."""
    return _stepwise_equation(x, happened.astype(float), "linear", offered_terms(x))


def offered_terms(x: Floats) -> list[int]:
    """All terms but the gappiest, so that most gauges have every one."""
    gaps = np.isnan(x)
    offered = sorted(range(x.shape[1]), key=gaps.sum(axis=0).__getitem__)
    while gaps[:, offered].any(axis=1).mean() > 1 - _LEAST_COMPLETE:
        offered.pop()
    return sorted(offered)


def _stepwise_equation(
    x: Floats, y: Floats, form: Form, offered: list[int], *, keep_area: bool = False, spent: int = 0
) -> Equation:
    rows = ~np.isnan(x[:, offered]).any(axis=1)
    kept = [AREA] if keep_area and varies(x[rows, AREA]) else []
    most_terms = (int(rows.sum()) - 1) // GAUGES_PER_TERM - spent
    terms = [offered[i] for i in stepwise(x[rows][:, offered], y[rows], most_terms, kept)]
    # Gauges that lack only a rejected term come back.
    rows = ~np.isnan(x[:, terms]).any(axis=1)
    fitted = x[rows][:, terms]
    return Equation(form, terms, fit_line(fitted, y[rows]), fitted)
