"""Products in the leader's objective, such as price × quantity, made linear.

At a solution, z × F(z) equals each bound times its partner, for every follower's variable and
dual. The right weights on these identities cancel the products.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from esmarkets.equilibrium.deriving.mcp import Mcp, rescaled
from esmarkets.equilibrium.deriving.pairs import Pairs
from esmarkets.errors import Infeasible
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.program import Program

_ROUNDING = 1e-9


def without_products(program: Program, mcp: Mcp, pairs: Pairs) -> Program:
    """An objective that is the same at every solution: linear if possible, else with squares."""
    if program.quadratic is None or not program.is_quadratic:
        return replace(program, quadratic=None)
    size, free = len(program.cost), mcp.lower < mcp.upper
    matrix = rescaled(mcp.matrix, free, free)
    matrix.eliminate_zeros()
    matrix.resize((size, size))
    for keep_squares in (False, True):
        with suppress(Infeasible):
            weights = _weights(program.quadratic, matrix, keep_squares)
            cancelled = rescaled(matrix, weights)
            left = program.quadratic - cancelled - cancelled.T
            left.data[np.abs(left.data) <= _ROUNDING * abs(program.quadratic).max()] = 0
            left.eliminate_zeros()
            if left.nnz and not keep_squares:  # the weights fit only within the LP's tolerance
                continue
            cost, constant = program.cost.copy(), mcp.function(np.where(free, 0, mcp.lower))
            cost[: len(mcp)] -= weights[: len(mcp)] * constant
            cost[pairs.partner] += weights[pairs.column] * pairs.bound * pairs.sign * pairs.unit
            return replace(program, cost=cost, quadratic=left if left.nnz else None)
    return program


def _weights(quadratic: sp.csr_array, matrix: sp.csr_array, keep_squares: bool) -> np.ndarray:
    """Solve w[i] M[i, j] + w[j] M[j, i] = Q[i, j], one equation for each product."""
    size = matrix.shape[0]
    first, second = sp.triu(abs(quadratic) + abs(matrix) + abs(matrix.T), keep_squares).nonzero()
    if not len(first):
        return np.zeros(size)
    each = np.arange(len(first))
    values = np.concatenate([matrix[first, second], matrix[second, first]])
    system = sp.csr_array((values, (np.tile(each, 2), np.append(first, second))), (len(each), size))
    system.eliminate_zeros()
    largest = abs(system).max(axis=1).toarray()
    factor = 1 / np.where(largest > 0, largest, 1.0)
    wanted = quadratic[first, second] * factor
    scale = np.abs(wanted).max() or 1.0
    reach = np.where(np.bincount(system.indices, minlength=size) > 0, np.inf, 0.0)
    equations = rescaled(system, factor), wanted / scale, wanted / scale
    return scale * Highs(Program(np.zeros(size), *equations, -reach, reach)).solve().x
