"""Stand-ins for day-ahead and regulating prices, in EUR/MWh."""

import numpy as np

from esmarkets.inputs.synthetic.year import Swing, Year, figures

_SCORES = [-4, -3, -2, -1, 0, 1, 2, 3, 4]

_BELGIUM_MONTHLY = figures("43 51 47 48 38 39 43 42 53 55 43 36")
_BELGIUM_HOURLY = figures("40 36 33 31 30 32 39 49 51 54 52 52 50 48 46 43 43 48 53 54 51 46 48 46")
# Multiples of the hour's mean price at each score: rare spikes, and none below zero.
_BELGIUM_SPREAD = [0.03, 0.15, 0.48, 0.75, 0.96, 1.2, 1.65, 5.4, 9]


def belgium(year: Year) -> np.ndarray:
    noise = year.weather("belgium price", Swing(0.6, 0.8), Swing(0.4, 0.985))
    level = year.through(_BELGIUM_MONTHLY) * (_BELGIUM_HOURLY / _BELGIUM_HOURLY.mean())[year.hour]
    spread = np.interp(noise, _SCORES, _BELGIUM_SPREAD)
    return level * spread / spread.mean()


_DK2_MONTHLY = figures("51.7 43.9 35.6 39.9 38.2 33.6 39.0 39.5 37.3 41.5 42.7 35.3")
_DK2_WEEKDAY = figures(
    "33.8 32.4 31.6 31.5 32.4 35.3 42.6 49.7 51.6 48.8 46.5 45.1 "
    "43.2 42.3 42.0 42.3 43.5 47.2 49.3 50.1 47.6 44.1 40.6 36.3"
)
_DK2_WEEKEND = figures(
    "32.3 30.3 28.3 27.7 27.5 28.3 30.2 32.8 34.8 36.2 36.0 35.8 "
    "35.0 33.8 33.0 33.2 35.1 38.3 41.2 42.2 40.6 38.2 36.8 33.7"
)
# Departures from the hour's mean price at each score, with the long lower tail of windy nights.
_DK2_SPREAD = [-85, -52, -23, -6.5, 0.7, 7, 17.5, 36, 60]


def dk2_spot(year: Year) -> np.ndarray:
    noise = year.weather("dk2 spot", Swing(0.55, 0.86, 0.15), Swing(0.45, 0.99))
    level = year.through(_DK2_MONTHLY - _DK2_MONTHLY.mean())
    pattern = year.by_day_type(_DK2_WEEKDAY, _DK2_WEEKEND)
    return level + pattern + np.interp(noise, _SCORES, _DK2_SPREAD)


_UP, _DOWN, _BALANCED = range(3)
# From each state, the chances of up and of down regulation in the next hour. In the long run
# 26.9% of hours are up and 41.9% down.
_NEXT = {_UP: (0.75, 0.06), _DOWN: (0.04, 0.81), _BALANCED: (0.162, 0.203)}
# The distance from spot at each score, in a regulated hour.
_UP_PREMIUM = [0.6, 0.6, 0.7, 1.5, 5, 20, 95, 420, 542]
_DOWN_DISCOUNT = [0.6, 0.6, 0.8, 2.2, 6, 15, 33, 54, 60]


def _regulation(year: Year) -> np.ndarray:
    states = [_BALANCED]
    for draw in year.uniform("dk2 regulation").tolist():
        up, down = _NEXT[states[-1]]
        states.append(_UP if draw < up else _DOWN if draw < up + down else _BALANCED)
    return np.array(states[1:])


def _distance(year: Year, state: int, sizes: list[float]) -> np.ndarray:
    noise = year.weather(f"dk2 regulating price {state}", Swing(1, 0.75))
    return np.where(_regulation(year) == state, np.interp(noise, _SCORES, sizes), 0)


def dk2_up(year: Year) -> np.ndarray:
    return dk2_spot(year) + _distance(year, _UP, _UP_PREMIUM)


def dk2_down(year: Year) -> np.ndarray:
    return dk2_spot(year) - _distance(year, _DOWN, _DOWN_DISCOUNT)
