"""The rule for ties: of the equilibria that have the same prices, which one is reported.

In turn, each given those before it:

1. Cuts and curtailment are shared in proportion to demand and to output.
2. As little as possible is shifted, charged, shed, spilt, built or retired, and plants of equal
   cost run at equal shares of their available capacity.
3. Reserve, links and whatever else is left are kept low, and shared in proportion to their limits.

Each turn minimises `Σ weight × decision² / size`. That is strictly convex, so its answer is unique.
In the second turn, a steep linear term on flexibility makes it give way before the plants do.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from esmarkets.certificate import Certificate
from esmarkets.equilibrium.certifying.judgement import judged
from esmarkets.equilibrium.deriving.mcp import Mcp
from esmarkets.equilibrium.result import Equilibrium
from esmarkets.equilibrium.solving.evenest import Rule, evenest
from esmarkets.equilibrium.solving.face import Face
from esmarkets.equilibrium.solving.selection import settled
from esmarkets.errors import NoSolution
from esmarkets.market.entries import Tie
from esmarkets.market.far_limits import FAR
from esmarkets.market.watched_lines import WatchedLines
from esmarkets.market.window import Window
from esmarkets.solvers.program import Deadline

UNSETTLED_TIES = "ties"  # the key of a note in the certificate
_TURNS = {Tie.CUTS: 1, Tie.FLEXIBILITY: 2, Tie.PRODUCTION: 2, Tie.OTHER: 3}
_STEEP = 10.0  # times the steepest slope of the squares
_LEAST_SIZE = 1e-6  # share of the peak load
_ROUNDING = 1e-13  # natural units


def without_ties(window: Window, result: Equilibrium) -> Equilibrium:
    """The equilibrium that the rule picks. If that cannot be found, the certificate says so."""
    try:
        z = evened(window, result.mcp, result.z)
        return result if z is result.z else proved(window, result, z)
    except NoSolution as error:
        note = {UNSETTLED_TIES: f"left as the solver gave them, since {error}"}
        return replace(result, certificate=result.certificate.including(**note))


def proved(window: Window, result: Equilibrium, z: np.ndarray) -> Equilibrium:
    """The result with other values. Raises `NoSolution` if these fail its conditions."""
    proof = judged(result.kkt, result.mcp, z, False, window.settings.time_limit).certificate
    return replace(
        result, z=z, certificate=Certificate.worst([result.certificate, proof.require_valid()])
    )


def evened(window: Window, mcp: Mcp, z: np.ndarray, kept: np.ndarray | None = None) -> np.ndarray:
    """The solution of `mcp` that the rule picks, at the prices in `z`. It may be `z` itself.

    Args:
        window: Its decisions say how ties are shared.
        mcp: The conditions that must go on holding.
        z: Any solution of them.
        kept: A weight for each column. The weighted sum must not change.
    """
    may_move = ~mcp.is_dual & (mcp.lower < mcp.upper)
    if mcp.curves is not None:  # what stands in a curve stays, so that the rest is linear
        may_move &= ~np.isin(np.arange(len(z)), [mcp.curves.factor, mcp.curves.argument])
    lines = WatchedLines(window, mcp, z)
    face = Face.around(mcp, z, may_move & ~lines.columns, ignored_rows=lines.rows)
    if kept is not None and kept[face.columns].any():
        face = face.within(sp.csr_array(kept[face.columns][None, :]), np.zeros(1), np.zeros(1))
    rule, deadline = _rule(window), Deadline(window.settings.time_limit)
    while True:
        even = evenest(lines.limiting(face), z, mcp.units.variable, rule, deadline)
        if (np.abs(even - z)[face.columns] <= _ROUNDING * mcp.units.variable[face.columns]).all():
            return z
        even = lines.with_flows(even)
        if not lines.watch_overloaded(even):
            return settled(mcp, even)


def _rule(window: Window) -> Rule:
    peak = window.books.consumers.peak
    turn, slope, curvature = {}, {}, {}
    for decision in window.game.decisions:
        if decision.tie is None:
            continue
        size = window.of(decision.size)
        is_limited = size < FAR * window.typical_sizes[decision.name]
        size = np.where(is_limited, size, peak).clip(min=_LEAST_SIZE * peak)
        hours = window.weight if decision.is_hourly else np.array(window.weight.sum())
        hours = np.expand_dims(hours, tuple(range(hours.ndim, size.ndim)))
        turn[decision.name] = float(_TURNS[decision.tie])
        curvature[decision.name] = hours / size
        if decision.tie == Tie.FLEXIBILITY:
            slope[decision.name] = _STEEP * hours * (window.of(decision.lower) >= 0)
    return Rule(window.placed(turn), window.placed(slope), window.placed(curvature))
