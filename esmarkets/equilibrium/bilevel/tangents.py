"""A leader's convex squares replaced by tangents, so that a MILP solver can bound its optimum.

This is outer approximation (Duran and Grossmann). With a tangent at the exact optimum of each
choice of binaries that is met, it ends after finitely many MILPs.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from esmarkets.equilibrium.deriving.pairs import extended
from esmarkets.solvers.program import Program


def has_only_convex_squares(program: Program) -> bool:
    """Whether the objective is linear, but for squares with positive weights."""
    if program.quadratic is None:
        return True
    return np.count_nonzero(program.quadratic.diagonal() > 0) == program.quadratic.count_nonzero()


def with_tangents(program: Program, points: Sequence[np.ndarray]) -> Program:
    """Add a last column `t` for each square, with `t >= h × (p × x − p² / 2)` at each point p."""
    if program.quadratic is None:
        return program
    size, curvature = len(program.cost), program.quadratic.diagonal()
    squared = np.flatnonzero(curvature)
    at = np.array([point[squared] for point in points]).reshape(-1, len(squared))
    slopes, rows = (curvature[squared] * at).ravel(), np.arange(at.size)
    columns = np.tile(squared, len(at)), np.tile(size + np.arange(len(squared)), len(at))
    cuts = sp.csr_array(
        (np.append(-slopes, np.ones(at.size)), (np.tile(rows, 2), np.concatenate(columns))),
        shape=(at.size, size + len(squared)),
    )
    limits = -slopes * at.ravel() / 2, np.full(at.size, np.inf)
    linear = extended(replace(program, quadratic=None), cuts, limits)
    return replace(linear, cost=np.append(program.cost, np.ones(len(squared))))


def with_squares(program: Program, x: np.ndarray) -> np.ndarray:
    """A point in the columns of `with_tangents`, with the true value of each square."""
    assert program.quadratic is not None
    curvature = program.quadratic.diagonal()
    return np.append(x, (curvature * x**2 / 2)[curvature != 0])
