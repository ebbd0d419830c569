"""What each player could gain by deviating alone, from its own problem solved afresh."""

import numpy as np

from esmarkets.equilibrium.kkt import Kkt
from esmarkets.equilibrium.mcp import Mcp
from esmarkets.equilibrium.statement import Player
from esmarkets.solvers.program import Program
from esmarkets.solvers.solve import solve

# A gain in a convex problem shows nearby too, and the box keeps rounding from being unbounded.
_REACH = 10.0


def payoff(player: Player, z: np.ndarray) -> tuple[float, float]:
    """The player's objective as stated, and the sum of the sizes of its terms."""
    padded = np.append(z, 1.0)
    values = [
        terms.value * padded[terms.first] * padded[terms.second] * padded[factor]
        for terms, factor in player.objective
    ]
    return float(sum(v.sum() for v in values)), float(sum(np.abs(v).sum() for v in values))


def gain(kkt: Kkt, mcp: Mcp, player: Player, z: np.ndarray, time_limit: float) -> float:
    own = player.columns
    if not len(own):
        return 0.0
    rows = np.concatenate([own[:0], *(c.columns[c.columns >= 0] for c in player.constraints)])
    unpriced = z.copy()
    unpriced[rows] = 0
    slack, reach = mcp.function(z)[rows], _REACH * (1 + np.abs(z[own]).max())
    deviation = Program(
        *(mcp.function(unpriced)[own], mcp.matrix[rows][:, own]),
        np.where(mcp.upper[rows] == 0, -np.inf, -slack),
        np.where(mcp.lower[rows] == 0, np.inf, -slack),
        *(np.maximum((mcp.lower - z)[own], -reach), np.minimum((mcp.upper - z)[own], reach)),
        quadratic=kkt.hessian(z)[own][:, own],
    )
    return max(-solve(deviation, time_limit=time_limit).objective, 0.0)
