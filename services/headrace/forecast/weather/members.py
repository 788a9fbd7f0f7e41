"""The members of a forecast, each of which becomes a forcing only when it is asked for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from headrace.forecast.flows import Steps
from headrace.forecast.weather.fields import Field
from headrace.forecast.weather.forcings import ForcingMaker, Period
from headrace.forecast.weather.remarks import Remarks
from headrace.forecast.weather.storms import RAINING_C
from headrace.forecast.weather.tracks import NO_MEMBERS, Track, spelled, time_of
from headrace.report.formatting import listed
from headrace.runoff.forcing import Forcing
from headrace_catalog.confinement import check_members
from headrace_catalog.errors import InputError
from headrace_catalog.weather.timing import HOUR, Seconds
from headrace_kernels.arrays import Floats

ONLY_MEMBER, BESIDE_MEMBERS = "0", "deterministic"


@dataclass(frozen=True, kw_only=True, eq=False)
class MemberWeather:
    """It can be pickled, and holds no sub-basin's weather."""

    maker: ForcingMaker
    edges: Seconds
    members: tuple[str, ...]
    forecasts: Sequence[Track] = ()
    shared: Sequence[Track] = ()  # the rain among them only where no forecast has begun
    storm_mm: Floats | None = None

    @property
    def steps(self) -> Steps:
        return Steps(
            issue_time=time_of(self.edges[0]),
            time=pd.DatetimeIndex(self.edges[:-1].astype("M8[s]"), name="time"),
            step_h=float(self.edges[1] - self.edges[0]) / HOUR,
            members=self.members,
        )

    def forcing(self, member_index: int, remarks: Remarks | None = None) -> Forcing:
        period = self.period(self.members[member_index], remarks or Remarks())
        if self.storm_mm is not None:
            rain = Field(self.storm_mm[None], np.zeros(len(self.maker.lat), np.int64))
            return self.maker.forcing(rain, period, np.where(self.storm_mm > 0, RAINING_C, -np.inf))
        found = self.maker.field("rain", period)
        if found is None or found.has_gaps:
            urls = listed([*dict.fromkeys(track.url for track in self.forecasts)])
            raise InputError(f"{urls} changed during the run. Run it again.")
        return self.maker.forcing(found, period)

    def period(self, member: str, remarks: Remarks) -> Period:
        is_alone = member == BESIDE_MEMBERS or not _have_members(self.forecasts)
        own = [t for t in self.forecasts if member in t.members]
        own += [
            t
            for t in self.forecasts
            if t.members == NO_MEMBERS and (is_alone or t.variable != "rain")
        ]
        return Period(tiers=(own, self.shared), edges=self.edges, member=member, remarks=remarks)


def _have_members(forecasts: Sequence[Track]) -> bool:
    return any(t.members != NO_MEMBERS and t.variable == "rain" for t in forecasts)


def member_names(forecasts: Sequence[Track]) -> tuple[str, ...]:
    if not _have_members(forecasts):
        return (ONLY_MEMBER,)
    names = {
        name or BESIDE_MEMBERS for t in forecasts if t.variable == "rain" for name in t.members
    }
    check_members("The forecast", len(names))

    def naturally(name: str) -> list[str]:
        return [part.zfill(12) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]

    return tuple(sorted(names, key=lambda name: (naturally(name), name)))


def whole_members(weather: MemberWeather, remarks: Remarks) -> MemberWeather:
    """Up to where half of the members end, and without those that lack rain before then."""
    maker, edges = weather.maker, weather.edges
    lacks, lengths, firsts = {}, [], []
    for member in weather.members:
        rain = maker.field("rain", weather.period(member, remarks))
        gaps = np.isnan(rain.values) if rain else np.ones((1, len(edges) - 1), bool)
        lacks[member] = maker.lack_of_rain(rain, edges)
        lengths.append(np.flatnonzero(np.r_[True, ~gaps.all(axis=0)])[-1])
        firsts.append(np.r_[gaps.any(axis=0), True].argmax())
    length = sorted(lengths)[len(lengths) // 2]
    is_whole = {m: 0 < length <= first for m, first in zip(lacks, firsts, strict=True)}
    broken = [member for member, whole in is_whole.items() if not whole]
    urls = listed([*dict.fromkeys(t.url for t in weather.forecasts or weather.shared)])
    if 2 * len(broken) > len(lacks):
        who = f"member {broken[0]} has" if len(lacks) > 1 else "there is"
        also = f", and {len(broken) - 1} more members lack some" * (len(broken) > 1)
        raise InputError(
            f"{urls}: {who} no rain {lacks[broken[0]]}{also}. A gap is never taken as dry: fill it "
            "in, with 0 if no rain falls, or give weather that covers all of the basin."
        )
    for member in broken:
        remarks.warn(
            f"{urls}: member {member} is missing rain {lacks[member]}, and is left out. The "
            f"probabilities rest on the other {len(lacks) - len(broken)}.",
            "missing_member",
        )
    if length < len(edges) - 1:
        remarks.warn(
            f"{urls}: the rain is missing from {spelled(edges[length])} until "
            f"{spelled(edges[-1])}{' in most members' * (len(lacks) > 1)}, so the forecast ends "
            "early.",
            "short_forecast",
        )
    numbers = {int(member) for member in lacks if member.isdecimal() and len(member) < 5}
    skipped = sorted(set(range(min(numbers | {9999}), max(numbers | {0}))) - numbers)
    if 0 < len(skipped) < len(numbers):
        remarks.warn(
            f"{urls}: member {listed(list(map(str, skipped)))} is missing from the numbering.",
            "missing_member",
        )
    members = tuple(member for member in lacks if is_whole[member])
    return replace(weather, edges=edges[: length + 1], members=members)
