"""The bilevel problem as one program with complementarity pairs."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from esmarkets.equilibrium.bilevel.strong_duality import without_products
from esmarkets.equilibrium.deriving.kkt import Entries, Kkt
from esmarkets.equilibrium.deriving.mcp import Mcp, rescaled
from esmarkets.equilibrium.deriving.pairs import Pairs, extended, relaxation
from esmarkets.equilibrium.stating.statement import Player, Rows
from esmarkets.solvers.program import Program

_FAR = 1e11


@dataclass(frozen=True)
class SingleLevel:
    """All but `kkt` counts each column in `unit`, so that no row's own scale matters."""

    kkt: Kkt
    leader: Player
    unit: np.ndarray
    mcp: Mcp
    program: Program  # the leader's objective, as it is minimised; all rows but complementarity
    pairs: Pairs
    limits: list[Rows]
    money: float  # the unit of the program's objective

    def pair_name(self, number: int) -> str:
        column = int(self.pairs.column[number])
        name = self.kkt.names(column)
        if self.kkt.names.parts(column)[0] in self.kkt.markets:
            return f"the market {name} and its price"
        if self.mcp.is_dual[column]:
            return f"the constraint {name} and its dual"
        side = "lower" if self.pairs.sign[number] > 0 else "upper"
        return f"the {side} bound of {name} and its dual"


def single_level(kkt: Kkt, leader: Player, limits: list[Rows]) -> SingleLevel:
    mcp, unit = _normalised(_without_far_bounds(kkt.mcp()), kkt.owner >= 0)
    program, pairs = relaxation(mcp)
    size = len(program.cost)
    program = replace(program, integer=np.pad(kkt.integer, (0, len(pairs))))
    for rows in limits:
        program = extended(program, *_limit_rows(rows, kkt, unit, size))
    program = replace(program, **_objective(leader, mcp, unit, size))
    program = without_products(program, mcp, pairs)
    # Solvers take costs near their tolerances for zero.
    curvature = 0.0 if program.quadratic is None else abs(program.quadratic).max()
    money = min(max(np.abs(program.cost).max(), curvature) or 1.0, 1.0)
    quadratic = None if program.quadratic is None else program.quadratic / money
    program = replace(
        program, cost=program.cost / money, quadratic=quadratic, offset=program.offset / money
    )
    return SingleLevel(kkt, leader, unit, mcp, program, pairs, limits, float(money))


def _without_far_bounds(mcp: Mcp) -> Mcp:
    """Solvers refuse them. The certificate holds the answer against them all the same."""
    free = mcp.lower < mcp.upper
    lower = np.where(free & (mcp.lower < -_FAR), -np.inf, mcp.lower)
    return replace(mcp, lower=lower, upper=np.where(free & (mcp.upper > _FAR), np.inf, mcp.upper))


def _normalised(mcp: Mcp, follower: np.ndarray) -> tuple[Mcp, np.ndarray]:
    """Give each constraint a largest coefficient of 1, and count duals in a typical cost."""
    largest = _largest(rescaled(mcp.magnitudes, np.ones(len(mcp)), follower))
    largest = np.where(largest > 0, largest, _largest(mcp.magnitudes))
    rows = 1 / np.where(mcp.is_dual & (largest > 0), largest, 1.0)
    slopes = mcp.magnitudes[np.flatnonzero(follower)][:, np.flatnonzero(~mcp.is_dual)]
    costs = np.abs(np.concatenate([mcp.constant[follower], slopes.data]))
    typical = np.median(costs[costs > 0]) if costs.any() else 1.0
    unit = np.where(mcp.is_dual, typical * rows, 1.0)
    matrix = rescaled(mcp.matrix, rows, unit)
    lower, upper = mcp.lower / unit, mcp.upper / unit  # such as a price cap
    return replace(mcp, matrix=matrix, constant=rows * mcp.constant, lower=lower, upper=upper), unit


def _largest(magnitudes: sp.csr_array) -> np.ndarray:
    return magnitudes.max(axis=1).toarray()


def _limit_rows(
    rows: Rows, kkt: Kkt, unit: np.ndarray, size: int
) -> tuple[sp.csr_array, tuple[np.ndarray, np.ndarray]]:
    terms, count = rows.terms, rows.terms.layout.size
    entries = Entries.of(terms.element, terms.first, terms.value, terms.second)
    matrix, constant = entries.at(kkt.lower, (count, size))
    matrix = rescaled(matrix, np.ones(count), np.pad(unit, (0, size - len(unit))))
    # Scaled to an integer's huge coefficient, the row's other terms would drown in the tolerances.
    continuous = rescaled(abs(matrix), np.ones(count), ~np.pad(kkt.integer, (0, size - len(unit))))
    largest, kept = _largest(continuous), np.flatnonzero(rows.present)
    largest = np.maximum(largest, np.where(largest > 0, 1 / _FAR, 1.0) * _largest(abs(matrix)))
    factor = rows.direction.ravel() / np.where(largest > 0, largest, 1.0)
    least = -factor * constant
    most = np.where(rows.equal.ravel(), least, np.inf)
    return rescaled(matrix, factor)[kept], (least[kept], most[kept])


def _objective(leader: Player, mcp: Mcp, unit: np.ndarray, size: int) -> dict:
    """Fixed variables and parameters are multiplied out, so that they make no products."""
    fixed = np.append(mcp.lower == mcp.upper, True)  # column -1 stands for 1
    worth = np.append(unit * np.where(fixed[:-1], mcp.lower, 1.0), 1.0)
    cost, half, offset = np.zeros(size), sp.csr_array((size, size)), 0.0
    for terms, factor in leader.objective:
        value = leader.sense * terms.value * worth[terms.first] * worth[terms.second]
        value *= worth[factor]
        second, first = np.sort([np.where(fixed[c], -1, c) for c in (terms.first, terms.second)], 0)
        linear, product = (first >= 0) & (second < 0), second >= 0
        cost += np.bincount(first[linear], value[linear], size)
        half += sp.csr_array((value[product], (first[product], second[product])), (size, size))
        offset += value[first < 0].sum()
    return {"cost": cost, "quadratic": half + half.T, "offset": float(offset)}
