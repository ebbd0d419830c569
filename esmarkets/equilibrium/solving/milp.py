"""The general method: any linear complementarity problem as a MILP."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from esmarkets.certificate import TOLERANCE
from esmarkets.equilibrium.deriving.mcp import Mcp
from esmarkets.equilibrium.deriving.pairs import Pairs, lifted, relaxation
from esmarkets.equilibrium.solving.big_m import propagated, reaches, with_binaries, with_sos1
from esmarkets.equilibrium.solving.polish import polished
from esmarkets.errors import Infeasible, NoSolution
from esmarkets.solvers import scip
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.program import Deadline, Program

# Multiples of the data's size that stand in for an M that cannot be proved.
WIDENINGS = (1e1, 1e3, 1e5, 1e7)


@dataclass(frozen=True)
class Found:
    """A point, and notes for the certificate."""

    z: np.ndarray
    notes: dict[str, str]
    is_one_program: bool = False  # as in `Search`


def solve_milp(
    mcp: Mcp, deadline: Deadline, start: np.ndarray | None = None, cost: np.ndarray | None = None
) -> Found:
    """A solution, or with `cost` the least one. A wrong M can hide a solution but not fake one."""
    program, pairs = relaxation(mcp)
    notes = {"method": "milp"} | ({} if start is None else {"start": "from a known solution"})
    if start is None:
        Highs(program).solve(time_limit=deadline.left)  # if infeasible, no M can help
    if cost is not None:
        program = replace(program, cost=np.pad(cost, (0, len(pairs))))
    proved = reaches(pairs, *propagated(program))
    is_proved = bool(np.isfinite(proved).all())
    point = None if start is None else lifted(mcp, pairs, start)
    data = [program.row_lower, program.lower, program.upper, *([] if point is None else [point])]
    sizes = np.abs(np.concatenate(data))
    size = np.max(sizes, where=np.isfinite(sizes), initial=1.0)
    if point is not None:
        point = np.concatenate([point, pairs.slack(point) < point[pairs.partner]])

    # Finding any solution may begin with a small M; finding the least may not.
    attempts: tuple[float, ...] = WIDENINGS if cost is None else WIDENINGS[1:2]
    if cost is not None and not is_proved and scip.available():
        attempts = ()
    for widening in attempts:
        big_m = proved if is_proved and cost is not None else np.minimum(proved, widening * size)
        exact = bool((big_m == proved).all())
        milp = with_binaries(program, pairs, big_m)
        try:
            # A start that solves it needs only checking, which presolve makes five times slower.
            presolve = "off" if point is not None and cost is None else "choose"
            solver = Highs(milp, mip_feasibility_tolerance=1e-8, presolve=presolve)
            x = solver.solve(time_limit=deadline.left, start=point).proved_x()
        except Infeasible:
            if exact:
                raise
            continue
        z = _settled(mcp, program, pairs, x, x[len(program.cost) :] > 0.5, deadline)
        if mcp.residual(z) <= TOLERANCE:
            return Found(z, notes | {"big_m": "proved" if exact else "assumed"})
    if scip.available():
        x = scip.solve_global(with_sos1(program, pairs), time_limit=deadline.left).proved_x()
        z = _settled(mcp, program, pairs, x, pairs.slack(x) < x[pairs.partner], deadline)
        return Found(z, notes | {"big_m": "none (SOS1)"})
    raise NoSolution(
        f"no equilibrium with values up to {attempts[-1]:.0e} times the data's, an assumed bound, "
        f"so this is no proof that none exists; bound the variables, or {scip.INSTALL}"
    )


def milp_around(mcp: Mcp, z: np.ndarray) -> Program:
    """The problem as a MILP whose M, where none is proved, leaves room for this solution."""
    program, pairs = relaxation(mcp)
    room = WIDENINGS[0] * np.abs(lifted(mcp, pairs, z)).max()
    return with_binaries(program, pairs, np.minimum(reaches(pairs, *propagated(program)), room))


def _settled(
    mcp: Mcp,
    program: Program,
    pairs: Pairs,
    x: np.ndarray,
    at_bound: np.ndarray,
    deadline: Deadline,
) -> np.ndarray:
    """Solve again with each pair's side fixed, so that no tolerance leaks through a large M."""
    with suppress(Infeasible):  # it did leak; the point may still be near a solution
        x = Highs(pairs.fixed(program, at_bound, ~at_bound)).solve(time_limit=deadline.left).x
    return polished(mcp, x[: len(mcp)])
