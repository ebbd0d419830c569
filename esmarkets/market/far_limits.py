"""Limits such as 1e9 MW, which stand for no limit.

An interior point settles halfway to such a limit wherever that costs nothing, as the level of a
large store can. The digits that matter are then lost. So nearer limits are tried first, and their
answer is kept only if it is also an equilibrium under the stated ones.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from esmarkets.certificate import TOLERANCE
from esmarkets.equilibrium.game import CompiledGame
from esmarkets.equilibrium.result import Equilibrium
from esmarkets.errors import NoSolution
from esmarkets.market.entries import Decision

_TYPICAL = {"MW": 1.0, "MWh": 10.0}  # times the peak load
# As multiples of the typical size: a limit that is far, and those that are tried in its place.
FAR = 1e3
_NEARER = (10.0, FAR)


def typical_sizes(decisions: Iterable[Decision], peak: float) -> dict[str, float]:
    """By decision. Infinite for one in a unit whose size cannot be told from the load."""
    return {d.name: peak * _TYPICAL.get(d.unit, np.inf) for d in decisions}


def within_nearer_limits(
    game: CompiledGame, typical: np.ndarray, solve: Callable[[CompiledGame], Equilibrium]
) -> Equilibrium:
    """An equilibrium of the game.

    Args:
        game: With its stated limits.
        typical: The typical size of each column, or zero for one that is no decision.
        solve: Solves the game under any limits.
    """
    is_open = (typical > 0) & (game.lower < game.upper)
    is_far_below = is_open & np.isfinite(game.lower) & (game.lower < -FAR * typical)
    is_far_above = is_open & np.isfinite(game.upper) & (game.upper > FAR * typical)
    for multiple in _NEARER if (is_far_below | is_far_above).any() else ():
        lower = np.where(is_far_below, -multiple * typical, game.lower)
        upper = np.where(is_far_above, multiple * typical, game.upper)
        if (lower > upper).any():
            continue
        with suppress(NoSolution):
            result = solve(replace(game, lower=lower, upper=upper))
            stated = replace(
                result.mcp, lower=game.lower, upper=game.upper, inherited=result.mcp.units
            )
            if stated.residual(result.z) <= TOLERANCE:
                return result
    return solve(game)
