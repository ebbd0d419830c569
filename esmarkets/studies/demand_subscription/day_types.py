"""From hourly series to representative days, and their high and low outcomes (section 3.5.1)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from esmarkets.inputs.series import Series

HOURS = 24
_MONTH_LENGTHS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_WEEK = {"weekday": range(5), "weekend": range(5, 7)}


@dataclass(frozen=True)
class DayType:
    name: str
    season: str
    months: Sequence[int]
    weekdays: range = range(7)

    @property
    def days_a_year(self) -> float:
        return float(_MONTH_LENGTHS[np.array(self.months) - 1].sum() * len(self.weekdays) / 7)

    @property
    def whole_season(self) -> "DayType":
        return DayType(self.season, self.season, self.months)


def day_types(seasons: Mapping[str, Sequence[int]], weekends: bool) -> list[DayType]:
    if not weekends:
        return [DayType(season, season, months) for season, months in seasons.items()]
    return [
        DayType(f"{season} {part}", season, months, weekdays)
        for season, months in seasons.items()
        for part, weekdays in _WEEK.items()
    ]


def sample_days(series: Series, day: DayType, stages: int) -> np.ndarray:
    """The mean in each stage of each whole day of this type. Undated values fit every type."""
    times = series.local_times
    if times is None:
        if len(series) in (1, stages):
            return series.repeated(stages)[None]
        return series.values.reshape(-1, stages, HOURS // stages).mean(axis=2)
    wanted = np.isin(times.month, day.months) & np.isin(times.day_of_week, day.weekdays)
    hour = times[wanted].tz_localize(None).to_numpy().astype("datetime64[h]").astype(int)
    dates, date = np.unique(hour // HOURS, return_inverse=True)
    cell, size = date * stages + hour % HOURS // (HOURS // stages), len(dates) * stages
    totals = np.bincount(cell, series.values[wanted], size).reshape(-1, stages)
    counts = np.bincount(cell, minlength=size).reshape(-1, stages)
    whole = counts.all(axis=1)
    return totals[whole] / counts[whole]


def low_and_high(actual: np.ndarray, forecast: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Figure 3.9: output and its chance over (stage, outcome), from days by stage.

    Each outcome is the mean forecast plus the mean error on that side, so the mean is kept.
    """
    error = actual - forecast
    sides = np.stack([error <= 1e-12, error > 1e-12], axis=-1)
    counts = sides.sum(axis=0)
    shift = (error[..., None] * sides).sum(axis=0) / np.maximum(counts, 1)
    return np.maximum(forecast.mean(axis=0)[:, None] + shift, 0), counts / len(actual)
