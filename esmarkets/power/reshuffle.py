"""Weather years drawn from a history, with its seasons kept (Mou 2020, section 2.5.2)."""

from typing import Literal

import numpy as np
import pandas as pd

_SHORTEST_MONTH = 28 * 24


def reshuffle(
    history: np.ndarray,
    start: pd.Timestamp,
    hours: int,
    by: Literal["days", "months"],
    rng: np.random.Generator,
) -> np.ndarray:
    """A new draw of the first `hours` of an hourly history that begins at `start`.

    Each day is replaced by a day of the same week in any year, or each month by a month of the
    same season, cut or continued from its beginning to fit. Times of day are kept.
    """
    clock = pd.date_range(start, periods=len(history), freq="h")
    if by == "days":
        piece, whole = clock.day_of_year, 24
        family, into = np.minimum((clock.day_of_year - 1) // 7, 51), clock.hour
    else:
        piece, whole = clock.month, _SHORTEST_MONTH
        family, into = clock.month % 12 // 3, (clock.day - 1) * 24 + clock.hour
    family, into = np.asarray(family), np.asarray(into)
    firsts = np.flatnonzero(np.diff(piece, prepend=-1))
    lengths = np.diff(firsts, append=len(history))
    usable = (into[firsts] == 0) & (lengths >= whole)
    drawn = history.copy()
    for first, length in zip(firsts[firsts < hours], lengths, strict=False):
        pool = np.flatnonzero(usable & (family[firsts] == family[first]))
        if len(pool):
            source, here = rng.choice(pool), slice(first, first + length)
            drawn[here] = history[firsts[source] + into[here] % (lengths[source] // 24 * 24)]
    return drawn[:hours]
