"""One column of a file as values at moments in time, still in the order of its rows."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from esmarkets.errors import InputError
from esmarkets.inputs.schema import LARGEST
from esmarkets.inputs.series.clock_changes import as_times, both_readings, local_clock, to_utc
from esmarkets.inputs.series.file import SeriesFile
from esmarkets.inputs.series.layout import Kind, Layout, find_layout
from esmarkets.inputs.series.stamps import DAY, HOUR
from esmarkets.inputs.series.time_axis import TimeAxis, read_time_axis
from esmarkets.inputs.table import numbers
from esmarkets.inputs.table.cells import Cells
from esmarkets.inputs.table.columns import Columns

NAME_THE_ZONE = "name the zone, as in `timezone: Europe/Dublin` (--timezone Europe/Dublin)"


@dataclass(frozen=True)
class Readings:
    layout: Layout
    column: int
    moments: np.ndarray  # seconds since 1970 in UTC, or since the first hour of an undated file
    values: np.ndarray  # NaN where missing
    positions: np.ndarray  # in the rows of `layout.data`
    zone: str | None  # of the series' days; None if the file has no dates
    zone_assumed: bool = False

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
            if (text := self.text(one, column)) != self.text(other, column):
                return f"`where: {{{self.data.name(column)}: {text}}}`"
        return None


def read_column(cells: Cells, settings: SeriesFile) -> Readings:
    layout = find_layout(cells)
    layout = replace(layout, data=layout.data.where(settings.where.items()))
    axis = read_time_axis(layout, settings.dayfirst)
    column = layout.value_column(settings.column, axis.columns)
    values = _values(layout.data, column, settings.decimal)
    positions = np.arange(len(values))
    if axis.stamps is None:
        assert axis.elapsed is not None
        return Readings(layout, column, axis.elapsed, values, positions, None)
    zone = _clock_zone(axis.zone, settings.timezone)
    assumed = not (axis.zone or settings.timezone) and bool(np.isnan(axis.stamps.offsets).any())
    if assumed:
        layout.data.notes.append(
            f"times state no zone, so UTC is used; if they are local, {NAME_THE_ZONE}"
        )
    moments = _moments(layout.data, axis, values, zone)
    exist = ~np.isnan(moments)
    if (skipped := ~exist & ~np.isnan(values)).any():
        layout.data.notes.append(
            f"values left out: {skipped.sum()}, the first in row "
            f"{layout.data.rows[skipped.argmax()] + 1}: clocks in {zone} skipped their times"
        )
    if not exist.any():
        raise InputError(f"{layout.data.place(0)}: clocks in {zone} skipped this time; check it")
    kept = moments[exist].astype(np.int64), values[exist], positions[exist]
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
    shown, offsets = axis.stamps.days + axis.stamps.clock, axis.stamps.offsets
    moments, local = shown - offsets, np.isnan(offsets)
    if axis.elapsed is None:
        moments[local] = to_utc(shown[local], values[local], zone, data.notes)
        return moments
    moments = both_readings(shown, zone)[0] + axis.elapsed
    if (late := (moments >= both_readings(shown + DAY, zone)[0]) & ~np.isnan(values)).any():
        raise InputError(
            f"{data.place(int(late.argmax()), axis.columns[-1])}: is past the end of that day in "
            f"{zone}; {NAME_THE_ZONE}"
        )
    return moments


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
