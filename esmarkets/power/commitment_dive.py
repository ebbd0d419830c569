"""Whole commitments from the linear relaxation, several times faster than branch and bound."""

from contextlib import nullcontext, suppress
from dataclasses import replace

import numpy as np

from esmarkets.errors import Infeasible
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.program import DEFAULT_TIME_LIMIT, Solution

_WHOLE = 1e-6
_NEARLY_ON, _NEARLY_OFF = 0.65, 0.4
_COSTLY = 3e-4  # of the objective's terms: rounding down that costs this much is shedding load
_POOR = 3e-3  # likewise: a dive that loses this much is worth a small MIP
_MIP_GAP = 1e-3


def dive(
    relaxation: Highs,
    on: np.ndarray,
    window: int = 8,
    time_limit: float = DEFAULT_TIME_LIMIT,
    polish: bool = False,
    can_shed: bool = True,
) -> Solution:
    """Round the columns `on`, over (..., unit, step), to whole numbers, and leave them fixed.

    Each round looks at `window` steps at a time. It raises the units nearly on and the largest
    fraction, or lowers all if all are nearly off, and solves again. Where that leads nowhere,
    the MIP is solved. Fractions within a millionth are equal, and of equals the first unit's
    earliest is the largest, so that rounding noise decides nothing. With `polish`, a poor result
    goes to a MIP over the commitments that the dive moved. Without `can_shed`, rounding down
    may leave load unmet, and is then undone. The solution's `bound` is the relaxation's.
    """
    program = relaxation.program
    lower, upper = program.lower[on], program.upper[on]
    solution = relaxation.solve(time_limit=time_limit)
    bound, relaxed, size = solution.bound, solution.x[on], np.abs(program.cost) @ np.abs(solution.x)

    def rounded(values: np.ndarray, nearly_off: float) -> Solution:
        up, down = _directions(values, window, nearly_off)
        relaxation.set_bounds(on[up], np.ceil(values[up]), program.upper[on[up]])
        relaxation.set_bounds(on[down], program.lower[on[down]], np.floor(values[down]))
        return relaxation.solve(time_limit=time_limit)

    def by_mip(low: np.ndarray, high: np.ndarray, start: np.ndarray | None = None) -> Solution:
        relaxation.set_bounds(on, low, high)
        mip = Highs(replace(program, integer=np.isin(np.arange(len(program.cost)), on)))
        mip.set_options(mip_abs_gap=_MIP_GAP * size)
        return mip.solve(time_limit=time_limit, start=start)

    try:
        while (_fraction(values := solution.x[on]) > _WHOLE).any():
            before, limits = solution.objective, (program.lower[on], program.upper[on])
            is_undone = True
            with nullcontext() if can_shed else suppress(Infeasible):
                solution = rounded(values, _NEARLY_OFF)
                is_undone = solution.objective > before + _COSTLY * size
            if is_undone:
                relaxation.set_bounds(on, *limits)
                solution = rounded(values, 0)
        if polish and solution.objective > bound + _POOR * size:
            whole = np.round(values)
            low, high = np.floor(relaxed + _WHOLE), np.ceil(relaxed - _WHOLE)
            solution = by_mip(np.minimum(whole, low), np.maximum(whole, high), solution.x)
    except Infeasible:
        solution = by_mip(lower, upper)
    whole = np.round(solution.x[on])
    relaxation.set_bounds(on, whole, whole)
    return replace(relaxation.solve(time_limit=time_limit), bound=bound, optimal=False)


def _fraction(on: np.ndarray) -> np.ndarray:
    return on - np.floor(on + _WHOLE)


def _directions(on: np.ndarray, window: int, nearly_off: float) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the commitments to round up and down."""
    fraction = _fraction(on)
    *outer, units, steps = on.shape
    padded = np.pad(fraction, [*[(0, 0)] * (on.ndim - 1), (0, -steps % window)])
    parts = padded.reshape(*outer, units, -1, window).swapaxes(-3, -2)
    flat = parts.reshape(*parts.shape[:-2], -1)  # a row for each window
    top = flat.max(axis=-1, keepdims=True)
    tied = (flat > _WHOLE) & (flat >= top - _WHOLE)
    largest = np.arange(flat.shape[-1]) == tied.argmax(axis=-1, keepdims=True)
    small = np.broadcast_to(top <= nearly_off + _WHOLE, flat.shape)

    def by_step(mask: np.ndarray) -> np.ndarray:
        whole = mask.reshape(parts.shape).swapaxes(-3, -2).reshape(padded.shape)
        return whole[..., :steps] & (fraction > _WHOLE)

    return (fraction > _NEARLY_ON + _WHOLE) | by_step(largest & ~small), by_step(small)
