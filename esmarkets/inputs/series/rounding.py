"""Time stamps that wander by seconds, moved to the steps that they stand for."""

import numpy as np

from esmarkets.errors import WarningText, option
from esmarkets.inputs.series.clock_changes import both_readings
from esmarkets.inputs.series.stamps import MINUTE
from esmarkets.inputs.series.steps import parse_step, step_text

_USUAL_STEPS = MINUTE * np.array([1, 5, 10, 15, 30, 60])


def wander_of(clock: np.ndarray, round_to: str, notes: list[str]) -> np.ndarray:
    """The seconds by which each time of day is past the nearest multiple of `round_to`."""
    step = parse_step(round_to)
    wander = (clock + step // 2) % step - step // 2
    most = np.abs(wander).max()
    note = f"times are rounded to {round_to}, by at most {most:g} seconds"
    if most > step / 4:
        remedy = "so a value may fall in the wrong step; check the times, or shorten `round_to`"
        notes.append(WarningText(f"{note}, {remedy}"))
    elif most:
        notes.append(note)
    return wander


def nearest_usual_step(gaps: np.ndarray) -> int:
    """The step, in seconds, around which the differences between a file's times lie."""
    return int(_USUAL_STEPS[np.abs(_USUAL_STEPS - np.median(gaps)).argmin()])


def round_them(step: int) -> str:
    """The remedy for times that wander around a step."""
    return f"if the times wander, set {option('round_to', step_text(step))}"


def rounded_to_utc(rounded: np.ndarray, wander: np.ndarray, zone: str) -> np.ndarray:
    """Seconds since 1970 for rounded local times; NaN where clocks skipped them.

    Rounding may cross a change of clocks: in spring, 01:59:58 stands for 03:00. So each row takes
    the first of its possible moments that follows the row before it.
    """
    as_written = [moments - wander for moments in both_readings(rounded + wander, zone)]
    possible = np.array([*as_written, *both_readings(rounded, zone)])
    moments, latest = np.fmin.reduce(possible), np.fmax.reduce(possible)
    direction = 1 if rounded[0] <= rounded[-1] else -1
    for row in np.flatnonzero(moments < latest)[::direction]:
        if 0 <= row - direction < len(moments):
            later = possible[:, row][possible[:, row] > moments[row - direction]]
            moments[row] = later.min() if len(later) else latest[row]
    return moments
