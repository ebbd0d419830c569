"""One local year of hours, with its seasons and its random weather."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from math import sqrt

import numpy as np
import pandas as pd

WINTER, SUMMER = [11, 0, 1], [5, 6, 7]
# Hours of the year before that are run through first, so that weather carries over New Year.
LEAD_IN = 1500
_DRAWS = 366 * 24 + 24


@dataclass(frozen=True)
class Swing:
    """One part of a random process: noise passed through two first-order filters."""

    share: float  # of the variance
    persistence: float  # from hour to hour
    smoothness: float = 0.0  # of the noise that drives it


@dataclass(frozen=True)
class Year:
    number: int
    zone: str
    seed: int

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        first, after = (pd.Timestamp(n, 1, 1, tz=self.zone) for n in (self.number, self.number + 1))
        return pd.date_range(first, after, freq="h", inclusive="left")

    @cached_property
    def hour(self) -> np.ndarray:
        return self.times.hour.to_numpy()

    def by_day_type(self, weekday: np.ndarray, weekend: np.ndarray) -> np.ndarray:
        return np.where(self.times.day_of_week < 5, weekday[self.hour], weekend[self.hour])

    def through(self, monthly: np.ndarray) -> np.ndarray:
        """A line without steps whose mean in each month is that month's figure."""
        month = self.times.month.to_numpy() - 1
        hours = np.bincount(month)
        middles, at = np.cumsum(hours) - hours / 2, np.arange(len(month))
        knots = monthly.astype(float)
        for _ in range(12):
            line = np.interp(at, middles, knots, period=len(at))
            knots += monthly - np.bincount(month, line) / hours
        return line

    def uniform(self, stream: str) -> np.ndarray:
        """An independent draw between 0 and 1 for each hour."""
        return self._draws(stream, self.number)[: len(self.times), 0]

    def weather(self, stream: str, *swings: Swing) -> np.ndarray:
        """A normal process whose mean over the year is 0 and whose variance is 1."""
        parts = (
            sqrt(swing.share) * self._swing(f"{stream} {index}", swing)
            for index, swing in enumerate(swings)
        )
        return standardised(sum(parts, np.zeros(len(self.times))))

    def _swing(self, stream: str, swing: Swing) -> np.ndarray:
        # The draws of a year are counted back from its end, where the next year takes them up.
        before = self._draws(stream, self.number - 1)[-LEAD_IN:]
        draws = np.concatenate([before, self._draws(stream, self.number)[-len(self.times) :]])
        noise = (draws.sum(axis=1) - 2).tolist()
        filtered = _filtered(_filtered(noise, swing.smoothness), swing.persistence)
        return standardised(np.array(filtered[LEAD_IN:]))

    def _draws(self, stream: str, year: int) -> np.ndarray:
        """Four uniform draws an hour. A hash is fixed by its standard; numpy's streams are not."""
        key = f"{stream} {self.seed} {year}".encode()
        integers = np.frombuffer(hashlib.shake_256(key).digest(8 * _DRAWS), dtype="<u2")
        return (integers.reshape(_DRAWS, 4) + 0.5) / 2**16


def _filtered(values: list[float], persistence: float) -> list[float]:
    return list(accumulate(values, lambda state, value: persistence * state + value))


def standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / values.std()


def figures(text: str) -> np.ndarray:
    return np.array(text.split(), dtype=float)
