"""Settles what a file's stamps and numbers mean: the ends of steps or their starts, sums or not."""

from dataclasses import dataclass

import numpy as np

from headrace.forecast.weather.definitions import ForecastWeatherOptions
from headrace.forecast.weather.remarks import Remarks
from headrace.forecast.weather.tracks import SUMS, spelled
from headrace.runoff.weather.daily import POSSIBLE, spoken
from headrace_catalog.errors import InputError
from headrace_catalog.locations import name_of
from headrace_catalog.tables.series import STANDARD_UNITS, Variable
from headrace_catalog.weather import timing
from headrace_catalog.weather.timing import DAY, HOUR, Seconds
from headrace_kernels.arrays import Floats

_RISES_OF_A_SUM = 4
_BUCKET = 6 * HOUR
_MOST_IMPOSSIBLE = 0.05
_MOST_RAIN_MM_IN_AN_HOUR = 450  # it grows with the root of the duration, to 2,200 mm in a day


@dataclass(frozen=True, kw_only=True)
class Written:
    """What a file says about one variable."""

    url: str
    variable: Variable
    is_rate: bool
    is_grid: bool
    has_leads: bool
    is_summed: bool
    is_ecmwf: bool = False
    in_buckets: bool = False
    is_last: bool = False  # nothing after it could be the forecast

    @property
    def source(self) -> str:
        return f"{self.url}: the {spoken(self.variable)}"


@dataclass(frozen=True, kw_only=True)
class Convention:
    written: Written
    are_ends: bool
    is_running: bool = False
    restart_s: int = 0
    starts_at_zero: bool = False  # the first stamp is only the origin

    def steps(self, stamps: Seconds, reference: int | None) -> tuple[Seconds, Seconds]:
        """They are one fewer than the stamps if the first is only an origin."""
        is_dated = reference is None and not self.starts_at_zero and not self.are_ends
        if is_dated and len(stamps) > 1 and not (np.diff(stamps) % DAY).any():
            stamps = stamps - stamps % DAY  # a day's reading at 09:00, as in runoff-model
        if self.are_ends and (self.starts_at_zero or stamps[0] == reference):
            reference, stamps = int(stamps[0]), stamps[1:]
        if not len(stamps):
            raise InputError(f"{self.written.source} has no step after its start. Add the rest.")
        start, end = timing.steps_of(stamps, are_ends=self.are_ends, origin=reference)
        if self.is_running and not self.restart_s:  # a sum loses nothing over a missing step
            start[1:] = end[:-1]
            start[0] = reference if reference is not None and reference < end[0] else start[0]
        return start, end

    def amounts(self, values: Floats, start: Seconds, end: Seconds, remarks: Remarks) -> Floats:
        """The sum or the mean over each step, with NaN for what cannot be."""
        written, days = self.written, (end - start) / DAY
        values = values[..., values.shape[-1] - len(start) :]
        if self.is_running and written.is_rate:
            values = _bucket_sums(values, end)
        if self.is_running:
            values = timing.amounts_of(values, self._restarts(values, start, end, remarks))
        elif written.is_rate and written.variable in SUMS:
            values = values * days
        if written.variable == "radiation" and written.is_grid and not written.is_rate:
            values = values / days
        return _possible(written, values, start, days, remarks)

    def _restarts(self, sums: Floats, start: Seconds, end: Seconds, remarks: Remarks) -> np.ndarray:
        if self.restart_s:
            restarts = start % self.restart_s == 0
            return np.asarray(restarts | np.r_[False, start[1:] > end[:-1]])
        restarts = np.zeros(len(start), bool)
        for step in np.flatnonzero(timing.changes_of(sums)[1]) + 1:
            before, after = sums[..., step - 1], sums[..., step]
            said = f"{self.written.source} is a running sum, but falls at {spelled(end[step])}"
            if (after < before).sum() < 0.5 * (before > 0).sum():
                raise InputError(f"{said} in places. Correct it, or give --rain-kind totals.")
            remarks.warn(f"{said}. It was taken to start again there.", "doubtful_rain")
            restarts[step] = True
        return restarts


