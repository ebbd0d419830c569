"""The time of each row, from whichever columns a file uses to give it."""

import re
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from esmarkets.errors import InputError
from esmarkets.inputs.series import stamps
from esmarkets.inputs.series.layout import Kind, Layout
from esmarkets.inputs.series.stamps import ABBREVIATIONS, DAY, HOUR, MINUTE, Stamps
from esmarkets.inputs.table.columns import Columns, simplified
from esmarkets.inputs.window import known_zone

_ZONE_NAME = re.compile(
    r"(?:UTC|GMT) ?[-+]\d\d?(?::?\d\d)?|(?:Europe|America|Asia|Africa|Australia)/\w+|GMT/BST"
    rf"|(?<![a-z])(?!(?-i:[Ww]es?t))(?:{'|'.join(ABBREVIATIONS)})(?![a-z])"
    r"|(?<=hour|time|date)utc|utc(?=hour|time|date)",
    re.IGNORECASE,
)
_ZONE_IN_TITLE = re.compile(r"(?:time ?zone|\btime(?:stamp)?s\b|\bhours\b)(\D{0,30}.{0,20})", re.I)
_TIME_HEADING = r".*(date|timestamp|time|utc|epoch)(\(.*\))?|datum|day|mtu.*"
_ENDING = re.compile(r"(?<![a-z])(end|ending)(?![a-z])", re.IGNORECASE)
_EXCEL_EPOCH = -25569 * DAY


@dataclass(frozen=True)
class TimeAxis:
    """Without `stamps` a file has no dates, and `elapsed` counts from its first hour."""

    columns: tuple[int, ...]
    stamps: Stamps | None = None
    elapsed: np.ndarray | None = None  # seconds since the stamp, whatever the clocks did
    zone: str | None = None  # as the file states it


def read_time_axis(layout: Layout, dayfirst: bool | None) -> TimeAxis:
    data = layout.data
    if dated := layout.of_kind(Kind.STAMP):
        column = max(dated, key=partial(_merit, data))
        texts = data.texts(column)
        if _is_entsoe(data, column, texts[0]):
            if dayfirst is False:
                data.notes.append("ENTSO-E writes the day first, so `dayfirst` is not used")
            dayfirst = True
        found = stamps.parse_stamps(texts, dayfirst, partial(data.place, column=column))
        axis = TimeAxis((column,), found, zone=found.zone or _stated_zone(data.heading(column)))
    elif (numeric := _numeric_dates(layout)) is not None:
        axis = numeric
    else:
        return _undated(layout)
    assert axis.stamps is not None
    found = axis.stamps
    if not found.clock.any():
        axis = _with_time_of_day(layout, axis, found)
    elif not stamps.is_interval(data.texts(axis.columns[0], 1)[0]):
        axis = replace(axis, stamps=_from_starts(data, axis.columns[0], found))
    titled = _ZONE_IN_TITLE.search(layout.titles)
    if axis.zone is None and titled and (zone := _stated_zone(titled[1])):
        data.notes.append(f"times are in {zone}, as its title says")
        return replace(axis, zone=zone)
    return axis


def _merit(data: Columns, column: int) -> tuple[bool, ...]:
    """Of several time columns, the one that leaves least in doubt."""
    name, texts = data.name(column), data.texts(column, 30)
    zone = _stated_zone(name)
    exact = zone == "UTC" or any(map(stamps.has_offset, texts))
    varies, timed = len(set(texts)) > 1, any(map(stamps.has_clock, texts))
    return varies and timed, not _is_ending(name), exact, zone is not None


def _is_entsoe(data: Columns, column: int, text: str) -> bool:
    both_dated = stamps.is_interval(text) and stamps.is_stamp(text.partition(" - ")[2])
    named = re.match(r"mtu|time\((cet|eet|wet|utc)", simplified(data.name(column)))
    return both_dated and (bool(named) or "." in text[:6])


def _is_ending(heading: str) -> bool:
    return bool(_ENDING.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)))


def _stated_zone(text: str) -> str | None:
    if not (match := _ZONE_NAME.search(re.sub(r"(?<=[a-z])(?=[A-Z]{3})", " ", text))):
        return None
    name = match[0].upper().removeprefix("GMT/")
    try:
        return ABBREVIATIONS[name][1] if name in ABBREVIATIONS else known_zone(name)
    except ValueError:
        return None


def _from_starts(data: Columns, column: int, found: Stamps) -> Stamps:
    """Stamps that mark the ends of their intervals, moved to the starts."""
    clock = found.clock
    if not (_is_ending(data.name(column)) or (clock.max() == DAY and clock.min() > 0)):
        return found
    gaps = np.diff(np.unique(found.days + clock))
    data.notes.append("times mark the ends of their intervals")
    return replace(found, clock=clock - (gaps.min() if len(gaps) else HOUR))


