"""A system's time: steps, within weighted periods, within scenarios."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.errors import WarningText, option, some
from esmarkets.inputs.series import DayClock, Series
from esmarkets.inputs.series.clock_changes import local_clock
from esmarkets.system.rules import Period, Scenario

HOUR, DAY = 3600, 86_400  # seconds


@dataclass(frozen=True)
class Calendar:
    """Time runs over `hour`, and over `scenario` and `period` if the system has them.

    `hour` labels each step with the hours that have passed at its end: 1, 2, 3 or 0.25, 0.5, 0.75.
    """

    hours: int
    periods: Mapping[str, Period]
    scenarios: Mapping[str, Scenario]
    profiles: Mapping[str, Series]
    step: int = HOUR  # seconds
    list_step: int = HOUR  # seconds for which each value of an undated series holds
    start: pd.Timestamp | None = None  # with it, series are matched by date or by time of day
    step_weights: Series | None = None

    @property
    def step_hours(self) -> float:
        return self.step / HOUR

    @property
    def steps(self) -> int:
        return self.hours * HOUR // self.step

    @property
    def reach(self) -> int:
        """The hours from the start to the end of the last period."""
        return self.hours + max(period.start for period in self._periods)

    @cached_property
    def coords(self) -> list[pd.Index]:
        named = {"scenario": list(self.scenarios), "period": list(self.periods)}
        outer = [pd.Index(names, name=dim) for dim, names in named.items() if names]
        ends = self.step * np.arange(1, self.steps + 1)
        return [*outer, pd.Index(ends / HOUR if self.step % HOUR else ends // HOUR, name="hour")]

    def weight(self) -> xr.DataArray:
        """The expected number of real hours that each step stands for."""
        total = sum(scenario.probability for scenario in self._scenarios)
        hours = self.step_hours * np.ones(self.steps)
        weight = self._tabulated(lambda s, p: s.probability / total * p.weight * hours)
        return weight * self.series(self.step_weights) if self.step_weights else weight

    def times(self) -> xr.DataArray | None:
        """When each step begins, in UTC."""
        if self.start is None:
            return None
        first = self.start.tz_convert("UTC").tz_localize(None).to_datetime64()
        seconds = self._tabulated(lambda _, p: p.start * HOUR + self.step * np.arange(self.steps))
        seconds = seconds.isel(scenario=0, drop=True, missing_dims="ignore")
        return seconds.copy(data=(first + seconds.values.astype("m8[s]")).astype("M8[ns]"))

    def profile(self, name: str | None) -> xr.DataArray:
        return xr.DataArray(self.values(name), self.coords)

    def values(self, name: str | None) -> np.ndarray:
        """A profile without its labels. No name stands for 1."""

        def stepwise(scenario: Scenario, period: Period) -> np.ndarray:
            if name is None:
                return np.ones(self.steps)
            series = scenario.profiles.get(name, self.profiles[name])
            return scenario.scale.get(name, 1.0) * self._during(series, period)

        return self._array(stepwise)

    def series(self, series: Series, repeat: bool = True) -> xr.DataArray:
        """Any series on this calendar. Unless it repeats, it is NaN beyond its ends."""
        return self._tabulated(lambda _, period: self._during(series, period, repeat))

    def fault(self, series: Series) -> str | None:
        """Why the series cannot fill the horizon, with the remedy."""
        span = len(series) * self._step_of(series)
        if self.start is not None and series.times is not None:
            first = self.start + pd.Timedelta(hours=min(p.start for p in self._periods))
            last = self.start + pd.Timedelta(hours=self.reach)
            begins = series.times[0].tz_convert(self.start.tz)
            ends = begins + pd.Timedelta(seconds=span)
            if begins <= first and last <= ends:
                return None
            remedy = "change `start`, `timezone` or `hours`, or give a longer series"
            if series.provenance.file and (ends <= first or last <= begins):
                other_year = option("as_year", str(first.year))
                remedy += f". To use another year's values, write {other_year} beside `file`"
            return (
                f"runs from {_when(begins)} to {_when(ends)}, but the horizon from {_when(first)} "
                f"to {_when(last)}; {remedy}"
            )
        if self.start is not None and series.clock and not series.is_constant:
            if not any(np.isnan(self._during(series, period)).any() for period in self._periods):
                return None
            return (
                f"has only the times of day from {time_of_day(series.clock.first)} to "
                f"{time_of_day(series.clock.first + span)}, but the horizon from "
                f"{_when(self.start)} needs others; give a whole day, or change `start` or `hours`"
            )
        if span >= self.reach * HOUR or series.is_constant or span % DAY == 0:
            return None
        needed = self.reach * HOUR // self._step_of(series)
        remedy = f"give one, whole days, or the {needed:,} that the periods reach"
        if series.provenance.file and not series.has_times:
            remedy += ". If a row is not one step, give its length as `resolution` beside `file`"
        return f"has {len(series):,} values; {remedy}"

    def clock(self, period: Period, step: int, zone: str | None = None) -> np.ndarray:
        """The time of day, in seconds, at every `step` seconds of a period. It needs a `start`.

        `zone` is that of the clocks, by default the zone of `start`.
        """
        assert self.start is not None
        first = int(self.start.timestamp()) + period.start * HOUR
        moments = np.arange(first, first + self.hours * HOUR, step)
        return local_clock(moments, zone or str(self.start.tz)) % DAY

    def _step_of(self, series: Series) -> int:
        return (series.step or self.list_step) if series.times is None else _dated_step(series)

    def _during(self, series: Series, period: Period, repeat: bool = True) -> np.ndarray:
        """The mean over each step."""
        if series.is_constant and (repeat or series.times is None):
            return np.full(self.steps, series.values[0])
        if self.start is not None and series.clock:
            return self._by_clock(series, series.clock, period, repeat)
        own, offset = self._step_of(series), period.start * HOUR
        if self.start is not None and series.times is not None:
            offset += int((self.start - series.times[0]).total_seconds())
        fine = math.gcd(own, self.step, offset)
        at = (offset + fine * np.arange(self.hours * HOUR // fine)) // own
        values = series.values[at % len(series)]
        if not repeat:
            values = np.where((at >= 0) & (at < len(series)), values, np.nan)
        return values.reshape(self.steps, -1).mean(axis=1)

    def _by_clock(self, series: Series, day: DayClock, period: Period, repeat: bool) -> np.ndarray:
        """Each step takes the rows of its time of day, and NaN where there are none.

        So the hour that clocks skip is left out, and the hour that they repeat is used twice.
        """
        own = self._step_of(series)
        begins = self.clock(period, self.hours * HOUR, day.zone)[0]
        fine = math.gcd(own, self.step, int(begins) - day.first)
        at = (self.clock(period, fine, day.zone) - day.first) % DAY // own
        is_given = at < len(series)
        if not repeat:
            is_given &= period.start * HOUR + fine * np.arange(len(at)) < DAY
        values = np.where(is_given, series.values[at % len(series)], np.nan)
        return values.reshape(self.steps, -1).mean(axis=1)

    @cached_property
    def _scenarios(self) -> list[Scenario]:
        return list(self.scenarios.values()) or [Scenario(probability=1)]

    @cached_property
    def _periods(self) -> list[Period]:
        return list(self.periods.values()) or [Period()]

    def _array(self, stepwise: Callable[[Scenario, Period], np.ndarray]) -> np.ndarray:
        values = [[stepwise(s, period) for period in self._periods] for s in self._scenarios]
        return np.reshape(values, [len(index) for index in self.coords])

    def _tabulated(self, stepwise: Callable[[Scenario, Period], np.ndarray]) -> xr.DataArray:
        return xr.DataArray(self._array(stepwise), self.coords)


def position_remarks(
    named: Mapping[str, Series],
    hours: float,
    remedy: str = "give each file the same `start` and `timezone`",
    once: Collection[str] = (),
) -> Iterator[str]:
    """Warnings on series, by their keys, that are matched by position over so many hours.

    Those named in `once` are never repeated.
    """
    dated = {key: series for key, series in named.items() if series.times is not None}
    starts: dict[pd.Timestamp, list[str]] = {}
    for key, series in dated.items():
        starts.setdefault(series.times[0], []).append(key)  # type: ignore[index]
    files = {key: series for key, series in dated.items() if not series.provenance.synthetic}
    if len(starts) > 1 and files:
        groups = [f"{some(keys)} at {_when(start)}" for start, keys in sorted(starts.items())]
        yield WarningText(
            "series are matched by position, but begin at different times: "
            f"{'; '.join(groups[:5])}. To match them by time, {remedy}, and give a file of "
            "another year an `as_year`"
        )
    for key, series in files.items():
        if (held := len(series) * _dated_step(series) / HOUR) < hours and key not in once:
            yield WarningText(
                f"{key} holds {held:,g} hours, which are repeated to fill {hours:,g}; "
                "give a longer file, or lower `hours`"
            )
    for key, series in named.items():
        if series.clock and (apart := _off_the_clock(dated, series.clock, hours)):
            yield WarningText(
                f"{key} gives times of day from {time_of_day(series.clock.first)}, but is matched "
                f"by position with other times of day in {some(apart)}. To match them by time, "
                f"{remedy}"
            )


def _off_the_clock(dated: Mapping[str, Series], day: DayClock, hours: float) -> list[str]:
    """The keys of the series that begin at another time of day, or in which clocks change."""
    apart = []
    for key, series in dated.items():
        assert series.times is not None
        moments = series.times.as_unit("s").asi8
        moments = moments[moments < moments[0] + hours * HOUR]
        shown = local_clock(moments, day.zone or series.timezone)
        if ((shown - day.first - (moments - moments[0])) % DAY).any():
            apart.append(key)
    return apart


def time_of_day(seconds: int) -> str:
    """Seconds after midnight, written like 06:00."""
    return f"{seconds // HOUR:02}:{seconds % HOUR // 60:02}"


def _dated_step(series: Series) -> int:
    assert series.times is not None
    return int((series.times[1] - series.times[0]).total_seconds()) if len(series) > 1 else HOUR


def _when(moment: pd.Timestamp) -> str:
    return f"{moment:%Y-%m-%d %H:%M %Z}"
