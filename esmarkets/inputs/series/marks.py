"""Whether a file's times mark the starts or the ends of their intervals."""

import re
from typing import Literal

import numpy as np
import pandas as pd

from esmarkets.errors import InputError, WarningText, option
from esmarkets.inputs.series.stamps import DAY, HOUR
from esmarkets.inputs.table.columns import Columns, simplified

Marks = Literal["start", "end"]
# So many longer steps in a row are a change of resolution; fewer are gaps.
RESOLUTION_RUN = 23

_PART = "(?:interval|hour|hr|period|time|date)"
_ENDING = re.compile(
    rf"(?<![a-z])(end|ending|ended|ende|bis|until|he)(?![a-z])|{_PART}end|(?<![a-z])end{_PART}"
    rf"|{_PART}[ _]to\b|^to\b",
    re.IGNORECASE,
)
_BEGINNING = re.compile(r"start|begin|(?<![a-z])(from|von|hb)(?![a-z])", re.IGNORECASE)
_TITLED = re.compile(rf"{_PART}[- ]ending|end of (the|each) {_PART}", re.IGNORECASE)


def is_ending(heading: str) -> bool:
    return bool(_ENDING.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)))


def are_ends(
    data: Columns, column: int, shown: np.ndarray, titles: str, given: Marks | None
) -> bool:
    """`shown` is in seconds, with 24:00 as written. Where it only suggests ends, this asks."""
    heading = data.heading(column)
    if given is not None:
        if given == "start" and is_ending(heading):
            read = f"times are read as starts, as `marks` says, though headed {heading!r}"
            remedy = "if they are ends, remove `marks`; if not, change the heading"
            data.notes.append(WarningText(f"{read}; {remedy}"))
        return given == "end"
    if _BEGINNING.search(heading):
        return False
    if is_ending(heading) or _TITLED.search(titles):
        data.notes.append("times mark the ends of their intervals")
        return True
    if simplified(heading) == "settlementdate":
        raise which_marks(data.place(0, column), "operators give this heading to ends of intervals")
    step = leads(shown).min()
    whole_days = shown.min() % DAY == step and shown.max() % DAY == 0
    if whole_days and step <= HOUR * 4 and shown.max() - shown.min() + step >= 23 * HOUR:
        place = data.place(int(shown.argmin()), column)
        raise which_marks(place, "its times begin one step after midnight, and end at midnight")
    return False


def which_marks(place: str, sign: str) -> InputError:
    return InputError(
        f"{place}: {sign}, so they may mark the ends of intervals; set {option('marks', 'end')} "
        f"if they do, or else {option('marks', 'start')}"
    )


def leads(shown: np.ndarray) -> np.ndarray:
    """The length of the interval that ends at each time. The file's step may change along it."""
    distinct, position = np.unique(shown, return_inverse=True)
    if len(distinct) < 2:
        return np.full(len(shown), HOUR)
    gaps = np.diff(distinct)
    steps = pd.Series(np.where(are_steps(gaps, gaps.min()), gaps, np.nan)).bfill().ffill()
    lengths = np.minimum(steps.to_numpy(np.int64), gaps)
    return np.append(lengths[0], lengths)[position]


def are_steps(gaps: np.ndarray, finest: int) -> np.ndarray:
    """Which differences between times are the file's step, rather than missing rows."""
    runs = np.cumsum(np.diff(gaps, prepend=0) != 0)
    return (gaps == finest) | ((np.bincount(runs)[runs] >= RESOLUTION_RUN) & (gaps <= HOUR))
