"""From a series in a file to flows that each hold for a known time."""

import numpy as np
import pandas as pd

from headrace.forecast.updating.spans import Spans, times
from headrace.report.formatting import counted
from headrace_catalog.errors import InputError
from headrace_catalog.tables import Series
from headrace_catalog.tables.records import NINES
from headrace_catalog.weather.timing import DAY, HOUR, seconds
from headrace_kernels.arrays import Indices

NO_FLOWS = Spans(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
_USUAL_OF = 7  # readings
_LONGEST_HOLD = 2  # usual steps; a longer silence of a logger is a gap


def spans_of(series: Series, warnings: list[str]) -> Spans:
    """One bad reading must not stop a forecast, so those that cannot be flows are left out."""
    place = f"{series.url}, {series.station}"
    if series.step in ("monthly", "annual"):
        warnings.append(f"{place}: {series.step} flows are too coarse to correct a forecast.")
        return NO_FLOWS
    flow = series.values
    written = flow if series.written is None else series.written
    # Whether nines are a gap's mark is judged by earlier flows alone, as it would have been then.
    nines = written.isin(NINES)
    is_mark = nines & ~(flow <= 3 * flow.mask(nines).fillna(0).cummax())
    flow = _without(flow, (flow < 0) | is_mark, f"{place}: negative or all nines", warnings)
    flow = flow[~flow.reset_index(name="flow").duplicated().to_numpy()]
    known = flow.dropna()
    twice = known.index[known.index.duplicated()]
    flow = _without(flow, flow.index.isin(twice), f"{place}: given twice and unlike", warnings)
    flow = flow.groupby(level=0).first()
    start = seconds(flow.index)
    if series.step == "subdaily" or len(np.unique(start // DAY)) < len(start):
        end = _ends(start)
    elif len(start) == 1 and start[0] % DAY:
        end = start + HOUR
    else:
        start = start // DAY * DAY
        end = start + DAY
    return Spans(start, end, flow.to_numpy(float)).where(flow.notna().to_numpy())


def _without(flow: pd.Series, wrong: pd.Series, why: str, warnings: list[str]) -> pd.Series:
    if wrong.any():
        when = f"{flow.index[wrong][0]:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
        warnings.append(f"{why}, {counted(int(wrong.sum()), 'flow')} from {when} left out.")
    return flow.mask(wrong)


def _ends(start: Indices) -> Indices:
    """A reading holds until the next, or for the step that was usual up to then."""
    gaps = np.diff(start)
    usual = pd.Series(np.append(gaps[0], gaps)).rolling(_USUAL_OF, 1).quantile(0.5, "lower")
    step = np.minimum(usual.to_numpy(np.int64), DAY)
    following = np.append(gaps, step[-1])
    is_next = (following < _LONGEST_HOLD * step) & (following <= DAY)
    return np.asarray(start + np.where(is_next, following, step))


def joined(one: Spans, other: Spans, gauge: str) -> Spans:
    """A gauge's flows from two files. Where they overlap, the shorter steps are kept."""
    _, mine, theirs = np.intersect1d(one.start, other.start, return_indices=True)
    is_unlike = ~np.isclose(one.flow_m3s[mine], other.flow_m3s[theirs], rtol=0.01)
    if (is_unlike := is_unlike & (one.end[mine] == other.end[theirs])).any():
        when = f"{times(one.start[mine][is_unlike])[0]:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
        raise InputError(
            f"--observed gives gauge {gauge} two different flows for {when}. Keep one of them."
        )
    if not len(one) or not len(other):
        return one if len(one) else other
    fine, coarse = sorted((one, other), key=lambda flows: np.median(flows.end - flows.start))
    coarse = coarse.where(~fine.touches(coarse.start, coarse.end))
    order = np.argsort(np.append(fine.start, coarse.start))
    return Spans(
        np.append(fine.start, coarse.start)[order],
        np.append(fine.end, coarse.end)[order],
        np.append(fine.flow_m3s, coarse.flow_m3s)[order],
    )
