"""Readings made regular: one value for every step of a window, with no gap left unspoken."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from esmarkets.errors import InputError, WarningText, option
from esmarkets.inputs.series.clock_changes import both_readings, local_clock
from esmarkets.inputs.series.file import SeriesFile
from esmarkets.inputs.series.gaps import fill_gaps, gap_error, what_was_filled, without_repeats
from esmarkets.inputs.series.marks import are_steps
from esmarkets.inputs.series.other_year import moved_to_year, new_year, what_moved
from esmarkets.inputs.series.readings import UTC_ASSUMED, Readings
from esmarkets.inputs.series.rounding import nearest_usual_step, round_them
from esmarkets.inputs.series.stamps import DAY, HOUR, MINUTE
from esmarkets.inputs.series.steps import parse_step as parse_step
from esmarkets.inputs.series.steps import step_text

MAX_STEPS = 10_000_000
_ENERGY = re.compile("[kmg]wh", re.IGNORECASE)
_PER_ENERGY = re.compile("/|per|price|preis|cost|eur|usd|gbp|dkk|[€$£]", re.IGNORECASE)


@dataclass(frozen=True)
class Regular:
    moments: np.ndarray  # the start of each step, in seconds
    values: np.ndarray
    filled: int  # values missing in the file
    zone: str | None = None  # of the series' days; None if it has no dates


def make_regular(readings: Readings, settings: SeriesFile, step: int) -> Regular:
    readings = readings.take(np.argsort(readings.moments, kind="stable"))
    first, after = _window(readings, settings)
    readings = without_repeats(readings, settings.repeats, first, after)
    if settings.row_seconds and readings.zone is None:
        lengths = np.full(len(readings.moments), settings.row_seconds)
    else:
        lengths = _lengths(readings, step)
    if "scale" not in settings.model_fields_set:
        _warn_of_energies(readings, int(np.median(lengths)))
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
            raise gap_error(readings, grid[missing], source[missing][0], ends, filled)
        values = fill_gaps(grid, values, settings.fill)
        readings.data.notes.append(
            what_was_filled(readings, grid[missing], fine, inside.sum(), settings.fill, filled)
        )
    grid, values = grid[inside], values[inside]
    if settings.as_year:
        readings, grid, positions = _in_other_year(readings, settings, grid, fine)
        values = values[positions]
    starts, means = _averaged(readings, grid, values, fine, step)
    return Regular(starts, means, filled, readings.zone)


def _in_other_year(
    readings: Readings, settings: SeriesFile, grid: np.ndarray, fine: int
) -> tuple[Readings, np.ndarray, np.ndarray]:
    """The readings with a zone, the moments in `as_year`, and the positions of their values."""
    year, data = settings.as_year, readings.data
    assert year is not None
    if readings.by_clock:
        raise InputError(f"{data.cells.path}: is a profile for any day; remove `as_year`")
    zone = readings.zone or settings.timezone or "UTC"
    if readings.zone is None:
        grid = grid + new_year(year, len(grid) * fine, zone)
        data.notes.append("has no dates, so its first row begins on 1 January at 00:00")
        if not settings.timezone:
            data.notes.append(UTC_ASSUMED)
    try:
        grid, positions = moved_to_year(year, grid, fine, zone)
    except InputError as error:
        raise InputError(f"{data.cells.path}: {error}") from None
    data.notes.append(what_moved(year, positions))
    return replace(readings, zone=zone), grid, positions


def _warn_of_energies(readings: Readings, length: int) -> None:
    """The MWh of a quarter-hour are a fourth of its MW."""
    heading = readings.data.heading(readings.column).strip()
    if length != HOUR and _ENERGY.search(heading) and not _PER_ENERGY.search(heading):
        readings.data.notes.append(
            WarningText(
                f"{heading!r} seems to be the energy in each {step_text(length)}, but is read as "
                f"power; set `scale: {HOUR / length:.6g}` to convert it, or else `scale: 1`"
            )
        )


def _window(readings: Readings, settings: SeriesFile) -> tuple[float, float]:
    if readings.zone is None and (settings.start or settings.end):
        remedy = "remove `start` and `end`"
        if not (readings.by_clock or settings.as_year):
            remedy += f". If it begins on 1 January, {option('as_year', '2019')} gives it dates"
        raise InputError(f"{readings.data.cells.path}: has no dates; {remedy}")
    first, after = settings.bounds(readings.zone or "UTC")
    return first.timestamp() if first else -np.inf, after.timestamp() if after else np.inf


def _outside(readings: Readings, key: str, given: str, end: int) -> InputError:
    span = f"{readings.when(readings.moments[0])} to {readings.when(end)}"
    remedy = (
        "change it, or the `timezone` in which it is meant. `start` and `end` choose among the "
        "file's own dates, and `as_year` moves those to another year"
    )
    return InputError(
        f"{readings.data.cells.path}: runs from {span}, so `{key}: {given}` is outside; {remedy}"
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
        usual = nearest_usual_step(gaps)
        index = int((gaps % usual > 0).argmax()) + 1
        raise InputError(
            f"{readings.place(index)}: its time, {readings.when(readings.moments[index])}, is off "
            f"the regular steps of the other rows; correct or delete it, or {round_them(usual)}"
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