def _bucket_sums(means: Floats, end: Seconds) -> Floats:
    """From mean rates a day since the last sixth hour."""
    return means * ((end - 1) % _BUCKET + 1) / DAY


def _fills_buckets(written: Written, stamps: Seconds, sample: Floats) -> bool:
    """NOAA's files show it by a single fall. Without one, a sum may be that of the whole run."""
    is_inside = stamps[:-1] % _BUCKET != 0
    if not (written.in_buckets and written.variable == "rain" and is_inside.any()):
        return False
    _, falls = timing.changes_of(_bucket_sums(sample, stamps) if written.is_rate else sample)
    return bool(not (falls & is_inside).any() and (written.is_rate or falls.any()))


def _looks_summed(sample: Floats, rises: np.ndarray) -> bool:
    """For rain that never falls. A shower that grows looks alike, but does not then stand still."""
    stands_still = ((sample[:, -1] == sample[:, -2]) & (sample[:, -1] > 0)).any()
    return bool(rises.sum() >= (2 if stands_still else _RISES_OF_A_SUM))


def _possible(
    written: Written, values: Floats, start: Seconds, days: Floats, remarks: Remarks
) -> Floats:
    variable = written.variable
    low, high = POSSIBLE[variable]
    highest = np.full(len(days), 130.0 if variable == "radiation" else high)
    if variable == "rain":  # sums that were taken apart elsewhere leave small negative numbers
        low, highest = -0.1, _MOST_RAIN_MM_IN_AN_HOUR * np.sqrt(24 * days)
    if (wrong := (values < low) | (values > highest)).any():
        at = np.unravel_index(wrong.argmax(), wrong.shape)
        said = (
            f"{written.source} has {wrong.sum():,} impossible values, such as {values[at]:g} "
            f"{STANDARD_UNITS[variable]} at {spelled(start[at[-1]])}"
        )
        if wrong.sum() > max(3, _MOST_IMPOSSIBLE * np.isfinite(values).sum()):
            raise InputError(f"{said}. Check its unit, and leave gaps empty.")
        remarks.warn(f"{said}. They were taken as gaps.")
        values = np.where(wrong, np.nan, values)
    if "temperature" in variable:
        return values
    return np.clip(values, 0, 100 if variable == "humidity" else None)


