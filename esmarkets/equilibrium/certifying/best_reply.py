"""What each player could gain by deviating alone, from its own problem solved afresh."""

import numpy as np

from esmarkets.equilibrium.deriving.kkt import Kkt
from esmarkets.equilibrium.deriving.mcp import Mcp, rescaled
from esmarkets.equilibrium.stating.statement import Player
from esmarkets.solvers.program import Program
from esmarkets.solvers.solve import solve

# A gain in a convex problem shows nearby too, and the box keeps rounding from being unbounded.
_REACH = 100.0


def payoff(player: Player, z: np.ndarray) -> tuple[float, float]:
    """The player's objective as stated, and the sum of the sizes of its terms."""
    padded = np.append(z, 1.0)
    values = [
        terms.value * padded[terms.first] * padded[terms.second] * padded[factor]
        for terms, factor in player.objective
    ]
    return float(sum(v.sum() for v in values)), float(sum(np.abs(v).sum() for v in values))


def turnover(mcp: Mcp, player: Player, z: np.ndarray) -> float:
    """What a gain is measured against: the sizes of the terms that the player's choices move."""
    variable, _ = mcp.scales(z)
    sizes = np.append(np.where(mcp.lower == mcp.upper, np.abs(z), variable), 1.0)
    own, total = np.zeros(len(sizes), dtype=bool), 0.0
    own[player.columns] = True
    for terms, factor in player.objective:
        size = np.abs(terms.value) * sizes[terms.first] * sizes[terms.second] * sizes[factor]
        total += size[own[terms.first] | own[terms.second]].sum()
    return float(total) or 1.0


def gain(kkt: Kkt, mcp: Mcp, player: Player, z: np.ndarray, time_limit: float) -> float:
    own = player.columns[(mcp.lower < mcp.upper)[player.columns]]
    if not len(own):
        return 0.0
    rows = np.concatenate([own[:0], *(c.columns[c.columns >= 0] for c in player.constraints)])
    unpriced = z.copy()
    unpriced[rows] = 0
    # Each variable counts in its own size, and the objective in that of its largest term.
    size, row_size = np.maximum(np.abs(z), mcp.units.variable)[own], mcp.units.condition[rows]
    slope, curvature = (
        size * mcp.function(unpriced)[own],
        rescaled(kkt.hessian(z)[own][:, own], size, size),
    )
    money = max(np.abs(slope).max(), abs(curvature).max()) or 1.0
    slack = mcp.function(z)[rows] / row_size
    deviation = Program(
        *(slope / money, rescaled(mcp.matrix[rows][:, own], 1 / row_size, size)),
        np.where(mcp.upper[rows] == 0, -np.inf, -slack),
        np.where(mcp.lower[rows] == 0, np.inf, -slack),
        np.maximum((mcp.lower - z)[own] / size, -_REACH),
        np.minimum((mcp.upper - z)[own] / size, _REACH),
        quadratic=curvature / money,
    )
    return money * max(-solve(deviation, time_limit=time_limit).objective, 0.0)
