"""The routes to a bilevel optimum: big-M on HiGHS, and SOS1 on SCIP."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from esmarkets.certificate import TOLERANCE
from esmarkets.equilibrium.bilevel.bounds import Bounded, derived
from esmarkets.equilibrium.bilevel.branching import branch
from esmarkets.equilibrium.bilevel.rays import find_ray
from esmarkets.equilibrium.bilevel.single_level import SingleLevel
from esmarkets.equilibrium.bilevel.tangents import (
    has_only_convex_squares,
    with_squares,
    with_tangents,
)
from esmarkets.equilibrium.solving.big_m import with_binaries, with_sos1
from esmarkets.equilibrium.solving.convex import optimality_conditions
from esmarkets.equilibrium.solving.methods import find_solution
from esmarkets.errors import Infeasible, ModelError, NoSolution, TimedOut, Unbounded, suggest
from esmarkets.solvers import scip
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.program import Deadline, Program
from esmarkets.solvers.solve import solve

METHODS = ("auto", "big_m", "sos1")
# Multiples of the data's typical size that stand in for an M that cannot be proved.
_WIDENINGS = (1e2, 1e4, 1e6)
_LEAK = 1e-5
_POLISH_SECONDS = 20
_MOST_TANGENTS = 100  # rounds


@dataclass(frozen=True)
class Found:
    x: np.ndarray
    bound: float  # on the objective, as it is minimised
    program: Program
    notes: dict[str, str]


class _Leak(Exception):
    """An integer is whole only within a solver's tolerance, which a huge coefficient exploits."""

    def __init__(self, column: int, value: float) -> None:
        self.column, self.value = column, value


def find_optimum(
    problem: SingleLevel, method: str, deadline: Deadline, gap: float, assume_bounds: bool
) -> Found:
    try:
        return _by_method(problem, method, deadline, gap, assume_bounds)
    except _Leak as leak:
        found, program = [], problem.program
        for side, whole in (("upper", np.floor(leak.value)), ("lower", np.ceil(leak.value))):
            bounds: dict[str, Any] = {side: getattr(program, side).copy()}
            bounds[side][leak.column] = whole
            part = replace(problem, program=replace(program, **bounds))
            with suppress(Infeasible):
                found.append(find_optimum(part, method, deadline, gap, assume_bounds))
    if not found:
        raise Infeasible("no whole value of an integer is feasible")
    best = min(found, key=lambda answer: program.objective(answer.x))
    return replace(best, bound=min(answer.bound for answer in found))


def _require_whole(problem: SingleLevel, x: np.ndarray) -> None:
    program, whole = problem.program, np.flatnonzero(problem.kkt.integer)
    inside = np.clip(x[whole], program.lower[whole], program.upper[whole])
    if len(whole) and program.matrix.shape[0]:
        leaks = (
            np.abs(inside - np.round(inside)) * abs(program.matrix[:, whole]).max(axis=0).toarray()
        )
        if leaks.max() > _LEAK:
            raise _Leak(int(whole[leaks.argmax()]), float(inside[leaks.argmax()]))


def _by_method(
    problem: SingleLevel, method: str, deadline: Deadline, gap: float, assume_bounds: bool
) -> Found:
    if method not in METHODS:
        raise ModelError(f"unknown method {method!r}; {suggest(method, METHODS)}")
    may_use_scip = method != "big_m" and scip.available()
    if not (may_use_scip or has_only_convex_squares(problem.program)):
        raise ModelError(
            f"the leader's objective has the product {_a_product(problem)}, which strong duality "
            f"does not make linear; {scip.INSTALL} and use the method auto"
        )
    bounded = derived(problem, deadline)
    doubts = _require_a_limit(problem, bounded, Deadline(deadline.left / 10))
    if method == "sos1" or not has_only_convex_squares(problem.program):
        found = _by_sos1(problem, bounded, deadline, gap)
    elif not len(bounded.unproved):
        found = _by_proved_big_m(problem, bounded, deadline, gap)
    elif may_use_scip:
        found = _by_sos1(problem, bounded, deadline, gap)
    elif assume_bounds:
        found = _by_assumed_big_m(problem, bounded, deadline, gap)
    else:
        raise ModelError(f"no big-M can be proved for {_unproved(problem, bounded)}")
    return replace(found, notes=found.notes | doubts)


def _require_a_limit(problem: SingleLevel, bounded: Bounded, deadline: Deadline) -> dict[str, str]:
    """Raise `Unbounded` if the leader can gain without end. Give a note if that stays open."""
    if not len(bounded.unproved):
        return {}
    big_m = _guessed(bounded, _WIDENINGS[0])
    try:
        ray = find_ray(bounded.program, problem.pairs[bounded.open], big_m, deadline)
    except NoSolution:
        return {"endless gain": "not ruled out in time: bound the prices and duals"}
    if ray is None:
        return {}
    moves = np.abs(ray[: len(problem.mcp)])
    of_prices = moves * problem.mcp.is_dual
    name = problem.kkt.names(int(np.argmax(of_prices if of_prices.max() > TOLERANCE else moves)))
    raise Unbounded(
        f"the leader's objective is unbounded, as it can move {name} without limit; "
        "give a market a price_cap, or a variable a bound"
    )


