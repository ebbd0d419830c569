"""The time of each row, from whichever columns a file uses to give it."""

import re
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from esmarkets.errors import InputError
from esmarkets.inputs.series import stamps
from esmarkets.inputs.series.file import SeriesFile
from esmarkets.inputs.series.layout import Kind, Layout
from esmarkets.inputs.series.marks import Marks, are_ends, is_ending, leads
from esmarkets.inputs.series.periods import find_periods, whole_numbers
from esmarkets.inputs.series.stamps import DAY, HOUR, MINUTE, Stamps
from esmarkets.inputs.series.zones import stated_zone, zone_given_for, zone_in_titles
from esmarkets.inputs.table.columns import Columns, simplified

_EXCEL_EPOCH = -25569 * DAY


@dataclass(frozen=True)
class TimeAxis:
    """`stamps` are the intervals' starts. Without them, `elapsed` counts from the first hour."""

    columns: tuple[int, ...]
    stamps: Stamps | None = None
    elapsed: np.ndarray | None = None
    zone: str | None = None  # as the file states it
    # Seconds by which the written times were ahead of the starts, if they marked the ends.
    lead: np.ndarray | int = 0
    numbered: bool = False  # its periods may count from midnight, whatever the clocks did
    in_doubt: bool = False  # nothing says that the times are starts


def read_time_axis(layout: Layout, settings: SeriesFile) -> TimeAxis:
    data = layout.data
    axis = _written_dates(layout, settings) or _numeric_dates(layout)
    if axis is None:
        return _undated(layout, settings.marks)
    assert axis.stamps is not None
    if not axis.stamps.clock.any():
        axis = _with_time_of_day(layout, axis, settings)
    else:
        axis = _from_starts(layout, axis, axis.columns[0], settings.marks)
    if axis.zone is None and (zone := zone_in_titles(layout.titles)):
        data.notes.append(f"times are in {zone}, as its title says")
        return replace(axis, zone=zone)
    return axis


def _written_dates(layout: Layout, settings: SeriesFile) -> TimeAxis | None:
    data, dayfirst = layout.data, settings.dayfirst
    if not (dated := layout.of_kind(Kind.STAMP)):
        return None
    column = max(dated, key=partial(_merit, layout, settings.timezone))
    texts = data.texts(column)
    if _is_entsoe(data, column, texts[0]):
        if dayfirst is False:
            data.notes.append("ENTSO-E writes the day first, so `dayfirst` is not used")
        dayfirst = True
    place = partial(data.place, column=column)
    found = stamps.parse_stamps(texts, dayfirst, place, _zones_beside(layout))
    return TimeAxis((column,), found, zone=found.zone or _zone_of(layout, column))


def _zone_of(layout: Layout, column: int) -> str | None:
    """As its heading states it, or the end of an interval, or a title that names the column."""
    data = layout.data
    tail = data.texts(column, 1)[0].partition(" - ")[2]
    stated = stated_zone(data.heading(column)) or stated_zone(tail)
    return stated or (zone_given_for(data.name(column), layout.titles) if data.headings else None)


def _zones_beside(layout: Layout) -> list[str] | None:
    """A column with each row's zone or offset. A market's area may be named WEST."""
    data = layout.data
    headed = layout.headed(r"time-?zone|tz|(utc|gmt)?offset")
    for column in (*headed, *layout.of_kind(Kind.TEXT)):
        first = set(data.texts(column, 50))
        if all(map(stamps.is_zone, first)) and (column in headed or not first & {"WEST", "Z"}):
            texts = data.texts(column)
            return texts if all(map(stamps.is_zone, set(texts))) else None
    return None


def _merit(layout: Layout, given_zone: str | None, column: int) -> tuple[bool, ...]:
    """Of several time columns, the one that leaves least in doubt."""
    name, texts = layout.data.name(column), layout.data.texts(column, 30)
    zone = _zone_of(layout, column)
    exact = zone == "UTC" or any(map(stamps.has_offset, texts))
    varies, timed = len(set(texts)) > 1, any(map(stamps.has_clock, texts))
    is_local = bool(given_zone) and "local" in name.casefold()
    return varies and timed, exact, not is_ending(name), zone is not None, is_local


def _is_entsoe(data: Columns, column: int, text: str) -> bool:
    both_dated = stamps.is_interval(text) and stamps.is_stamp(text.partition(" - ")[2])
    named = re.match(r"mtu|time\((cet|eet|wet|utc)", simplified(data.name(column)))
    return both_dated and (bool(named) or "." in text[:6])


