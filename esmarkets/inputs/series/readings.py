"""One column of a file as values at moments in time, still in the order of its rows."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from esmarkets.errors import InputError, WarningText
from esmarkets.inputs.schema import LARGEST
from esmarkets.inputs.series.clock_changes import as_times, local_clock, to_utc
from esmarkets.inputs.series.day_rows import by_hour
from esmarkets.inputs.series.file import SeriesFile
from esmarkets.inputs.series.layout import Kind, Layout, find_layout
from esmarkets.inputs.series.marks import which_marks
from esmarkets.inputs.series.numeric_dates import unheaded_dates
from esmarkets.inputs.series.rounding import rounded_to_utc
from esmarkets.inputs.series.stamps import DAY, HOUR, MINUTE
from esmarkets.inputs.series.time_axis import TimeAxis, read_time_axis
from esmarkets.inputs.series.undated import unused_dates
from esmarkets.inputs.table import numbers
from esmarkets.inputs.table.cells import Cells
from esmarkets.inputs.table.columns import Columns
from esmarkets.inputs.window import in_zone

NAME_THE_ZONE = "name the zone, as in `timezone: Europe/Dublin` (--timezone Europe/Dublin)"
UTC_ASSUMED = f"times state no zone, so UTC is used; if they are local, {NAME_THE_ZONE}"


@dataclass(frozen=True)
class Readings:
    layout: Layout
    column: int
    moments: np.ndarray  # seconds since 1970 in UTC, or since the first hour of an undated file
    values: np.ndarray  # NaN where missing
    positions: np.ndarray  # in the rows of `layout.data`
    zone: str | None  # of the series' days; None if the file has no dates
    zone_assumed: bool = False
    by_clock: bool = False  # it has times of day but no dates, so `moments` count from midnight
    clock_zone: str | None = None  # of those times, if the file or its options name one

    @property
    def data(self) -> Columns:
        return self.layout.data

    def take(self, chosen: np.ndarray) -> "Readings":
        moments, values, positions = (
            a[chosen] for a in (self.moments, self.values, self.positions)
        )
        return replace(self, moments=moments, values=values, positions=positions)

    def place(self, index: int) -> str:
        return self.data.place(self.positions[index], self.column)

    def text(self, index: int, column: int | None = None) -> str:
        return self.data.texts(self.column if column is None else column)[self.positions[index]]

    def when(self, moment: int) -> str:
        if self.zone is None:
            return f"hour {moment / HOUR:g}"
        return f"{as_times(np.array([moment]))[0].tz_convert(self.zone):%Y-%m-%d %H:%M %Z}"

    def difference(self, one: int, other: int) -> str | None:
        """The `where` that tells two rows apart, if a column of names does."""
        for column in self.layout.of_kind(Kind.TEXT):
            texts = self.data.texts(column)
            text, rival = (texts[self.positions[row]] for row in (one, other))
            # A flag on a few rows, such as the hour that clocks repeat, parts no two series.
            if (
                text != rival
                and min(texts.count(text), texts.count(rival)) > texts.count(text) / 10
            ):
                name = self.data.name(column)
                return f'`where: {{{name}: {text}}}` (--where "{name}={text}")'
        return None


def chosen_rows(cells: Cells, settings: SeriesFile) -> Layout:
    """The file's layout, with only the rows that `where` asks for."""
    layout = find_layout(cells)
    layout = replace(layout, data=layout.data.where(settings.where.items()))
    return replace(layout, unheaded_dates=unheaded_dates(layout, settings.column))


def read_column(
    cells: Cells, settings: SeriesFile, dates_by_heading_only: bool = False
) -> Readings:
    """With `dates_by_heading_only`, numbers like 20150329 are dates only if headed as such."""
    layout = chosen_rows(cells, settings)
    if dates_by_heading_only:
        layout = replace(layout, unheaded_dates=())
    if settings.column is None:
        layout = by_hour(layout)
    axis = read_time_axis(layout, settings)
    column = layout.value_column(settings.column, axis.columns)
    values = _values(layout.data, column, settings.decimal)
    positions = np.arange(len(values))
    if axis.stamps is None:
        assert axis.elapsed is not None
        if not (settings.resolution or dates_by_heading_only):
            layout.data.notes.extend(unused_dates(layout, (column, *axis.columns), axis.by_clock))
        undated = Readings(layout, column, axis.elapsed, values, positions, None)
        if not (axis.by_clock and (axis.zone or settings.timezone)):
            return replace(undated, by_clock=axis.by_clock)
        return replace(undated, by_clock=True, clock_zone=_clock_zone(axis.zone, settings.timezone))
    zone = _clock_zone(axis.zone, settings.timezone)
    assumed = not (axis.zone or settings.timezone) and bool(np.isnan(axis.stamps.offsets).any())
    if assumed:
        layout.data.notes.append(UTC_ASSUMED)
    moments = _moments(layout.data, axis, values, zone)
    exist = ~np.isnan(moments)
    if (skipped := ~exist & ~np.isnan(values)).any():
        row = layout.data.row_number(int(skipped.argmax()))
        layout.data.notes.append(
            WarningText(
                f"values left out: {skipped.sum()}, the first in row {row}: clocks in {zone} "
                "skipped their times. If the file ignores summer time, give a fixed `timezone` "
                "such as UTC+01:00; if not, empty these cells"
            )
        )
    if not exist.any():
        raise InputError(f"{layout.data.place(0)}: clocks in {zone} skipped this time; check it")
    kept = (
        _on_the_hour(moments[exist].astype(np.int64), layout.data.notes),
        values[exist],
        positions[exist],
    )
    return Readings(layout, column, *kept, settings.timezone or zone, assumed)


