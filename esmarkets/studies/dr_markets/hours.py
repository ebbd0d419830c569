"""Hourly series: set side by side on the calendar of the demand, and levelled day by day."""

import numpy as np

from esmarkets.inputs.series import Series

DAY = 24
YEAR = 365 * DAY
MAX_DAYS, MAX_PLANT_HOURS = 731, 500_000
_HALVINGS = 60


def alongside(series: Series, demand: Series, hours: int) -> np.ndarray:
    """The values for the first hours of `demand`, or a ValueError with the remedy.

    A dated series is entered at the demand's first date and hour, so that seasons agree.
    Where it ends too soon, its last year repeats; the demand itself must be long enough.
    """
    if series.times is None and len(series) in (1, DAY):
        first_hour = 0 if demand.local_times is None else demand.local_times[0].hour
        return series.repeated(first_hour + hours)[first_hour:]
    first = _matching_hour(series, demand)
    if (left := len(series) - first) >= hours:
        return series.values[first : first + hours]
    if series is not demand and len(series) >= YEAR:
        year_before = np.resize(series.values[-YEAR:], hours - left)
        return np.concatenate([series.values[first:], year_before])
    remedy = f"lower days to {left // DAY}, or give more" if left >= DAY else "give more"
    raise ValueError(f"has {left} hours, and {hours // DAY} days need {hours}; {remedy}")


def _matching_hour(series: Series, demand: Series) -> int:
    if series.local_times is None or demand.local_times is None:
        return 0
    times, start = series.local_times, demand.local_times[0]
    if times[0] <= start <= times[-1]:
        return int(times.searchsorted(start))
    day = 28 if (start.month, start.day) == (2, 29) else start.day
    same = (times.month == start.month) & (times.day == day) & (times.hour >= start.hour)
    if not same.any():
        raise ValueError(
            f"runs from {times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d}, and demand starts on "
            f"{start:%d %B}; give a series that covers that date, in any year"
        )
    return int(np.argmax(same))


def levelling_shift(load: np.ndarray, reference: np.ndarray, appliances: float) -> np.ndarray:
    """The shift to the flattest load that (3e) to (3g) allow: each day is drawn to one level."""
    days, reference = load.reshape(-1, DAY), reference.reshape(-1, DAY)
    low, high = days.min(axis=1, keepdims=True), days.max(axis=1, keepdims=True)
    for _ in range(_HALVINGS):
        level = (low + high) / 2
        shift = np.clip(level - days, -reference, appliances - reference)
        too_high = shift.sum(axis=1, keepdims=True) > 0
        low, high = np.where(too_high, low, level), np.where(too_high, level, high)
    return shift.ravel()
