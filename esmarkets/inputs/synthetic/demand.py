"""Stand-ins for demand: of a country, of its heating and of one household."""

from dataclasses import dataclass

import numpy as np

from esmarkets.inputs.synthetic.year import SUMMER, WINTER, Swing, Year, figures


def _coldness(level: np.ndarray, monthly: np.ndarray) -> np.ndarray:
    """1 at the mean level of winter and 0 at that of summer."""
    winter, summer = monthly[WINTER].mean(), monthly[SUMMER].mean()
    return (level - summer) / (winter - summer)


@dataclass(frozen=True)
class NationalDemand:
    """Daily shapes and monthly factors, as multiples of the mean, and a persistent residual."""

    name: str
    mean: float
    monthly: str
    winter: tuple[str, str]  # weekday, weekend
    summer: tuple[str, str]
    residual: float
    swings: tuple[Swing, ...]

    def __call__(self, year: Year) -> np.ndarray:
        monthly = figures(self.monthly)
        cold = _coldness(year.through(monthly), monthly)
        winter = year.by_day_type(*map(figures, self.winter))
        summer = year.by_day_type(*map(figures, self.summer))
        noise = year.weather(self.name, *self.swings)
        pattern = summer + cold * (winter - summer)
        # Demand strays only so far from its pattern, and less where that is low.
        stray = np.interp(noise, [-4, -1.5, 0, 1.5, 4], [-2.9, -1.85, 0.05, 1.65, 2.4])
        return self.mean * (pattern + self.residual * stray * np.minimum(pattern, 1))


IRELAND = NationalDemand(
    "ireland demand",
    mean=3034,
    monthly="1.095 1.105 1.050 0.975 0.955 0.925 0.917 0.913 0.955 0.992 1.061 1.065",
    winter=(
        "0.96 0.89 0.84 0.81 0.80 0.81 0.88 1.05 1.15 1.19 1.22 1.23 "
        "1.24 1.23 1.22 1.23 1.29 1.39 1.41 1.36 1.28 1.20 1.10 1.06",
        "0.97 0.89 0.83 0.79 0.77 0.76 0.78 0.83 0.87 0.96 1.04 1.09 "
        "1.12 1.12 1.09 1.08 1.13 1.23 1.27 1.23 1.16 1.10 1.02 1.00",
    ),
    summer=(
        "0.78 0.72 0.68 0.67 0.66 0.67 0.73 0.87 1.01 1.08 1.10 1.11 "
        "1.13 1.11 1.10 1.09 1.10 1.13 1.11 1.05 1.01 0.99 0.96 0.88",
        "0.78 0.72 0.68 0.66 0.65 0.64 0.65 0.70 0.80 0.89 0.95 0.98 "
        "0.99 0.98 0.95 0.93 0.93 0.96 0.97 0.94 0.91 0.90 0.88 0.81",
    ),
    residual=0.043,
    swings=(Swing(0.37, 0.87), Swing(0.63, 0.992)),
)
BELGIUM = NationalDemand(
    "belgium demand",
    mean=9928,
    monthly="1.120 1.130 1.066 1.003 0.948 0.965 0.913 0.885 0.969 0.993 1.015 1.005",
    winter=(
        "1.03 0.98 0.94 0.92 0.92 0.96 1.07 1.15 1.19 1.20 1.20 1.21 "
        "1.19 1.19 1.18 1.17 1.18 1.23 1.25 1.21 1.15 1.09 1.11 1.10",
        "1.00 0.95 0.90 0.88 0.87 0.87 0.89 0.91 0.96 1.01 1.04 1.07 "
        "1.07 1.05 1.03 1.02 1.02 1.08 1.12 1.10 1.05 1.00 1.02 1.02",
    ),
    summer=(
        "0.84 0.81 0.78 0.77 0.78 0.80 0.87 0.95 1.02 1.06 1.08 1.10 "
        "1.08 1.07 1.06 1.05 1.04 1.04 1.02 0.98 0.95 0.94 0.96 0.92",
        "0.81 0.78 0.75 0.73 0.72 0.72 0.72 0.76 0.81 0.87 0.90 0.92 "
        "0.92 0.89 0.88 0.86 0.86 0.86 0.87 0.86 0.85 0.85 0.86 0.83",
    ),
    residual=0.049,
    swings=(Swing(0.3, 0.91), Swing(0.7, 0.99)),
)
BRITAIN = NationalDemand(
    "gb demand",
    mean=30356,
    monthly="1.220 1.155 1.056 0.937 0.908 0.869 0.864 0.861 0.922 0.961 1.112 1.145",
    winter=(
        "0.93 0.92 0.89 0.86 0.85 0.89 1.07 1.27 1.33 1.36 1.35 1.34 "
        "1.34 1.34 1.34 1.37 1.45 1.51 1.50 1.45 1.36 1.24 1.10 0.98",
        "0.95 0.92 0.88 0.84 0.81 0.81 0.87 0.94 1.04 1.14 1.18 1.20 "
        "1.21 1.20 1.20 1.23 1.32 1.39 1.38 1.31 1.23 1.13 1.03 0.94",
    ),
    summer=(
        "0.72 0.69 0.67 0.65 0.65 0.68 0.80 0.94 1.01 1.02 1.00 1.00 "
        "0.99 0.97 0.96 0.97 1.01 1.05 1.06 1.05 1.03 1.01 0.93 0.82",
        "0.71 0.67 0.64 0.62 0.61 0.61 0.64 0.70 0.76 0.80 0.81 0.81 "
        "0.80 0.77 0.76 0.76 0.80 0.86 0.89 0.90 0.90 0.90 0.85 0.76",
    ),
    residual=0.066,
    swings=(Swing(0.4, 0.945), Swing(0.6, 0.988)),
)

