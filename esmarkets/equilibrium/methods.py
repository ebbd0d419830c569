"""The choice of a route to an equilibrium."""

import numpy as np

from esmarkets.certificate import TOLERANCE
from esmarkets.equilibrium.convex import convex_form, solve_form
from esmarkets.equilibrium.mcp import Mcp
from esmarkets.equilibrium.milp import Found, solve_milp
from esmarkets.equilibrium.polish import EXACT, polished
from esmarkets.errors import ModelError, NoSolution, TimedOut, suggest
from esmarkets.solvers.program import Deadline

METHODS = ("auto", "convex", "milp")
_STEPS_FROM_A_START = 3


def find_solution(
    mcp: Mcp, method: str, deadline: Deadline, warm_start: bool, start: np.ndarray | None = None
) -> Found:
    if method not in METHODS:
        raise ModelError(f"unknown method {method!r}; {suggest(method, METHODS)}")
    if not len(mcp):
        return Found(np.zeros(0), None, {"method": "bounds alone"})
    if start is not None and method == "auto":
        z = polished(mcp, start, _STEPS_FROM_A_START)
        if mcp.residual(z) <= EXACT:
            return Found(z, None, {"method": "newton"})
    form = None if method == "milp" and not warm_start else convex_form(mcp)
    if method == "convex":
        if form is None:
            raise ModelError(
                "this game is neither one convex program nor monotone; use method 'auto' or 'milp'"
            )
        return solve_form(mcp, *form, deadline)
    found = None
    if form is not None:
        try:
            found = solve_form(mcp, *form, deadline)
        except TimedOut:
            raise
        except NoSolution:
            pass  # the MILP's first LP settles whether a monotone game has a solution
    if found and mcp.residual(found.z) > TOLERANCE:
        found = None
    if found and method == "auto":
        return found
    try:
        return solve_milp(mcp, deadline, found.z if found else None)
    except TimedOut:
        if form is None or found:
            raise
        raise NoSolution(
            "the convex solver did not converge, and the MILP ran out of time; choose units "
            "that bring the numbers closer to 1, or bound the free variables"
        ) from None
