"""The choice of a route to an equilibrium. Every route works in the problem's natural units."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from esmarkets.certificate import TOLERANCE
from esmarkets.equilibrium.deriving.mcp import Mcp
from esmarkets.equilibrium.deriving.pairs import relaxation
from esmarkets.equilibrium.deriving.structure import monotone_weights
from esmarkets.equilibrium.solving.convex import Form, convex_form, solvers_for
from esmarkets.equilibrium.solving.factorise import Factoriser
from esmarkets.equilibrium.solving.feasibility import (
    constraint_rows,
    constraints,
    suspect_rows,
    unreachable_row,
)
from esmarkets.equilibrium.solving.interior import interior_point
from esmarkets.equilibrium.solving.milp import Found, solve_milp
from esmarkets.equilibrium.solving.polish import EXACT, LARGE, polished
from esmarkets.equilibrium.solving.search import Search
from esmarkets.equilibrium.solving.semismooth import semismooth_newton
from esmarkets.errors import Infeasible, ModelError, NoSolution, TimedOut, Unbounded, suggest
from esmarkets.solvers.clock import watching_the_clock
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.program import Deadline, Solution

METHODS = ("auto", "convex", "milp")
_STEPS_FROM_A_START = 3
_MILP_PAIRS = 2_000  # beyond which a cold MILP is hopeless
_FAR_BOUND = 1e6  # natural units
_FAR = 1e-3  # a residual that suggests that there is no solution


def find_solution(
    mcp: Mcp, method: str, deadline: Deadline, warm_start: bool, start: np.ndarray | None = None
) -> Found:
    if method not in METHODS:
        raise ModelError(f"unknown method {method!r}; {suggest(method, METHODS)}")
    if mcp.curves is not None and method != "auto":
        raise ModelError(f"the method {method!r} needs linear conditions; use 'auto'")
    if not len(mcp):
        return Found(np.zeros(0), {"method": "bounds alone"})
    if start is not None and method == "auto":
        z = polished(mcp, start, _STEPS_FROM_A_START * (4 if mcp.curves else 1))
        if mcp.residual(z) <= EXACT:
            return Found(z, {"method": "newton"})
    far_below, far_above = (
        s * b > _FAR_BOUND * mcp.units.variable for s, b in ((-1, mcp.lower), (1, mcp.upper))
    )
    lower, upper = np.where(far_below, -np.inf, mcp.lower), np.where(far_above, np.inf, mcp.upper)
    if (lower < mcp.lower).any() or (upper > mcp.upper).any():  # they stand for infinity, as a rule
        with suppress(NoSolution):
            wider = replace(mcp, lower=lower, upper=upper, inherited=mcp.units)
            found = find_solution(wider, method, deadline, warm_start, start)
            if mcp.residual(found.z) <= TOLERANCE:
                return found
    scaled, unit = mcp.unit_free()
    search, route = Search(scaled, deadline), "milp"
    with np.errstate(all="ignore"):  # a wild iterate shows in its residual
        if method != "milp" or warm_start:
            route = _search(mcp, search, method, None if start is None else start / unit)
    if search.residual <= TOLERANCE and method != "milp":
        return Found(search.best * unit, {"method": route}, search.is_one_program)
    if method != "milp":
        _require_hope(search, route, method)
    found = solve_milp(scaled, deadline, search.best if search.residual <= TOLERANCE else None)
    notes = found.notes | ({"start": f"from {_STARTS[route]}"} if "start" in found.notes else {})
    return Found(found.z * unit, notes)


_STARTS = {
    "convex": "a convex solve",
    "monotone": "a convex solve",
    "general": "the general solver",
}


def _search(stated: Mcp, search: Search, method: str, start: np.ndarray | None) -> str:
    """Run the solvers that suit the problem until one passes, and name the route."""
    route, form = convex_form(search.mcp) or ("general", None)
    if form is None and stated.curves is None and monotone_weights(stated) is not None:
        route = "monotone"  # as it was stated, with weights that scaling hides
    if route == "general" and method == "convex":
        raise ModelError(
            "this game is neither one convex program nor monotone; use method 'auto' or 'milp'"
        )
    if len(stated) >= LARGE and len(unreachable_row(search.mcp)):
        raise Infeasible("a constraint cannot hold within the bounds")
    solvers = solvers_for(form[0]) if form else iter(())
    if form and route == "convex":
        variables = np.asarray(form[0].origin)
        search.is_one_program = np.array_equal(variables, np.flatnonzero(~stated.is_dual))
        _by_program(search, form, next(solvers))
        if search.residual > _FAR:
            _require_feasible(search)
        if search.residual > TOLERANCE and len(stated) >= LARGE and not form[0].is_quadratic:
            _by_program(search, form, next(solvers))  # on a large LP, the general solver is slower
    if not search.is_over:
        _by_general_solver(search, start, thorough=route == "general")
    if search.residual > TOLERANCE and route != "convex":
        _require_feasible(search)
    for solver in solvers:
        if form and search.residual > TOLERANCE and search.deadline.left:
            _by_program(search, form, solver)
    return route


def _by_program(search: Search, form: Form, solver: Callable[..., Solution]) -> None:
    with suppress(NoSolution):
        if search.deadline.left:
            search.finish(form[1](solver(time_limit=search.deadline.left)))


def _by_general_solver(search: Search, start: np.ndarray | None, thorough: bool) -> None:
    """From a given start, Newton's method goes first, as it finds the solution nearby."""
    mcp = search.mcp
    middle = np.clip(1.0, mcp.lower, mcp.upper)
    factoriser = search.factoriser = Factoriser(mcp.pattern())
    attempts: list[Callable[[], None]] = [lambda: interior_point(search, factoriser, middle)]
    if thorough:
        attempts += [
            lambda: semismooth_newton(search, factoriser, search.best),
            lambda: interior_point(search, factoriser, middle, depth=30.0),
            lambda: semismooth_newton(search, factoriser, middle),
            lambda: interior_point(search, factoriser, 0 * middle, depth=0.03),
        ]
        if start is not None:
            attempts[:0] = [
                lambda: semismooth_newton(search, factoriser, start),
                lambda: interior_point(search, factoriser, start, depth=0.01),
            ]
    for attempt in attempts:
        if search.residual > TOLERANCE and search.deadline.left:
            search.restart()
            attempt()


