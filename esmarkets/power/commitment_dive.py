"""Whole commitments from the linear relaxation, several times faster than branch and bound."""

from dataclasses import replace

import numpy as np

from esmarkets.errors import Infeasible
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.program import DEFAULT_TIME_LIMIT, Solution

_WHOLE = 1e-6
_NEARLY_ON = 0.8
_FALLBACK_GAP = 1e-3


def dive(
    relaxation: Highs, on: np.ndarray, window: int = 12, time_limit: float = DEFAULT_TIME_LIMIT
) -> Solution:
    """Round the columns `on`, over (..., unit, step), up to whole numbers, and leave them fixed.

    Each round raises those nearly on, or else the largest fraction in each `window` steps, and
    solves again. Where that leads nowhere, the MIP is solved. `bound` is the relaxation's.
    """
    program = relaxation.program
    lower, upper = program.lower[on], program.upper[on]
    solution = relaxation.solve(time_limit=time_limit)
    bound = solution.bound
    try:
        while (raised := _to_raise(solution.x[on], window)).any():
            columns = on[raised]
            relaxation.set_bounds(columns, np.ceil(solution.x[columns]), upper[raised])
            solution = relaxation.solve(time_limit=time_limit)
    except Infeasible:
        relaxation.set_bounds(on, lower, upper)
        integer = np.isin(np.arange(len(program.cost)), on)
        mip = Highs(replace(relaxation.program, integer=integer))
        solution = mip.solve(time_limit=time_limit, gap=_FALLBACK_GAP)
    whole = np.round(solution.x[on])
    relaxation.set_bounds(on, whole, whole)
    return replace(relaxation.solve(time_limit=time_limit), bound=bound, optimal=False)


def _to_raise(on: np.ndarray, window: int) -> np.ndarray:
    fraction = on - np.floor(on + _WHOLE)
    raised = fraction > _NEARLY_ON
    for first in range(0, on.shape[-1], window):
        part = fraction[..., first : first + window]
        flat = part.reshape(*part.shape[:-2], -1)
        largest = np.arange(flat.shape[-1]) == flat.argmax(axis=-1)[..., None]
        raised[..., first : first + window] |= (largest & (flat > _WHOLE)).reshape(part.shape)
    return raised
