"""Days divided into numbered hours or periods, of any length."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from esmarkets.errors import InputError, WarningText, option
from esmarkets.inputs.series.layout import Kind, Layout
from esmarkets.inputs.series.stamps import DAY, HOUR, MINUTE
from esmarkets.inputs.table.columns import Columns, simplified

_LENGTHS = (60, 30, 15, 10, 5, 1)  # minutes
# The hour that clocks repeat is written 3A and 3B, 02X or 2*.
_NUMBERED = re.compile(r"[Hh]?(\d{1,8})(?:[.,]0+)?\s?[ABXabx*]?")
# Minutes, by what a heading calls its periods. The first that fits counts.
_NAMED_LENGTHS = {
    r"quarter-?h|^qh$|viertelst|kwartier|15-?min": 15,
    r"half-?h|halbst|30-?min|^settlementperiod$|^sp$": 30,
    r"hour|^h[er]?$|stunde|heure|uur|hora|^ora": 60,
}


@dataclass(frozen=True)
class Periods:
    columns: tuple[int, ...]
    start: np.ndarray  # seconds after midnight, if the day had no change of clocks
    first: int  # the number of a day's first period, 0 or 1
    length: int  # of what the first column counts
    zone: str | None  # that the heading implies


def stated_length(name: str) -> int | None:
    """The seconds in a period, where its simplified heading says so."""
    return next((m * MINUTE for words, m in _NAMED_LENGTHS.items() if re.search(words, name)), None)


def find_periods(
    layout: Layout, days: np.ndarray, taken: tuple[int, ...], resolution: int | None = None
) -> Periods | None:
    """The column that numbers each day's rows, with a second that may divide its hours.

    `taken` are the columns that hold something else. `resolution` is a period's length in seconds,
    if the config gives it.
    """
    data = layout.data
    if len(pd.unique(days)) == len(days):
        return None
    named = [c for c in layout.counters() if c not in taken and data.name(c) != "1"]
    numeric = [c for c in layout.of_kind(Kind.NUMBER) if c not in (*taken, *named)]
    found = [c for c in named if _counts(data, c, days)] or named[:1]
    found = found or next(([c] for c in numeric if _counts(data, c, days)), [])
    if not found:
        return None
    column, *others = sorted(found, key=lambda c: "h" not in simplified(data.name(c)))
    number, name = whole_numbers(data, column, 0, 1500), simplified(data.name(column))
    length, first = _length(name, number, days), min(number.min(), 1)
    is_divided = (
        length == HOUR and pd.MultiIndex.from_arrays([days, number]).duplicated().mean() > 0.3
    )
    if resolution and not is_divided:
        length = resolution
    if length == HOUR:
        number = _repeat_in_place(number, days)
    heading = data.name(column) if data.headings else f"in column {column + 1},"
    note = f"{heading} {first} is the {length // MINUTE} minutes from midnight"
    fills_a_day = (number.max() - first + 1) * length >= 23 * HOUR
    if not (resolution or fills_a_day or is_divided or stated_length(name) == length):
        remedy = f"give the length of a period, as in {option('resolution', '30min')}"
        data.notes.append(WarningText(f"{note}, but no day is complete to show that; {remedy}"))
    elif first:
        data.notes.append(note)
    start = (number - first) * length
    columns: tuple[int, ...] = (column,)
    if is_divided:
        minutes = layout.headed("minutes?")
        parts = minutes or others or [c for c in numeric if _counts(data, c, days * 100 + number)]
        if parts:
            start, columns = (
                start + _within_the_hour(data, parts[0], bool(minutes)),
                (column, parts[0]),
            )
    british = name in ("settlementperiod", "sp") and length == 30 * MINUTE
    return Periods(columns, start, first, length, "Europe/London" if british else None)


def _counts(data: Columns, column: int, groups: np.ndarray) -> bool:
    """Whether a column holds every whole number from 0 or 1, and runs through them in a group."""
    if not all(map(_NUMBERED.fullmatch, data.texts(column, 50))):
        return False
    number = _numbers(data.texts(column))
    distinct = np.unique(number)
    if not (distinct[0] in (0, 1) and len(distinct) == distinct[-1] - distinct[0] + 1 > 1):
        return False
    each = pd.Series(number).groupby(groups).nunique()
    return bool(len(distinct) <= 1500 and each.max() >= 0.9 * len(distinct))


def _length(name: str, number: np.ndarray, days: np.ndarray) -> int:
    count = int(number.max() - min(number.min(), 1)) + 1
    ends = pd.Series(number).groupby(days).max()
    if count < 23 and len(ends) > 1 and (ends == number.max()).all() and 24 % count == 0:
        return stated_length(name) or DAY // count
    longest = (stated_length(name) or HOUR) // MINUTE
    return MINUTE * next(m for m in _LENGTHS if (m <= longest and count * m <= 25 * 60) or m == 1)


def _repeat_in_place(number: np.ndarray, days: np.ndarray) -> np.ndarray:
    """An hour 25 that stands between two early hours is the first of them again."""
    number = number.copy()
    for row in np.flatnonzero(number[1:-1] == 25) + 1:
        before, after = sorted(number[[row - 1, row + 1]])
        if after == before + 1 < 5 and days[row - 1] == days[row + 1]:
            number[row] = before
    return number


def _within_the_hour(data: Columns, column: int, in_minutes: bool) -> np.ndarray:
    part = whole_numbers(data, column, 0, 60)
    if in_minutes:  # 15, 30, 45 and 60 are ends
        return (part - (part.min() if part.max() == 60 else 0)) * MINUTE
    first = min(part.min(), 1)
    return (part - first) * (HOUR // (part.max() - first + 1))


def _numbers(texts: list[str]) -> np.ndarray:
    codes, distinct = pd.factorize(np.array(texts, dtype=object))
    return np.array([int(m[1]) if (m := _NUMBERED.fullmatch(t)) else -1 for t in distinct])[codes]


def whole_numbers(data: Columns, column: int, least: int, most: int) -> np.ndarray:
    texts = data.texts(column)
    values = _numbers(texts)
    if (wrong := (values < least) | (values > most)).any():
        position = int(wrong.argmax())
        raise InputError(
            f"{data.place(position, column)}: is {texts[position]!r}; "
            f"must be a whole number from {least} to {most}"
        )
    return values
