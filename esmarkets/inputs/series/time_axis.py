"""The time of each row, from whichever columns a file uses to give it."""

import re
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from esmarkets.errors import InputError
from esmarkets.inputs.series import stamps, undated
from esmarkets.inputs.series.file import SeriesFile
from esmarkets.inputs.series.layout import Kind, Layout
from esmarkets.inputs.series.marks import Marks, are_ends, is_ending, leads
from esmarkets.inputs.series.numeric_dates import numeric_dates
from esmarkets.inputs.series.periods import find_periods
from esmarkets.inputs.series.rounding import wander_of
from esmarkets.inputs.series.stamps import DAY, HOUR, Stamps
from esmarkets.inputs.series.zones import stated_zone, zone_in_titles
from esmarkets.inputs.table.columns import Columns, simplified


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
    by_clock: bool = False  # there are no dates, and `elapsed` counts from midnight
    wander: np.ndarray | None = None  # seconds that `round_to` took off the written times


def read_time_axis(layout: Layout, settings: SeriesFile) -> TimeAxis:
    data = layout.data
    axis = _written_dates(layout, settings)
    if axis is None and (numeric := numeric_dates(layout)):
        columns, found = numeric
        axis = TimeAxis(columns, found, zone=found.zone)
    if axis is None:
        return _undated(layout, settings)
    assert axis.stamps is not None
    if not axis.stamps.clock.any():
        axis = _with_time_of_day(layout, axis, settings)
    else:
        axis = _from_starts(layout, axis, axis.columns[0], settings)
    if axis.wander is None:
        _refuse_rounding(data, settings)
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
    return TimeAxis((column,), found, zone=found.zone or layout.zone_of(column))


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
    zone = layout.zone_of(column)
    exact = zone == "UTC" or any(map(stamps.has_offset, texts))
    varies, timed = len(set(texts)) > 1, any(map(stamps.has_clock, texts))
    is_local = bool(given_zone) and "local" in name.casefold()
    return varies and timed, exact, not is_ending(name), zone is not None, is_local


def _is_entsoe(data: Columns, column: int, text: str) -> bool:
    both_dated = stamps.is_interval(text) and stamps.is_stamp(text.partition(" - ")[2])
    named = re.match(r"mtu|time\((cet|eet|wet|utc)", simplified(data.name(column)))
    return both_dated and (bool(named) or "." in text[:6])


def _rounded(axis: TimeAxis, round_to: str, notes: list[str]) -> TimeAxis:
    assert axis.stamps is not None
    wander = wander_of(axis.stamps.clock, round_to, notes)
    clock = axis.stamps.clock - wander
    # 23:59:58 becomes 00:00 of the next day, since 24:00 would show that times are ends.
    carried = np.where((clock == DAY) & (wander != 0), DAY, 0)
    found = replace(axis.stamps, days=axis.stamps.days + carried, clock=clock - carried)
    return replace(axis, stamps=found, wander=wander)


def _from_starts(layout: Layout, axis: TimeAxis, column: int, settings: SeriesFile) -> TimeAxis:
    """Clock times as the starts of their intervals: rounded, and moved if they mark the ends."""
    data, marks = layout.data, settings.marks
    _refuse_resolution(data, settings)
    if settings.round_to:
        axis = _rounded(axis, settings.round_to, data.notes)
    found = axis.stamps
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
        return _from_starts(layout, timed, column, settings)
    values = () if settings.column is None else (data.require(settings.column),)
    periods = find_periods(layout, days.days, (*axis.columns, *values), settings.row_seconds)
    if periods is None:
        if settings.row_seconds != DAY and len(pd.unique(days.days)) == len(days.days):
            _refuse_resolution(data, settings)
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


def _undated(layout: Layout, settings: SeriesFile) -> TimeAxis:
    data = layout.data
    undated.refuse_unread_times(layout)
    if clocks := layout.of_kind(Kind.TIME_OF_DAY):
        _refuse_resolution(data, settings)
        elapsed = undated.through_the_day(data, clocks[0], settings)
        zone = stated_zone(data.heading(clocks[0]))
        return TimeAxis((clocks[0],), elapsed=elapsed, zone=zone, by_clock=True)
    _refuse_rounding(data, settings)
    columns, number = undated.row_numbers(layout)
    return TimeAxis(columns, elapsed=number * (settings.row_seconds or HOUR))


def _refuse_rounding(data: Columns, settings: SeriesFile) -> None:
    if settings.round_to:
        raise InputError(f"{data.cells.path}: has no clock times to round; remove `round_to`")


def _refuse_resolution(data: Columns, settings: SeriesFile) -> None:
    if settings.resolution:
        raise InputError(
            f"{data.cells.path}: has times, which show the length of a row; remove `resolution`"
        )
