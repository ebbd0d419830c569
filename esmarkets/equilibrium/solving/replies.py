"""A start for a nonlinear game on which Newton's methods stall: the players' local best replies.

Those methods see only the KKT conditions, and can stop far from any feasible point where
constraints are not convex. An optimiser is led by the objective as well.
"""

import numpy as np
import scipy.sparse as sp
from scipy.optimize import minimize

from esmarkets.equilibrium.certifying.own_problem import OwnProblem
from esmarkets.equilibrium.deriving.kkt import Kkt
from esmarkets.equilibrium.deriving.mcp import Mcp, rescaled
from esmarkets.equilibrium.solving.starts import completed
from esmarkets.solvers.program import Deadline

_MOST_VARIABLES = 400  # of one player, as the optimiser's matrices are dense
_ROUNDS, _STEPS = 5, 300
_SETTLED = 1e-6  # a move, as a share of a variable's size


def after_replies(kkt: Kkt, mcp: Mcp, z: np.ndarray, deadline: Deadline) -> np.ndarray:
    """A whole point, after the players have replied in turn to each other from `z`."""
    players = [p for p in kkt.players.values() if 0 < len(p.columns) <= _MOST_VARIABLES]
    for _ in range(_ROUNDS if players[1:] else 1):
        before = z
        for player in players:
            with np.errstate(all="ignore"):
                z = _local_reply(OwnProblem(kkt, mcp, player, z), deadline)
        if (np.abs(z - before) <= _SETTLED * mcp.scales(z)[0]).all():
            break
    return completed(kkt, mcp, np.where(kkt.owner >= 0, z, np.nan), deadline)


def _local_reply(problem: OwnProblem, deadline: Deadline) -> np.ndarray:
    """By sequential quadratic programming, which need not start within the constraints."""
    mcp, own, rows = problem.mcp, problem.own, problem.rows
    if not len(own):
        return problem.z
    size = np.maximum(np.abs(problem.z), mcp.units.variable)[own]
    money = float(np.mean(size * mcp.units.condition[own]))
    limits = rescaled(problem.limits, 1 / mcp.units.condition[rows])
    constant = (mcp.constant / mcp.units.condition)[rows]

    def cost(x: np.ndarray) -> tuple[float, np.ndarray]:
        deadline.require_time()
        z = problem.at(x * size)
        slope = (problem.weights + problem.products @ z) @ _derivatives(problem, z)
        return problem.cost(z) / money, size * slope / money

    def constraint(kind: str, picked: np.ndarray) -> dict[str, object]:
        matrix, sized = limits[np.flatnonzero(picked)], sp.diags_array(size)
        return {
            "type": kind,
            "fun": lambda x: matrix @ problem.at(x * size) + constant[picked],
            "jac": lambda x: (
                matrix @ _derivatives(problem, problem.at(x * size)) @ sized
            ).toarray(),
        }

    is_equation = mcp.lower[rows] == -np.inf
    kinds = {"eq": is_equation, "ineq": ~is_equation}
    found = minimize(
        cost,
        problem.z[own] / size,
        jac=True,
        method="SLSQP",
        bounds=np.column_stack([mcp.lower[own] / size, mcp.upper[own] / size]),
        constraints=[constraint(kind, picked) for kind, picked in kinds.items() if picked.any()],
        options={"maxiter": _STEPS, "ftol": 1e-10},
    )
    reply = problem.at(found.x * size)
    return reply if np.isfinite(reply).all() else problem.z


def _derivatives(problem: OwnProblem, z: np.ndarray) -> sp.csr_array:
    """Of every column by the player's own variables, through the functions in their order."""
    size, count, padded = len(z), len(problem.own), np.append(z, 1.0)
    total = sp.csr_array((np.ones(count), (problem.own, np.arange(count))), (size, count))
    for function in problem.functions:
        for position, argument in enumerate(function.arguments):
            terms, outer = argument.terms, function.slope(position).terms(z)
            results = function.columns[terms.element]
            kept = problem.moves[terms.first] & problem.moves[results]
            values = (outer[terms.element] * terms.value * padded[terms.second])[kept]
            chain = sp.csr_array((values, (results[kept], terms.first[kept])), (size, size))
            total = total + chain @ total
    return total
