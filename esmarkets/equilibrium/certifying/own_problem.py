"""A nonlinear player's own problem, with all else held, and a search for a better reply.

It is evaluated from the statement, apart from the derived conditions.
"""

import numpy as np
import scipy.sparse as sp
from scipy.optimize import minimize

from esmarkets.equilibrium.deriving.kkt import Kkt
from esmarkets.equilibrium.deriving.mcp import Mcp
from esmarkets.equilibrium.stating.functions import evaluated
from esmarkets.equilibrium.stating.statement import Condition, Player
from esmarkets.solvers.program import Deadline

_STARTS, _ROUNDS, _STEPS = 8, 8, 80
_FEASIBLE = 1e-7
_INSIDE = 1e-9  # of an argument's unit, kept from the edge of its domain
_REACH = 1e6  # times a variable's size, so that an unbounded gain stays a number


class OwnProblem:
    """Minimise an objective of `own`, subject to rows that are zero or at least zero."""

    def __init__(self, kkt: Kkt, mcp: Mcp, player: Player, z: np.ndarray) -> None:
        self.mcp, self.z, self.player, size = mcp, z, player, len(z)
        self.own = player.columns[(mcp.lower < mcp.upper)[player.columns]]
        self.is_own = np.isin(np.arange(size + 1), self.own)
        self.moves, self.functions = self.is_own.copy(), []
        for function in kkt.functions:
            slopes = [s for (name, _), s in player.slopes.items() if name == function.name]
            if slopes:
                self.functions.append(function)
                self.moves[function.columns[np.max(slopes, axis=0) >= 0]] = True
        self.rows = np.concatenate(
            [self.own[:0], *(c.columns[c.columns >= 0] for c in player.constraints)]
        )
        self.limits, self._constant = mcp.matrix[self.rows], mcp.constant[self.rows]
        self.weights, self.products = self._objective(kkt)

    def _objective(self, kkt: Kkt) -> tuple[np.ndarray, sp.csr_array]:
        """As weights @ z + z @ products @ z / 2, with the price impacts that the player expects."""
        size, padded = len(self.z), np.append(self.z, 1.0)
        weights, half = np.zeros(size + 1), sp.csr_array((size, size))
        for terms, factor in self.player.objective:
            value, both = self.player.sense * terms.value * padded[factor], terms.second >= 0
            weights += np.bincount(terms.first[~both] % (size + 1), value[~both], size + 1)
            half += sp.csr_array(
                (value[both], (terms.first[both], terms.second[both])), (size, size)
            )
        weights, products = weights[:-1], (half + half.T).tocsr()
        for market, slope, parameter in self.player.impacts:
            prices = np.maximum(market.columns, 0)
            acting = slope * padded[parameter] * padded[kkt.share[market.columns]]
            change = sp.diags_array(-acting * (market.columns >= 0)) @ self._moving(market)
            # The price moves by change @ (z − answer), and multiplies the exposure to it.
            exposure, level = products[prices], change @ self.z
            extra = exposure.T @ change
            weights = weights + change.T @ weights[prices] - exposure.T @ level
            products = (products + extra + extra.T).tocsr()
        return weights, products

    def _moving(self, condition: Condition) -> sp.csr_array:
        terms = condition.terms
        kept, shape = self.moves[terms.first], (len(condition.columns), len(self.z))
        return sp.csr_array((terms.value[kept], (terms.element[kept], terms.first[kept])), shape)

    def lagrangian(self) -> tuple[np.ndarray, sp.csr_array]:
        """Its weights and products in what the player moves, at the answer's multipliers."""
        moves = self.moves[:-1]
        weights = (
            self.weights + self.products @ (self.z * ~moves) - self.limits.T @ self.z[self.rows]
        )
        only = sp.diags_array(1.0 * moves)
        return weights * moves, (only @ self.products @ only).tocsr()

    def better_reply(self, deadline: Deadline) -> tuple[float, np.ndarray]:
        """The largest gain that descents from several starts find, and the point that has it."""
        mcp, own, random = self.mcp, self.own, np.random.default_rng(0)
        size = np.maximum(np.abs(self.z), mcp.units.variable)[own]
        lower = np.maximum(mcp.lower[own] / size, -_REACH)
        upper = np.minimum(mcp.upper[own] / size, _REACH)
        here, best = self.z[own] / size, (0.0, self.z)
        starts = [here + 0.05 * random.normal(size=len(own))]
        starts += [np.clip(here + far, lower, upper) for far in (-30, 30, -1)]
        low, high = np.maximum(lower, here - 5), np.minimum(upper, here + 5)
        starts += [random.uniform(low, high) for _ in range(_STARTS - len(starts))]
        for start in starts if len(own) else ():
            with np.errstate(all="ignore"):
                z = self._descent(np.clip(start, lower, upper), size, (lower, upper), deadline)
                if z is not None and (gain := self.cost(self.z) - self.cost(z)) > best[0]:
                    best = gain, z
        return best

    def cost(self, z: np.ndarray) -> float:
        return float(self.weights @ z + z @ (self.products @ z) / 2)

    def at(self, values: np.ndarray) -> np.ndarray:
        """The whole point at which the player's own variables have these values."""
        z = self.z.copy()
        z[self.own] = values
        floor = np.where(self.mcp.lower == 0, _INSIDE * self.mcp.units.variable, self.mcp.lower)
        return evaluated(self.functions, z, floor)

    def _descent(
        self,
        x: np.ndarray,
        size: np.ndarray,
        box: tuple[np.ndarray, np.ndarray],
        deadline: Deadline,
    ) -> np.ndarray | None:
        """An augmented Lagrangian in natural units. None if it ends outside the constraints."""
        mcp, unit = self.mcp, self.mcp.units.condition[self.rows]
        money = float(np.mean(size * mcp.units.condition[self.own]))
        least = mcp.lower[self.rows]  # of a multiplier
        prices, penalty = self.z[self.rows] * unit / money, 10.0

        def pulls(z: np.ndarray) -> np.ndarray:
            return np.maximum(prices - penalty * (self.limits @ z + self._constant) / unit, least)

        def merit(x: np.ndarray) -> tuple[float, np.ndarray]:
            z = self.at(x * size)
            pull = pulls(z)
            slope = (self.weights + self.products @ z) / money - self.limits.T @ (pull / unit)
            value = (self.cost(z) - self.cost(self.z)) / money + pull @ pull / (2 * penalty)
            slope = size * self._chained(slope, z)[self.own]
            is_finite = np.isfinite(value) and np.isfinite(slope).all()
            return (value, slope) if is_finite else (1e100, np.zeros(len(x)))

        for _ in range(_ROUNDS):
            deadline.require_time()
            bounds = np.column_stack(box)
            x = minimize(merit, x, jac=True, bounds=bounds, options={"maxiter": _STEPS}).x
            z = self.at(x * size)
            slack = (self.limits @ z + self._constant) / unit
            if (
                np.abs(np.where(least == 0, np.minimum(slack, 0), slack)).max(initial=0)
                <= _FEASIBLE
            ):
                return z if self._is_within_domains(z) else None
            prices, penalty = pulls(z), 10 * penalty
        return None

    def _chained(self, slope: np.ndarray, z: np.ndarray) -> np.ndarray:
        """Derivatives by the functions' results, passed on to the variables inside them."""
        slope, padded = np.append(slope, 0.0), np.append(z, 1.0)
        for function in reversed(self.functions):
            for position, argument in enumerate(function.arguments):
                outer = slope[function.columns] * function.slope(position).terms(z)
                terms, outer = argument.terms, np.where(self.moves[function.columns], outer, 0)
                each = outer[terms.element] * terms.value * padded[terms.second]
                slope[:-1] += np.bincount(
                    terms.first[terms.first >= 0], each[terms.first >= 0], len(z)
                )
        return slope

    def _is_within_domains(self, z: np.ndarray) -> bool:
        padded, floor = np.append(z, 1.0), np.append(self.mcp.lower, -np.inf)
        arguments = (argument for function in self.functions for argument in function.arguments)
        return all((a.values(padded) >= floor[a.columns]).all() for a in arguments)
