"""Big-M values that hold at every point where the follower is optimal."""

from dataclasses import dataclass, replace

import numpy as np

from esmarkets.equilibrium.bilevel.single_level import SingleLevel
from esmarkets.equilibrium.deriving.pairs import largest_partners
from esmarkets.equilibrium.solving.big_m import propagated, reaches
from esmarkets.errors import Infeasible, Unbounded
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.program import Deadline, Program

# Past this, the solver's tolerance on a binary lets whole units through the big-M row.
USABLE = 1e6
_ZERO = 1e-7
_ROUNDS = 3
_MOST_LPS = 400


@dataclass(frozen=True)
class Bounded:
    program: Program  # with the pairs whose side is already decided fixed
    open: np.ndarray  # the numbers of the other pairs
    big_m: np.ndarray  # for each of those, its slack's and its partner's; inf if not proved

    @property
    def unproved(self) -> np.ndarray:
        return self.open[np.isinf(self.big_m).any(axis=0)]


def derived(problem: SingleLevel, deadline: Deadline) -> Bounded:
    """Propagate bounds through the rows, and where that is not enough, maximise by LP."""
    program, pairs = problem.program, problem.pairs
    rows_only = replace(program, cost=np.zeros_like(program.cost), quadratic=None, integer=None)
    tight, sides = _tightened(problem, rows_only, np.zeros((2, len(pairs)), dtype=bool))
    Highs(tight).solve(time_limit=deadline.left)  # if this is infeasible, no M can help
    undecided = np.flatnonzero(~sides.any(axis=0))
    big_m = reaches(pairs[undecided], tight.lower, tight.upper)
    big_m[big_m > USABLE] = np.inf
    missing = np.argwhere(np.isinf(big_m))
    for side, place in missing if len(missing) <= _MOST_LPS else ():
        most = _most(problem, tight, sides, side, undecided[place], deadline)
        if most > USABLE:
            break  # the optimum rests on an assumed M, whatever the others give
        big_m[side, place] = most * (1 + _ZERO)
    return Bounded(pairs.fixed(program, *sides), undecided, big_m)


def _tightened(
    problem: SingleLevel, program: Program, sides: np.ndarray
) -> tuple[Program, np.ndarray]:
    """Tighter bounds, and which pairs they decide: at the bound (row 0) or inactive (row 1)."""
    pairs, size = problem.pairs, len(problem.mcp)
    for _ in range(_ROUNDS):
        lower, upper = propagated(pairs.fixed(program, *sides))
        partners = largest_partners(problem.mcp, pairs, lower[:size], upper[:size])
        upper[pairs.partner] = np.minimum(upper[pairs.partner], partners)
        least_slack, most_slack = np.sort([pairs.slack(lower), pairs.slack(upper)], axis=0)
        at_bound = (lower[pairs.partner] > _ZERO) | (most_slack == 0)
        inactive = (least_slack > _ZERO) | (upper[pairs.partner] == 0)
        program, sides = replace(program, lower=lower, upper=upper), sides | [at_bound, inactive]
    return pairs.fixed(program, *sides), sides


def _most(
    problem: SingleLevel,
    program: Program,
    sides: np.ndarray,
    side: int,
    pair: int,
    deadline: Deadline,
) -> float:
    """The most that a pair's slack (side 0) or partner can be while the other is zero."""
    pairs, supposed, cost = problem.pairs, sides.copy(), np.zeros_like(program.cost)
    supposed[1 - side, pair] = True
    cost[pairs.partner[pair] if side else pairs.column[pair]] = -1 if side else -pairs.sign[pair]
    probe = replace(_tightened(problem, program, supposed)[0], cost=cost)
    try:
        x = Highs(probe).solve(time_limit=deadline.left).x
    except Infeasible:
        return 0.0
    except Unbounded:
        return np.inf
    return max(x[pairs.partner[pair]] if side else pairs.slack(x)[pair], 0.0)
