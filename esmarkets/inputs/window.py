"""Time zones and the `start` and `end` of a series, as a config gives them."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from functools import cache
from typing import Annotated, Any
from zoneinfo import available_timezones

import pandas as pd
from pydantic import AfterValidator, BeforeValidator

from esmarkets.inputs.schema import Mistake, Number, Schema

FIRST_YEAR, LAST_YEAR = 1950, 2100


@cache
def _zones() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones()}


def known_zone(name: str) -> str:
    """A zone's proper name. A fixed offset is written as in UTC+01:00."""
    text = name.strip().casefold()
    if text in ("utc", "gmt", "z"):
        return "UTC"
    if fixed := re.fullmatch(r"(?:utc|gmt)? ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", text):
        return f"UTC{fixed[1]}{int(fixed[2]):02}:{fixed[3] or '00'}"
    if (text := text.removesuffix("/cest")) in _zones():
        return _zones()[text]
    cities = sorted(zone for key, zone in _zones().items() if key.endswith(f"/{text}"))
    close = cities or [_zones()[key] for key in get_close_matches(text, _zones(), 1)]
    remedy = f"did you mean {close[0]!r}?" if close else "write one like Europe/Dublin or UTC"
    raise ValueError(f"{name!r} is not a time zone; {remedy}")


def _period(given: Any) -> str:
    text = str(given).strip()
    if re.fullmatch(r"\d{4}(-\d\d(-\d\d([ T]\d\d:\d\d(:00)?)?)?)?", text):
        try:
            if FIRST_YEAR <= pd.Period(text).year <= LAST_YEAR:
                return text
        except ValueError:
            pass
    raise ValueError(
        f"is {given!r}; write a year, month, day or time from {FIRST_YEAR} to {LAST_YEAR}, "
        "as in 2015, 2015-03, 2015-03-29 or 2015-03-29 17:00"
    )


Zone = Annotated[str, AfterValidator(known_zone)]
Period = Annotated[str, BeforeValidator(_period, json_schema_input_type=str | int)]


class Window(Schema):
    """The part of a series to use, and its scale."""

    start: Period | None = None
    """First year, month, day or hour, in the series' time zone."""
    end: Period | None = None
    """Last year, month, day or hour, which is included."""
    scale: Number = 1
    """Factor on every value."""

    def check(self) -> Iterator[Mistake]:
        if self.start and self.end and pd.Period(self.end).end_time < pd.Timestamp(self.start):
            yield Mistake(("end",), f"is before the start, {self.start}; swap them")

    def bounds(self, zone: str) -> tuple[pd.Timestamp | None, pd.Timestamp | None]:
        """The first moment of the window and the first after it."""
        first = after = None
        if self.start:
            first = in_zone(pd.Period(self.start).start_time.floor("h"), zone)
        if self.end:
            last_hour = pd.Period(self.end).end_time.floor("h")
            after = in_zone(last_hour + pd.Timedelta(hours=1), zone)
        return first, after


def in_zone(clock: Any, zone: str) -> Any:
    """The first moment at which a zone's clocks show, or have passed, a time or several."""
    summer, winter = (
        clock.tz_localize(zone, ambiguous=dst, nonexistent="shift_forward") for dst in (True, False)
    )
    # Ireland's summer time is its standard time, so the flag alone does not tell which is first.
    if isinstance(clock, pd.Timestamp):
        return min(summer, winter)
    return summer.where(summer <= winter, winter)
