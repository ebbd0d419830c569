"""A series moved to another year, so that one year's weather can fill another year's horizon."""

from calendar import isleap

import numpy as np
import pandas as pd

from esmarkets.errors import InputError
from esmarkets.inputs.series.clock_changes import local_clock
from esmarkets.inputs.series.stamps import DAY
from esmarkets.inputs.window import in_zone


def new_year(year: int, seconds: int, zone: str) -> int:
    """When a series without dates begins, in seconds since 1970, if it is to stand for `year`.

    If it is one year long, it begins in a year of its own length, from which it can be moved.
    """
    if seconds in (365 * DAY, 366 * DAY):
        year = next(y for y in range(year, 0, -1) if isleap(y) == (seconds == 366 * DAY))
    return int(in_zone(pd.Timestamp(year, 1, 1), zone).timestamp())


def moved_to_year(
    year: int, moments: np.ndarray, step: int, zone: str
) -> tuple[np.ndarray, np.ndarray]:
    """The moments of a regular series in another year, and for each the position of its value.

    A value keeps its date and its time in UTC, because the sun ignores summer time. If only the
    new year has a 29 February, 28 February is used twice. If only the old year has one, it is
    left out.
    """
    offset = local_clock(moments[:1], zone)[0] - moments[0]
    first, last = moments[[0, -1]] + offset
    # A year that is given in another zone may begin in the last hours of the year before.
    own_year = pd.Timestamp(first + min(DAY, (last - first) // 2), unit="s").year
    years = year - own_year
    begin, end = _years_later(np.array([first, last]), years)
    clock = np.arange(begin - DAY, end + DAY + step, step)
    positions = (_years_later(clock, -years) - first) // step
    found = np.flatnonzero((positions >= 0) & (positions < len(moments)))
    # A series that begins or ends within 28 February cannot fill both of its copies.
    kept = max(np.split(found, np.flatnonzero(np.diff(found) > 1) + 1), key=len)
    if not len(kept):
        raise InputError(f"holds only 29 February, which {year} lacks; choose other days")
    return clock[kept] - offset, positions[kept]


def what_moved(year: int, positions: np.ndarray) -> str:
    """A note on what `moved_to_year` did."""
    jumps = np.diff(positions)
    note = f"is moved to {year} by date, whatever the day of the week"
    if (jumps < 1).any():
        note += "; 28 February is used again for 29 February"
    if (jumps > 1).any():
        note += "; its 29 February is left out"
    return note


def _years_later(clock: np.ndarray, years: int) -> np.ndarray:
    times = pd.DatetimeIndex(clock.astype("datetime64[s]")) + pd.DateOffset(years=years)
    return times.as_unit("s").asi8