def _guessed(bounded: Bounded, widening: float) -> np.ndarray:
    """Each M that is proved, and for the others a multiple of the data's typical size."""
    sizes = np.abs(np.concatenate([bounded.program.row_lower, bounded.big_m.ravel()]))
    typical = np.median([1.0, *sizes[np.isfinite(sizes) & (sizes > TOLERANCE)]])
    return np.where(np.isinf(bounded.big_m), widening * max(typical, 1.0), bounded.big_m)


def _by_sos1(problem: SingleLevel, bounded: Bounded, deadline: Deadline, gap: float) -> Found:
    pairs, program = problem.pairs[bounded.open], bounded.program
    if program.is_quadratic:  # a product of unbounded variables has no relaxation
        lower, upper = program.lower.copy(), program.upper.copy()
        far_end, rising = pairs.bound + pairs.sign * bounded.big_m[0], pairs.sign > 0
        np.minimum.at(upper, pairs.column[rising], far_end[rising])
        np.maximum.at(lower, pairs.column[~rising], far_end[~rising])
        program = replace(program, lower=lower, upper=upper)
    program = with_sos1(program, pairs)
    # Its cuts never close the last digits of a quadratic gap. The point is made exact below.
    gap = max(gap, TOLERANCE / 10) if program.is_quadratic else gap
    solution = scip.solve_global(program, time_limit=deadline.left, gap=gap)
    x = solution.x[: len(bounded.program.cost)]
    with suppress(Infeasible):  # the certificate judges the point as it is
        x = _settled(problem, bounded, x)
    return Found(x, solution.bound, program, {"method": "sos1", "big_m": "none (SOS1)"})


def _by_proved_big_m(
    problem: SingleLevel, bounded: Bounded, deadline: Deadline, gap: float
) -> Found:
    """Where the MILP's tolerances leak, or it finds nothing, branching has the last word."""
    found = None
    with suppress(Infeasible):
        found = _by_big_m(problem, bounded, bounded.big_m, deadline, gap, "proved")
    if found is not None and _is_proved(bounded, found.x, found.bound, gap):
        return found
    if (found := _after_branching(problem, bounded, found, deadline, "proved")) is None:
        raise Infeasible("the MILP has no solution")
    return found


def _by_assumed_big_m(
    problem: SingleLevel, bounded: Bounded, deadline: Deadline, gap: float
) -> Found:
    """Widen M until the optimum stays the same. That proves nothing, so then try branching."""
    program, best = bounded.program, None
    for widening in _WIDENINGS:
        big_m = _guessed(bounded, widening)
        try:
            found = _by_big_m(problem, bounded, big_m, deadline, gap, "assumed")
        except Infeasible:
            continue
        except TimedOut:
            if best is None:
                raise
            break
        if best is not None:
            held = program.objective(best.x)
            if program.objective(found.x) >= held - max(gap, TOLERANCE) * abs(held):
                break
        best = found
    if (best := _after_branching(problem, bounded, best, deadline, "assumed")) is None:
        raise NoSolution(
            "no solution within assumed bounds, which is no proof that none exists: no big-M "
            f"can be proved for {_unproved(problem, bounded)}"
        )
    if "optimality" in best.notes:
        return best
    return replace(best, notes=best.notes | {"assumed for": _first_pairs(problem, bounded)})


def _by_big_m(
    problem: SingleLevel,
    bounded: Bounded,
    big_m: np.ndarray,
    deadline: Deadline,
    gap: float,
    standing: str,
) -> Found:
    milp = with_binaries(bounded.program, problem.pairs[bounded.open], big_m)
    notes, points = {"method": "big_m", "big_m": standing}, _first_points(milp)
    best, bound = None, -np.inf
    for _ in range(_MOST_TANGENTS):
        solver = Highs(with_tangents(milp, points), mip_feasibility_tolerance=1e-7, mip_abs_gap=0.0)
        try:
            solution = solver.solve(time_limit=deadline.left, gap=gap / (1 + milp.is_quadratic))
        except TimedOut:
            if best is None:
                raise
            break
        x = _settled(problem, bounded, solution.x[: len(bounded.program.cost)])
        best = x if best is None else min(best, x, key=bounded.program.objective)
        bound = max(bound, solution.bound)
        if not (milp.is_quadratic and deadline.left) or _is_proved(bounded, best, bound, gap):
            break
        points += [x, solution.x]
    assert best is not None
    return Found(best, bound, milp, notes)


