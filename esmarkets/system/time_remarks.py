"""Remarks on how a system's series are laid on its horizon."""

from collections.abc import Iterator

import numpy as np

from esmarkets.errors import WarningText, some
from esmarkets.inputs.series import Series
from esmarkets.system.calendar import DAY, HOUR, Calendar, position_remarks
from esmarkets.system.keys import Keys
from esmarkets.system.rules import Period


def time_remarks(system: Keys) -> Iterator[str]:
    """Notes, and a warning wherever a value may fall at the wrong time."""
    named = {".".join(key): series for key, series in system.all_series.items()}
    if system.start is None:
        remedy = "give the system a `start` and a `timezone`"
        observed = {".".join(key): series for key, series in system.observations.items()}
        yield from position_remarks(named | observed, system.calendar.reach, remedy, observed)
        if system.timezone:
            yield "`timezone` has no effect without a `start`"
    elif system.timezone is None:
        yield _start_in_utc(named)

    untimed = {key: s for key, s in named.items() if s.times is None and not s.clock}
    doubts = {key: _doubt(system.calendar, series) for key, series in untimed.items()}
    for doubt in dict.fromkeys(filter(None, doubts.values())):
        yield WarningText(f"{some(key for key in doubts if doubts[key] == doubt)}: {doubt}")
    files = [k for k, s in untimed.items() if s.provenance.file and not (s.step or doubts[k])]
    if files and (system.start or system.calendar.step != HOUR):
        yield (
            f"without dates, so read from the first row, a step of {system.step} each unless "
            f"`resolution` gives another length: {some(files)}"
        )


def _start_in_utc(named: dict[str, Series]) -> str:
    note = "`start` is taken in UTC; if it is a local time, give a `timezone`"
    for key, series in named.items():
        zone = series.clock.zone if series.clock else series.timezone
        if zone not in (None, "UTC"):
            return WarningText(
                f"{note}. {key} is in {zone}, so write `timezone: {zone}` beside `start`, or else "
                "`timezone: UTC`"
            )
    return note


def _doubt(calendar: Calendar, series: Series) -> str | None:
    """A series without times begins at `start`, although it may be meant as a day or a year."""
    if calendar.start is None or series.is_constant:
        return None
    span = len(series) * (series.step or calendar.list_step)
    if span == calendar.reach * HOUR and not series.provenance.file:
        return None  # a list with a value for each step
    read = f"without times, so the first value is used at {calendar.start:%Y-%m-%d %H:%M}"
    if span == DAY and not _days_begin_at_midnight(calendar):
        return (
            f"{read}, and the values do not follow the clock. If they are a day from midnight, "
            "give them in a file with times of day; if not, in a file with dates"
        )
    is_a_year = span in (365 * DAY, 366 * DAY) and series.provenance.file
    if is_a_year and f"{calendar.start:%m-%d %H:%M}" != "01-01 00:00":
        return (
            f"{read}. If the file begins on 1 January, write `as_year: {calendar.start.year}` and "
            "its `timezone` beside `file`; if not, give it dates"
        )
    return None


def _days_begin_at_midnight(calendar: Calendar) -> bool:
    for period in calendar.periods.values() or [Period()]:
        elapsed = (period.start + np.arange(calendar.hours)) * HOUR
        if (calendar.clock(period, HOUR) != elapsed % DAY).any():
            return False
    return True
