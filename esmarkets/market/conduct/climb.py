"""A local search for strategies of a leader that the market really follows.

Each strategy keeps to one full choice of the relaxation's switches: one piece of the residual
demand in each market, and a zero slack or a zero multiplier in each pair.
"""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from esmarkets.equilibrium.deriving.mcp import entry_rows
from esmarkets.errors import NoSolution
from esmarkets.market.conduct.curves import best_sale, places
from esmarkets.market.conduct.linked import CHEAP, EXPENSIVE
from esmarkets.market.conduct.relaxation import Point, Relaxation
from esmarkets.solvers import piqp
from esmarkets.solvers.program import Program

_ZERO = 1e-8
_PROGRESS = 1e-4  # the least share of profit that a step must add to count as progress
_PATIENCE = 2  # steps in a row without progress that a climb survives
_MOST_STEPS = 60


class Climber:
    """It keeps the best strategy that it has met, and that strategy's `profit`."""

    def __init__(self, lp: Relaxation) -> None:
        self.lp = lp
        self.part = lp.part
        self.profit = -np.inf
        self._best = np.zeros(len(lp.program.cost))  # by column of the LP
        self._best_shut = np.zeros(lp.switch_count, dtype=bool)

    def settle(self, point: Point) -> None:
        """Try the strategy at a point of the relaxation that breaches no switch."""
        lp = self.lp
        slack, multiplier = lp.slacks_and_multipliers(point)
        place = lp.pieces.nearest(point.values[lp.value], self.part.trades @ point.values[lp.x])
        self._climb(slack <= multiplier, place, steps=1)

    def start_from(self, x: np.ndarray) -> None:
        """Clear the market at the leader's quantities in `x`, and climb from there."""
        part = self.part
        sold = part.trades @ (x * part.own)
        if part.own.all():
            preferred = np.sign(sold - part.hedged) * part.offers.far
            self._climb(np.zeros(0, dtype=bool), self.lp.pieces.nearest(preferred, sold))
            return
        with suppress(NoSolution):
            tight, place = self._cleared(sold)
            self._climb(tight, place)

    def start_by_market(self, flow: np.ndarray, x: np.ndarray) -> None:
        """Climb from each market's exact best sale, if what links the markets stays as it is.

        Args:
            flow: What the linking columns bring to each market.
            x: The quantities, of which the leader's offered ones are replaced.
        """
        part = self.part
        offers = part.offers.including(cost=0 * flow, low=flow, high=flow)
        amounts = offers.dispatch(best_sale(part.residual, offers, part.hedged).quantity)
        offered = part.offered[part.trades.indices]
        market = entry_rows(part.trades)[offered]
        columns = part.trades.indices[offered]
        start = x.copy()
        start[columns] = amounts[market, places(market)] / part.trades.data[offered]
        self.start_from(start)

    def polished(self) -> tuple[np.ndarray, np.ndarray, float]:
        """The best strategy's quantities, markets' values and profit, with exact squares."""
        lp = self.lp
        best = self._best
        if np.isfinite(self.profit) and (program := lp.exact(self._best_shut)):
            with suppress(NoSolution):
                exact = _solved(program)
                profit = self.part.profit(exact[lp.x], exact[lp.value])
                if program.violation(exact) < _ZERO and profit > self.profit - 100 * _ZERO:
                    best = exact
                    self.profit = profit
        return best[lp.x].clip(self.part.lower, self.part.upper), best[lp.value], self.profit

    def _climb(self, tight: np.ndarray, place: np.ndarray, steps: int = _MOST_STEPS) -> None:
        """Solve a choice of switches, and go on to a neighbouring choice that promises more.

        Args:
            tight: By pair, whether the slack is zero. Otherwise the multiplier is.
            place: By market, the piece of the residual demand that is used.
            steps: The most choices to solve.
        """
        lp = self.lp
        best = -np.inf  # of this climb
        stalled = 0
        for step in range(steps):
            is_used = lp.pieces.place == place[lp.pieces.market]
            shut = np.concatenate([tight, ~tight, ~is_used])
            point = lp.solve(shut, error=_PROGRESS * abs(self.profit) if steps > 1 else 0.0)
            if point is None or np.isinf(point.bound):
                return
            profit = self.part.profit(point.values[lp.x], point.values[lp.value])
            if profit > self.profit:
                self.profit = profit
                self._best = point.values
                self._best_shut = shut
            stalled = 0 if profit > best + _PROGRESS * abs(profit) else stalled + 1
            best = max(best, profit)
            if stalled > _PATIENCE or step + 1 == steps:
                return
            reduced_cost = lp.solver.reduced_costs()
            used = np.flatnonzero(is_used)
            flips = self._flips(point, reduced_cost, tight)
            moves = self._moves(point, reduced_cost, used)
            if not (flips.any() or moves.any()):
                return
            tight = tight ^ flips
            place = lp.pieces.place[used + moves]

    def _flips(self, point: Point, reduced_cost: np.ndarray, tight: np.ndarray) -> np.ndarray:
        """By pair: whether slack and multiplier are both zero, and freeing the shut one pays."""
        pairs = self.lp.pairs
        slack, multiplier = self.lp.slacks_and_multipliers(point)
        of_slack = pairs.sign * reduced_cost[pairs.column]
        pays = np.where(tight, of_slack, reduced_cost[pairs.multiplier]) < -_ZERO
        return pays & (np.maximum(slack, multiplier) < _ZERO)

    def _moves(self, point: Point, reduced_cost: np.ndarray, used: np.ndarray) -> np.ndarray:
        """By market: -1 or 1 if the point is at an end of its piece and the next piece pays."""
        weights = self.lp.weights
        market = self.lp.pieces.market
        moves = np.zeros(len(self.lp.value), dtype=int)
        for end, direction in ((CHEAP, -1), (EXPENSIVE, 1)):
            beside = (used + direction).clip(0, len(market) - 1)
            exists = (beside != used) & (market[beside] == market[used])
            is_at_end = point.values[weights[end, used]] > 1 - _ZERO
            pays = reduced_cost[weights[:, beside]].min(axis=0) < -_ZERO
            moves[exists & is_at_end & pays] = direction
        return moves

    def _cleared(self, sold: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`tight` and `place` of `_climb`, once price takers have cleared these leader's sales."""
        lp = self.lp
        markets = slice(len(sold))
        takers = slice(len(lp.takers))
        need = self._clearing.row_lower.copy()
        need[markets] -= sold
        program = replace(self._clearing, row_lower=need, row_upper=need)
        cleared = piqp.approach(program, eps_duality_gap_abs=1e-9, eps_duality_gap_rel=1e-10)
        assert program.quadratic is not None
        gradient = program.cost + program.quadratic @ cleared.x - program.matrix.T @ cleared.duals
        slack = lp.pairs.sign * (cleared.x[lp.pairs.taker] - lp.pairs.limit)
        multiplier = lp.pairs.sign * gradient[lp.pairs.taker]
        traded = sold + program.matrix[markets, takers] @ cleared.x[takers]
        return slack < multiplier, lp.pieces.nearest(cleared.duals[markets], traded)

    @cached_property
    def _clearing(self) -> Program:
        """The price takers' least cost if the leader sells nothing.

        Its columns are the relaxation's `takers`, and then the pieces that have a width, as offers
        to lower the residual demand. Its rows are the markets, and then the price takers' limits.
        """
        lp = self.lp
        part = self.part
        columns = np.flatnonzero(~part.own)
        price, quantity = lp.pieces.listed()
        wide = np.flatnonzero(quantity[CHEAP] > quantity[EXPENSIVE])
        width = (quantity[CHEAP] - quantity[EXPENSIVE])[wide]
        height = (price[EXPENSIVE] - price[CHEAP])[wide]
        of_slacks = np.zeros(len(lp.inequalities))

        market_count = len(lp.value)
        stacked = sp.vstack([part.trades, part.limits], format="csr")
        # Each slack and each piece has one entry.
        rows = np.append(market_count + lp.inequalities, lp.pieces.market[wide])
        entries = np.append(of_slacks - 1, np.ones(len(wide)))
        added = sp.csr_array((entries, (rows, np.arange(len(rows)))), (stacked.shape[0], len(rows)))
        kept = np.flatnonzero(np.append(np.ones(market_count), lp.is_takers_limit))
        most_demand = np.where(lp.pieces.exists, lp.pieces.quantity[CHEAP], -np.inf).max(axis=1)
        need = np.append(most_demand, part.need)[kept]
        curvature = np.concatenate([part.curvature[columns], of_slacks, height / width])
        return Program(
            cost=np.concatenate([part.cost[columns], of_slacks, price[CHEAP, wide]]),
            matrix=sp.hstack([stacked[:, columns], added], format="csr")[kept],
            row_lower=need,
            row_upper=need,
            lower=np.concatenate([part.lower[columns], of_slacks, np.zeros(len(wide))]),
            upper=np.concatenate([part.upper[columns], of_slacks + np.inf, width]),
            quadratic=sp.diags_array(curvature).tocsr(),
        )


def _solved(program: Program) -> np.ndarray:
    """The optimum. Fixed columns are taken out first, as they leave an interior point no room."""
    is_free = program.lower < program.upper
    free = np.flatnonzero(is_free)
    x = np.where(is_free, 0.0, program.lower)
    known = program.matrix @ x
    assert program.quadratic is not None
    smaller = Program(
        cost=program.cost[free],
        matrix=program.matrix[:, free],
        row_lower=program.row_lower - known,
        row_upper=program.row_upper - known,
        lower=program.lower[free],
        upper=program.upper[free],
        quadratic=program.quadratic[free][:, free],
    )
    x[free] = piqp.approach(smaller, eps_abs=1e-11).x
    return x
