"""All the checks, on records in memory."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from headrace.records.checks import balance, comparisons, entries, extremes, repeats, trends
from headrace.records.checks.breaks import only
from headrace.records.checks.double_mass import DoubleMass, double_mass
from headrace.records.checks.findings import Finding, condensed
from headrace.records.checks.neighbours import MOST_NEIGHBOURS, Neighbour, find_neighbours
from headrace.records.checks.places import Place, far_places
from headrace.records.checks.quick import Screened, screen
from headrace.records.checks.seasons import unlike_shares
from headrace.records.checks.timeline import Timeline, timeline_of
from headrace.records.statistics.homogeneity import Buishand
from headrace.records.statistics.trend import Trend
from headrace_catalog.tables.series import Series


@dataclass(frozen=True, kw_only=True)
class Checked:
    line: Timeline
    place: Place
    findings: list[Finding]  # worst first
    neighbours: list[Neighbour]
    double_mass: DoubleMass | None
    trends: dict[str, Trend]
    homogeneity: Buishand | None


def check_records(
    records: Sequence[tuple[Series, Place]],
    unrecorded: Sequence[Place] = (),
    progress: Callable[[int], None] = lambda _: None,
) -> tuple[list[Checked], list[Finding]]:
    """The records that have values, checked; and the findings of the stations that have none."""
    far = far_places(list(dict.fromkeys([*(place for _, place in records), *unrecorded])))
    loose = [_unplotted(p.id, "", "far-station", far[p]) for p in unrecorded if p in far]
    screened, places = [], []
    for series, place in records:
        if line := timeline_of(series):
            screened.append(screen(line))
            places.append(place)
        else:
            message = "The record holds no values."
            loose.append(_unplotted(series.station, series.variable or "", "completeness", message))
        progress(len(screened))
    network = _Network(screened, places, far)
    return [network.checked(index) for index in range(len(screened))], loose


def _unplotted(station: str, variable: str, check: str, message: str) -> Finding:
    return Finding(
        station=station,
        variable=variable,
        check=check,
        severity="warning",
        spans=(),
        message=message,
    )


class _Network:
    def __init__(self, screened: list[Screened], places: list[Place], far: dict[Place, str]):
        self.screened, self.places, self.far = screened, places, far
        spots = [(math.nan,) * 2 if place in far else (place.lon, place.lat) for place in places]
        lon, lat = np.array(spots).reshape(-1, 2).T
        self.neighbours = find_neighbours([own.sound for own in screened], lon, lat)
        self.rain_mm = {
            place: balance.yearly_mean(own.sound)
            for own, place in zip(screened, places, strict=True)
            if own.line.series.variable == "rain" and not own.line.series.is_maxima
        }

    def checked(self, index: int) -> Checked:
        own, place = self.screened[index], self.places[index]
        line, near = own.line, self.neighbours[index]
        around = [self.screened[n.index].line for n in near[:MOST_NEIGHBOURS]]
        alike = [self.screened[n.index] for n in near if n.is_alike][:MOST_NEIGHBOURS]
        findings = [
            comparisons.witnessed(finding, line, around, [other.line for other in alike])
            for finding in own.findings
        ]
        findings += entries.completeness(line)
        if place in self.far:
            findings.append(line.finding("far-station", "warning", self.far[place]))
        for other in around:
            findings += repeats.shared_periods(line, other)

        # A neighbour with a break is no yardstick, unless the whole region shares the break.
        steady = [other.sound for other in alike if not other.own_break]
        shared = [other.sound for other in alike] if own.own_break else []
        mass = double_mass(own.sound, steady or shared)
        findings += self._breaks(index, mass)
        sound = own.sound.without(f for f in findings if f.check in ("break", "foreign-period"))
        findings += comparisons.mismatches(sound.without(mass.findings if mass else []), steady)
        if not any(finding.check == "wrong-unit" for finding in findings):
            findings += balance.wrong_unit(sound, place.area_km2, self._rain_mm(index)) or (
                balance.unlike_runoff(sound, place.area_km2, self._unbroken(index, any_kind=False))
            )
        if not own.own_break:
            unbroken = self._unbroken(index, any_kind=True)
            findings += unlike_shares(own.sound, [other for other, _ in unbroken])

        # Trends are of the record as it stands, less what is certainly wrong.
        valid = line.without(
            f for f in findings if f.severity == "error" and f.check != "wrong-unit"
        )
        tests = trends.trend_tests(valid)
        homogeneity, notes = trends.homogeneity_test(valid)
        notes += trends.trend_notes(valid, tests) + trends.too_regular(valid)
        return Checked(
            line=line,
            place=place,
            findings=condensed(findings + notes + extremes.low_outliers(valid)),
            neighbours=near,
            double_mass=mass or _plain_curve(own.sound, around),
            trends=tests,
            homogeneity=homogeneity,
        )

    def _rain_mm(self, index: int) -> float:
        place = self.places[index]
        if place.rain_mm > 0 or self.screened[index].line.series.variable == "rain":
            return place.rain_mm
        return self.rain_mm.get(place, math.nan)

    def _unbroken(self, index: int, *, any_kind: bool) -> list[tuple[Timeline, float]]:
        return [
            (self.screened[n.index].sound, self.places[n.index].area_km2)
            for n in self.neighbours[index]
            if not self.screened[n.index].own_break and (any_kind or n.is_alike)
        ][:MOST_NEIGHBOURS]

    def _breaks(self, index: int, mass: DoubleMass | None) -> list[Finding]:
        """One account of a break: the one that says most about which side is wrong."""
        own, area_km2 = self.screened[index], self.places[index].area_km2
        line, found, bends = own.sound, own.own_break, mass.findings if mass else []
        if found is None:
            return bends
        if foreign := comparisons.foreign_periods(
            line, found, area_km2, self._unbroken(index, any_kind=True)
        ):
            return foreign + ([] if found.of_shape else _as_notes(bends))
        sides = [(found.inside,), found.outside]
        doubts = [
            balance.wrong_unit(only(line, line.within(side)), area_km2, self._rain_mm(index))
            for side in sides
        ]
        for side, doubt, other in zip(sides, doubts, doubts[::-1], strict=True):
            if doubt and not other:
                message = f"A break in the level. {doubt[0].message}"
                spans = [line.finding("wrong-unit", "warning", message, span) for span in side]
                return spans + _as_notes(bends)
        finding = found.finding(line)
        # Neighbours that share a slip of the unit would keep the curve straight too.
        if mass and not bends and not found.of_shape and abs(found.size) < math.log(5):
            return [finding.judged("note", "Its neighbours changed with it, as in a drought.")]
        return [finding, *([] if found.of_shape else bends)]


def _plain_curve(line: Timeline, around: list[Timeline]) -> DoubleMass | None:
    """To look at, from stations that are too unlike to judge by."""
    mass = double_mass(line, around)
    return mass and replace(mass, bend=None, findings=[])


def _as_notes(findings: list[Finding]) -> list[Finding]:
    return [replace(finding, severity="note") for finding in findings]
