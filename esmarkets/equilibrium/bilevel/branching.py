"""Branch and bound on the pairs themselves (Bard and Moore). It needs no M, but does not scale."""

import numpy as np

from esmarkets.equilibrium.deriving.pairs import Pairs
from esmarkets.errors import Infeasible, TimedOut, Unbounded
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.program import Deadline, Program

_MOST_NODES = 3000
_ZERO = 1e-9


def branch(
    program: Program, pairs: Pairs, best: np.ndarray | None, deadline: Deadline
) -> tuple[np.ndarray | None, bool]:
    """The best point known after a limited search, and whether no better one exists."""
    solver, columns = Highs(program), np.unique(np.concatenate([pairs.column, pairs.partner]))
    nodes = [np.zeros((2, len(pairs)), dtype=bool)]  # which are at their bound; which inactive
    for _ in range(_MOST_NODES):
        if not nodes:
            break
        sides = nodes.pop()
        node, undecided = pairs.fixed(program, *sides), ~sides.any(axis=0)
        if (node.lower > node.upper).any():
            continue
        solver.set_bounds(columns, node.lower[columns], node.upper[columns])
        try:
            x = solver.solve(time_limit=deadline.left).proved_x()
        except Infeasible:
            continue
        except TimedOut:
            return best, False
        except Unbounded:
            if not undecided.any():
                raise
            pair, nearer = np.argmax(undecided), 0
        else:
            if best is not None and not _beats(program.objective(x), program.objective(best)):
                continue
            ends = np.array([pairs.slack(x), x[pairs.partner]])
            breach = ends.min(axis=0) * undecided
            if breach.max(initial=0.0) <= _ZERO:
                best = x
                continue
            pair = np.argmax(breach)
            nearer = int(np.argmin(ends[:, pair]))
        for side in (1 - nearer, nearer):
            nodes.append(sides.copy())
            nodes[-1][side, pair] = True
    return best, not nodes


def _beats(objective: float, best: float) -> bool:
    return objective < best - _ZERO * abs(best)
