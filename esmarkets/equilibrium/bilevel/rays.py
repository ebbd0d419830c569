"""Whether a leader can improve its objective without limit, as a pivotal firm can without a cap.

A search with guessed bounds cannot see that, and SCIP may report a finite optimum. A ray is a
response of the followers, and a direction that keeps the same side of every pair.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from esmarkets.equilibrium.deriving.pairs import Pairs
from esmarkets.equilibrium.solving.big_m import with_binaries
from esmarkets.errors import Infeasible
from esmarkets.solvers.clock import watching_the_clock
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.program import Deadline, Program

_GAIN = 1e-5  # along a direction of length 1, as a share of the largest cost


def find_ray(
    program: Program, pairs: Pairs, big_m: np.ndarray, deadline: Deadline
) -> np.ndarray | None:
    """A direction of endless gain, or None. A `big_m` that is too small can only hide one.

    Raises:
        NoSolution: The search ended without an answer.
    """
    points = replace(program, cost=0 * program.cost, quadratic=None, offset=0.0)
    directions = _directions(program)
    steps = replace(pairs, bound=np.zeros(len(pairs)))
    with watching_the_clock():  # cutting this search short cannot change an optimum
        if Highs(directions).solve(time_limit=deadline.left).objective > -_GAIN:
            return None
        both = _on_the_same_sides(
            with_binaries(points, pairs, big_m),
            with_binaries(directions, steps, np.ones_like(big_m)),
            len(pairs),
        )
        try:
            x = Highs(both).solve(time_limit=deadline.left, gap=0.5).proved_x()
            at_bound = x[len(x) - len(pairs) :] > 0.5
            # With the sides fixed, no tolerance leaks through a large M.
            Highs(pairs.fixed(points, at_bound, ~at_bound)).solve(time_limit=deadline.left)
        except Infeasible:
            return None
        ray = Highs(steps.fixed(directions, at_bound, ~at_bound)).solve(time_limit=deadline.left)
    return ray.x if ray.objective < -_GAIN else None


def _directions(program: Program) -> Program:
    """The moves of length 1 that no bound or row ever stops, and that leave products alone."""
    can_move = np.ones(len(program.cost), dtype=bool)
    if program.quadratic is not None:
        can_move[program.quadratic.nonzero()[0]] = False
    return Program(
        cost=program.cost / (np.abs(program.cost).max() or 1.0),
        matrix=program.matrix,
        row_lower=np.where(np.isinf(program.row_lower), -np.inf, 0.0),
        row_upper=np.where(np.isinf(program.row_upper), np.inf, 0.0),
        lower=-1.0 * (np.isinf(program.lower) & can_move),
        upper=1.0 * (np.isinf(program.upper) & can_move),
    )


def _on_the_same_sides(one: Program, other: Program, count: int) -> Program:
    """Two programs of one size side by side, with their last `count` columns equal."""
    size = len(one.cost)
    last = sp.eye_array(count, size, k=size - count)
    matrix = sp.block_array([[one.matrix, None], [None, other.matrix], [last, -last]], format="csr")
    assert one.integer is not None and other.integer is not None
    return Program(
        matrix=matrix,
        row_lower=np.concatenate([one.row_lower, other.row_lower, np.zeros(count)]),
        row_upper=np.concatenate([one.row_upper, other.row_upper, np.zeros(count)]),
        cost=np.append(one.cost, other.cost),
        lower=np.append(one.lower, other.lower),
        upper=np.append(one.upper, other.upper),
        integer=np.append(one.integer, other.integer),
    )