def _require_feasible(search: Search) -> None:
    """Raise `Infeasible` if an LP soon shows that the conditions conflict.

    A monotone problem without such a conflict has a solution.
    """
    mcp, seconds = search.mcp, search.deadline.left / 3
    if len(mcp) >= LARGE:  # the constraints are the usual cause
        program = constraints(mcp, suspect_rows(mcp, seconds))
    else:
        program = constraints(mcp, constraint_rows(mcp)) if mcp.curves else relaxation(mcp)[0]
    try:
        with watching_the_clock():  # cutting this test short cannot change a solution
            Highs(program).solve(time_limit=seconds)
    except (Infeasible, Unbounded):
        raise
    except NoSolution:
        return


def _require_hope(search: Search, route: str, method: str) -> None:
    """Say what happened, unless the MILP may still find a solution or show that there is none."""
    mcp = search.mcp
    search.deadline.require_time()
    if method == "auto" and mcp.curves is None and len(mcp) <= _MILP_PAIRS:
        return
    if mcp.curves is None:
        with suppress(TimedOut):
            Highs(relaxation(mcp)[0]).solve(time_limit=search.deadline.left / 2)
    stalled = (
        f"the solvers stalled at a residual of {search.residual:.2g} on {len(mcp):,} conditions"
    )
    if route != "general":
        raise NoSolution(
            f"{stalled}, though the game is {route}. Its numbers span too many orders of "
            "magnitude: drop limits and costs that stand for infinity, or solve fewer hours at once"
        )
    proof = "" if mcp.curves else ", or method 'milp' on a smaller game, which can prove it"
    raise NoSolution(
        f"{stalled}. The game is not monotone, so it may have no equilibrium: try a start{proof}"
    )
