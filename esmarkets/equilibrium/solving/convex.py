"""The convex routes: one equivalent QP, or the least complementarity gap of a monotone game."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.sparse as sp

from esmarkets.equilibrium.deriving.mcp import Mcp, rescaled
from esmarkets.equilibrium.deriving.pairs import relaxation
from esmarkets.equilibrium.deriving.structure import (
    monotone_weights,
    potential_weights,
    symmetric_part,
)
from esmarkets.solvers import piqp
from esmarkets.solvers.clarabel import solve_convex
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.program import Program, Solution

Form = tuple[Program, Callable[[Solution], np.ndarray]]
_LARGE_LP = 5_000  # columns, from which an interior point is quicker than the simplex method
# On an LP, PIQP often stalls if the entries of a scaled program still differ by this factor.
_UNEVEN = 1e6
_CAREFUL = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-12)


def convex_form(mcp: Mcp) -> tuple[str, Form] | None:
    if mcp.curves is not None:
        return None
    if (weights := potential_weights(mcp)) is not None:
        return "convex", _potential_form(mcp, weights)
    if (weights := monotone_weights(mcp)) is not None:
        return "monotone", _gap_form(mcp, weights)
    return None


def optimality_conditions(program: Program) -> Mcp:
    """Those of a program whose rows are equations or have one limit: x, then the multipliers."""
    size, has_lower = len(program.cost), np.isfinite(program.row_lower)
    sign = np.where(has_lower, 1.0, -1.0) / np.maximum(abs(program.matrix).sum(axis=1), 1e-300)
    rows = rescaled(program.matrix, sign)
    quadratic = sp.csr_array((size, size)) if program.quadratic is None else program.quadratic
    matrix = sp.block_array([[quadratic, -rows.T], [rows, None]], format="csr")
    matrix.eliminate_zeros()
    limit = np.where(has_lower, program.row_lower, program.row_upper)
    return Mcp(
        *(matrix, np.append(program.cost, np.where(np.diff(rows.indptr), -sign * limit, 0.0))),
        np.append(program.lower, np.where(program.row_lower == program.row_upper, -np.inf, 0.0)),
        np.append(program.upper, np.full(len(sign), np.inf)),
        np.arange(size + len(sign)) >= size,
    )


def solvers_for(program: Program) -> Iterator[Callable[..., Solution]]:
    """The quickest first. Each takes a `time_limit`."""
    careful = partial(solve_convex, program, **_CAREFUL)
    if not len(program.cost):
        yield careful
        return
    quick, is_linear = partial(piqp.approach, program), not program.is_quadratic
    is_small = len(program.cost) < _LARGE_LP
    sizes = np.abs(program.matrix.data)
    is_uneven = sizes.max(initial=0.0) > _UNEVEN * sizes.min(initial=np.inf)
    if is_linear and is_small:
        yield Highs(program).solve
    yield from (careful, quick) if is_linear and is_uneven and not is_small else (quick, careful)
    if is_linear and not is_small:
        yield Highs(program).solve
    if not is_linear:
        yield partial(quick, **piqp.TO_THE_LIMIT)


def _potential_form(mcp: Mcp, weights: np.ndarray) -> Form:
    """The QP whose variables have positive weights, and whose rows have negative ones.

    A price inside its own condition (elastic demand) gets a copy among the variables.
    A bound on a price other than zero becomes a slack that costs that bound.
    """
    primal, dual = np.flatnonzero(weights > 0), np.flatnonzero(weights < 0)
    size, rows = np.abs(weights), mcp.matrix[dual]
    copied = dual[np.unique(rows[:, dual].indices)]
    columns = np.concatenate([primal, copied])
    lower, upper = mcp.lower[dual], mcp.upper[dual]
    capped, floored = (
        np.flatnonzero(upper < np.inf),
        np.flatnonzero((lower > -np.inf) & (lower != 0)),
    )
    slack_rows = np.concatenate([capped, floored])
    count, sign = len(slack_rows), np.repeat([1.0, -1.0], [len(capped), len(floored)])
    matrix = rows[:, columns]
    if count:
        slacks = sp.csr_array((sign, (slack_rows, np.arange(count))), shape=(len(dual), count))
        matrix = sp.hstack([matrix, slacks], format="csr")
    quadratic = symmetric_part(mcp, size)[columns][:, columns] / 2
    quadratic.resize((len(columns) + count,) * 2)
    slack_cost = size[dual[slack_rows]] * np.concatenate([upper[capped], -lower[floored]])
    program = Program(
        np.concatenate([(size * mcp.constant)[primal], np.zeros(len(copied)), slack_cost]),
        matrix,
        -mcp.constant[dual],
        np.where(lower == 0, np.inf, -mcp.constant[dual]),
        np.concatenate([mcp.lower[primal], np.full(len(copied), -np.inf), np.zeros(count)]),
        np.concatenate([mcp.upper[primal], np.full(len(copied) + count, np.inf)]),
        quadratic,
        origin=columns,
    )

    def recover(solution: Solution) -> np.ndarray:
        z = np.empty(len(mcp))
        z[primal], z[dual] = solution.x[: len(primal)], solution.duals / size[dual]
        return z

    return program, recover


def _gap_form(mcp: Mcp, weights: np.ndarray) -> Form:
    """Minimise the weighted sum of slack × partner, which is zero just at the solutions."""
    program, pairs = relaxation(mcp)
    quadratic = symmetric_part(mcp, weights)
    quadratic.resize((len(program.cost),) * 2)
    partner_cost = -(weights[pairs.column] * pairs.unit) * pairs.sign * pairs.bound
    cost = np.concatenate([weights * mcp.constant, partner_cost])
    upper = np.concatenate([mcp.upper, np.full(len(pairs), np.inf)])
    gap = replace(program, cost=cost, quadratic=quadratic, upper=upper)
    return gap, lambda solution: solution.x[: len(mcp)]
