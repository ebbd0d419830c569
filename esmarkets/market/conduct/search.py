"""A leader's best reply over linked markets, by branch and bound on the relaxation's switches."""

import heapq
from dataclasses import dataclass
from itertools import count

import numpy as np
import scipy.sparse as sp

from esmarkets.equilibrium.deriving.mcp import activity
from esmarkets.market.conduct.climb import Climber
from esmarkets.market.conduct.curves import best_sale
from esmarkets.market.conduct.relaxation import Part, Point, Relaxation
from esmarkets.market.settings import Search
from esmarkets.solvers.program import Deadline

_EXACT, _MET = 1e-7, 1e-9
_EXACT_WORK = 30_000  # branches × switches, after which the tolerance is enough
_MANY_MARKETS, _CUT_ROUNDS, _HALVINGS = 6, 8, 16
_LONG_WORK, _STALLED = 2_000_000, 0.95
_CLIMB_EVERY = 40
_SEARCH = "the search for a leader's best response"


@dataclass(frozen=True)
class Found:
    x: np.ndarray
    value: np.ndarray
    profit: float  # -inf if no reply was found
    bound: float


def searched(part: Part, start: np.ndarray, search: Search, deadline: Deadline) -> Found:
    tree = _Tree(part, search)
    bound = tree.explore(start, deadline)
    x, value, profit = tree.climber.polished()
    # The present quantities are feasible, so a tree without any reply proves nothing.
    return Found(x, value, profit, max(bound, profit) if np.isfinite(profit) else np.inf)


class _Tree:
    def __init__(self, part: Part, search: Search) -> None:
        self.lp, self.search = Relaxation(part), search
        self.climber = Climber(self.lp)
        self._open: list[tuple[float, int, bytes, int]] = []
        self._gaps: list[float] = []
        self._order, self._closed, self._branches = count(), -np.inf, 0

    def explore(self, start: np.ndarray, deadline: Deadline) -> float:
        """The bound on profit."""
        lp, none = self.lp, np.zeros(self.lp.switches, dtype=bool)
        root = lp.solve(none, np.inf)
        if root is None or np.isinf(root.bound):
            self.climber.start_from(start)
            return np.inf
        root = lp.solve(none, 1e-3 * abs(root.bound)) or root
        if lp.switches**2 > _EXACT_WORK:  # a small tree soon finds replies by itself
            for x in (root.v[lp.x], start):
                self.climber.start_from(x)
            if len(lp.value) >= _MANY_MARKETS:
                self._cut_by_market(root, deadline)
        self._visit(none, root.bound)
        while self._open and -self._open[0][0] > self._enough():
            if self._branches >= self.search.max_branches or self._has_stalled():
                break
            if deadline.cuts_short(_SEARCH):
                break
            bound, _, packed, choice = heapq.heappop(self._open)
            self._branches += 1
            shut = np.unpackbits(np.frombuffer(packed, np.uint8), count=lp.switches).astype(bool)
            for side in self._sides(choice):
                self._visit(shut | side, -bound)
        if not np.isfinite(self.climber.profit):
            self.climber.start_from(start)
        return max(self._closed, -self._open[0][0] if self._open else -np.inf)

    def _has_stalled(self) -> bool:
        """Whether a long search has barely narrowed its gap in its second half."""
        self._gaps.append(-self._open[0][0] - self.climber.profit)
        is_long = self._branches * self.lp.switches > _LONG_WORK
        return is_long and self._gaps[-1] > _STALLED * self._gaps[len(self._gaps) // 2]

    def _enough(self) -> float:
        """A bound that ends the search."""
        early = (self._branches + 1) * self.lp.switches < _EXACT_WORK
        profit, share = self.climber.profit, _EXACT if early else self.search.tolerance / 2
        return profit + max(share * abs(profit), _EXACT) if np.isfinite(profit) else -np.inf

    def _visit(self, shut: np.ndarray, above: float) -> None:
        lp, enough = self.lp, self._enough()
        error = (above - self.climber.profit) / 10 if np.isfinite(enough) else 1e-2 * abs(above)
        for allowed in (error, _EXACT * abs(above) / 2):
            if (point := lp.solve(shut, allowed, enough)) is None:
                return
            if np.isinf(point.bound) or point.bound <= self._enough():
                break
            slack, multiplier = lp.sides(point.v)
            breach = np.append(slack * multiplier, lp.pieces.mixing(point.v[lp.ends]))
            if breach.max() > _MET:
                number = next(self._order)
                node = (-point.bound, number, np.packbits(shut).tobytes(), int(breach.argmax()))
                heapq.heappush(self._open, node)
                if number % _CLIMB_EVERY == _CLIMB_EVERY - 1:
                    self.climber.start_from(point.v[lp.x])
                return
            self.climber.settle(point)
        assert point
        self._closed = max(self._closed, min(point.bound, above))

    def _sides(self, choice: int) -> np.ndarray:
        """The switches that each of two branches shuts."""
        pairs, market = self.lp.pairs, self.lp.pieces.market
        sides = np.zeros((2, self.lp.switches), dtype=bool)
        if choice < pairs:
            sides[0, choice] = sides[1, pairs + choice] = True
        else:
            same, dearer = market == market[choice - pairs], np.arange(len(market)) > choice - pairs
            sides[:, 2 * pairs :] = same & dearer, same & ~dearer
        return sides

    def _cut_by_market(self, point: Point, deadline: Deadline) -> None:
        """No market earns more than its exact best, if what links it came at some fixed cost.

        That cost is chosen to make the best flow along the links the one that the LP has.
        """
        lp, part = self.lp, self.lp.part
        linking = sp.csr_array(part.trades.multiply(~part.offered))
        reach = np.array([lp.pieces.quantity[1].min(axis=1), lp.pieces.quantity[0].max(axis=1)])
        reach -= [part.offers.high.sum(axis=1), part.offers.low.sum(axis=1)]
        low, high = np.clip(activity(linking, part.lower, part.upper), *reach)
        columns = np.flatnonzero(lp.market_of >= 0)
        shape = (len(low), len(lp.market_of))
        losses = sp.csr_array((lp.program.cost[columns], (lp.market_of[columns], columns)), shape)
        linking.resize(shape)
        for _ in range(_CUT_ROUNDS):
            if point.bound <= self._enough() or deadline.cuts_short(_SEARCH):
                return
            flow, ends = linking @ point.v, np.arcsinh([-part.offers.far, part.offers.far])
            for _ in range(_HALVINGS):
                cost = np.sinh(ends.mean(axis=0))
                offers = part.offers.including(cost, low, high)
                sale = best_sale(part.residual, offers, part.hedged)
                too_cheap = offers.dispatch(sale.quantity)[:, -1] > flow
                ends[np.where(too_cheap, 0, 1), np.arange(len(cost))] = ends.mean(axis=0)
            cuts = sp.csr_array(losses + linking.multiply(cost[:, None]))
            cutting = np.flatnonzero(
                np.isfinite(sale.profit) & (cuts @ point.v < -sale.profit - _EXACT)
            )
            lp.solver.add_rows(cuts[cutting], -sale.profit[cutting] - _MET)
            before = point.bound
            point = lp.solve(np.zeros(lp.switches, dtype=bool), 1e-3 * abs(before)) or point
            self.climber.start_by_market(linking @ point.v, point.v[lp.x])
            if before - point.bound < (before - self.climber.profit) / 20:
                return
