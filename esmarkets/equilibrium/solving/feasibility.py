"""Whether a game's linear constraints can hold, and where in a large game they cannot."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from esmarkets.equilibrium.deriving.mcp import Mcp, activity
from esmarkets.equilibrium.solving.polish import LARGE
from esmarkets.errors import NoSolution
from esmarkets.solvers import piqp
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.program import Program, Solution

_BREACH = 1e-6  # in natural units


def constraint_rows(mcp: Mcp) -> np.ndarray:
    """The markets and constraints that are linear, and that no cap relaxes."""
    is_constraint = mcp.is_dual & (np.isinf(mcp.lower) | np.isinf(mcp.upper))
    is_constraint[mcp.curves.row if mcp.curves else []] = False
    return np.flatnonzero(is_constraint)


def constraints(mcp: Mcp, rows: np.ndarray) -> Program:
    """Some rows as a program without costs, over the variables that they hold and that can move."""
    matrix, free = mcp.matrix[rows], mcp.lower < mcp.upper
    limit = -(matrix @ np.where(free, 0.0, mcp.lower) + mcp.constant[rows])
    used = np.flatnonzero(free & (np.bincount(matrix.indices, minlength=len(mcp)) > 0))
    return Program(
        *(np.zeros(len(used)), matrix[:, used]),
        np.where(mcp.upper[rows] == np.inf, limit, -np.inf),
        np.where(mcp.lower[rows] == -np.inf, limit, np.inf),
        *(mcp.lower[used], mcp.upper[used]),
    )


def least_breach(
    program: Program, rows: np.ndarray, signs: np.ndarray, costs: np.ndarray, time_limit: float
) -> Solution:
    """The cheapest additions of these signs to these rows that make it feasible, last in x."""
    count = len(rows)
    extra = sp.csr_array((signs, (rows, np.arange(count))), shape=(program.matrix.shape[0], count))
    elastic = replace(
        program,
        cost=np.append(program.cost, costs),
        matrix=sp.hstack([program.matrix, extra], format="csr"),
        lower=np.pad(program.lower, (0, count)),
        upper=np.pad(program.upper, (0, count), constant_values=np.inf),
    )
    if len(elastic.cost) < LARGE:
        return Highs(elastic).solve(time_limit=time_limit)
    solution = piqp.approach(elastic, time_limit=time_limit)
    if elastic.violation(solution.x) > _BREACH:
        raise NoSolution("no additions to these rows were found that make it feasible")
    return solution


def unreachable_row(mcp: Mcp) -> np.ndarray:
    """The first constraint that the bounds alone rule out, if any. `mcp` is in natural units."""
    rows = constraint_rows(mcp)
    program = constraints(mcp, rows)
    least, most = activity(program.matrix, program.lower, program.upper)
    return rows[np.maximum(program.row_lower - most, least - program.row_upper) > _BREACH][:1]


def suspect_rows(mcp: Mcp, time_limit: float) -> np.ndarray:
    """A few constraints that seem to be in conflict, or none: an LP on them alone is quick."""
    if len(found := unreachable_row(mcp)):
        return found
    rows = constraint_rows(mcp)
    program, each = constraints(mcp, rows), np.tile(np.arange(len(rows)), 2)
    signs = np.repeat([1.0, -1.0], len(rows))
    with suppress(NoSolution):
        solution = least_breach(program, each, signs, np.ones(len(each)), time_limit)
        breach = solution.x[len(program.cost) :]
        if breach.max(initial=0.0) > _BREACH:
            # The rows with a price prove the breach. Those linked to the worst are enough.
            priced = np.flatnonzero(np.abs(solution.duals) > _BREACH)
            held = program.matrix[priced]
            groups = connected_components(sp.block_array([[None, held], [held.T, None]]))[1]
            worst = np.searchsorted(priced, each[breach.argmax()])
            return rows[priced[groups[: len(priced)] == groups[worst]]]
    return rows[:0]
