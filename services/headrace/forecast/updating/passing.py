"""Carries the gauges' errors forward in time and down the rivers, for many issue times at once."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from headrace.forecast.updating.comparing import Compared
from headrace.forecast.updating.fading import Fade, carried_on, last_known
from headrace.forecast.updating.rivers import NONE, Links, lent_shares, rivers_below
from headrace.forecast.updating.spans import Spans, times
from headrace.runoff.saved_model import SavedModel
from headrace_catalog.weather.timing import DAY, HOUR
from headrace_kernels.arrays import Array, Floats, Indices

HISTORY = 30 * DAY  # how far errors are looked back on
_LEAST_SHARE = 0.5  # of the modelled flow, or of the last observed share of it if that is less


@dataclass(frozen=True, kw_only=True, eq=False)
class Passed:
    """A sub-basin's correction is its `share` of one of the series."""

    rows: Indices  # the sub-basins that have one; the next two go with them
    series: Indices
    share: Floats
    added_m3s: Floats  # [series, sets, steps]
    least_share: Floats  # [series, sets]


def pass_errors(
    model: SavedModel,
    gauges: Mapping[int, Compared],
    fades: Mapping[int, Fade],
    issues: Indices,
    step_h: float,
    steps: int,
    wanted: Indices,
) -> Passed:
    """`gauges` and `fades` go by sub-basin. Every gauge has a flow in every set."""
    step = round(step_h * HOUR)
    grid = np.arange(-HISTORY // step, steps) * step
    owner, share = lent_shares(model, gauges)
    chosen, local, rivers = set(wanted.tolist()), {}, {}
    for row, own, total, least in _downstream(model, gauges, fades, issues, grid, step):
        if own is not None:
            local[row] = own[:, -steps:].copy()
        if row in chosen:
            rivers[row] = total[:, -steps:].copy(), least
    for row, (total, _) in rivers.items():
        if owner[row] not in (NONE, row):
            total[:] += share[row] * local[owner[row]]
    series = np.full(len(owner) + 1, NONE)
    series[list(local)] = np.arange(len(local))
    series = series[owner]
    series[list(rivers)], share[list(rivers)] = len(local) + np.arange(len(rivers)), 1
    rows = wanted[series[wanted] != NONE]
    lent = [(own, np.full(len(issues), _LEAST_SHARE)) for own in local.values()]
    added, floors = zip(*lent, *rivers.values(), strict=True)
    return Passed(
        rows=rows,
        series=series[rows],
        share=share[rows],
        added_m3s=np.stack(added),
        least_share=np.stack(floors),
    )


def _downstream(
    model: SavedModel,
    gauges: Mapping[int, Compared],
    fades: Mapping[int, Fade],
    issues: Indices,
    grid: Indices,
    step: int,
) -> Iterator[tuple[int, Floats | None, Floats, Floats]]:
    """Each outlet at or below a gauge: a gauge's own error, the whole one, and the least share."""
    below, links = model.engine.basin.downstream, Links.of(model, step / HOUR)
    boundaries = model.engine.boundaries
    imposed = {inflow.subbasin: inflow for inflow in boundaries.inflows} if boundaries else {}
    nothing = np.zeros((len(issues), len(grid))), np.full(len(issues), _LEAST_SHARE)
    arriving: dict[int, tuple[Floats, Floats]] = {}
    for row in rivers_below(below, gauges):
        (total, least), own = arriving.pop(row, nothing), None
        if row in gauges:
            own = _own_error(gauges[row], Spans(grid, grid + step, total), fades.get(row, Fade()))
            total, least = total + own, np.minimum(least, _least_share(gauges[row]))
        if row in imposed:
            when = times((issues[:, None] + grid).ravel())
            is_free = np.isnan(imposed[row].during(when, step / HOUR)).reshape(total.shape)
            total, own = total * is_free, None if own is None else own * is_free
        yield row, own, total, least
        if (to := int(below[row])) != NONE:
            others, their_least = arriving.get(to, nothing)
            arriving[to] = others + links.route(row, total), np.minimum(least, their_least)


def _own_error(gauge: Compared, arriving: Spans, fade: Fade) -> Floats:
    """What the gauges upstream do not explain: held from reading to reading, then faded."""
    error = gauge.observed_m3s - gauge.simulated_m3s - arriving.mean_over(gauge.start, gauge.end)
    middle = (arriving.start + arriving.end) / 2
    ahead = carried_on(
        error,
        (gauge.start + gauge.end) / 2 / DAY,
        (gauge.end - gauge.start) / DAY,
        middle / DAY,
        fade,
    )
    stretch = np.maximum(np.searchsorted(gauge.start, middle, "right") - 1, 0)
    is_past = middle < gauge.end[last_known(gauge.known), None]
    return np.where(is_past, _held(error, gauge.known)[:, stretch], ahead)


def _held(error: Floats, known: Array) -> Floats:
    """A gap takes the value before it, and the time before the first value takes that one."""
    latest = np.where(known, np.arange(known.shape[1]), known.argmax(axis=1)[:, None])
    return np.take_along_axis(error, np.maximum.accumulate(latest, axis=1), axis=1)


def _least_share(gauge: Compared) -> Floats:
    seen, modelled = gauge.last()
    return _LEAST_SHARE * np.divide(seen, modelled, out=np.ones(len(seen)), where=seen < modelled)