def _from_starts(layout: Layout, axis: TimeAxis, column: int, marks: Marks | None) -> TimeAxis:
    """Times that mark the ends of their intervals, moved to the starts."""
    data, found = layout.data, axis.stamps
    assert found is not None
    others = [
        c for c in (*layout.of_kind(Kind.STAMP), *layout.of_kind(Kind.TIME_OF_DAY)) if c != column
    ]
    has_end_beside = not is_ending(data.heading(column)) and any(map(is_ending, data.names(others)))
    if stamps.is_interval(data.texts(column, 1)[0]) or (has_end_beside and marks != "end"):
        return _without_marks(data, axis, marks)
    shown = found.days + found.clock
    if marks is None and found.clock.max() == DAY and found.clock.min() > 0:
        data.notes.append("times mark the ends of their intervals")
    elif not are_ends(data, column, shown, layout.titles, marks):
        return replace(axis, in_doubt=marks is None)
    lead = leads(shown - np.nan_to_num(found.offsets).astype(np.int64))
    return replace(axis, stamps=replace(found, clock=found.clock - lead), lead=lead)


def _without_marks(data: Columns, axis: TimeAxis, marks: Marks | None) -> TimeAxis:
    if marks == "end":
        data.notes.append("gives whole intervals, so `marks` is not needed")
    return axis


def _with_time_of_day(layout: Layout, axis: TimeAxis, settings: SeriesFile) -> TimeAxis:
    """Dates with a second column: a clock time, an hour or a settlement period."""
    data, days = layout.data, axis.stamps
    assert days is not None
    if clocks := layout.of_kind(Kind.TIME_OF_DAY):
        column = min(clocks, key=lambda column: is_ending(data.name(column)))
        clock = stamps.parse_times_of_day(data.texts(column), partial(data.place, column=column))
        zone = axis.zone or stated_zone(data.heading(column))
        timed = TimeAxis(
            (*axis.columns, column),
            replace(days, clock=_past_midnight(days.days, clock)),
            zone=zone,
        )
        return _from_starts(layout, timed, column, settings.marks)
    values = () if settings.column is None else (data.require(settings.column),)
    if (periods := find_periods(layout, days.days, (*axis.columns, *values))) is None:
        return _without_marks(data, axis, settings.marks)
    zone = axis.zone or stated_zone(data.heading(periods.columns[0])) or periods.zone
    numbered = TimeAxis(
        *((*axis.columns, *periods.columns), replace(days, clock=periods.start), None, zone),
        lead=periods.length,
        numbered=True,
    )
    if settings.marks == "end" and periods.first == 0:  # these are times, not counts
        lead = leads(days.days + periods.start)
        return replace(
            numbered, stamps=replace(days, clock=periods.start - lead), lead=lead, numbered=False
        )
    return _without_marks(data, numbered, settings.marks)


def _past_midnight(days: np.ndarray, clock: np.ndarray) -> np.ndarray:
    """A 00:00 that closes each day's rows, under that day's date, is 24:00."""
    midnight, same_day = clock == 0, days[1:] == days[:-1]
    closes = midnight & np.append(False, same_day & (clock[:-1] >= 23 * HOUR))
    rising = (np.diff(clock)[same_day] > 0).sum() > same_day.sum() / 2
    return np.where(closes, DAY, clock) if rising and (closes == midnight).all() else clock


def _numeric_dates(layout: Layout) -> TimeAxis | None:
    """Dates as year, month and day, as 20150329, as Unix time or as a spreadsheet's day count."""
    data = layout.data
    if columns := tuple(layout.date_parts()):
        texts = ["-".join(row) for row in zip(*map(data.texts, columns), strict=True)]
        return TimeAxis(columns, stamps.parse_stamps(texts, None, data.place))
    for column in layout.date_columns() if data.width > 1 else ():
        first = data.texts(column, 1)[0]
        zone, place = _zone_of(layout, column), partial(data.place, column=column)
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


def _undated(layout: Layout, marks: Marks | None) -> TimeAxis:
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
        return TimeAxis((clocks[0],), elapsed=_through_the_day(data, clocks[0], marks))
    for column in layout.counters() if data.width > 1 else ():
        texts = data.texts(column)
        # Hours that start again each day say nothing of the order.
        if all(map(str.isdecimal, texts)) and len(set(texts)) == len(texts):
            number = whole_numbers(data, column, 0, 10**7)
            return TimeAxis((column,), elapsed=(number - number.min()) * HOUR)
    return TimeAxis((), elapsed=np.arange(len(data.rows)) * HOUR)


def _through_the_day(data: Columns, column: int, marks: Marks | None) -> np.ndarray:
    texts = data.texts(column)
    clock = stamps.parse_times_of_day(texts, partial(data.place, column=column))
    if stamps.is_interval(texts[0]) or len(clock) < 3:
        return clock
    step = np.diff(np.unique(clock), append=2 * DAY).min()
    if {clock[0], clock[-1]} == {step, 0}:  # 00:30, 01:00, ..., 23:30, 00:00, or the reverse
        clock = np.where(clock == 0, DAY, clock)
    if marks == "end" and clock.min() == 0:
        clock = np.where(clock == 0, DAY, clock)
    if (
        marks != "start"
        and clock.min() > 0
        and (marks or clock.max() == DAY or is_ending(data.name(column)))
    ):
        data.notes.append("times mark the ends of their intervals")
        return clock - step
    return clock
