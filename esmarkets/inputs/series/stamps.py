"""Dates and times as files write them. Each distinct date and clock time is parsed once."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from operator import itemgetter

import numpy as np
import pandas as pd

from esmarkets.errors import InputError
from esmarkets.inputs.series.zones import ABBREVIATIONS, REGION, SHORT, stated_zone

MINUTE, HOUR, DAY = 60, 3600, 86400
Place = Callable[[int], str]

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_OTHER_MONTHS = {"mär": 3, "mrz": 3, "mrt": 3, "mai": 5, "mei": 5, "maj": 5, "okt": 10, "dez": 12}
_MONTH_NUMBERS = {name: number for number, name in enumerate(_MONTHS, 1)} | _OTHER_MONTHS

_ZEROED = str.maketrans("123456789", "0" * 9)
_WORD = r"[^\W\d_]{3,9}\.?"
_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[-/ ]?{_WORD},?[-/ ]?(?:\d{{4}}|\d\d)"
    rf"|{_WORD} \d\d?(?:st|nd|rd|th)?,? \d{{4}}|\d{{4}}[-/ ]{_WORD}[-/ ]\d\d?"
)
_CLOCK = r"\d\d?[AB]?[:.h]\d\d(?:[:.]\d\d(?:[.,]\d+)?)?(?:\s?[ap]\.?m\.?)?|\d\d?\s?[ap]\.?m\.?"
_ZONE = rf"Z|(?:UTC|GMT)? ?[-+]\d\d?(?::?\d\d)?|{REGION}|(?:{SHORT})(?:/(?:{SHORT}))?|[ECMP]PT"
# Of an interval, as ENTSO-E writes them, only the start is kept.
_STAMP = re.compile(
    rf"'?(?:{_WORD},?\s+)??({_DATE})(?:(?:T|,?\s+|[_:])({_CLOCK}|\d\d)\s*[(\[]?({_ZONE})?[)\]]?)?"
    rf"(?:\s?(?:DST|\*|\[{REGION}\]))?"
    r"(?:\s+(?:[-–]|to)\s+(\d).*)?",
    re.IGNORECASE,
)
_TIME_OF_DAY = re.compile(
    r"(\d\d?[AB]?:\d\d(?::\d\d)?(?:\s?[ap]\.?m\.?)?|\d\d?\s?[ap]\.?m\.?|\d\d(?=[AB]?\s*[-–]))"
    r"(?:[AB]?\s*[-–]\s*(\d\d?(?::\d\d){0,2}(?:\s?[ap]m)?))?(?:\s?(?:DST|[*X]))?",
    re.IGNORECASE,
)


def is_stamp(text: str) -> bool:
    return bool(_STAMP.fullmatch(text))


def is_zone(text: str) -> bool:
    return bool(re.fullmatch(_ZONE, text))


def has_clock(text: str) -> bool:
    return bool((match := _STAMP.fullmatch(text)) and match[2])


def has_offset(text: str) -> bool:
    return bool((match := _STAMP.fullmatch(text)) and match[3])


def is_interval(text: str) -> bool:
    if match := _STAMP.fullmatch(text):
        return bool(match[4])
    return bool((match := _TIME_OF_DAY.fullmatch(text)) and match[2])


def is_time_of_day(text: str) -> bool:
    return bool(_TIME_OF_DAY.fullmatch(text))


@dataclass(frozen=True)
class Stamps:
    """What the clock showed, in seconds: since 1970 for `days`, since midnight for `clock`."""

    days: np.ndarray
    clock: np.ndarray
    offsets: np.ndarray  # seconds ahead of UTC; NaN where a row states none
    zone: str | None = None  # where every row names the same one


def parse_stamps(
    texts: list[str], dayfirst: bool | None, place: Place, beside: list[str] | None = None
) -> Stamps:
    """`beside` is a column with each row's zone."""
    dates, clocks, zones = _split(texts, place)
    if beside is not None:
        zones = np.where(zones == "", np.array(beside, dtype=object), zones)
    if dayfirst is None:
        dayfirst = _is_day_first(dates, place)
    days = _each(dates, lambda text: _day(text, dayfirst), place)
    clock = _each(clocks, _seconds, place)
    named = {zone.upper() for zone in set(zones)}
    if len(named) > 3 and all(zone.startswith("-") for zone in named):
        return Stamps(days, clock, np.full(len(days), np.nan))  # 10:00-11:00 is an interval
    only = named.pop() if len(named) == 1 else ""
    if only in ("CET", "MEZ", "EET", "WET") or _is_whole_zone(only):
        return Stamps(days, clock, np.full(len(days), np.nan), stated_zone(only))
    return Stamps(days, clock, _each(zones, _offset, place))


def _is_whole_zone(text: str) -> bool:
    """A name that covers summer and winter, unlike an offset."""
    return "/" in text or text.endswith("PT")