_HEAT_MEAN = 4144
_HEAT_MONTHLY = figures("1.456 1.528 1.372 1.142 1.010 0.690 0.575 0.573 0.741 0.876 0.992 1.083")
# Percent of the day's heat in homes with heat pumps, at about 3 and 15 degrees outdoors.
_COLD_DAY = figures(
    "2.4 2.6 2.9 3.2 3.6 4.4 5.4 5.9 5.6 5.0 4.4 4.1 "
    "4.0 3.9 4.0 4.3 4.7 5.0 5.0 4.9 4.7 4.2 3.2 2.5"
)
_MILD_DAY = figures(
    "2.8 3.6 4.6 5.4 5.8 6.3 6.2 5.6 4.7 3.9 3.4 3.3 "
    "3.6 3.6 3.8 4.2 4.6 4.6 4.1 3.7 3.5 3.3 2.8 2.5"
)


def heating(year: Year) -> np.ndarray:
    """The level of modelled Irish heat demand, with the daily shape of heat-pump homes."""
    weather = year.weather("ireland heating", Swing(0.6, 0.9, 0.85), Swing(0.4, 0.985))
    level = year.through(_HEAT_MONTHLY)
    level = np.maximum(level + 0.255 * np.sqrt(level) * weather, 0.2)
    cold = np.clip(_coldness(level, _HEAT_MONTHLY), 0, 1)
    cold_day, mild_day = ((day / day.mean())[year.hour] for day in (_COLD_DAY, _MILD_DAY))
    return _HEAT_MEAN * level * (mild_day + cold * (cold_day - mild_day))


@dataclass(frozen=True)
class Household:
    """A mean profile, so without noise: weekdays of winter and summer, blended by the season."""

    winter: str
    summer: str

    def __call__(self, year: Year) -> np.ndarray:
        monthly = figures(BRITAIN.monthly)
        cold = np.clip(_coldness(year.through(monthly), monthly), 0, 1)
        winter, summer = figures(self.winter)[year.hour], figures(self.summer)[year.hour]
        return summer + cold * (winter - summer)


STANDARD_HOME = Household(
    "0.31 0.24 0.21 0.21 0.21 0.23 0.35 0.57 0.59 0.51 0.48 0.47 "
    "0.49 0.46 0.45 0.50 0.71 0.91 0.92 0.86 0.79 0.74 0.63 0.45",
    "0.27 0.21 0.20 0.19 0.19 0.21 0.27 0.38 0.41 0.40 0.39 0.38 "
    "0.40 0.36 0.35 0.36 0.46 0.53 0.51 0.47 0.49 0.56 0.51 0.38",
)
NIGHT_STORAGE_HOME = Household(
    "1.60 2.48 2.38 2.04 1.71 1.50 1.46 1.17 0.68 0.53 0.47 0.47 "
    "0.51 0.47 0.47 0.53 0.74 0.97 1.02 0.95 0.89 0.84 0.77 0.71",
    "0.31 0.39 0.48 0.46 0.42 0.46 0.57 0.63 0.52 0.42 0.39 0.39 "
    "0.41 0.36 0.35 0.38 0.46 0.58 0.59 0.54 0.54 0.59 0.54 0.40",
)


def evening_storage_home(year: Year) -> np.ndarray:
    """The home with storage heating, on a night tariff that starts at 21:00, not at midnight."""
    standard = STANDARD_HOME(year)
    return standard + np.roll(NIGHT_STORAGE_HOME(year) - standard, -3)
