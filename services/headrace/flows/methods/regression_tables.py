"""Regression equations and their statistics, as frames and in a report."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from headrace.flows.methods.equations import AREA, Equation, Form
from headrace_kernels.arrays import Floats

if TYPE_CHECKING:
    from headrace.report.page import Page

_DETAILED = ("mean", "q30", "q50", "q95")


def formula(equation: Equation, names: list[str], left: str = "Q") -> str:
    intercept, *slopes = equation.line.coefficients
    parts = [f"{left if equation.form == 'linear' else f'ln {left}'} = {intercept:.5g}"]
    if equation.per_km2:
        parts.append(f"+ {names[AREA]}")
    for term, slope in zip(equation.terms, slopes, strict=True):
        parts.append(f"{'-' if slope < 0 else '+'} {abs(slope):.5g} {names[term]}")
    return " ".join(parts)


def coefficients(equations: Mapping[str, Equation], names: list[str]) -> pd.DataFrame:
    """A row for each term, which repeats the statistics of its equation."""
    rows = []
    for statistic, equation in equations.items():
        line = equation.line
        labels = ["intercept", *(names[term] for term in equation.terms)]
        terms = list(
            zip(labels, line.coefficients, line.standard_errors, line.t, line.p, strict=True)
        )
        if equation.per_km2:
            terms.insert(1, (names[AREA], 1.0, np.nan, np.nan, np.nan))
        fit = (line.count, line.r2, line.adjusted_r2, line.residual_error, line.f, line.p_of_f)
        rows += [(statistic, equation.form, *term, *fit) for term in terms]
    of_term = ["statistic", "form", "term", "coefficient", "standard_error", "t", "p"]
    of_fit = ["gauges", "r2", "adjusted_r2", "residual_error", "f", "p_of_f"]
    return pd.DataFrame(rows, columns=of_term + of_fit)


def correlation(
    x: Floats, names: list[str], flows: Mapping[str, Floats], form: Form
) -> pd.DataFrame:
    """Pearson's r between flows and terms as they are fitted, over the gauges that have both."""
    if form != "linear":
        flows = {f"ln {name}": np.log(np.where(q > 0, q, np.nan)) for name, q in flows.items()}
    table = pd.DataFrame(np.column_stack([*flows.values(), x]), columns=[*flows, *names])
    matrix = table.dropna(axis=1, how="all").corr(min_periods=3)
    return matrix.reset_index(names="variable", allow_duplicates=True)


def add_to(
    page: Page,
    tables: Mapping[str, pd.DataFrame],
    equations: Mapping[str, Equation],
    names: list[str],
) -> None:
    terms = tables["regression"]
    fits = terms.drop_duplicates("statistic")
    formulas = [
        formula(equation, names, "chance" if statistic.endswith("_dry") else "Q")
        for statistic, equation in equations.items()
    ]
    page.heading("Regression equations").text(
        "Q is in m³/s. These statistics describe the fit to the gauges, and flatter it: area "
        "alone explains much, and the terms were chosen on the same gauges. Judge the method by "
        "its errors at held-out gauges."
    )
    shown = {"statistic": "Flow", "equation": "Equation", "gauges": "Gauges", "r2": "r²"}
    shown |= {"residual_error": "Standard error", "f": "F"}
    page.table(
        fits.assign(equation=formulas)[list(shown)].rename(columns=shown), formats={"r²": ".3f"}
    )
    if fits["statistic"].str.endswith("_dry").any():
        page.text(
            "A flow's equation uses the gauges that still flow then. The river is taken to be dry "
            "where the chance that its dry equation gives is over a half."
        )
    shown = {"statistic": "Flow", "term": "Term", "coefficient": "Coefficient"}
    shown |= {"standard_error": "Standard error", "t": "t", "p": "p"}
    page.heading("Regression coefficients").table(
        terms.loc[terms["statistic"].isin(_DETAILED), list(shown)].rename(columns=shown),
        formats={"Coefficient": ".5g", "Standard error": ".3g", "t": ".1f", "p": _chance},
    )
    matrix = tables["correlation"]
    page.heading("Correlation matrix").table(
        matrix, formats=dict.fromkeys(matrix.columns[1:], ".2f")
    )


def _chance(p: float) -> str:
    return "< 0.001" if p < 0.001 else f"{p:.3f}"
