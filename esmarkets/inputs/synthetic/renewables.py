"""Stand-ins for wind and solar output, per unit of capacity."""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from esmarkets.inputs.synthetic.year import Swing, Year, figures, standardised

_SCORES = np.linspace(-3, 3, 13)


@dataclass(frozen=True)
class Wind:
    """A normal process with seasons, mapped onto the distribution of measured output."""

    region: str  # sites in one region share most of their weather
    monthly: str
    quantiles: str  # at normal scores of -3, -2.5, ..., 3
    swings: tuple[Swing, ...]
    own_weather: tuple[Swing, ...] = ()
    afternoon: float = 0.0  # the rise at 15:00, in standard deviations

    def __call__(self, year: Year) -> np.ndarray:
        weather = year.weather(f"{self.region} wind", *self.swings)
        if own := sum(swing.share for swing in self.own_weather):
            local = year.weather(f"{self.region} local wind", *self.own_weather)
            weather = sqrt(1 - own) * weather + sqrt(own) * local
        # One year's months are weather as much as climate, so each is averaged with its neighbours.
        monthly = figures(self.monthly)
        climate = (np.roll(monthly, 1) + monthly + np.roll(monthly, -1)) / 3
        season = 0.3 * standardised(year.through(climate))
        daily = self.afternoon * (np.abs((year.hour - 15) % 24 - 12) / 6 - 1)
        score = standardised(0.95 * weather + season + daily)
        return np.interp(score, _SCORES, figures(self.quantiles))


IRELAND = Wind(
    "ireland",
    monthly="0.48 0.33 0.36 0.23 0.34 0.23 0.28 0.21 0.22 0.22 0.45 0.53",
    quantiles="0.001 0.003 0.009 0.024 0.064 0.143 0.281 0.46 0.616 0.72 0.781 0.818 0.88",
    swings=(Swing(0.62, 0.88, 0.85), Swing(0.38, 0.993)),
    afternoon=0.13,
)
_BELGIAN_WEATHER = (Swing(0.55, 0.93, 0.62), Swing(0.45, 0.993))
BELGIUM = Wind(
    "belgium",
    monthly="0.36 0.26 0.27 0.18 0.21 0.16 0.19 0.13 0.19 0.10 0.36 0.41",
    quantiles="0.001 0.003 0.006 0.015 0.035 0.081 0.161 0.297 0.469 0.672 0.791 0.848 0.91",
    swings=_BELGIAN_WEATHER,
)
OFFSHORE = Wind(
    "belgium",
    monthly="0.53 0.41 0.44 0.28 0.37 0.33 0.38 0.26 0.36 0.24 0.65 0.70",
    quantiles="0 0 0.003 0.008 0.046 0.149 0.337 0.632 0.875 0.913 0.93 0.94 0.97",
    swings=_BELGIAN_WEATHER,
    own_weather=(Swing(0.27, 0.87, 0.45), Swing(0.12, 0.992)),
)

_SUN_MONTHLY = figures("0.030 0.066 0.107 0.185 0.188 0.216 0.177 0.172 0.124 0.074 0.043 0.030")
_SUN_WINTER = figures(
    "0.00 0.00 0.00 0.00 0.00 0.00 0.00 0.00 0.00 0.04 0.10 0.16 "
    "0.20 0.19 0.15 0.09 0.04 0.01 0.00 0.00 0.00 0.00 0.00 0.00"
)
_SUN_SUMMER = figures(
    "0.00 0.00 0.00 0.00 0.00 0.00 0.02 0.07 0.18 0.29 0.39 0.47 "
    "0.52 0.53 0.52 0.47 0.40 0.31 0.21 0.11 0.04 0.00 0.00 0.00"
)
_SUN_MOST = 0.79
# The length of the day in each month, from 0 in winter to 1 in summer.
_LONG_DAYS = figures("0 0.15 0.45 0.75 0.95 1 1 0.85 0.58 0.28 0.05 0")


def solar(year: Year) -> np.ndarray:
    """Belgian solar output: the mean day of the season, dimmed or brightened by cloud."""
    hour = (year.times.tz_convert("UTC").hour.to_numpy() + 1) % 24  # the sun keeps winter time
    winter = (_SUN_WINTER / _SUN_WINTER.mean())[hour]
    summer = (np.roll(_SUN_SUMMER, -1) / _SUN_SUMMER.mean())[hour]
    long_days = np.clip(year.through(_LONG_DAYS), 0, 1)
    mean_day = year.through(_SUN_MONTHLY) * (winter + long_days * (summer - winter))
    sky = year.weather("belgium cloud", Swing(0.8, 0.89, 0.4), Swing(0.2, 0.985))
    dull_season = np.interp(sky, [-2, -1, 0, 1, 2], [0.15, 0.35, 0.85, 1.7, 2.4])
    bright_season = np.interp(sky, [-2, -1, 0, 1, 2], [0.25, 0.6, 1.05, 1.36, 1.5])
    clearness = dull_season + long_days * (bright_season - dull_season)
    return np.minimum(mean_day * clearness, _SUN_MOST)
