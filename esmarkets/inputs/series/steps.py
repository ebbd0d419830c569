"""Lengths of time as a config writes them: `15min`, `1h`, `1d`."""

import re
from typing import Annotated

from pydantic import AfterValidator

from esmarkets.errors import InputError
from esmarkets.inputs.series.stamps import DAY, HOUR, MINUTE

_UNITS = {"min": MINUTE, "m": MINUTE, "h": HOUR, "d": DAY}
_REMEDY = "write a step that divides a day, like 15min, 1h or 1d"


def parse_step(text: str) -> int:
    """The seconds in a step such as `15min`."""
    match = re.fullmatch(r"(\d{0,4}) ?(min|m|h|d)", text.strip().lower())
    seconds = int(match[1] or 1) * _UNITS[match[2]] if match else 0
    if not seconds or DAY % seconds or (seconds % HOUR and HOUR % seconds):
        raise InputError(f"--step {text}: {_REMEDY}")
    return seconds


def step_text(seconds: int) -> str:
    """The reverse of `parse_step`."""
    return f"{seconds // MINUTE}min" if seconds % HOUR else f"{seconds // HOUR}h"


def _checked(text: str) -> str:
    try:
        parse_step(text)
    except InputError:
        raise ValueError(f"is {text!r}; {_REMEDY}") from None
    return text


Step = Annotated[str, AfterValidator(_checked)]