def _with_time_of_day(layout: Layout, axis: TimeAxis, days: Stamps) -> TimeAxis:
    """Dates with a second column: a clock time, an hour or a settlement period."""
    data = layout.data
    if clocks := layout.of_kind(Kind.TIME_OF_DAY):
        column = min(clocks, key=lambda column: _is_ending(data.name(column)))
        texts = data.texts(column)
        clock = stamps.parse_times_of_day(texts, partial(data.place, column=column))
        timed = replace(days, clock=clock)
        timed = timed if stamps.is_interval(texts[0]) else _from_starts(data, column, timed)
        zone = axis.zone or _stated_zone(data.heading(column))
        return TimeAxis((*axis.columns, column), timed, zone=zone)
    counters = [c for c in layout.counters() if c not in axis.columns and data.name(c) != "1"]
    if not counters or len(pd.unique(days.days)) == len(days.days):
        return axis
    column, columns = counters[0], (*axis.columns, counters[0])
    number = _whole_numbers(data, column, 0, 100)
    british = simplified(data.name(column)) in ("settlementperiod", "sp")
    is_hour = simplified(data.name(column)).startswith("h") or (number.max() <= 25 and not british)
    length = HOUR if is_hour else 30 * MINUTE if number.max() <= 50 else 15 * MINUTE
    if number.min() == 0:
        clock = number * length
        if minutes := layout.headed("minutes?"):
            clock = clock + _whole_numbers(data, minutes[0], 0, 59) * MINUTE
        return TimeAxis((*columns, *minutes), replace(days, clock=clock), zone=axis.zone)
    data.notes.append(f"{data.name(column)} 1 is the {length // MINUTE} minutes from midnight")
    zone = axis.zone or ("Europe/London" if british and length == 30 * MINUTE else None)
    return TimeAxis(columns, days, (number - 1) * length, zone)


def _whole_numbers(data: Columns, column: int, least: int, most: int) -> np.ndarray:
    texts = data.texts(column)
    values = pd.to_numeric(np.array(texts, dtype=object), errors="coerce")
    wrong = ~((values >= least) & (values <= most) & (values == np.floor(values)))
    if wrong.any():
        position = int(wrong.argmax())
        raise InputError(
            f"{data.place(position, column)}: is {texts[position]!r}; "
            f"must be a whole number from {least} to {most}"
        )
    return values.astype(np.int64)


def _numeric_dates(layout: Layout) -> TimeAxis | None:
    """Dates as year, month and day, as 20150329, as Unix time or as a spreadsheet's day count."""
    data = layout.data
    parts = [layout.headed(name) for name in ("year", "month", "day")]
    if all(parts):
        columns = tuple(found[0] for found in parts)
        texts = ["-".join(row) for row in zip(*map(data.texts, columns), strict=True)]
        return TimeAxis(columns, stamps.parse_stamps(texts, None, data.place))
    for column in layout.headed(_TIME_HEADING) if data.width > 1 else ():
        first = data.texts(column, 1)[0]
        zone, place = _stated_zone(data.heading(column)), partial(data.place, column=column)
        if compact := _COMPACT.fullmatch(first):
            form = r"\1-\2-\3" + (r" \4:\5\6" if compact[5] else r" \4\6" if compact[4] else "")
            texts = [_COMPACT.sub(form, text) for text in data.texts(column)]
            return TimeAxis((column,), stamps.parse_stamps(texts, None, place), zone=zone)
        if re.fullmatch(r"\d{9,10}(\.0+|000)?|[2-7]\d{4}([.,]\d+)?", first):
            return _counted_dates(data, column, zone)
    return None


_COMPACT = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[T :]?(\d\d):?(\d\d)?(?::?00)?)?(Z?)")


def _counted_dates(data: Columns, column: int, zone: str | None) -> TimeAxis:
    texts = [text.replace(",", ".") for text in data.texts(column)]
    count = pd.to_numeric(np.array(texts, dtype=object), errors="coerce")
    if count[0] > 1e8:
        seconds, zone, kind = count / (1000 if count[0] > 1e11 else 1), "UTC", "Unix time"
    else:
        seconds, kind = count * DAY + _EXCEL_EPOCH, "a spreadsheet's count of days from 1900"
    if (wrong := ~((seconds > -1e9) & (seconds < 7e9))).any():
        raise InputError(f"{data.place(int(wrong.argmax()), column)}: is not {kind}; correct it")
    data.notes.append(f"column {data.name(column)!r} is read as {kind}")
    seconds = np.round(seconds / MINUTE).astype(np.int64) * MINUTE
    found = Stamps(seconds // DAY * DAY, seconds % DAY, np.full(len(seconds), np.nan))
    return TimeAxis((column,), found, zone=zone)


def _undated(layout: Layout) -> TimeAxis:
    data = layout.data
    for column in layout.of_kind(Kind.TEXT):
        # Passing over times that cannot be read would turn their rows into hours.
        if re.search(
            r"\d:\d\d|\d{4}[-/.]\w|\w[-/. ](19|20)\d\d", first := data.texts(column, 1)[0]
        ):
            raise InputError(
                f"{data.place(0, column)}: {first!r} is not a time; write it like "
                "2015-03-29 17:00, or delete the column to read each row as an hour"
            )
    if clocks := layout.of_kind(Kind.TIME_OF_DAY):
        return TimeAxis((clocks[0],), elapsed=_through_the_day(data, clocks[0]))
    for column in layout.counters() if data.width > 1 else ():
        texts = data.texts(column)
        # Hours that start again each day say nothing of the order.
        if all(map(str.isdecimal, texts)) and len(set(texts)) == len(texts):
            number = _whole_numbers(data, column, 0, 10**7)
            return TimeAxis((column,), elapsed=(number - number.min()) * HOUR)
    return TimeAxis((), elapsed=np.arange(len(data.rows)) * HOUR)


def _through_the_day(data: Columns, column: int) -> np.ndarray:
    texts = data.texts(column)
    clock = stamps.parse_times_of_day(texts, partial(data.place, column=column))
    if stamps.is_interval(texts[0]) or len(clock) < 3:
        return clock
    step = np.diff(np.unique(clock), append=2 * DAY).min()
    if {clock[0], clock[-1]} == {step, 0}:  # 00:30, 01:00, ..., 23:30, 00:00, or the reverse
        clock = np.where(clock == 0, DAY, clock)
    if clock.min() > 0 and (clock.max() == DAY or _is_ending(data.name(column))):
        data.notes.append("times mark the ends of their intervals")
        return clock - step
    return clock
