"""The report of `record-check`."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from headrace.records.checks import plots
from headrace.records.checks.checking import Checked
from headrace.records.checks.cleaning import Cleaned
from headrace.records.checks.places import Place
from headrace.records.checks.tables import findings_table
from headrace.records.checks.trends import ANNUAL, SIGNIFICANT_P
from headrace.report.formatting import Format, listed
from headrace.report.page import Page

# Up to this many records are all drawn. Of more, only the worst few are.
_ALL_DRAWN, _WORST_DRAWN = 16, 8
_FINDINGS = {"severity": "Severity", "check": "Check", "period": "Period", "message": "Finding"}
_STATIONS = {
    "station": "Station",
    "variable": "Variable",
    "step": "Step",
    "period": "Period",
    "complete_pct": "Complete, %",
    "mean": "Mean",
    "unit": "Unit",
    "runoff_mm": "Runoff, mm",
    "errors": "Errors",
    "warnings": "Warnings",
}
_TRENDS = {
    "station": "Station",
    "variable": "Variable",
    "years": "Years",
    "s": "S",
    "p": "p",
    "sen_slope": "Yearly slope",
    "buishand_q": "Q/√n",
    "buishand_q_p": "p of Q",
    "buishand_r": "R/√n",
    "buishand_r_p": "p of R",
}
_FORMATS: dict[str, Format] = dict.fromkeys(("p", "p of Q", "p of R"), ".3f")


def check_page(
    records: Sequence[Checked],
    cleaned: Sequence[Cleaned],
    findings: pd.DataFrame,
    stations: pd.DataFrame,
    trends: pd.DataFrame,
    unrecorded: Sequence[Place],
    warnings: Sequence[str],
) -> Page:
    page = Page("Record check", "What is missing, doubtful or wrong in the records")
    severity = findings["severity"]
    page.facts(
        [
            ("Records", len(records)),
            *((f"{name.title()}s", (severity == name).sum()) for name in plots.COLOURS),
            ("Values changed", sum((own.table["change"] != "").sum() for own in cleaned)),
        ]
    ).warnings(warnings)

    page.heading("Errors and warnings")
    if (severity == "note").all():
        page.text("There are none. Notes tell of what is unusual, but probably real.")
    page.table(_shown(findings[severity != "note"], {"station": "Station", **_FINDINGS}))
    if far := set(findings["station"][findings["check"] == "far-station"]):
        places = {place.id: place for place in [*(r.place for r in records), *unrecorded]}
        placed = [place for place in places.values() if not math.isnan(place.lon + place.lat)]
        page.figure(
            plots.places_plot(placed, far), "The stations, where their coordinates put them."
        )
    if not records:
        return page

    page.heading("Completeness")
    page.figure(
        plots.overview(records), "Where each record has values, and where its findings lie."
    )
    page.table(_shown(stations, _STATIONS))
    annual = trends[trends["period"] == ANNUAL].merge(stations, on=["station", "variable"])
    if len(annual):
        page.heading("Trend and homogeneity").text(
            "Mann-Kendall's S with Sen's slope, and Buishand's Q and range R, on the complete "
            f"years. A p below {SIGNIFICANT_P} is significant, as one test in twenty is by chance."
        ).table(_shown(annual, _TRENDS), formats=_FORMATS)

    order = sorted(range(len(records)), key=lambda index: -records[index].findings[0].rank)
    if len(records) > _ALL_DRAWN:
        order = order[:_WORST_DRAWN]
        page.text(
            f"The {_WORST_DRAWN} records with the worst findings follow. All findings are in "
            "findings.csv; to see another record's plots, check it alone or with fewer."
        )
    for index in order:
        _add_record(page, records[index], cleaned[index])
    return page


def _add_record(page: Page, record: Checked, cleaned: Cleaned) -> None:
    line, series = record.line, record.line.series
    unit = f", in {series.unit}" if series.unit else ""
    page.heading(plots.title(line)).figure(
        plots.record_plot(record, cleaned.table),
        f"The values of {series.column!r}{unit}, over the periods that each check points at.",
    )
    page.table(_shown(findings_table(record.findings), _FINDINGS), limit=25)
    if line.is_water and not series.is_maxima and not np.isnan(line.table).all():
        caption = "A sound record's running total is nearly straight."
        if record.double_mass:
            caption += f" The neighbours are {listed(record.double_mass.names)}."
        if line.per_year > 1:
            caption += " Shares are drawn for each complete year, and their mean in blue."
        page.figure(plots.curves_plot(record), caption)
    if months := {name[:3]: test for name, test in record.trends.items() if name != ANNUAL}:
        rows = {name: [str(t.s), f"{t.p:.3f}", f"{t.slope:.2g}"] for name, t in months.items()}
        page.table(pd.DataFrame({"Trend": ["S", "p", "Slope"], **rows}))


def _shown(table: pd.DataFrame, columns: dict[str, str]) -> pd.DataFrame:
    if "period" in columns:
        # Dates with hyphens that do not break.
        start, end = (
            table[name].astype(str).str.replace("-", "\N{NON-BREAKING HYPHEN}")
            for name in ("start", "end")
        )
        table = table.assign(period=start.where(start == end, start + " to " + end))
    table = table[list(columns)].rename(columns=columns)
    return table.loc[:, (table.notna() & (table != "")).any()]
