"""Outages as a list of events, and the capacity that they take in each step."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BeforeValidator

from esmarkets.inputs.quantities import Megawatts
from esmarkets.inputs.schema import Mistake, NonNegative, Schema
from esmarkets.inputs.window import in_zone
from esmarkets.system.calendar import Calendar


def _moment(given: Any) -> str:
    text = str(given).strip()
    try:
        # Only this order of year, month and day cannot be misread.
        if text[:4].isdecimal() and text[4:5] == "-":
            return pd.Timestamp(text).isoformat()
    except ValueError:
        pass
    raise ValueError(f"is {text!r}; write a time like 2019-03-29 17:00, or 2019-03-29T16:00Z")


Moment = Annotated[str, BeforeValidator(_moment)]


class OutageEvent(Schema):
    unit: str
    """A generator's name."""
    start: Moment
    """In the system's `timezone`, unless it states its own offset."""
    end: Moment
    """The first moment at which it no longer holds."""
    available: Megawatts[NonNegative] = 0
    """MW of the whole row that are left. Where events overlap, the lowest counts."""

    def seconds(self, zone: str) -> tuple[float, float]:
        """Its start and its end, since 1970."""
        start, end = (
            (moment if moment.tz else in_zone(moment, zone)).timestamp()
            for moment in map(pd.Timestamp, (self.start, self.end))
        )
        return start, end

    def check(self) -> Iterator[Mistake]:
        start, end = self.seconds("UTC")
        if end <= start:
            yield Mistake(("end",), f"is not after the start, {self.start}; correct one of them")


def lost_to(events: Sequence[OutageEvent], usual: np.ndarray, calendar: Calendar) -> np.ndarray:
    """The mean MW that one unit's events take in each step, of the MW that it would have had."""
    times = calendar.times()
    assert times is not None
    assert calendar.start is not None
    begins = times.values.astype("datetime64[s]").astype(float)
    starts, ends = np.array([event.seconds(str(calendar.start.tz)) for event in events]).T
    left = np.array([event.available for event in events])
    lost = np.zeros(usual.shape)
    for first, last in pairwise(np.unique([starts, ends])):
        if (holds := (starts <= first) & (last <= ends)).any():
            covered = np.minimum(last, begins + calendar.step) - np.maximum(first, begins)
            lost += covered.clip(min=0) / calendar.step * (usual - left[holds].min()).clip(min=0)
    return lost
