"""Send a program to the solver that suits it."""

import numpy as np

from esmarkets.solvers.clarabel import solve_convex
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.program import DEFAULT_GAP, DEFAULT_TIME_LIMIT, Program, Solution
from esmarkets.solvers.scip import solve_global


def solve(
    program: Program,
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    gap: float = DEFAULT_GAP,
    start: np.ndarray | None = None,
) -> Solution:
    """Solve an LP, a MILP or a convex QP; with SCIP also SOS1 sets and MIQPs.

    Raises a kind of `NoSolution` unless there is a feasible point to return.
    """
    if len(program.sos1) or (program.is_quadratic and program.is_integer):
        return solve_global(program, time_limit=time_limit, gap=gap)
    if program.is_quadratic:
        return solve_convex(program, time_limit=time_limit)
    return Highs(program).solve(time_limit=time_limit, gap=gap, start=start)
