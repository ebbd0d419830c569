"""From what local clocks showed to UTC, through the hours that they skip and repeat."""

import numpy as np
import pandas as pd

from esmarkets.errors import WarningText
from esmarkets.inputs.series.stamps import DAY

_IN_NO_ORDER = WarningText(
    "the rows are in no order, so of the hour that clocks repeat the upper row is taken first; "
    "if that is wrong, sort the rows by time"
)


def both_readings(shown: np.ndarray, zone: str) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last moment at which clocks showed each time; NaN if they never did."""
    clock = pd.DatetimeIndex(shown.astype("datetime64[s]"))
    moments = []
    for summer in (True, False):
        local = clock.tz_localize(zone, ambiguous=np.full(len(clock), summer), nonexistent="NaT")
        moments.append(np.where(local.isna(), np.nan, local.as_unit("s").asi8))
    return np.minimum(*moments), np.maximum(*moments)


def to_utc(shown: np.ndarray, values: np.ndarray, zone: str, notes: list[str]) -> np.ndarray:
    """Seconds since 1970. A time that occurs twice is told apart by the order of its rows."""
    moments, later = both_readings(shown, zone)
    twice = np.flatnonzero(moments < later)
    for time in np.unique(shown[twice]):
        rows = twice[shown[twice] == time]
        if len(rows) == 1:
            continue
        direction = _direction(shown, time)
        rows = rows[:: direction or 1]
        first = values[rows[0]]
        differing = (values[rows] != first) & ~(np.isnan(values[rows]) & np.isnan(first))
        second = rows[differing] if differing.any() else rows[1:]
        moments[second] = later[second]
        if differing.any() and not direction:
            notes.append(_IN_NO_ORDER)
    return moments


def _direction(shown: np.ndarray, time: int) -> int:
    """1 if the rows around a time run forwards, -1 if backwards, and 0 if neither."""
    steps = np.sign(np.diff(shown[np.abs(shown - time) < DAY]))
    forwards, backwards = (steps > 0).sum(), (steps < 0).sum()
    return 1 if forwards >= 2 * backwards else -1 if backwards >= 2 * forwards else 0


def local_clock(moments: np.ndarray, zone: str) -> np.ndarray:
    """What clocks showed at each moment, in seconds since 1970."""
    return as_times(moments).tz_convert(zone).tz_localize(None).as_unit("s").asi8


def as_times(moments: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(moments.astype("datetime64[s]"), tz="UTC").as_unit("us")
