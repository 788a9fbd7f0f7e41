"""Every curve of one record, as tables with bands and flags."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from headrace.records.curves import formulas
from headrace.records.curves.definitions import CurveRules
from headrace.records.curves.doubts import (
    calendar_year_warnings,
    curve_warnings,
    fit_warnings,
    qm_warnings,
    rebuilding_doubts,
    sentence,
)
from headrace.records.curves.months import MIN_COVER, half_months, monthly_means
from headrace.records.curves.ranking import (
    HALF_MONTH_PCT,
    HALF_MONTHS,
    MIN_BAND_YEARS,
    PERCENTS,
    Averaged,
    Grouped,
    Pooled,
    Ranking,
    bootstrap_band,
)
from headrace.records.curves.rebuilding import rebuild_daily
from headrace.records.duration import SHORT_YEARS, coverage_doubts, step_doubts
from headrace.records.timed_flows import MIN_VALUES, TimedFlows, timed_flows
from headrace_catalog.errors import InputError
from headrace_kernels.arrays import Floats

COMPLETE_YEAR = 0.95  # of its days


@dataclass(frozen=True, kw_only=True)
class CurveSet:
    flows: TimedFlows  # as recorded
    fdc: pd.DataFrame
    by_method: pd.DataFrame
    by_month: pd.DataFrame
    by_year: pd.DataFrame
    half_months: pd.DataFrame
    rebuilt: pd.DataFrame | None
    low_flow_fit: formulas.LowFlowFit | None
    mean_m3s: float
    qm_m3s: float | None
    zero_flow_pct: float
    warnings: list[str]


@dataclass(frozen=True)
class _Method:
    ranking: Ranking
    flows: TimedFlows  # those that it rests on
    doubts: dict[str, str]


def duration_curves(
    flow_m3s: pd.Series,
    rules: CurveRules | None = None,
    *,
    minima_m3s: pd.Series | None = None,
    source: str = "The record",
    flags: Iterable[str] = (),
) -> CurveSet:
    """The curves of flows indexed by time. `flags` go on every row."""
    rules, flags = rules or CurveRules(), tuple(flags)
    recorded = finest = timed_flows(flow_m3s, source)
    rebuilt, doubts = None, step_doubts(recorded.step)
    if minima_m3s is not None:
        if recorded.step != "monthly":
            raise InputError(
                f"{source} holds {recorded.step} flows, and daily flows are rebuilt from monthly "
                "means only. Leave out the minima."
            )
        rebuilt = rebuild_daily(recorded, minima_m3s)
        # Ranks stand in for the days of each month, which no curve tells apart.
        finest = TimedFlows.of_days(pd.Series(rebuilt["flow_m3s"].array, recorded.by_day().index))
        doubts = rebuilding_doubts(rebuilt)

    years = _complete_years(finest)
    methods = _methods(recorded, finest, years, doubts, rules)
    if rules.method not in methods:
        need = f"{MIN_VALUES} months with flows on {100 * MIN_COVER:.0f} % of their days"
        if rules.method == "calendar-year":
            need = f"a calendar year with flows on {100 * COMPLETE_YEAR:.0f} % of its days"
        raise InputError(
            f"{source}: the {rules.method} curve needs {need}. Give a fuller "
            "record, or use --method total-period."
        )
    tables = {name: _banded(method, rules, flags) for name, method in methods.items()}
    chosen = methods[rules.method]
    weight = _weight(finest, rules)
    mean = float(np.average(recorded.flow_m3s, weights=_weight(recorded, rules)))
    zero_pct = 100 * float(np.average(finest.flow_m3s == 0, weights=weight))
    warnings = [sentence(doubt) for doubt in chosen.doubts.values()]
    warnings += curve_warnings(tables[rules.method], zero_pct, finest.step)
    if rules.method == "calendar-year":
        warnings += calendar_year_warnings(sorted(set(finest.start.year) - set(years)))

    qm = fit = None
    if rules.qm:
        qm = formulas.qm_m3s(chosen.ranking.flow_at(formulas.QM_PCT))
        warnings += qm_warnings(qm, mean)
    if rules.low_flow_fit:
        fit = formulas.fit_low_flows(chosen.ranking.flow_at(formulas.LOW_FLOW_PCT), mean)
        warnings += fit_warnings(fit.table)
        fit.table["flags"] = _joined(fit.table["flags"], [*flags, *chosen.doubts])

    months = _parts(finest, finest.start.month)
    return CurveSet(
        flows=recorded,
        fdc=tables[rules.method],
        by_method=_stacked(tables, "method"),
        by_month=_stacked(
            {
                month: _table(_pooled(part, rules), [*flags, *_month_flags(part), *doubts])
                for month, part in months.items()
            },
            "month",
        ),
        by_year=_stacked(
            {y: _table(_pooled(part, rules), [*flags, *doubts]) for y, part in years.items()},
            "year",
        ),
        half_months=_half_month_table(methods.get("half-month"), mean, flags),
        rebuilt=rebuilt,
        low_flow_fit=fit,
        mean_m3s=mean,
        qm_m3s=qm,
        zero_flow_pct=zero_pct,
        warnings=warnings,
    )


def _methods(
    recorded: TimedFlows,
    finest: TimedFlows,
    years: Mapping[int, TimedFlows],
    doubts: dict[str, str],
    rules: CurveRules,
) -> dict[str, _Method]:
    """The methods for which there are flows enough."""

    def method(ranking: Ranking, flows: TimedFlows, own: dict[str, str]) -> _Method:
        return _Method(ranking, flows, coverage_doubts(flows) | own)

    methods = {"total-period": method(_pooled(finest, rules), finest, doubts)}
    if years:
        averaged = Averaged([_pooled(year, rules) for year in years.values()])
        used = _part(finest, finest.start.year.isin(list(years)))
        methods["calendar-year"] = method(averaged, used, doubts)
    months = monthly_means(recorded)
    if len(months.start) >= MIN_VALUES:
        coarse = step_doubts("monthly")
        methods["monthly"] = method(_pooled(months, rules), months, coarse)
        halves, weight = half_months(months), np.repeat(_weight(months, rules), 2)
        grouped = Grouped(halves.index, halves.to_numpy(), weight, rules.positions)
        methods["half-month"] = method(grouped, months, coarse)
    return methods


def _weight(flows: TimedFlows, rules: CurveRules) -> Floats:
    alike = flows.step == "monthly" and rules.month_weights == "equal"
    return np.ones(len(flows.days)) if alike else flows.days


def _pooled(flows: TimedFlows, rules: CurveRules) -> Pooled:
    return Pooled(flows.start, flows.flow_m3s, _weight(flows, rules), rules.positions)


def _part(flows: TimedFlows, kept: np.ndarray) -> TimedFlows:
    return TimedFlows(flows.start[kept], flows.flow_m3s[kept], flows.days[kept], flows.step)


def _parts(flows: TimedFlows, keys: pd.Index) -> dict[int, TimedFlows]:
    return {int(key): _part(flows, keys == key) for key in np.unique(keys)}


def _complete_years(flows: TimedFlows) -> dict[int, TimedFlows]:
    parts = _parts(flows, flows.start.year)
    return {year: part for year, part in parts.items() if part.years >= COMPLETE_YEAR}


def _month_flags(month: TimedFlows) -> list[str]:
    return ["short_record"] if month.start.year.nunique() < SHORT_YEARS else []


def _table(ranking: Ranking, flags: Iterable[str]) -> pd.DataFrame:
    first, last = ranking.reach_pct()
    # Q0 and Q100 are the extremes by definition.
    beyond = ((first - 1e-9 > PERCENTS) | (last + 1e-9 < PERCENTS)) & (PERCENTS % 100 > 0)
    return pd.DataFrame(
        {
            "exceedance_pct": PERCENTS.astype(int),
            "flow_m3s": ranking.flow_at(PERCENTS),
            "flags": _joined(np.where(beyond, "beyond_record", ""), list(flags)),
        }
    )


def _banded(method: _Method, rules: CurveRules, flags: Iterable[str]) -> pd.DataFrame:
    enough = method.flows.years >= COMPLETE_YEAR * MIN_BAND_YEARS
    table = _table(method.ranking, [*flags, *method.doubts, *([] if enough else ["no_band"])])
    low = high = np.full(len(PERCENTS), np.nan)
    if enough:
        low, high = bootstrap_band(method.ranking, rules.confidence_pct, rules.seed)
    table.insert(2, "low_m3s", low)
    table.insert(3, "high_m3s", high)
    return table


def _joined(own: Iterable[str], shared: list[str]) -> list[str]:
    return [";".join([*shared, flag] if flag else shared) for flag in own]


def _stacked(tables: Mapping[Any, pd.DataFrame], key: str) -> pd.DataFrame:
    if not tables:
        return pd.DataFrame(columns=[key, "exceedance_pct", "flow_m3s", "flags"])
    return pd.concat(tables, names=[key]).reset_index(key).reset_index(drop=True)


def _half_month_table(method: _Method | None, mean: float, flags: Iterable[str]) -> pd.DataFrame:
    columns = ["rank", "exceedance_pct", "flow_m3s", "ratio_to_mean", "flags"]
    if method is None:
        return pd.DataFrame(columns=columns)
    flow = method.ranking.flow_at(HALF_MONTH_PCT)
    values = [
        np.arange(1, HALF_MONTHS + 1),
        HALF_MONTH_PCT,
        flow,
        flow / (mean or np.nan),
        ";".join([*flags, *method.doubts]),
    ]
    return pd.DataFrame(dict(zip(columns, values, strict=True)))