def _split(texts: list[str], place: Place) -> np.ndarray:
    """Dates, clock times and zones. Stamps that differ only in digits are cut alike."""
    shapes = "\0".join(texts).translate(_ZEROED).split("\0")
    codes, distinct = pd.factorize(np.array(shapes, dtype=object))
    parts = np.full((3, len(texts)), "", dtype=object)
    whole = np.array(texts, dtype=object)
    for code, shape in enumerate(distinct):
        rows = np.flatnonzero(codes == code)
        if not (match := _STAMP.fullmatch(shape)):
            found = f"{whole[rows[0]]!r} is not a date and time" if shape else "has no time"
            raise InputError(f"{place(rows[0])}: {found}; write it like 2015-03-29 17:00")
        for group, part in enumerate(parts, 1):
            if match[group]:
                part[rows] = list(map(itemgetter(slice(*match.span(group))), whole[rows]))
    return parts


def parse_times_of_day(texts: list[str], place: Place) -> np.ndarray:
    def seconds(text: str) -> float:
        if not (match := _TIME_OF_DAY.fullmatch(text)):
            raise ValueError("is not a time of day; write it like 17:00")
        return _seconds(match[1])

    return _each(np.array(texts, dtype=object), seconds, place)


def _each(texts: np.ndarray, parse: Callable[[str], float], place: Place) -> np.ndarray:
    codes, distinct = pd.factorize(texts)
    values = []
    for code, text in enumerate(distinct):
        try:
            values.append(parse(text))
        except ValueError as error:
            raise InputError(f"{place(int(np.argmax(codes == code)))}: {text!r} {error}") from None
    return np.array(values)[codes]


def _is_day_first(dates: np.ndarray, place: Place) -> bool:
    """The order that the first date with a day past 12 proves."""
    doubtful = None
    for text in pd.unique(dates):
        if match := re.fullmatch(r"(\d\d?)[-/.](\d\d?)[-/.]\d+", text):
            first, second = int(match[1]), int(match[2])
            if max(first, second) > 12:
                return first > 12
            doubtful = doubtful or (text if first != second else None)
    if doubtful:
        raise InputError(
            f"{place(int(np.argmax(dates == doubtful)))}: {doubtful} may have the day or the month "
            "first; set `dayfirst: true` (--dayfirst) or `dayfirst: false` (--monthfirst)"
        )
    return True


def _day(text: str, dayfirst: bool) -> int:
    parts = re.findall(r"\d+|[^\W\d]{3,}", text.casefold())
    remedy = "correct it"
    if len(parts[0]) == 4 and parts[0].isdigit():
        year, month, day = parts
    elif parts[0].isalpha() or parts[1].isalpha():
        day, month, year = parts if parts[1].isalpha() else (parts[1], parts[0], parts[2])
    else:
        day, month, year = parts if dayfirst else (parts[1], parts[0], parts[2])
        remedy = f"the {'day' if dayfirst else 'month'} is read first, so correct it or set " + (
            "`dayfirst: false` (--monthfirst)" if dayfirst else "`dayfirst: true` (--dayfirst)"
        )
    full_year = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900)
    number = int(month) if month.isdigit() else _MONTH_NUMBERS.get(month[:3], 0)
    try:
        if 1900 <= full_year <= 2200:
            return (date(full_year, number, int(day)) - date(1970, 1, 1)).days * DAY
    except ValueError:
        pass
    raise ValueError(f"is not a date from 1900 to 2200; {remedy}")


def _seconds(text: str) -> int:
    hour, minute, second, fraction = [*re.findall(r"\d+", text), "0", "0", "0", "0"][:4]
    hours, half = int(hour), re.search(r"[ap](?=\.?m)", text.lower())
    if half and hours <= 12:
        hours = hours % 12 + 12 * (half[0] == "p")
    seconds = hours * HOUR + int(minute) * MINUTE + float(f"{second}.{fraction}")
    if seconds > DAY or int(minute) > 59 or int(second) > 59:
        raise ValueError("is not a time of day; write it like 17:00")
    # Times that a spreadsheet has added up drift to 16:59:59.
    nearest = round(seconds / MINUTE) * MINUTE
    return nearest if abs(seconds - nearest) <= 1 else round(seconds)


def _offset(text: str) -> float:
    if _is_whole_zone(text.upper()):
        raise ValueError("is not the zone of all rows; give each its offset, or all one zone")
    if match := re.search(r"([-+])(\d\d?):?(\d\d)?$", text):
        seconds = int(match[2]) * HOUR + int(match[3] or 0) * MINUTE
        if seconds > 14 * HOUR:
            raise ValueError("is not an offset from UTC; write an interval with spaces round its -")
        return seconds if match[1] == "+" else -seconds
    return ABBREVIATIONS.get(text.upper(), (0,))[0] * HOUR if text else np.nan