def convention_of(
    written: Written,
    stamps: Seconds,
    reference: int | None,
    sample: Floats,
    options: ForecastWeatherOptions,
    remarks: Remarks,
    *,
    is_forecast: bool,
) -> Convention:
    """`sample` is [series, stamps]. It may hold several forecasts with the same lead times."""
    is_running, restart_s = _summing(written, stamps, sample, options, remarks, is_forecast)
    is_first_dry = not (sample[:, 0] > 0).any()
    gaps = np.diff(stamps)
    is_subdaily = bool((gaps % DAY).any())
    starts_at_zero = is_running and is_first_dry and reference is None and not restart_s
    if starts_at_zero and not is_subdaily:
        starts_at_zero = options.stamps != "start"
        if options.stamps == "auto" and written.variable == "rain":
            remarks.warn(
                f"{written.source} is a running sum that begins with zero, so each date was taken "
                "to end its day. If the first day is simply dry, give --stamps start."
            )
    if is_running and (is_subdaily or starts_at_zero or reference is not None):
        are_ends = True
    elif options.stamps != "auto" and (is_forecast or is_subdaily):
        are_ends = options.stamps == "end"
    elif reference is None:
        are_ends = is_subdaily and written.is_ecmwf
        if are_ends and is_forecast and stamps[0] % DAY == 0:  # no forecast's first step ends then
            are_ends = starts_at_zero = is_first_dry
            if written.variable == "rain":
                side, other = ("end", "start") if are_ends else ("start", "end")
                remarks.warn(
                    f"{written.source} has no reference time, and each time was taken to {side} "
                    f"its step. If that is wrong, give --stamps {other}."
                )
    elif stamps[0] > reference:  # a table's date is the day itself, whenever it was issued
        are_ends = written.has_leads or written.is_grid or is_subdaily
    elif written.variable in SUMS and stamps[0] == reference:
        are_ends = is_first_dry and (written.has_leads or (written.is_ecmwf and is_subdaily))
        if are_ends and not written.is_ecmwf and not np.isnan(sample[:, 0]).all():
            remarks.warn(
                f"{written.source} is zero at lead time 0, so each lead time was taken to end its "
                "step. If they start their steps, give --stamps start."
            )
    else:
        are_ends = False
    if written.variable == "rain":
        kind = (
            "a running sum"
            if is_running
            else "a rate"
            if written.is_rate
            else "the amount of each step"
        )
        kind += f" that starts again every {restart_s // HOUR} h" * bool(restart_s)
        side = "ends" if are_ends else "starts"
        is_plain = not (is_running or are_ends or written.is_grid)
        name = "a plain table" if is_plain else name_of(written.url)
        remarks.assume("Rain", f"In {name} it is {kind}, and each time {side} its step.")
    return Convention(
        written=written,
        are_ends=are_ends,
        is_running=is_running,
        restart_s=restart_s,
        starts_at_zero=starts_at_zero,
    )


def _summing(
    written: Written,
    stamps: Seconds,
    sample: Floats,
    options: ForecastWeatherOptions,
    remarks: Remarks,
    is_forecast: bool,
) -> tuple[bool, int]:
    """Names mislead, since tp keeps its name when it is taken apart. So the numbers must agree."""
    is_rain = written.variable == "rain"
    asked = options.rain_kind if is_rain else "auto"
    if written.variable not in ("rain", "pet", "radiation") or asked == "totals":
        return False, 0
    if _fills_buckets(written, stamps, sample):
        return True, _BUCKET
    if written.is_rate or len(stamps) < 2:
        if asked == "accumulated" and written.is_rate and is_forecast:
            raise InputError(f"{written.source} is a rate, not a sum. Leave out --rain-kind.")
        return False, 0
    rises, falls = timing.changes_of(sample)
    period = timing.restart_period(stamps, rises, falls) if falls.any() else 0
    if asked == "accumulated" and (is_forecast or written.is_last):
        return True, period
    is_called = written.is_summed or written.is_ecmwf
    if falls.any():
        if period and (is_called or (written.is_grid and rises.sum() > 6 * _RISES_OF_A_SUM)):
            return True, period
        if is_called and falls.sum() <= 0.2 * rises.sum():
            return True, 0
        if written.is_summed and is_rain:
            remarks.warn(
                f"{written.source} is called accumulated, but it often falls, so it was taken as "
                "each step's. If it is a running sum, give --rain-kind accumulated.",
                "doubtful_rain",
            )
        return False, 0
    is_named = written.is_ecmwf and is_forecast
    if written.is_summed or (is_named and rises.any() and (written.has_leads or not is_rain)):
        return True, 0
    could_be = is_rain and written.is_grid and (is_forecast or written.is_ecmwf)
    is_running = bool(could_be and (rises.any() if is_named else _looks_summed(sample, rises)))
    is_doubtful = rises.sum() >= (1 if could_be else _RISES_OF_A_SUM)
    if is_rain and (is_doubtful or (is_named and (sample > 0).any())):
        taken, other = ("a running sum", "totals") if is_running else ("each step's", "accumulated")
        remarks.warn(
            f"{written.source} never falls, and was taken as {taken}. If that is wrong, give "
            f"--rain-kind {other}.",
            "doubtful_rain",
        )
    return is_running, 0
