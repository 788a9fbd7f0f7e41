"""The 2-, 5-, 20- and 100-year flow of each reach."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from headrace.floods.frequency.distributions import from_l_moments, l_moments
from headrace.floods.frequency.doubts import REACH
from headrace.flows.flags import with_flags
from headrace.forecast.warnings.given_floods import GivenFloods, read_floods
from headrace.forecast.warnings.levels import PERIODS
from headrace.report.formatting import counted, listed, show
from headrace_kernels.arrays import Array, Floats, Mask

if TYPE_CHECKING:
    from headrace.basins.prepared import Terrain
    from headrace.forecast.warnings.definitions import WarningOptions
    from headrace.process.context import Context
    from headrace.runoff.saved_model import SavedModel

FEWEST_YEARS, _SOUND_YEARS = 3, 10
_UNLIKE = 2.0
_LEAST_SPREAD = 1e-4  # of the mean: below it, the maxima differ only by rounding


@dataclass(frozen=True, kw_only=True, eq=False)
class Thresholds:
    """A row for each sub-basin's outlet."""

    flow_m3s: Floats  # [reaches, PERIODS], rising; a whole row is NaN where they are unknown
    of_daily_means: Mask  # else of instantaneous peaks
    beyond_record: Mask  # [reaches, PERIODS]
    flags: Array
    warnings: tuple[str, ...] = ()
    assumptions: tuple[tuple[str, str], ...] = ()
    checksums: dict[str, str] = field(default_factory=dict)
    used: tuple[str, ...] = ()

    @property
    def known(self) -> Mask:
        return np.asarray(np.isfinite(self.flow_m3s[:, 0]))


def thresholds_for(
    inputs: WarningOptions, model: SavedModel, context: Context, terrain: Terrain | None = None
) -> Thresholds:
    """From --floods where that tells, else from the long run. `terrain` is the model's own."""
    found = long_run_thresholds(model.long_run.maxima_m3s)
    ids = model.engine.basin.subbasins["id"].to_numpy()
    if inputs.floods:
        found = _overlaid(found, read_floods(inputs.floods, model, terrain, context), ids)
    if found.known.all():
        return found
    years = model.long_run.maxima_m3s.shape[1]
    reason = "the model's flow there is the same every year"
    if years < FEWEST_YEARS:
        reason = f"the model has run {counted(years, 'whole year')} and they need {FEWEST_YEARS}"
    if not years:
        reason = "the model has no run of whole years to take them from"
    warning = (
        f"no_threshold: the floods of {listed(ids[~found.known])} are not known, since {reason}. "
        "The level there is unknown, which does not mean safe. Give --floods, or run runoff-model "
        "on more years of weather."
    )
    flags = with_flags(found.flags, {"no_threshold": ~found.known})
    return replace(found, flags=flags, warnings=(warning, *found.warnings))


def gumbel_floods(maxima_m3s: Floats) -> Floats:
    """[reaches, PERIODS] from [reaches, years], by L-moments. NaN where the years cannot tell."""
    if maxima_m3s.shape[1] < FEWEST_YEARS:
        return np.full((len(maxima_m3s), len(PERIODS)), np.nan)
    mean, spread = l_moments(maxima_m3s.astype(float), 2)
    floods = from_l_moments("gumbel", mean, spread, 0).floods(PERIODS)
    return np.where((spread > _LEAST_SPREAD * mean)[:, None] & (floods[:, :1] > 0), floods, np.nan)


def long_run_thresholds(maxima_m3s: Floats) -> Thresholds:
    """From each reach's highest daily flow in each year."""
    flow_m3s, (count, years) = gumbel_floods(maxima_m3s), maxima_m3s.shape
    known = np.isfinite(flow_m3s[:, 0])
    is_short = known & (years < _SOUND_YEARS)
    warning = (
        f"short_run: the thresholds rest on only {years} years of the model's run, which may have "
        "been wet or dry ones. Give --floods, or run runoff-model on more years of weather."
    )
    method = (
        f"A Gumbel distribution fitted by L-moments to the model's highest daily flow in each of "
        f"{years} years, reach by reach."
    )
    return Thresholds(
        flow_m3s=flow_m3s,
        of_daily_means=np.ones(count, bool),
        beyond_record=known[:, None] & (np.array(PERIODS) > REACH * years),
        flags=np.where(is_short, "short_run", "").astype(object),
        warnings=(warning,) if is_short.any() else (),
        assumptions=(("Thresholds", method),) if known.any() else (),
    )


def _overlaid(own: Thresholds, given: GivenFloods, ids: Array) -> Thresholds:
    flow_m3s, daily = own.flow_m3s.copy(), own.of_daily_means.copy()
    beyond, flags = own.beyond_record.copy(), own.flags.copy()
    # A flood of zero would be passed by any trickle.
    usable = (given.flow_m3s > 0).all(axis=1)
    rows = given.rows[usable]
    flow_m3s[rows], beyond[rows] = given.flow_m3s[usable], given.beyond_record[usable]
    flags[rows] = given.flags[usable]
    daily[rows] = ["daily_means" in words.split(";") for words in flags[rows]]

    warnings, assumptions = list(given.warnings), list(given.assumptions)
    ratio = flow_m3s[:, 0] / own.flow_m3s[:, 0]
    unlike = (ratio > _UNLIKE) | (ratio < 1 / _UNLIKE)
    if unlike.any():
        named = [f"{ids[row]} ({show(ratio[row])} times)" for row in np.flatnonzero(unlike)]
        warnings.append(
            f"unlike_model: the 2-year flow of --floods is far from the model's own at "
            f"{listed(named)}, so warnings there will come too seldom or too often. Check that "
            "both are of the same river, or leave --floods out."
        )
    if np.delete(own.known, rows).any():
        warnings += own.warnings
        assumptions += [("Thresholds elsewhere", text) for _, text in own.assumptions]
    return Thresholds(
        flow_m3s=flow_m3s,
        of_daily_means=daily,
        beyond_record=beyond,
        flags=with_flags(flags, {"unlike_model": unlike}),
        warnings=tuple(warnings),
        assumptions=tuple(assumptions),
        checksums=given.checksums,
        used=given.used,
    )
