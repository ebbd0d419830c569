"""Price forecasts that use only what is known when they are made."""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from esmarkets.studies.dr_trading.schema.market import Forecast, ForecastSettings
from esmarkets.studies.dr_trading.timeline import BIDS_MADE, Timeline


class HourlyPrices(NamedTuple):
    day_ahead: np.ndarray
    up: np.ndarray
    down: np.ndarray


class Forecaster:
    """The user's latest forecast of an hour where there is one, and otherwise a simple one.

    A regulating price is known once its hour has ended; a day-ahead price, once published.
    """

    def __init__(
        self, timeline: Timeline, prices: HourlyPrices, settings: ForecastSettings
    ) -> None:
        self._timeline, self._settings, self._spot = timeline, settings, prices.day_ahead
        self._premiums = np.array([prices.up, prices.down]) - prices.day_ahead
        self._issued: dict[int, list[tuple[float, Forecast]]] = {}
        rows = sorted(settings.issued, key=lambda row: row.issued)
        issued = timeline.hours_of([row.issued for row in rows])
        delivery = timeline.hours_of([row.delivery for row in rows])
        for time, hour, row in zip(issued, delivery, rows, strict=True):
            self._issued.setdefault(round(hour), []).append((time, row))

    def before_auction(self, day: int) -> HourlyPrices:
        """A day's prices as seen the morning before: each clock hour's mean over the history."""
        timeline, hours = self._timeline, self._timeline.days[day]
        now = timeline.day_before_at(day, BIDS_MADE)
        past = slice(timeline.days[day - timeline.history].start, hours.start)
        seen = np.bincount(timeline.clock[past], minlength=24)
        totals = np.bincount(timeline.clock[past], self._spot[past], minlength=24)
        known = np.flatnonzero(seen)  # a clock change may have skipped an hour
        spot = np.interp(timeline.clock[hours], known, totals[known] / seen[known])
        for place, row in self._latest(now, hours):
            spot[place] = spot[place] if row.day_ahead is None else row.day_ahead
        return self._around(spot, now, hours)

    def intraday(self, now: int, hours: range) -> HourlyPrices:
        return self._around(self._spot[hours.start : hours.stop], now, hours)

    def issued_hours(self) -> int:
        """How many traded hours have one of the user's forecasts before delivery."""
        return len([h for h in self._timeline.traded if self._latest(h, range(h, h + 1))])

    def _around(self, spot: np.ndarray, now: int, hours: range) -> HourlyPrices:
        """Each premium over the day-ahead price fades from its last value to its recent mean."""
        recent = self._premiums[:, max(now - 24 * self._timeline.history, 0) : now]
        mean, last = recent.mean(axis=1, keepdims=True), recent[:, -1:]
        weight = self._settings.persistence ** np.arange(
            hours.start - now + 1, hours.stop - now + 1
        )
        up, down = spot + mean + weight * (last - mean)
        for place, row in self._latest(now, hours):
            up[place], down[place] = row.up, row.down
        return HourlyPrices(spot, np.maximum(up, spot), np.minimum(down, spot))  # (1)

    def _latest(self, now: int, hours: range) -> list[tuple[int, Forecast]]:
        found = []
        for place, hour in enumerate(hours if self._issued else ()):
            versions = self._issued.get(hour, [])
            if count := bisect_right(versions, float(now), key=lambda version: version[0]):
                found.append((place, versions[count - 1][1]))
        return found