def _first_points(program: Program) -> list[np.ndarray]:
    """For tangents. With those at the relaxation's optimum, the first MILP is bounded."""
    if program.is_quadratic:
        with suppress(NoSolution):
            return [solve(replace(program, integer=None)).x]
    return []


def _is_proved(bounded: Bounded, x: np.ndarray, bound: float, gap: float) -> bool:
    objective = bounded.program.objective(x)
    return objective - bound <= max(gap, TOLERANCE) * max(abs(objective), 1)


def _after_branching(
    problem: SingleLevel, bounded: Bounded, found: Found | None, deadline: Deadline, standing: str
) -> Found | None:
    program, pairs = bounded.program, problem.pairs[bounded.open]
    known = None if found is None else found.x
    if program.is_quadratic:
        x, closed = _branch_under_tangents(problem, bounded, known, deadline)
    else:
        x, closed = branch(program, pairs, known, deadline)
    if x is None:
        if closed:
            raise Infeasible("no side of the pairs is feasible")
        return None
    _require_whole(problem, x)
    if found is None:
        notes = {"method": "big_m", "big_m": standing}
        found = Found(x, -np.inf, with_sos1(program, pairs), notes)
    if not closed:
        # A point that beats the MILP's bound shows that bound to be false.
        kept = program.objective(x) >= found.bound - TOLERANCE * max(abs(found.bound), 1)
        return replace(found, x=x, bound=found.bound if kept else -np.inf)
    notes = found.notes | {"optimality": "proved without any M, by branching on the pairs"}
    return Found(x, program.objective(x), found.program, notes)


def _branch_under_tangents(
    problem: SingleLevel, bounded: Bounded, best: np.ndarray | None, deadline: Deadline
) -> tuple[np.ndarray | None, bool]:
    """As `branch`, for an objective with convex squares."""
    program, pairs = bounded.program, problem.pairs[bounded.open]
    points = _first_points(program) + ([] if best is None else [best])
    for _ in range(_MOST_TANGENTS):
        linear = with_tangents(program, points)
        known = None if best is None else with_squares(program, best)
        try:
            x, closed = branch(linear, pairs, known, deadline)
        except Unbounded:  # the tangents may be, though the squares are not
            break
        if x is None or not closed:
            return best, closed
        if best is not None and _is_proved(bounded, best, linear.objective(x), 0.0):
            return best, True
        exact = _settled(problem, bounded, x[: len(program.cost)])
        best = exact if best is None else min(best, exact, key=program.objective)
        points += [x, exact]
    return best, False


def _settled(problem: SingleLevel, bounded: Bounded, x: np.ndarray) -> np.ndarray:
    """Solve again with each pair's side fixed, so that no tolerance leaks through a large M."""
    _require_whole(problem, x)
    pairs = problem.pairs[bounded.open]
    at_bound = pairs.slack(x) <= x[pairs.partner]
    fixed = pairs.fixed(bounded.program, at_bound, ~at_bound)
    whole = np.flatnonzero(problem.kkt.integer)
    fixed.lower[whole] = fixed.upper[whole] = np.round(x[whole])
    if fixed.is_quadratic:
        return _stationary(replace(fixed, integer=None), x)
    try:
        return solve(replace(fixed, integer=None)).x
    except Unbounded:
        raise Unbounded("the leader's objective is unbounded: a variable lacks a limit") from None


def _stationary(program: Program, x: np.ndarray) -> np.ndarray:
    """The exact optimum beside a solver's, which is off by the root of its tolerance."""
    conditions = optimality_conditions(program)
    smaller, kept, z = conditions.reduced()
    with suppress(NoSolution):
        start = np.pad(x, (0, len(z) - len(x)))[kept]
        z[kept] = find_solution(smaller, "auto", Deadline(_POLISH_SECONDS), True, start).z
        curvature = abs(sp.csr_array(program.quadratic))
        terms = np.abs(x) @ (np.abs(program.cost) + curvature @ np.abs(x))
        if program.objective(z[: len(x)]) <= program.objective(x) + TOLERANCE * max(terms, 1.0):
            return z[: len(x)]
    return x


def _a_product(problem: SingleLevel) -> str:
    """One that is no convex square."""
    first, second, weight = sp.find(problem.program.quadratic)
    place = np.argmax((first != second) | (weight < 0))
    return f"{problem.kkt.names(int(first[place]))} × {problem.kkt.names(int(second[place]))}"


def _first_pairs(problem: SingleLevel, bounded: Bounded) -> str:
    others = len(bounded.unproved) - 1
    return problem.pair_name(bounded.unproved[0]) + (f", and {others} more" if others else "")


def _unproved(problem: SingleLevel, bounded: Bounded) -> str:
    return (
        f"{_first_pairs(problem, bounded)}; bound the variables, bound the duals in the leader's "
        f"subject_to, or {scip.INSTALL}"
    )
