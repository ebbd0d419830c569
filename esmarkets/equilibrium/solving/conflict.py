"""Why a game has no solution: the few conditions in conflict, and the supply that is missing."""

from contextlib import suppress

import numpy as np
import scipy.sparse as sp

from esmarkets.equilibrium.deriving.kkt import Kkt
from esmarkets.equilibrium.deriving.mcp import Mcp
from esmarkets.equilibrium.solving.feasibility import (
    constraint_rows,
    constraints,
    least_breach,
    suspect_rows,
)
from esmarkets.equilibrium.solving.polish import LARGE
from esmarkets.errors import Infeasible, NoSolution
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.program import Deadline, Program

MAX_NAMED = 12


def explained(kkt: Kkt, mcp: Mcp, time_limit: float) -> Infeasible:
    """The error for a game without a solution. Its `conflict` lists the conditions by name."""
    scaled, straight = mcp.unit_free()[0], np.ones(len(mcp), dtype=bool)
    straight[mcp.curves.row if mcp.curves else []] = False
    tried, deadline = [mcp.is_dual & straight, straight], Deadline(time_limit)
    if len(mcp) >= LARGE:
        tried.insert(0, np.isin(np.arange(len(mcp)), suspect_rows(scaled, deadline.left)))
    for rows in tried:
        with suppress(NoSolution):
            stated = _conflict(scaled, rows & (mcp.lower < mcp.upper), deadline.left)
            conflict = [_in_words(kkt, mcp, kind, column) for kind, column in stated]
            more = f"; and {len(conflict) - MAX_NAMED} more" if len(conflict) > MAX_NAMED else ""
            named = "; ".join(conflict[:MAX_NAMED])
            return Infeasible(f"no equilibrium, as these cannot all hold: {named}{more}", conflict)
    if not deadline.left:
        return Infeasible("no equilibrium: its conditions conflict; a longer time_limit names them")
    return Infeasible("no equilibrium: the players' best replies never agree")


def _conflict(mcp: Mcp, rows: np.ndarray, time_limit: float) -> list[tuple[str, int]]:
    """An irreducible set: the support of a vertex of the Farkas system (Gleeson and Ryan)."""
    identity = sp.eye_array(len(mcp), format="csr")
    used = mcp.magnitudes.T @ rows > 0
    # Each kind of inequality, as `matrix @ z + constant >= 0`.
    kinds = [
        ("row", rows & (mcp.upper == np.inf), mcp.matrix, mcp.constant),
        ("row", rows & (mcp.lower == -np.inf), -mcp.matrix, -mcp.constant),
        (">=", used & (mcp.lower > -np.inf), identity, -mcp.lower),
        ("<=", used & (mcp.upper < np.inf), -identity, mcp.upper),
    ]
    stated = [(kind, int(column)) for kind, mask, _, _ in kinds for column in np.flatnonzero(mask)]
    matrix = sp.vstack([matrix[np.flatnonzero(mask)] for _, mask, matrix, _ in kinds])
    constant = np.concatenate([constant[mask] for _, mask, _, constant in kinds])
    total, count = np.append(np.zeros(used.sum()), -1.0), len(stated)
    system = sp.vstack(
        [matrix.T.tocsr()[np.flatnonzero(used)], sp.csr_array(constant[None, :])], format="csr"
    )
    farkas = Program(np.ones(count), system, total, total, np.zeros(count), np.full(count, np.inf))
    weights = Highs(farkas).solve(time_limit=time_limit).x
    support = np.flatnonzero(weights > 1e-10 * weights.max())
    return [stated[position] for position in support]


def _in_words(kkt: Kkt, mcp: Mcp, kind: str, column: int) -> str:
    name = kkt.names(column)
    if kind != "row":
        bound = (mcp.lower if kind == ">=" else mcp.upper)[column]
        return f"{name} {'=' if mcp.lower[column] == mcp.upper[column] else kind} {bound:g}"
    if kkt.owner[column] >= 0:
        return f"a finite best {name} for {list(kkt.players)[kkt.owner[column]]}"
    if kkt.names.parts(column)[0] in kkt.markets:
        return f"the market {name}"
    return name if mcp.is_dual[column] else f"the condition on {name}"


def shortfall(mcp: Mcp, market: np.ndarray, time_limit: float) -> np.ndarray:
    """The least extra supply, in each of a market's rows, that lets all constraints hold."""
    scaled = mcp.unit_free()[0]
    rows, unit = (
        np.union1d(constraint_rows(mcp), market),
        (mcp.units.condition / scaled.units.condition)[market],
    )
    places, costs = np.searchsorted(rows, market), unit / np.median(unit)
    solution = least_breach(
        constraints(scaled, rows), places, np.ones(len(market)), costs, time_limit
    )
    extra = solution.x[-len(market) :]
    return np.where(extra > 1e-9, unit * extra, 0.0)
