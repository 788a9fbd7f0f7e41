"""Chooses the state from which a forecast warms up."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, groupby

import pandas as pd

from headrace.forecast.states import CycleState, Saved, runs_of_cycle, saved_in
from headrace.forecast.trace import Trace
from headrace.forecast.weather.remarks import Remarks
from headrace.forecast.weather.supplied import SuppliedWeather
from headrace.runoff.saved_model import SavedModel
from headrace_catalog.errors import InputError
from headrace_catalog.runs import Catalog, Run

FLAGS = {"provisional_state": "An earlier run's forecast stands in for the weather so far."}
COLD_START_DAYS = 365
GUESS_LASTS_DAYS = 90  # for which soil and groundwater are taken to remember a forecast's rain
_RUNS_SEARCHED = 100  # for a provisional state, whose time is not in its run's id
_VALUES_COMPARED = 20_000_000


def moment(time: pd.Timestamp) -> str:
    return f"{time:%Y-%m-%d %H:%M}"


@dataclass(frozen=True, kw_only=True, eq=False)
class Start:
    state: CycleState
    source: str  # for the report
    warnings: tuple[str, ...] = ()
    is_provisional: bool = False  # it holds a forecast's rain


@dataclass(frozen=True, eq=False)
class Cycle:
    """The states of one model: its own, those of the forecast named, and those in the catalog."""

    model: SavedModel
    named: Run | None
    catalog: Catalog

    @cached_property
    def _runs(self) -> list[tuple[pd.Timestamp, str]]:
        return runs_of_cycle(self.model.run, self.catalog) if self.model.run else []

    def named_time(self) -> pd.Timestamp:
        """Of the state that --model names."""
        return min((saved.time for saved in saved_in(self.named)), default=self.model.state_time)

    def first_time_in(self, since: pd.Timestamp, before: pd.Timestamp) -> pd.Timestamp | None:
        """Not the latest state's, or a forecast made since would change a rerun's issue time."""
        for saved in saved_in(self.named):
            if saved.time == since or (saved.kind == "firm" and since < saved.time < before):
                return saved.time
        if since <= self.model.state_time < before:
            return self.model.state_time
        firm = self._firm(run for run in reversed(self._runs) if since <= run[0] < before)
        found = next(self._provisional(since), None) or next(firm, None)
        return found.time if found else None

    def has_state_in(self, since: pd.Timestamp, until: pd.Timestamp) -> bool:
        return any(True for _ in chain(self._candidates(since, until), self._provisional(since)))

    def start(self, weather: SuppliedWeather, since: pd.Timestamp, issue: pd.Timestamp) -> Start:
        """The weather so far runs from `since` to `issue`."""
        corrected = None
        for saved in self._candidates(since, issue):
            differs = self._difference(weather, since, saved) if saved else None
            if saved is None or differs is None:
                return self._start_from(saved)
            corrected = corrected or (saved, differs)
        if issue < self.model.state_time and (issue - since).days >= COLD_START_DAYS:
            state = CycleState(time=since, kind="firm", stores=None, trace=Trace.empty(since))
            return Start(state=state, source="a cold start, since the model's state is later")
        if corrected:
            return self._start_from(*corrected)
        if provisional := next(self._provisional(since), None):
            return self._start_from(provisional)
        self.refuse_a_gap(since)
        raise InputError(
            f"The issue time {moment(issue)} is before the model's saved state, at "
            f"{moment(self.model.state_time)}. Warming up afresh needs {COLD_START_DAYS} days of "
            f"weather before it, and there are {(issue - since).days}. Give weather from "
            f"{issue - pd.Timedelta(days=COLD_START_DAYS):%Y-%m-%d}, or a later --issue-time."
        )

    def refuse_a_gap(self, since: pd.Timestamp) -> None:
        """For weather from `since` that holds no state: raises if there is one before it."""
        runs = (self.named, *(self.catalog.find(run) for _, run in self._runs_before(since)))
        states = [saved for run in runs for saved in saved_in(run) if saved.time < since]
        firm = [saved.time for saved in states if saved.kind == "firm"]
        firm += [self.model.state_time] * (self.model.state_time < since)
        if not firm:
            return
        later = sorted({saved.time for saved in states if saved.time > max(firm)}, reverse=True)
        usable = next((time for time in later if next(self._provisional(time), None)), None)
        other = f", or from {moment(usable)} to go on from a provisional state" if usable else ""
        if since - max(firm) < pd.Timedelta(days=1):
            other += ", or --stamps end if each time ends its step"
        raise InputError(
            f"There is a gap in the weather: the model's last firm state is at "
            f"{moment(max(firm))}, and the weather given begins at {moment(since)}. What fell "
            f"between is not known. Give --weather from {moment(max(firm))}{other}."
        )

    def _candidates(self, since: pd.Timestamp, issue: pd.Timestamp) -> Iterator[Saved | None]:
        """The firm states, the best first. None is the model's own state.

        One saved at the issue time is of an earlier try at this forecast, so it comes late.
        """
        named, own = saved_in(self.named), self.model.state_time
        yield from (one for one in named if one.kind == "firm" and since <= one.time <= issue)
        before = [run for run in self._runs if since <= run[0] < issue]
        yield from self._firm(run for run in before if run[0] >= own)
        if since <= own <= issue:
            yield None
        yield from self._firm(run for run in before if run[0] < own)
        yield from self._firm(run for run in self._runs if run[0] == issue)

    def _firm(self, runs: Iterator[tuple[pd.Timestamp, str]]) -> Iterator[Saved]:
        for _, run_id in runs:
            yield from (one for one in saved_in(self.catalog.find(run_id)) if one.kind == "firm")

    def _provisional(self, time: pd.Timestamp) -> Iterator[Saved]:
        """Not those that a later firm state has overtaken: they would hide a gap after it."""
        wanted, overtaken = ("provisional", time), None
        yield from (one for one in saved_in(self.named) if (one.kind, one.time) == wanted)
        for _, runs in groupby(self._runs_before(time), key=lambda run: run[0]):
            states = [one for _, run_id in runs for one in saved_in(self.catalog.find(run_id))]
            for one in states:
                if (one.kind, one.time) == wanted and not (
                    overtaken and overtaken > one.run.created
                ):
                    yield one
            made = [one.run.created for one in states if one.kind == "firm"]
            overtaken = max(filter(None, [overtaken, *made]), default=None)

    def _runs_before(self, time: pd.Timestamp) -> list[tuple[pd.Timestamp, str]]:
        return [run for run in self._runs if run[0] < time][:_RUNS_SEARCHED]

    def _difference(
        self, weather: SuppliedWeather, since: pd.Timestamp, saved: Saved
    ) -> pd.Timestamp | None:
        """When the weather first differs from that which made the state."""
        days = max(_VALUES_COMPARED // (24 * len(self.model.engine.basin)), 7)
        trace = saved.trace()
        edges = pd.DatetimeIndex(trace.edges)
        edges = edges[(edges >= since) & ((saved.time - edges).days <= days)]
        if len(edges) < 2:
            return None
        try:
            # These days are not run, so what is amiss with them goes unsaid.
            forcings = replace(weather, remarks=Remarks()).past(edges[0], saved.time)
        except InputError:
            return None
        return Trace.empty(edges[0]).extended(forcings).first_difference(trace)

    def _start_from(self, saved: Saved | None, differs: pd.Timestamp | None = None) -> Start:
        if saved is None:
            time, stores = self.model.state_time, self.model.state
            state = CycleState(time=time, kind="firm", stores=stores, trace=Trace.empty(time))
            return Start(state=state, source="the fitted model's state")
        warnings = []
        if saved.kind == "provisional":
            warnings.append(
                f"provisional_state: the weather before {moment(saved.time)} is taken to have been "
                f"what the run {saved.run.id} was given as its forecast. If other rain fell, give "
                "that in --weather too, with --issue-time."
            )
        elif (until := saved.guessed_until) and (saved.time - until).days < GUESS_LASTS_DAYS:
            warnings.append(
                f"provisional_state: the state at {moment(saved.time)} goes back to a run in which "
                f"forecast rain stood in for measured rain, up to {moment(until)}. To replace it, "
                "give the measured weather from an earlier issue time."
            )
        is_provisional = bool(warnings)
        if differs:
            warnings.append(
                f"From {moment(differs)} the weather differs from what the state at "
                f"{moment(saved.time)} was made with, and reaches back to no earlier state. The "
                "old weather stands. To correct it, give weather from an earlier issue time."
            )
        source = f"the {saved.kind} state of {saved.run.id}"
        return Start(
            state=saved.read(self.model),
            source=source,
            warnings=tuple(warnings),
            is_provisional=is_provisional,
        )
