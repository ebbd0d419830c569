"""The hours of one trading period and of the history before it, with the market's timetable."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd

# Local hours on the day before delivery.
BIDS_MADE = 11
AUCTION_PUBLISHED = 13
HOUR = np.timedelta64(1, "h")


@dataclass(frozen=True)
class Timeline:
    """Hours are numbered from the start of the history. A day has 23, 24 or 25."""

    times: pd.DatetimeIndex  # naive UTC
    clock: np.ndarray  # the local hour of each
    dates: list[date]
    days: list[range]
    history: int  # days before the first that is traded

    @classmethod
    def of(cls, start: date, days: int, history: int, timezone: str) -> Self:
        dates = [start + timedelta(day) for day in range(-history, days + 1)]
        midnights = pd.DatetimeIndex(dates).tz_localize(
            timezone, ambiguous=np.ones(len(dates), bool), nonexistent="shift_forward"
        )
        local = pd.date_range(midnights[0], midnights[-1], freq="h", inclusive="left")
        edges = local.searchsorted(midnights).tolist()
        hours = [range(*pair) for pair in pairwise(edges)]
        return cls(local.tz_convert(None), local.hour.to_numpy(), dates[:-1], hours, history)

    @cached_property
    def traded(self) -> range:
        return range(self.days[self.history].start, len(self.times))

    @property
    def traded_days(self) -> range:
        return range(self.history, len(self.days))

    @cached_property
    def day_of(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.days)), [len(day) for day in self.days])

    def day_before_at(self, day: int, clock: int) -> int:
        hours = self.days[day - 1]
        return hours.start + int(np.argmax(self.clock[hours] >= clock))

    def published_until(self, now: int) -> int:
        """The first hour whose day-ahead auction has no result yet."""
        day = int(self.day_of[now] + (self.clock[now] >= AUCTION_PUBLISHED))
        return self.days[min(day, len(self.days) - 1)].stop

    def hours_of(self, times: Any) -> np.ndarray:
        """Naive UTC times as numbers of hours, with fractions."""
        return np.asarray((pd.DatetimeIndex(times) - self.times[0]) / HOUR)

    def times_of(self, hours: Any) -> np.ndarray:
        seconds = np.round(np.asarray(hours, dtype=float) * 3600).astype("timedelta64[s]")
        return np.asarray(self.times[0].to_datetime64() + seconds, dtype="datetime64[ns]")

    def __repr__(self) -> str:
        return f"Timeline({self.dates[self.history]} to {self.dates[-1]})"
