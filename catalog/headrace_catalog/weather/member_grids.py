"""Weather grids as a forecast takes them: with members, reference times and lead times."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from headrace_catalog.confinement import check_members
from headrace_catalog.errors import InputError
from headrace_catalog.rasters.labelled_band import open_undecoded
from headrace_catalog.tables import names
from headrace_catalog.tables.series import Variable
from headrace_catalog.weather.grid_variables import Floats, conversion_of, without_summing
from headrace_catalog.weather.grids import (
    STAMPED_AT_THE_END,
    Cells,
    cells_of,
    decode_dates,
    is_zarr,
    unpacked,
    weather_arrays,
)
from headrace_catalog.weather.member_tables import LEAD, MEMBER, REFERENCE

_SECONDS = {"nanosecond": 1e-9, "microsecond": 1e-6, "millisecond": 1e-3, "second": 1, "s": 1}
_SECONDS |= {"minute": 60, "min": 60, "hour": 3600, "hr": 3600, "h": 3600, "day": 86_400}
_SECONDS |= {"d": 86_400}
_SUMMED = re.compile(r"cumul|running (sum|total)|since (the )?(forecast|start|init|issue|ref)")
_TAKEN_APART = re.compile(r"de-?(ac)?cumul|(each|per|previous|preceding|last|the) (time ?)?step")
_LEADS = tuple(name + end for name in LEAD for end in ("", "h", "hour", "hours", "day", "days"))

#: From a reference's number, members and a window to [members, cells, steps] in the standard unit.
Reader = Callable[[int, slice, tuple[slice, slice]], Floats]


@dataclass(frozen=True, kw_only=True, eq=False)
class MemberGrid:
    """One variable of a file. It holds no values, so it can be sent to a worker."""

    url: str
    name: str
    variable: Variable
    cells: Cells
    members: tuple[str, ...]  # ("",) if it has none
    references: list[pd.Timestamp | None]
    stamps: list[pd.DatetimeIndex]  # for each reference
    bounds: tuple[pd.DatetimeIndex, pd.DatetimeIndex] | None  # each step's start and end
    has_leads: bool
    is_ecmwf: bool  # by its name, a sum that is stamped at its end
    is_summed: bool  # it calls itself accumulated
    is_rate: bool  # in mm or MJ/m² a day, and not a step
    in_buckets: bool  # NOAA's sums and means, which may start again every six hours
    factor: float
    offset: float
    dimensions: tuple[str | None, str | None, str, str, str]  # reference, member, step, y, x
    notes: tuple[str, ...]
    later: tuple["MemberGrid", ...] = ()  # the files that hold its later lead times

    @property
    def source(self) -> str:
        return f"{self.url}: {self.name}"

    @property
    def urls(self) -> list[str]:
        return [self.url, *(part.url for part in self.later)]

    @contextmanager
    def opened(self) -> Iterator[Reader]:
        with open_dataset(self.url) as dataset:
            yield partial(self._read_all, dataset)

    def _read_all(
        self, dataset: xr.Dataset, reference: int, members: slice, window: tuple[slice, slice]
    ) -> Floats:
        parts = [self._read(dataset, reference, members, window)]
        for part in self.later:
            with part.opened() as read:
                parts.append(read(reference, members, window))
        return np.concatenate(parts, axis=-1) if self.later else parts[0]

    def _read(
        self, dataset: xr.Dataset, reference: int, members: slice, window: tuple[slice, slice]
    ) -> Floats:
        by_reference, by_member, t, y, x = self.dimensions
        array = dataset[self.name].variable
        chosen: dict[str, int | slice] = dict.fromkeys(map(str, array.dims), 0)
        chosen |= {t: slice(None), y: window[0], x: window[1]}
        chosen |= {by_reference: reference} if by_reference else {}
        chosen |= {by_member: members} if by_member else {}
        values = array.isel(chosen).load().transpose(..., y, x, t).values
        values = values.reshape(-1, values.shape[-3] * values.shape[-2], values.shape[-1])
        return np.asarray(values.astype(float) * self.factor + self.offset)


@contextmanager
def open_dataset(url: str) -> Iterator[xr.Dataset]:
    with open_undecoded(url, netcdf=not is_zarr(url)) as stored:
        yield _with_steps(unpacked(stored))


def _with_steps(dataset: xr.Dataset) -> xr.Dataset:
    """A file of one lead time has no dimension for it."""
    leads = [n for n in map(str, dataset.variables) if names.key(n) in _LEADS]
    dated = [name for name in dataset.dims if _is_dated(dataset[name]) and dataset.sizes[name] > 1]
    if len(leads) != 1 or dataset[leads[0]].ndim or dated:
        return dataset
    dataset = dataset.set_coords(leads)
    fields = [name for name, array in dataset.data_vars.items() if array.ndim >= 2]
    wider = {name: dataset[name].expand_dims(leads[0]).variable for name in fields}
    step = xr.Variable(leads, dataset[leads[0]].values[None], dataset[leads[0]].attrs)
    return dataset.drop_vars([*fields, *leads]).assign_coords({leads[0]: step}).assign(wider)


def joined(grids: list[MemberGrid]) -> list[MemberGrid]:
    """Files that hold the lead times of one forecast, as one. A running sum runs on across them."""
    groups: dict[object, list[MemberGrid]] = {}
    for grid in grids:
        (reference, *others), kind = grid.references, (grid.name, grid.is_rate, grid.members)
        is_part = reference is not None and not others and not grid.bounds
        groups.setdefault((kind, reference, grid.cells.key) if is_part else grid, []).append(grid)
    result = []
    for group in groups.values():
        first, *later = sorted(group, key=lambda grid: grid.stamps[0][0])
        stamps = pd.DatetimeIndex(first.stamps[0].append([part.stamps[0] for part in later]))
        if later and stamps.is_unique and stamps.is_monotonic_increasing:
            result.append(replace(first, stamps=[stamps], later=tuple(later)))
        else:
            result += group
    return result


def member_grids(url: str, dataset: xr.Dataset) -> list[MemberGrid]:
    """Nothing for a NetCDF file of stations."""
    found = weather_arrays(url, dataset, not is_zarr(url))
    return [_describe(url, dataset, array, variable) for array, variable in found]


def _called(dataset: xr.Dataset, array: xr.DataArray, known: tuple[str, ...]) -> str | None:
    """A dimension of the array, or else a single value beside it."""
    scalars = [name for name, one in dataset.variables.items() if one.ndim == 0]
    for name in map(str, (*array.dims, *scalars)):
        said = dataset[name].attrs.get("standard_name", "")
        if names.key(name) in known or names.key(str(said)) in known:
            return name
    return None


def _is_dated(axis: xr.DataArray) -> bool:
    return " since " in str(axis.attrs.get("units"))


def _dates(url: str, axis: xr.DataArray, numbers: np.ndarray | None = None) -> pd.DatetimeIndex:
    numbers = np.ravel(axis.values if numbers is None else numbers)
    calendar = str(axis.attrs.get("calendar", "standard"))
    time = decode_dates(url, numbers, axis.attrs["units"], calendar)
    if time.hasnans or not len(time):
        raise InputError(f"{url}: {axis.name} lacks some of its times. Fill them in.")
    return time


def _leads(url: str, axis: xr.DataArray) -> pd.TimedeltaIndex:
    words = (str(axis.attrs.get("units", "")).lower(), *names.words(str(axis.name))[-1:])
    seconds = next(filter(None, (_SECONDS.get(w, _SECONDS.get(w[:-1])) for w in words)), None)
    if axis.dtype.kind == "m":
        return pd.TimedeltaIndex(axis.values).as_unit("s")
    if (
        seconds is None
        or axis.dtype.kind not in "iuf"
        or not (abs(axis * 1.0 * seconds) < 1e9).all()
    ):
        raise InputError(
            f"{url}: cannot tell the lead times from {axis.name}. Give it numbers, and a units "
            "attribute such as hours."
        )
    return pd.TimedeltaIndex(np.round(axis.values.astype(float) * seconds).astype("m8[s]"))


def _stated_reference(dataset: xr.Dataset) -> pd.Timestamp | None:
    for key, value in dataset.attrs.items():
        if names.key(str(key)) in REFERENCE and isinstance(value, str):
            with suppress(ValueError):
                stated = pd.to_datetime(value, format="ISO8601", utc=True)
                return None if pd.isna(stated) else stated.tz_localize(None).as_unit("s")
    return None


def _describe(url: str, dataset: xr.Dataset, array: xr.DataArray, variable: Variable) -> MemberGrid:
    y, x, cells = cells_of(url, dataset, array)
    member, lead = _called(dataset, array, MEMBER), _called(dataset, array, _LEADS)
    dated = [str(name) for name in array.dims if _is_dated(dataset[name])]
    reference = _called(dataset, array, REFERENCE)
    has_leads, bounds = lead in array.dims and lead not in dated, None
    if has_leads:
        reference = reference or next(iter(dated), None) or _called(dataset, array, ("time",))
    elif dated == [reference] and lead is None:
        reference = None  # a reanalysis that came through GRIB
    references: list[pd.Timestamp | None] = [_stated_reference(dataset)]
    if reference and _is_dated(dataset[reference]):
        references = list(_dates(url, dataset[reference]))
    along = [name for name in dated if name != reference]
    if has_leads and lead:
        t, leads = lead, _leads(url, dataset[lead])
        valid = dataset.get("valid_time", dataset.get("time"))
        if references == [None] and valid is not None and valid.dims == (t,) and _is_dated(valid):
            references = [_dates(url, valid)[0] - leads[0]]
        stamps = [start + leads for start in references if start is not None]
        if not stamps:
            raise InputError(
                f"{url} has lead times, but does not say when they start. Add a coordinate called "
                "time or forecast_reference_time."
            )
    elif lead in array.dims or len(along) == 1 == len(references):
        t = lead if lead and lead in array.dims else along[0]
        stamps = [_dates(url, dataset[t])] * len(references)
        if (edges := dataset[t].attrs.get("bounds")) in dataset.variables:
            pairs = dataset[edges].transpose(t, ...).values
            bounds = _dates(url, dataset[t], pairs.min(1)), _dates(url, dataset[t], pairs.max(1))
    elif dated == [reference] and not dataset[lead].values.any():
        t, stamps, references, reference = dated[0], [_dates(url, dataset[dated[0]])], [None], None
    else:
        raise InputError(
            f"{url}: {array.name} needs a dimension of dates or of lead times. It has "
            f"{', '.join(map(str, array.dims))}."
        )
    if not (stamps[0].is_monotonic_increasing and stamps[0].is_unique):
        raise InputError(f"{url}: its times do not rise. Sort it by {t}, and keep each time once.")
    for name, size in array.sizes.items():
        if size > 1 and name not in (reference, member, t, y, x):
            raise InputError(
                f"{url}: {array.name} has {size} values along {name} for each cell and time. If "
                "they are members, call that dimension member. Otherwise keep one."
            )
    notes: list[str] = []
    factor, offset, is_rate = _conversion(url, array, variable, notes)
    said = " ".join(
        str(array.attrs.get(key, "")) for key in ("long_name", "comment", "cell_methods")
    )
    said = f"{said} {array.attrs.get('description', '')}".lower()
    return MemberGrid(
        url=url,
        name=str(array.name),
        variable=variable,
        cells=cells,
        members=_members(url, dataset[member]) if member else ("",),
        references=references,
        stamps=stamps,
        bounds=bounds,
        has_leads=has_leads,
        is_ecmwf=array.name in STAMPED_AT_THE_END or array.attrs.get("GRIB_stepType") == "accum",
        is_summed=without_summing(str(array.name)) != array.name
        or bool(_SUMMED.search(said) and not _TAKEN_APART.search(said)),
        is_rate=is_rate,
        in_buckets=_in_buckets(dataset, array, is_rate),
        factor=factor,
        offset=offset,
        dimensions=(
            reference if reference in array.dims else None,
            member if member in array.dims else None,
            *(t, y, x),
        ),
        notes=tuple(notes),
    )


def _in_buckets(dataset: xr.Dataset, array: xr.DataArray, is_rate: bool) -> bool:
    said = dataset.attrs | array.attrs
    is_noaa = said.get("GRIB_centre") == "kwbc" or str(array.name).lower().startswith("apcp")
    return is_noaa and (not is_rate or said.get("GRIB_stepType") == "avg")


def _members(url: str, axis: xr.DataArray) -> tuple[str, ...]:
    check_members(url, axis.size)
    values = np.ravel(axis.values).tolist()
    labels = [v.decode() if isinstance(v, bytes) else str(v).removesuffix(".0") for v in values]
    if len(set(labels)) < len(labels) or not labels:
        raise InputError(f"{url}: {axis.name} must name each member once. Number them anew.")
    return tuple(labels)


def _conversion(
    url: str, array: xr.DataArray, variable: Variable, notes: list[str]
) -> tuple[float, float, bool]:
    """A rate is known by its factor, which depends on the length of the step."""
    days, hours = (pd.date_range("2000", periods=2, freq=freq, unit="s") for freq in "Dh")
    daily, offset = conversion_of(url, array, variable, days, "daily", notes)
    hourly, _ = conversion_of(url, array, variable, hours, "subdaily", [])
    is_even = bool(np.isclose(daily[0], hourly[0], atol=0))
    return float(daily[0]), offset, is_even if variable == "radiation" else not is_even
