"""Convex quadratic and large linear programs on PIQP, a proximal interior-point method."""

import time
from dataclasses import replace
from typing import Any

import numpy as np
import piqp
import scipy.sparse as sp

from esmarkets.errors import NoSolution
from esmarkets.solvers.clock import timed_out
from esmarkets.solvers.log import chatter_wanted
from esmarkets.solvers.program import DEFAULT_TIME_LIMIT, Program, Solution
from esmarkets.solvers.twins import without_twins

_SETTINGS = {
    "eps_abs": 1e-9,
    "eps_rel": 1e-11,
    "eps_duality_gap_abs": 1e-12,
    "eps_duality_gap_rel": 1e-13,
    "num_threads": 1,
}
# Where a bound holds with a multiplier of zero, a point's error is the square root of the gap.
# These options go on until rounding stops all progress.
TO_THE_LIMIT: dict[str, Any] = {
    "eps_abs": 1e-13,
    "eps_rel": 1e-15,
    "eps_duality_gap_abs": 1e-17,
    "eps_duality_gap_rel": 1e-17,
    "iterative_refinement_always_enabled": True,
}
_USUAL_STEPS, _MOST_STEPS = 40, 120
_STALLED = 1e-13  # the mean product of slack and multiplier, once no step can improve it
_CHEAP = 500_000  # entries of the matrix
_LARGE = 20_000  # columns, from which looking for twins pays


def approach(
    program: Program, *, time_limit: float = DEFAULT_TIME_LIMIT, **options: Any
) -> Solution:
    """The last iterate, optimal or not, for a caller that checks it. The program must be convex."""
    if len(program.cost) < _LARGE:
        return _iterate(program, time_limit, options)
    smaller, spread = without_twins(program)
    solution = _iterate(smaller, time_limit, options)
    return replace(solution, x=spread(solution.x))


def _iterate(program: Program, time_limit: float, options: dict[str, Any]) -> Solution:
    started, size = time.perf_counter(), len(program.cost)
    equal = program.row_lower == program.row_upper
    is_limited = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
    rows = [np.flatnonzero(picked) for picked in (equal, ~equal & is_limited)]
    quadratic = sp.csc_array((size, size)) if program.quadratic is None else program.quadratic
    solver = piqp.SparseSolver()
    for name, value in {**_SETTINGS, "verbose": chatter_wanted(), **options}.items():
        setattr(solver.settings, name, value)
    solver.setup(
        *(sp.csc_matrix(sp.triu(quadratic)), program.cost),
        *(sp.csc_matrix(program.matrix[rows[0]]), program.row_lower[rows[0]]),
        *(sp.csc_matrix(program.matrix[rows[1]]), program.row_lower[rows[1]]),
        *(program.row_upper[rows[1]], program.lower, program.upper),
    )
    steps = _steps_within(solver, time_limit, time.perf_counter() - started)
    is_cheap = program.matrix.nnz < _CHEAP and steps == _MOST_STEPS
    status = _solved(solver, steps, may_repeat=is_cheap and options != TO_THE_LIMIT)
    result = solver.result
    x, duals = np.array(result.x), np.zeros(len(equal))
    duals[rows[0]], duals[rows[1]] = -result.y, result.z_l - result.z_u
    if not (np.isfinite(x).all() and np.isfinite(duals).all()):
        raise NoSolution(f"PIQP stopped: {status.name}")
    return Solution(x, program.objective(x), -np.inf, status == piqp.PIQP_SOLVED, duals)


def _solved(solver: Any, steps: int, may_repeat: bool) -> Any:
    """PIQP's status. It cannot resume, nor tell that rounding has stalled it.

    So a cheap program first gets a short run, which is enough unless it was still making progress.
    """
    if may_repeat:
        solver.settings.max_iter = _USUAL_STEPS
        status = solver.solve()
        if status != piqp.PIQP_MAX_ITER_REACHED or solver.result.info.mu < _STALLED:
            return status
    solver.settings.max_iter = steps
    return solver.solve()


def _steps_within(solver: Any, time_limit: float, setup: float) -> int:
    """PIQP has no time limit, so a large program's first step is timed."""
    steps = _MOST_STEPS
    if steps * setup > time_limit:  # setting up takes about as long as a step
        solver.settings.max_iter, started = 1, time.perf_counter()
        solver.solve()
        spent = time.perf_counter() - started  # on two factorisations
        steps = min(steps, int((time_limit - setup - spent) / (spent / 2)))
    if steps < 1:
        raise timed_out(time_limit)
    return steps