def _clock_zone(stated: str | None, given: str | None) -> str:
    """The file's own zone wins, unless the given one refines it, as UTC+01:00 does CET."""
    if stated is None or given is None or stated.startswith("UTC"):
        return stated or given or "UTC"
    winter = np.array([pd.Timestamp("2020-01-15").value // 10**9])
    refines = local_clock(winter, stated)[0] == local_clock(winter, given)[0] and given != "UTC"
    return given if refines else stated


def _moments(data: Columns, axis: TimeAxis, values: np.ndarray, zone: str) -> np.ndarray:
    assert axis.stamps is not None
    days, shown = axis.stamps.days, axis.stamps.days + axis.stamps.clock
    moments, local = shown - axis.stamps.offsets, np.isnan(axis.stamps.offsets)
    if axis.wander is not None and local.all():
        return rounded_to_utc(shown + axis.lead, axis.wander, zone) - axis.lead
    moments[local] = to_utc(shown[local], values[local], zone, data.notes)
    if not local.all():
        return moments
    if np.any(axis.lead):
        moments = _on_days_of_change(axis, shown, moments, values, zone)
    elif axis.in_doubt and _skips_a_step_late(shown, moments, values):
        place = data.place(int(np.argmax(np.isnan(moments))), axis.columns[-1])
        raise which_marks(place, f"has this time, which clocks in {zone} skipped, but not the next")
    if (
        axis.numbered
        and (late := (moments >= _midnight(days + DAY, zone)) & ~np.isnan(values)).any()
    ):
        raise InputError(
            f"{data.place(int(late.argmax()), axis.columns[-1])}: is past the end of that day in "
            f"{zone}; {NAME_THE_ZONE}"
        )
    return moments


def _on_days_of_change(
    axis: TimeAxis, shown: np.ndarray, by_start: np.ndarray, values: np.ndarray, zone: str
) -> np.ndarray:
    """Publishers name a period by its start's clock, by its end's, or by counting from midnight.

    On a day when clocks change these differ. The one that places most values in the day is taken.
    """
    assert axis.stamps is not None
    days = axis.stamps.days if axis.numbered else shown // DAY * DAY
    lead, moments = np.broadcast_to(axis.lead, shown.shape), by_start.copy()
    distinct = np.unique(days)
    begins, ends = _midnight(distinct, zone), _midnight(distinct + DAY, zone)
    for day, begin, end in np.column_stack([distinct, begins, ends])[ends - begins != DAY]:
        rows = np.flatnonzero(days == day)
        elapsed = shown[rows] - day
        readings = [
            by_start[rows],
            to_utc(shown[rows] + lead[rows], values[rows], zone, []) - lead[rows],
        ]
        if axis.numbered:  # a day that is cut short shows nothing, and most files count
            is_cut = elapsed.max() + lead[rows[0]] < DAY
            readings.insert(0 if is_cut else 2, begin + elapsed)
        valued = ~np.isnan(values[rows])
        placed = [len(np.unique(r[valued & (r >= begin) & (r < end)])) for r in readings]
        best = readings[int(np.argmax(placed))]
        moments[rows] = np.where(valued | (best < end), best, np.nan)
    return moments


def _midnight(days: np.ndarray, zone: str) -> np.ndarray:
    return in_zone(pd.DatetimeIndex(days.astype("datetime64[s]")), zone).as_unit("s").asi8


def _skips_a_step_late(shown: np.ndarray, moments: np.ndarray, values: np.ndarray) -> bool:
    """Whether a file has 02:00 but not 03:00, when clocks go from the one to the other."""
    skipped = shown[np.isnan(moments) & ~np.isnan(values)]
    return (
        bool(len(skipped))
        and skipped.min() + HOUR not in shown
        and skipped.min() + HOUR < shown.max()
    )


def _on_the_hour(moments: np.ndarray, notes: list[str]) -> np.ndarray:
    """Hourly samples at some odd minute stand for their hour."""
    past = moments[0] % (15 * MINUTE)
    if not past or len(moments) < 2 or ((moments - moments[0]) % HOUR).any():
        return moments
    notes.append(
        f"times are {moments[0] % HOUR / MINUTE:g} minutes past the hour that they stand for"
    )
    return moments - moments[0] % HOUR


def _values(data: Columns, column: int, mark: numbers.Mark | None) -> np.ndarray:
    texts = data.texts(column)
    mark = mark or data.decimal_mark(column, texts)
    values = np.array(numbers.to_numbers(texts, mark), dtype=float)
    for text in dict.fromkeys(texts[i] for i in np.flatnonzero(~(np.abs(values) <= LARGEST))):
        if not numbers.is_missing(text):
            problem = "is not a number; correct it, or empty the cell to mark a gap"
            if numbers.to_number(text, mark) is not None:
                problem = f"is beyond {LARGEST:g}; correct it, or use a larger unit"
            elif numbers.is_number(text):
                problem = f"does not have the decimal mark {mark!r}; write all numbers alike"
            raise InputError(f"{data.place(texts.index(text), column)}: {text!r} {problem}")
    if np.isnan(values).all():
        raise InputError(
            f"{data.place(0, column)}: is {texts[0] or 'empty'}, and no row below has a number; "
            "name another `column` (--column)"
        )
    return values
