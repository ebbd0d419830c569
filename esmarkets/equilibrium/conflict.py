"""Why a game has no solution: the few conditions in conflict, and the supply that is missing."""

from contextlib import suppress

import numpy as np
import scipy.sparse as sp

from esmarkets.equilibrium.kkt import Kkt
from esmarkets.equilibrium.mcp import Mcp
from esmarkets.errors import Infeasible, NoSolution
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.program import Program

MAX_NAMED = 12


def explained(kkt: Kkt, mcp: Mcp, time_limit: float) -> Infeasible:
    """The error for a game without a solution. Its `conflict` lists the conditions by name."""
    straight = np.ones(len(mcp), dtype=bool)
    straight[mcp.curves.row if mcp.curves else []] = False
    for rows in (mcp.is_dual & straight, straight):
        with suppress(NoSolution):
            conflict = _conflict(kkt, mcp, rows & (mcp.lower < mcp.upper), time_limit)
            more = f"; and {len(conflict) - MAX_NAMED} more" if len(conflict) > MAX_NAMED else ""
            named = "; ".join(conflict[:MAX_NAMED])
            return Infeasible(f"no equilibrium, as these cannot all hold: {named}{more}", conflict)
    return Infeasible("no equilibrium: the players' best replies never agree")


def _conflict(kkt: Kkt, mcp: Mcp, rows: np.ndarray, time_limit: float) -> list[str]:
    """An irreducible set: the support of a vertex of the Farkas system (Gleeson and Ryan)."""
    identity = sp.eye_array(len(mcp), format="csr")
    # Each kind of inequality, as `matrix @ z + constant >= 0`.
    kinds = [
        ("row", rows & (mcp.upper == np.inf), mcp.matrix, mcp.constant),
        ("row", rows & (mcp.lower == -np.inf), -mcp.matrix, -mcp.constant),
        (">=", mcp.lower > -np.inf, identity, -mcp.lower),
        ("<=", mcp.upper < np.inf, -identity, mcp.upper),
    ]
    stated = [(kind, int(column)) for kind, mask, _, _ in kinds for column in np.flatnonzero(mask)]
    matrix = sp.vstack([matrix[np.flatnonzero(mask)] for _, mask, matrix, _ in kinds])
    constant = np.concatenate([constant[mask] for _, mask, _, constant in kinds])
    total, count = np.append(np.zeros(len(mcp)), -1.0), len(stated)
    system = sp.vstack([matrix.T, sp.csr_array(constant[None, :])], format="csr")
    farkas = Program(np.ones(count), system, total, total, np.zeros(count), np.full(count, np.inf))
    weights = Highs(farkas).solve(time_limit=time_limit).x
    support = np.flatnonzero(weights > 1e-10 * weights.max())
    return [_in_words(kkt, mcp, *stated[position]) for position in support]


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
    rows, size, count = np.flatnonzero(mcp.is_dual), len(mcp), len(market)
    extra = sp.csr_array((np.ones(count), (market, np.arange(count))), shape=(size, count))
    program = Program(
        np.append(np.zeros(size), np.ones(count)),
        sp.hstack([mcp.matrix, extra], format="csr")[rows],
        np.where(mcp.upper == np.inf, -mcp.constant, -np.inf)[rows],
        np.where(mcp.lower == -np.inf, -mcp.constant, np.inf)[rows],
        *(np.append(mcp.lower, np.zeros(count)), np.append(mcp.upper, np.full(count, np.inf))),
    )
    return Highs(program).solve(time_limit=time_limit).x[size:]
