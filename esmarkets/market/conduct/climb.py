"""Replies that the market really follows: each keeps to one full choice of switches."""

from contextlib import suppress
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from esmarkets.equilibrium.deriving.mcp import entry_rows
from esmarkets.errors import NoSolution
from esmarkets.market.conduct.curves import best_sale, places
from esmarkets.market.conduct.relaxation import Point, Relaxation
from esmarkets.solvers import piqp
from esmarkets.solvers.program import Program

_ZERO, _ROUGH = 1e-8, 1e-4
_MOST_STEPS, _PATIENCE = 60, 2


class Climber:
    """It keeps the best reply that it has met."""

    def __init__(self, lp: Relaxation) -> None:
        self.lp, self.part, self.profit = lp, lp.part, -np.inf
        self._v, self._shut = np.zeros(len(lp.program.cost)), np.zeros(lp.switches, dtype=bool)

    def settle(self, point: Point) -> None:
        """From a point of the relaxation that breaches no switch."""
        lp, (slack, multiplier) = self.lp, self.lp.sides(point.v)
        place = lp.pieces.nearest(point.v[lp.value], self.part.trades @ point.v[lp.x])
        self._climb(slack <= multiplier, place, steps=1)

    def start_from(self, x: np.ndarray) -> None:
        """Clear the market at the leader's quantities, and climb from there."""
        lp, part = self.lp, self.part
        sold = part.trades @ (x * part.own)
        if part.own.all():
            value = np.sign(sold - part.hedged) * part.offers.far
            self._climb(np.zeros(0, dtype=bool), lp.pieces.nearest(value, sold))
            return
        program, takers, markets = self._clearing, len(lp.takers), len(sold)
        program.row_lower[:markets] = self._most - sold
        with suppress(NoSolution):
            cleared = piqp.approach(program, eps_duality_gap_abs=1e-9, eps_duality_gap_rel=1e-10)
            assert program.quadratic is not None
            slope = program.cost + program.quadratic @ cleared.x - program.matrix.T @ cleared.duals
            slack = lp.sign * (cleared.x[lp.condition] - lp.limit)
            left = sold + program.matrix[:markets, :takers] @ cleared.x[:takers]
            place = lp.pieces.nearest(cleared.duals[:markets], left)
            self._climb(slack < lp.sign * slope[lp.condition], place)

    def start_by_market(self, flow: np.ndarray, x: np.ndarray) -> None:
        """From each market's exact best, with the flows along its links as they are."""
        part, trades = self.part, self.part.trades
        offers = part.offers.including(0 * flow, flow, flow)
        amounts = offers.dispatch(best_sale(part.residual, offers, part.hedged).quantity)
        offered, x = part.offered[trades.indices], x.copy()
        market = entry_rows(trades)[offered]
        x[trades.indices[offered]] = amounts[market, places(market)] / trades.data[offered]
        self.start_from(x)

    def polished(self) -> tuple[np.ndarray, np.ndarray, float]:
        """The best reply, with exact squares in place of their tangents."""
        lp, v = self.lp, self._v
        if np.isfinite(self.profit) and (program := lp.exact(self._shut)):
            with suppress(NoSolution):
                exact = _solved(program)
                profit = self.part.profit(exact[lp.x], exact[lp.value])
                if program.violation(exact) < _ZERO and profit > self.profit - 100 * _ZERO:
                    v, self.profit = exact, profit
        return v[lp.x].clip(self.part.lower, self.part.upper), v[lp.value], self.profit

    def _climb(self, tight: np.ndarray, place: np.ndarray, steps: int = _MOST_STEPS) -> None:
        """Where the optimum of a choice touches another that promises more, go over to that."""
        lp, pieces, best, stalled = self.lp, self.lp.pieces, -np.inf, 0
        for step in range(steps):
            used = pieces.place == place[pieces.market]
            shut = np.concatenate([tight, ~tight, ~used])
            error = _ROUGH * abs(self.profit) if steps > 1 else 0.0
            if (point := lp.solve(shut, error)) is None or np.isinf(point.bound):
                return
            profit = self.part.profit(point.v[lp.x], point.v[lp.value])
            if profit > self.profit:
                self.profit, self._v, self._shut = profit, point.v, shut
            stalled = 0 if profit > best + _ROUGH * abs(profit) else stalled + 1
            best = max(best, profit)
            if stalled > _PATIENCE or step + 1 == steps:
                return
            rate, (slack, multiplier) = lp.solver.reduced_costs(), lp.sides(point.v)
            promise = np.where(tight, lp.sign * rate[lp.paired], rate[lp.multiplier]) < -_ZERO
            turned = promise & (np.maximum(slack, multiplier) < _ZERO)
            now, moves = np.flatnonzero(used), np.zeros(len(place), dtype=int)
            for end, way in ((0, -1), (1, 1)):
                beside = (now + way).clip(0, len(used) - 1)
                there = (beside != now) & (pieces.market[beside] == pieces.market[now])
                there &= point.v[lp.ends[end, now]] > 1 - _ZERO
                moves[there & (rate[lp.ends[:, beside]].min(axis=0) < -_ZERO)] = way
            if not (turned.any() or moves.any()):
                return
            tight, place = tight ^ turned, pieces.place[now + moves]

    @cached_property
    def _most(self) -> np.ndarray:
        pieces = self.lp.pieces
        return np.where(pieces.exists, pieces.quantity[0], -np.inf).max(axis=1)

    @cached_property
    def _clearing(self) -> Program:
        """The price takers' program: their columns and slacks, then the pieces that have width."""
        lp, part = self.lp, self.part
        (price, quantity), taken = lp.pieces.listed(), np.flatnonzero(~part.own)
        wide = np.flatnonzero(quantity[0] > quantity[1])
        width, none = (quantity[0] - quantity[1])[wide], np.zeros(len(lp.loose))
        markets, rows = len(lp.value), sp.vstack([part.trades, part.limits], format="csr")
        places = (
            np.append(markets + lp.loose, lp.pieces.market[wide]),
            np.arange(len(none) + len(wide)),
        )
        more = sp.csr_array(
            (np.append(none - 1, np.ones(len(wide))), places), (rows.shape[0], len(places[1]))
        )
        kept = np.flatnonzero(np.append(np.ones(markets), lp.theirs))
        need = np.append(np.zeros(markets), part.need)[kept]
        curvature = np.concatenate(
            [part.curvature[taken], none, (price[1] - price[0])[wide] / width]
        )
        return Program(
            np.concatenate([part.cost[taken], none, price[0, wide]]),
            *(sp.hstack([rows[:, taken], more], format="csr")[kept], need, need),
            np.concatenate([part.lower[taken], none, 0 * width]),
            np.concatenate([part.upper[taken], none + np.inf, width]),
            sp.diags_array(curvature).tocsr(),
        )


def _solved(program: Program) -> np.ndarray:
    """Without its fixed columns, which leave an interior point no room."""
    free = np.flatnonzero(program.lower < program.upper)
    x = np.where(program.lower < program.upper, 0.0, program.lower)
    known = program.matrix @ x
    assert program.quadratic is not None
    smaller = Program(
        *(program.cost[free], program.matrix[:, free]),
        *(program.row_lower - known, program.row_upper - known),
        *(program.lower[free], program.upper[free], program.quadratic[free][:, free]),
    )
    x[free] = piqp.approach(smaller, eps_abs=1e-11).x
    return x
