"""A good schedule, quickly. Branch and bound then often has only its bound left to raise."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from esmarkets.power.commitment_dive import dive
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.program import Deadline

_NEAR = 8  # steps
_MOST_NODES = 200


def first_schedule(on: np.ndarray, gap: float, deadline: Deadline, relaxation: Highs) -> np.ndarray:
    """Round the relaxation. Then search again, near the commitments that the rounding has moved.

    Args:
        on: The columns of the commitments, over (..., unit, step).
        gap: The share of the relaxation's cost by which a schedule may exceed it.
        deadline: For the whole search, of which this takes a part.
        relaxation: Solved already. Its bounds are changed.
    """
    program, relaxed = deepcopy(relaxation.program), relaxation.solve(time_limit=deadline.left).x
    rounded = dive(relaxation, on, time_limit=deadline.left / 2, can_shed=False)
    allowed = gap * np.abs(program.cost) @ np.abs(relaxed)
    if rounded.objective <= rounded.bound + allowed:
        return rounded.x
    has_moved = np.abs(rounded.x[on] - relaxed[on]) > 1e-6
    kept = on[~maximum_filter1d(has_moved, 2 * _NEAR + 1)]
    program.lower[kept] = program.upper[kept] = rounded.x[kept].round()
    integer = np.isin(np.arange(len(relaxed)), on)
    search = Highs(replace(program, integer=integer), mip_max_nodes=_MOST_NODES)
    search.set_options(mip_abs_gap=allowed / 3, objective_target=rounded.bound + allowed)
    search.set_options(mip_allow_restart=False)
    return search.solve(time_limit=deadline.left / 2, start=rounded.x).x
