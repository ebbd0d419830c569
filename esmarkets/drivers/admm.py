"""The alternating direction method of multipliers, on copies of each block's totals.

Blocks minimise their priced totals plus ρ/2 times the squared distance to an anchor (the
x-update). The copies are then projected on the master (z), and the prices move (u). As the master
sees only sums, the projection is one small QP however many blocks there are.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from esmarkets.drivers.decomposition import Coupled
from esmarkets.solvers.clarabel import solve_convex
from esmarkets.solvers.program import Program


@dataclass(frozen=True)
class Iterate:
    """The state after some iterations: plain arrays, to be stored and resumed."""

    prices: np.ndarray
    anchors: np.ndarray  # by block
    residuals: np.ndarray  # by iteration: the most that a block's total is off its copy


def project(problem: Coupled, prices: np.ndarray, totals: np.ndarray, rho: float) -> Iterate:
    """The z- and u-updates from the blocks' totals. This also makes the first iterate."""
    master, summed = problem.master, problem.add_up(totals)
    weight = problem.add_up(np.ones_like(totals))
    # Solving for the step from the blocks' sums keeps large constants out of the QP.
    origin, curvature = np.zeros((2, len(master.cost)))
    origin[problem.totals], curvature[problem.totals] = summed, rho / weight
    moved = master.matrix @ origin
    step = Program(
        *(problem.cost_net_of(prices), master.matrix),
        *(master.row_lower - moved, master.row_upper - moved),
        *(master.lower - origin, master.upper - origin),
        quadratic=sp.diags_array(curvature, format="csr"),
    )
    shift = solve_convex(step).x[problem.totals] / weight
    residual = np.abs(shift).max(keepdims=True)
    return Iterate(prices - rho * shift, totals + shift[problem.links], residual)


def iterate(
    problem: Coupled, update: Callable[[Iterate], np.ndarray], state: Iterate, rho: float
) -> Iterator[Iterate]:
    """Iterate for as long as the caller likes. `update` gives each block's new totals."""
    while True:
        new = project(problem, state.prices, update(state), rho)
        state = replace(new, residuals=np.concatenate([state.residuals, new.residuals]))
        yield state


def with_penalty(
    block: Program, totals: sp.csr_array, anchor: np.ndarray, rho: float, knots: np.ndarray
) -> Program:
    """A block plus ρ/2 |totals @ x - anchor|², linear between rising knots so that it stays an LP.

    The new columns and rows come last.
    """
    edges, count = np.append(0, knots), len(anchor)
    slopes, widths = rho * (edges[1:] + edges[:-1]) / 2, np.append(np.diff(edges)[:-1], np.inf)
    pieces = sp.kron(sp.eye_array(count), np.repeat([[-1.0, 1.0]], len(knots), axis=1))
    added = np.zeros(pieces.shape[1])
    return replace(
        block,
        cost=np.concatenate([block.cost, np.resize(slopes, len(added))]),
        matrix=sp.block_array([[block.matrix, None], [totals, pieces]], format="csr"),
        row_lower=np.concatenate([block.row_lower, anchor]),
        row_upper=np.concatenate([block.row_upper, anchor]),
        lower=np.concatenate([block.lower, added]),
        upper=np.concatenate([block.upper, np.resize(widths, len(added))]),
        integer=None if block.integer is None else np.concatenate([block.integer, added > 0]),
    )
