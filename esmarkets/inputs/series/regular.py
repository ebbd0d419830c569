"""Readings made regular: one value for every step of a window, with no gap left unspoken."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from esmarkets.errors import InputError, option
from esmarkets.inputs.series.clock_changes import as_times, both_readings, local_clock
from esmarkets.inputs.series.file import SeriesFile
from esmarkets.inputs.series.marks import are_steps
from esmarkets.inputs.series.readings import NAME_THE_ZONE, Readings
from esmarkets.inputs.series.stamps import DAY, HOUR, MINUTE

MAX_STEPS = 10_000_000
_UNITS = {"min": MINUTE, "m": MINUTE, "h": HOUR, "d": DAY}


@dataclass(frozen=True)
class Regular:
    moments: np.ndarray  # the start of each step, in seconds
    values: np.ndarray
    filled: int  # values missing in the file


def parse_step(text: str) -> int:
    match = re.fullmatch(r"(\d{0,4}) ?(min|m|h|d)", text.strip().lower())
    seconds = int(match[1] or 1) * _UNITS[match[2]] if match else 0
    if not seconds or DAY % seconds or (seconds % HOUR and HOUR % seconds):
        raise InputError(f"--step {text}: write a step that divides a day, like 15min, 1h or 1d")
    return seconds


def make_regular(readings: Readings, settings: SeriesFile, step: int) -> Regular:
    readings = readings.take(np.argsort(readings.moments, kind="stable"))
    first, after = _window(readings, settings)
    readings = _without_repeats(readings, settings.repeats, first, after)
    lengths = _lengths(readings, step)
    moments, ends = readings.moments, readings.moments + lengths
    if first < moments[0] - step + 1 and settings.start:
        raise _outside(readings, "start", settings.start, ends[-1])
    if (after > ends[-1] + step - 1 and settings.end) or after <= moments[0] or first >= ends[-1]:
        key = "start" if first >= ends[-1] else "end"
        raise _outside(readings, key, getattr(settings, key), ends[-1])

    # On a grid fine enough for both the file's steps and the study's, a mean is a time average.
    fine = int(np.gcd.reduce([step, np.gcd.reduce(lengths), np.gcd.reduce(moments - moments[0])]))
    if (ends[-1] - moments[0]) // fine > MAX_STEPS:
        index = int(np.diff(moments, prepend=moments[0]).argmax())
        raise InputError(
            f"{readings.place(index)}: its time, {readings.when(moments[index])}, makes the "
            f"series over {MAX_STEPS:,} steps long; correct it, or shorten the file"
        )
    grid = np.arange(moments[0], ends[-1], fine)
    source = np.searchsorted(moments, grid, side="right") - 1
    values = np.where(grid < ends[source], readings.values[source], np.nan)
    inside = (grid >= first) & (grid < after)
    missing = np.isnan(values) & inside
    filled = round(float((fine / lengths[source[missing]]).sum()))
    if missing.any():
        filled = max(filled, 1)
        if settings.fill is None:
            raise _gap(readings, grid[missing], source[missing][0], ends, filled)
        values = _fill(grid, values, settings.fill)
        readings.data.notes.append(
            f"gaps filled ({settings.fill}): {filled}, "
            f"the first at {readings.when(grid[missing][0])}"
        )
    starts, means = _averaged(readings, grid[inside], values[inside], fine, step)
    return Regular(starts, means, filled)


def _window(readings: Readings, settings: SeriesFile) -> tuple[float, float]:
    if readings.zone is None and (settings.start or settings.end):
        raise InputError(f"{readings.data.cells.path}: has no dates; remove `start` and `end`")
    first, after = settings.bounds(readings.zone or "UTC")
    return first.timestamp() if first else -np.inf, after.timestamp() if after else np.inf


def _outside(readings: Readings, key: str, given: str, end: int) -> InputError:
    span = f"{readings.when(readings.moments[0])} to {readings.when(end)}"
    remedy = "change it, or the `timezone` in which it is meant"
    return InputError(
        f"{readings.data.cells.path}: runs from {span}, so `{key}: {given}` is outside; {remedy}"
    )


def _without_repeats(readings: Readings, rule: str | None, first: float, after: float) -> Readings:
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
    readings.data.notes.append(note)
    return replace(readings.take(is_new), values=groups.agg(rule or "first").to_numpy())


def _conflict(readings: Readings, one: int, other: int) -> InputError:
    remedy = f"delete one, or choose first, last or mean, as in {option('repeats', 'first')}"
    when = as_times(readings.moments[[other]])[0]
    if where := readings.difference(one, other):
        remedy = f"choose the rows with {where}"
    elif readings.zone and not (local_clock(readings.moments, readings.zone) % DAY).any():
        remedy = f"if its rows are hours, add a column that numbers them; if not, {remedy}"
    elif readings.zone_assumed and when.day_of_week == 6 and when.hour < 4:
        remedy = f"clocks may have gone back then, so {NAME_THE_ZONE}"
    elif readings.zone_assumed:
        remedy = f"if clocks went back then, {NAME_THE_ZONE}; if not, {remedy}"
    return InputError(
        f"{readings.place(other)}: repeats {readings.when(readings.moments[other])} with "
        f"{readings.text(other)}, but row {readings.data.row_number(readings.positions[one])} has "
        f"{readings.text(one)}; {remedy}"
    )


def _lengths(readings: Readings, step: int) -> np.ndarray:
    """The seconds for which each reading holds: the file's step, which may change along it."""
    gaps = np.diff(readings.moments)
    if not len(gaps):
        return np.array([step])
    if readings.zone and gaps.min() >= 23 * HOUR:
        return _days(readings, readings.zone)
    finest = int(np.gcd.reduce(gaps, initial=HOUR))
    if finest < HOUR and finest not in gaps:
        usual = np.gcd(np.sort(gaps)[len(gaps) // 2], HOUR)
        index = int((gaps % usual > 0).argmax()) + 1
        raise InputError(
            f"{readings.place(index)}: its time, {readings.when(readings.moments[index])}, is off "
            "the regular steps of the other rows; correct or delete it"
        )
    if (
        len(gaps) > 2
        and gaps.min() > HOUR
        and (np.abs(gaps - np.median(gaps)) <= HOUR).mean() > 0.9
    ):
        return _blocks(readings, gaps)
    is_step = are_steps(gaps, finest)
    latest = pd.Series(np.where(is_step, gaps, np.nan)).ffill().fillna(finest).to_numpy(np.int64)
    lengths = np.append(np.minimum(latest, gaps), latest[-1])
    if (distinct := sorted(pd.unique(lengths).tolist())) != [step]:
        minutes = " and ".join(f"{length / MINUTE:g}" for length in distinct)
        how = "averaged" if distinct[0] < step else "repeated"
        readings.data.notes.append(f"steps of {minutes} minutes are {how} to {step // MINUTE}")
    return lengths


def _blocks(readings: Readings, gaps: np.ndarray) -> np.ndarray:
    """Steps of several hours. One that holds a change of clocks is an hour longer or shorter."""
    usual = int(np.median(gaps))
    readings.data.notes.append(f"each value holds for {usual / HOUR:g} hours")
    return np.append(np.where(gaps <= usual + HOUR, gaps, usual), usual)


def _days(readings: Readings, zone: str) -> np.ndarray:
    readings.data.notes.append("has one value a day, which holds for the whole day")
    moments = readings.moments
    next_day = both_readings(local_clock(moments, zone) + DAY, zone)[0]
    lengths = np.nan_to_num(next_day - moments, nan=DAY).astype(np.int64)
    gaps = np.diff(moments, append=moments[-1] + lengths[-1])
    return np.where(gaps <= 25 * HOUR, gaps, lengths)


def _gap(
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
    if zone and moment < present[0]:
        remedy += f", or begin later with `start` (values begin at {readings.when(present[0])})"
    elif zone and moment > present[-1]:
        remedy += f", or stop sooner with `end` (values end at {readings.when(present[-1])})"
    elif readings.data.width == 1:
        remedy += ", or delete the row"
    elif readings.zone_assumed and as_times(missing[:1])[0].day_of_week == 6:
        remedy = f"if clocks went forward then, {NAME_THE_ZONE}; only if they did not, {remedy}"
    total = "1 value is missing" if count == 1 else f"{count} values are missing"
    return InputError(f"{readings.place(index)}: {found} ({total} in all); {remedy}")


def _fill(grid: np.ndarray, values: np.ndarray, method: str) -> np.ndarray:
    """At either end, where there is nothing to draw a line to, the nearest value holds."""
    known = ~np.isnan(values)
    if method == "interpolate":
        return np.where(known, values, np.interp(grid, grid[known], values[known]))
    if method == "previous":
        return pd.Series(values).ffill().bfill().to_numpy()
    return np.where(known, values, 0.0)


def _averaged(
    readings: Readings, grid: np.ndarray, values: np.ndarray, fine: int, step: int
) -> tuple[np.ndarray, np.ndarray]:
    if fine == step:
        return grid, values
    clock = local_clock(grid, readings.zone) if readings.zone else grid
    # Steps over an hour follow the local clock, so that a day may have 23 or 25 hours.
    bins = (clock if step > HOUR else grid + (clock[0] - grid[0])) // step
    firsts = np.flatnonzero(np.diff(bins, prepend=bins[0] - 1))
    counts = np.diff(firsts, append=len(grid))
    starts = grid[firsts]
    starts[0] -= clock[0] % step
    if clock[0] % step or (clock[-1] + fine) % step:
        readings.data.notes.append("its first or last step is partial: the mean of what there is")
    # Measured from the first value, a constant step stays exact.
    base = values[firsts]
    return starts, base + np.add.reduceat(values - np.repeat(base, counts), firsts) / counts
