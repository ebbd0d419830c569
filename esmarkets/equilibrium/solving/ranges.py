"""The lowest and highest value that variables take over all equilibria."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from esmarkets.equilibrium.deriving.mcp import Mcp, rescaled
from esmarkets.equilibrium.deriving.pairs import extended, relaxation
from esmarkets.equilibrium.deriving.structure import (
    in_natural_units,
    monotone_weights,
    potential_weights,
    symmetric_part,
)
from esmarkets.equilibrium.solving.milp import solve_milp
from esmarkets.errors import ModelError, Unbounded
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.program import Deadline

_ZERO = 1e-8  # scaled
_SAME = 1e-7


def value_ranges(
    mcp: Mcp, z: np.ndarray, columns: np.ndarray, time_limit: float
) -> tuple[np.ndarray, str]:
    """Each column's lowest (row 0) and highest (row 1) value, and whether that is `proved`."""
    if mcp.curves is not None:
        raise ModelError("a range needs linear conditions; list equilibria from several starts")
    weights = potential_weights(mcp)
    weights = monotone_weights(mcp) if weights is None else np.abs(weights)
    mcp, unit, weights = in_natural_units(mcp, weights)
    z = z / unit
    standings = {"proved"}

    def least_by_milp(cost: np.ndarray) -> np.ndarray:
        found = solve_milp(mcp, Deadline(time_limit), cost=cost)
        standings.add(found.notes["big_m"])
        return found.z

    least = least_by_milp if weights is None else _least_by_lp(mcp, z, weights, time_limit)
    ranges, random = np.array([z[columns], z[columns]]), np.random.default_rng(0)

    def search(positions: np.ndarray) -> None:
        """Most prices are unique: one random direction shows that for a whole group."""
        group, cost = columns[positions], np.zeros(len(mcp))
        cost[group] = random.uniform(1, 2, len(group))
        ends = np.empty((2, len(group)))
        for end, sign in zip(ends, (1, -1), strict=True):
            try:
                end[:] = least(sign * cost)[group]
            except Unbounded:
                end[:] = -sign * np.inf
        moved = (np.abs(ends - z[group]) > _SAME * (1 + np.abs(z[group]))).any(axis=0)
        if len(group) == 1 and moved[0]:
            ranges[:, positions] = ends
        elif moved.all():
            for half in np.array_split(positions, 2 if np.isinf(ends).any() else len(group)):
                search(half)
        elif moved.any():
            search(positions[~moved])
            for position in positions[moved]:
                search(position[None])

    if len(columns):
        search(np.arange(len(columns)))
    return ranges * unit[columns], "assumed" if "assumed" in standings else "proved"


def _least_by_lp(
    mcp: Mcp, z: np.ndarray, weights: np.ndarray, time_limit: float
) -> Callable[[np.ndarray], np.ndarray]:
    """A monotone game's solutions are a polyhedron: those complementary to any one of them,
    which differ from it only in directions without curvature."""
    program, pairs = relaxation(mcp)
    variable, row = mcp.scales(z)
    pressed = pairs.sign * (mcp.function(z) / row)[pairs.column] > _ZERO
    inside = pairs.slack(z) / variable[pairs.column] > _ZERO
    curved = symmetric_part(mcp, weights)
    curved = curved[np.flatnonzero(curved.diagonal())]
    curved = rescaled(curved, 1 / abs(curved).sum(axis=1))
    level = curved @ z
    rows = sp.hstack([curved, sp.csr_array((len(level), len(pairs)))])
    solver = Highs(extended(pairs.fixed(program, pressed & ~inside, inside), rows, (level, level)))

    def least(cost: np.ndarray) -> np.ndarray:
        solver.set_costs(np.arange(len(cost)), cost)
        return solver.solve(time_limit=time_limit).x[: len(cost)]

    return least
