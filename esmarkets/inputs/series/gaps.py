"""Moments for which a file has no value, or several."""

from dataclasses import replace

import numpy as np
import pandas as pd

from esmarkets.errors import InputError, WarningText, option
from esmarkets.inputs.series.clock_changes import as_times, both_readings, local_clock
from esmarkets.inputs.series.readings import NAME_THE_ZONE, Readings
from esmarkets.inputs.series.rounding import nearest_usual_step, round_them
from esmarkets.inputs.series.stamps import DAY, HOUR, MINUTE

# If more than this share is filled, or more than a day in one piece, the filling may move a figure.
_MUCH_FILLED = 0.1


def without_repeats(readings: Readings, rule: str | None, first: float, after: float) -> Readings:
    """One reading for each moment. A repeat without a value conflicts with nothing."""
    moments, values = readings.moments, readings.values
    is_new = np.diff(moments, prepend=moments[0] - 1) > 0
    if is_new.all():
        return readings
    group = np.cumsum(is_new) - 1
    groups = pd.Series(values).groupby(group)
    leading = groups.first().to_numpy()[group]
    differs = (values != leading) & ~np.isnan(values) & (moments >= first) & (moments < after)
    if differs.any() and rule is None:
        index = int(differs.argmax())
        raise _conflict(
            readings, int(np.argmax((group == group[index]) & ~np.isnan(values))), index
        )
    note = f"repeated rows left out: {(~is_new).sum()}"
    if differs.any():
        note += f"; {differs.sum()} of them differ, and the {rule} value counts"
        index = int(differs.argmax())
        if where := readings.difference(int(np.argmax(group == group[index])), index):
            note = WarningText(f"{note}. They seem to be several series; choose one with {where}")
    readings.data.notes.append(note)
    return replace(readings.take(is_new), values=groups.agg(rule or "first").to_numpy())


def _conflict(readings: Readings, one: int, other: int) -> InputError:
    remedy = f"delete one, or choose first, last or mean, as in {option('repeats', 'first')}"
    when = as_times(readings.moments[[other]])[0]
    if where := readings.difference(one, other):
        remedy = f"choose the rows with {where}"
    elif readings.zone and not (local_clock(readings.moments, readings.zone) % DAY).any():
        remedy = f"if its rows are parts of a day, add a column that numbers them; if not, {remedy}"
    elif readings.zone_assumed and when.day_of_week == 6 and when.hour < 4:
        remedy = f"clocks may have gone back then, so {NAME_THE_ZONE}"
    elif readings.zone_assumed:
        remedy = f"if clocks went back then, {NAME_THE_ZONE}; if not, {remedy}"
    return InputError(
        f"{readings.place(other)}: repeats {readings.when(readings.moments[other])} with "
        f"{readings.text(other)}, but row {readings.data.row_number(readings.positions[one])} has "
        f"{readings.text(one)}; {remedy}"
    )


def gap_error(
    readings: Readings, missing: np.ndarray, index: int, ends: np.ndarray, count: int
) -> InputError:
    moment, zone = missing[0], readings.zone
    remedy = f"set {option('fill', 'interpolate')}"
    if moment < ends[index]:
        found = f"is {readings.text(index) or 'empty'} at {readings.when(moment)}"
    else:
        found = f"no row follows it for {readings.when(moment)}"
        if zone and np.less(*both_readings(local_clock(missing[:1], zone), zone))[0]:
            found += ", as the file has only once the hour that clocks repeated"
    present = readings.moments[~np.isnan(readings.values)]
    if (np.diff(readings.moments) % MINUTE).any():
        remedy = f"{round_them(nearest_usual_step(np.diff(readings.moments)))}; if not, {remedy}"
    elif zone and moment < present[0]:
        remedy += f", or begin later with `start` (values begin at {readings.when(present[0])})"
    elif zone and moment > present[-1]:
        remedy += f", or stop sooner with `end` (values end at {readings.when(present[-1])})"
    elif readings.data.width == 1:
        remedy += ", or delete the row"
    elif readings.zone_assumed and as_times(missing[:1])[0].day_of_week == 6:
        remedy = f"if clocks went forward then, {NAME_THE_ZONE}; only if they did not, {remedy}"
    total = "1 value is missing" if count == 1 else f"{count} values are missing"
    return InputError(f"{readings.place(index)}: {found} ({total} in all); {remedy}")


def fill_gaps(grid: np.ndarray, values: np.ndarray, method: str) -> np.ndarray:
    """At either end, where there is nothing to draw a line to, the nearest value holds."""
    known = ~np.isnan(values)
    if method == "interpolate":
        return np.where(known, values, np.interp(grid, grid[known], values[known]))
    if method == "previous":
        return pd.Series(values).ffill().bfill().to_numpy()
    return np.where(known, values, 0.0)


def what_was_filled(
    readings: Readings, missing: np.ndarray, step: int, steps: int, method: str, count: int
) -> str:
    """A remark on `count` filled values, at the moments `missing` among so many regular steps."""
    note = f"gaps filled ({method}): {count}, the first at {readings.when(missing[0])}"
    ends = np.flatnonzero(np.diff(missing, append=np.inf) > step)
    longest = np.diff(ends, prepend=-1).max() * step
    share = len(missing) / steps
    # Files often leave out what is zero, such as solar output at night.
    if longest <= DAY and (share <= _MUCH_FILLED or method == "zero"):
        return note
    return WarningText(
        f"{note}. They are {share:.1%} of the series, and the longest lasts {longest / HOUR:g} h; "
        "complete the file, or avoid the gaps with `start` and `end`"
    )
