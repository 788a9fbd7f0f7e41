"""Tracks from grids. Small ones are held, and large ones are read a member at a time."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from headrace.forecast.weather.conventions import Convention, Written, convention_of
from headrace.forecast.weather.definitions import ForecastWeatherOptions
from headrace.forecast.weather.remarks import Remarks
from headrace.forecast.weather.tracks import NO_MEMBERS, Cover, Track, seconds_of
from headrace.report.formatting import listed
from headrace.runoff.weather.daily import check_size, spoken
from headrace.runoff.weather.footprints import Footprints
from headrace.runoff.weather.grid_weights import LEAST_COVER, covering_weights
from headrace_catalog.errors import InputError
from headrace_catalog.weather.member_grids import MemberGrid, joined, member_grids, open_dataset
from headrace_catalog.weather.timing import DAY, Seconds, seconds
from headrace_kernels.arrays import Floats

HELD_VALUES = 8_000_000  # of one variable of one file
_SAMPLED_MEMBERS, _SAMPLED_REFERENCES = 3, 20
_WHOLE_COVER = 0.98


@dataclass(kw_only=True)
class GridReader:
    ids: pd.Series
    footprints: Callable[[], Footprints | None]
    options: ForecastWeatherOptions
    remarks: Remarks
    unread: set[str] = field(default_factory=set)  # the files that workers must reach
    _grids: list[MemberGrid] = field(default_factory=list)
    _covers: dict[object, Cover] = field(default_factory=dict)

    def add(self, url: str, wanted: set[str]) -> bool:
        """False if the file is no grid after all."""
        with open_dataset(url) as dataset:
            grids = member_grids(url, dataset)
        self._grids += [grid for grid in grids if grid.variable in wanted]
        return bool(grids)

    def tracks(self) -> list[Track]:
        tracks: list[Track] = []
        of_rain: dict[str, Convention] = {}
        for grid in sorted(joined(self._grids), key=lambda grid: grid.variable != "rain"):
            convention, own = self._tracks(grid, of_rain.get(grid.urls[-1]))
            if grid.variable == "rain":
                of_rain |= dict.fromkeys(grid.urls, convention)
            tracks += own
        return tracks

    def _cover(self, grid: MemberGrid) -> Cover:
        if (key := grid.cells.key) not in self._covers:
            weights = covering_weights(grid.url, grid.cells, self.footprints())
            marks = weights.shares @ np.random.default_rng(0).random((weights.shares.shape[1], 2))
            _, first, row = np.unique(
                marks.round(13), axis=0, return_index=True, return_inverse=True
            )
            self._covers[key] = Cover(replace(weights, shares=weights.shares[first]), row.ravel())
        return self._covers[key]

    def _tracks(
        self, grid: MemberGrid, of_rain: Convention | None
    ) -> tuple[Convention, list[Track]]:
        cover = self._cover(grid)
        window, cells = (cover.weights.rows, cover.weights.cols), cover.weights.shares.shape[1]
        check_size(cells, len(grid.stamps[0]))
        fitting = max(1, HELD_VALUES // (cells * len(grid.stamps[0])))  # members, at once
        is_held = len(grid.members) * len(grid.references) <= fitting
        members, numbers = slice(None), range(len(grid.references))
        if not is_held:
            members = slice(min(fitting, _SAMPLED_MEMBERS))
            numbers = numbers[: min(fitting // members.stop, _SAMPLED_REFERENCES)]
            self.unread.update(grid.urls)
        with grid.opened() as reader:
            read = [reader(number, members, window) for number in numbers]
        sample = np.concatenate(read).reshape(-1, len(grid.stamps[0]))
        self._check_cover(grid, cover, read[0])
        for note in grid.notes:
            self.remarks.warn(note)

        references = [None if time is None else seconds_of(time) for time in grid.references]
        convention = self._convention(grid, references[0], sample)
        if of_rain and not convention.is_running and grid.variable != "radiation":
            convention = replace(convention, are_ends=of_rain.are_ends)
        tracks = []
        for number, reference in enumerate(references):
            if grid.bounds and not convention.is_running:
                start, end = map(seconds, grid.bounds)
            else:
                stamps = grid.bounds[1] if grid.bounds else grid.stamps[number]
                start, end = convention.steps(seconds(stamps), reference)
            if (end <= start).any() or (start[1:] < end[:-1]).any():
                raise InputError(
                    f"{grid.source} has steps whose bounds overlap or are empty. Correct them, or "
                    "give --rain-kind accumulated for a running sum."
                )
            values: Floats | Callable[[int], Floats]
            if is_held:
                amounts = convention.amounts(read[number], start, end, self.remarks)
                values = amounts if cover.is_coarse else np.stack(list(map(cover.means, amounts)))
            else:
                values = partial(_read_member, grid, number, convention, cover, start, end)
            shift = round(3600 * (self.options.utc_offset_h or 0))
            if reference is None and (end - start == DAY).all():
                shift = 0  # a date is taken as the model's day
            tracks.append(
                Track(
                    url=grid.url,
                    variable=grid.variable,
                    place=cover,
                    start=start + shift,
                    end=end + shift,
                    values=values,
                    members=grid.members,
                    reference=None if reference is None else max(reference, int(start[0])) + shift,
                )
            )
        return convention, tracks

    def _convention(self, grid: MemberGrid, reference: int | None, sample: Floats) -> Convention:
        written = Written(
            url=grid.url,
            variable=grid.variable,
            is_rate=grid.is_rate,
            is_grid=True,
            has_leads=grid.has_leads,
            is_summed=grid.is_summed,
            is_ecmwf=grid.is_ecmwf,
            in_buckets=grid.in_buckets,
            is_last=any(url in grid.urls for url in self.options.weather[-1:]),
        )
        options, stamps = self.options, seconds(grid.stamps[0])
        is_forecast = reference is not None or grid.members != NO_MEMBERS
        if grid.bounds:
            is_running = len(stamps) > 1 and grid.bounds[0].nunique() == 1
            if is_running:
                return Convention(written=written, are_ends=True, is_running=True)
            if grid.bounds[0].is_unique:
                return Convention(written=written, are_ends=False)
        return convention_of(
            written, stamps, reference, sample, options, self.remarks, is_forecast=is_forecast
        )

    def _check_cover(self, grid: MemberGrid, cover: Cover, values: Floats) -> None:
        known = np.isfinite(values)
        # A step or a member with no values at all is a gap, and is named as one.
        is_known = (known | ~known.any(axis=1, keepdims=True)).all(axis=(0, 2))
        best, worst = (
            (cover.weights.shares @ cells.astype(float))[cover.row]
            for cells in (known.any(axis=(0, 2)), is_known)
        )
        if not known.any():
            best = worst
        is_short = worst < _WHOLE_COVER
        if is_short.any():
            shares = [
                f"{i} ({c:.0%})" for i, c in zip(self.ids[is_short], worst[is_short], strict=True)
            ]
            then = f"From {LEAST_COVER:.0%} up, that part stands for the whole"
            then += ", and the rest need other weather" * bool((best < LEAST_COVER).any())
            self.remarks.warn(
                f"{grid.url}: the {spoken(grid.variable)} grid covers only part of the sub-basins "
                f"{listed(shares)} in some or all steps. {then}.",
                "partial_grid",
            )


def _read_member(
    grid: MemberGrid,
    reference: int,
    convention: Convention,
    cover: Cover,
    start: Seconds,
    end: Seconds,
    member: int,
) -> Floats:
    window = cover.weights.rows, cover.weights.cols
    with grid.opened() as read:
        values = read(reference, slice(member, member + 1), window)
    remarks = Remarks()
    amounts = convention.amounts(values, start, end, remarks)[0]
    if remarks.flags:  # no report would get this, so it cannot be let through
        raise InputError(
            f"{grid.source} is a running sum, but member {grid.members[member]} falls. Give the "
            "rain of each step."
        )
    return amounts if cover.is_coarse else cover.means(amounts)
