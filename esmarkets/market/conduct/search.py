"""A leader's best response in linked markets, by branch and bound on the relaxation's switches."""

import heapq
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from esmarkets.market.conduct.climb import Climber
from esmarkets.market.conduct.cuts import MarketCuts
from esmarkets.market.conduct.linked import LinkedPart
from esmarkets.market.conduct.relaxation import Point, Relaxation
from esmarkets.market.settings import Search
from esmarkets.solvers.program import Deadline

_EXACT = 1e-7  # a relative gap that counts as none
_NO_BREACH = 1e-9
# Work is counted as branches × switches.
_EXACT_WORK = 30_000  # after this, the user's tolerance is enough
_LONG_WORK = 2_000_000  # after this, a search that has stalled ends
_STALLED = 0.95  # the share of its gap that such a search has kept
_MANY_MARKETS = 6  # from this number on, cuts by market pay
_CUT_ROUNDS = 8
_CLIMB_EVERY = 40  # nodes
_SEARCH = "the search for a leader's best response"


@dataclass(frozen=True)
class Found:
    """The best strategy that a search found, in the units of its part."""

    x: np.ndarray  # by column
    value: np.ndarray  # by market
    profit: float  # -inf if no strategy was found
    bound: float  # no strategy earns more


def searched(part: LinkedPart, start: np.ndarray, search: Search, deadline: Deadline) -> Found:
    """The leader's best response in a part. `start` has the columns' present quantities."""
    tree = _Tree(part, search)
    bound = tree.explore(start, deadline)
    x, value, profit = tree.climber.polished()
    # The present quantities are feasible, so a tree without any strategy proves nothing.
    bound = max(bound, profit) if np.isfinite(profit) else np.inf
    return Found(x=x, value=value, profit=profit, bound=bound)


class _Node(NamedTuple):
    """An open node of the tree. The one with the highest bound sorts first."""

    minus_bound: float
    number: int  # breaks ties
    packed_shut: bytes  # one bit for each switch
    breach: int  # the pair to branch on, or the number of pairs plus the piece


class _Tree:
    def __init__(self, part: LinkedPart, search: Search) -> None:
        self.lp = Relaxation(part)
        self.search = search
        self.climber = Climber(self.lp)
        self._open: list[_Node] = []  # a heap
        self._numbers = count()
        self._closed_bound = -np.inf  # the highest bound of any closed node
        self._branches = 0
        self._gaps: list[float] = []  # before each branching

    def explore(self, start: np.ndarray, deadline: Deadline) -> float:
        """Search, and give the bound on profit. The climber keeps the best strategy."""
        lp = self.lp
        none_shut = np.zeros(lp.switch_count, dtype=bool)
        root = lp.solve(none_shut, error=np.inf)
        if root is None or np.isinf(root.bound):
            self.climber.start_from(start)
            return np.inf
        root = lp.solve(none_shut, error=1e-3 * abs(root.bound)) or root
        if lp.switch_count**2 > _EXACT_WORK:  # a small tree soon finds strategies by itself
            self.climber.start_from(root.values[lp.x])
            self.climber.start_from(start)
            if len(lp.value) >= _MANY_MARKETS:
                self._cut_by_market(root, deadline)
        self._visit(none_shut, root.bound)
        while self._open_bound() > self._enough():
            if self._branches >= self.search.max_branches or self._has_stalled():
                break
            if deadline.cuts_short(_SEARCH):
                break
            self._branch(heapq.heappop(self._open))
        if not np.isfinite(self.climber.profit):
            self.climber.start_from(start)
        return max(self._closed_bound, self._open_bound())

    def _open_bound(self) -> float:
        return -self._open[0].minus_bound if self._open else -np.inf

    def _enough(self) -> float:
        """The bound at or below which a node needs no further search."""
        profit = self.climber.profit
        if not np.isfinite(profit):
            return -np.inf
        is_early = (self._branches + 1) * self.lp.switch_count < _EXACT_WORK
        share = _EXACT if is_early else self.search.tolerance / 2
        return profit + max(share * abs(profit), _EXACT)

    def _has_stalled(self) -> bool:
        """Record the gap, and tell whether a long search barely narrowed it in its second half."""
        self._gaps.append(self._open_bound() - self.climber.profit)
        is_long = self._branches * self.lp.switch_count > _LONG_WORK
        return is_long and self._gaps[-1] > _STALLED * self._gaps[len(self._gaps) // 2]

    def _branch(self, node: _Node) -> None:
        """Visit both sides of the node's breach."""
        self._branches += 1
        bits = np.frombuffer(node.packed_shut, np.uint8)
        shut = np.unpackbits(bits, count=self.lp.switch_count).astype(bool)
        for side in self._sides(node.breach):
            self._visit(shut | side, parent_bound=-node.minus_bound)

    def _sides(self, breach: int) -> np.ndarray:
        """The switches that each of two branches shuts.

        For a pair, these are its slack and its multiplier. For a piece, they are the more
        expensive pieces of its market, and all the other pieces of that market.
        """
        pairs = self.lp.pair_count
        sides = np.zeros((2, self.lp.switch_count), dtype=bool)
        if breach < pairs:
            sides[0, breach] = True
            sides[1, pairs + breach] = True
            return sides
        piece = breach - pairs
        market = self.lp.pieces.market
        in_market = market == market[piece]
        is_after = np.arange(len(market)) > piece
        sides[0, 2 * pairs :] = in_market & is_after
        sides[1, 2 * pairs :] = in_market & ~is_after
        return sides

    def _visit(self, shut: np.ndarray, parent_bound: float) -> None:
        """Solve a node. It stays open if it breaches a switch and could beat the best strategy."""
        lp = self.lp
        enough = self._enough()
        if np.isfinite(enough):
            rough_error = (parent_bound - self.climber.profit) / 10
        else:
            rough_error = 1e-2 * abs(parent_bound)
        for error in (rough_error, _EXACT * abs(parent_bound) / 2):
            if (point := lp.solve(shut, error, floor=enough)) is None:
                return
            if np.isinf(point.bound) or point.bound <= self._enough():
                break
            slack, multiplier = lp.slacks_and_multipliers(point)
            breaches = np.append(slack * multiplier, lp.pieces.mixing(point.values[lp.weights]))
            if breaches.max() > _NO_BREACH:
                self._keep_open(point, shut, breach=int(breaches.argmax()))
                return
            self.climber.settle(point)
        assert point
        self._closed_bound = max(self._closed_bound, min(point.bound, parent_bound))

    def _keep_open(self, point: Point, shut: np.ndarray, breach: int) -> None:
        node = _Node(
            minus_bound=-point.bound,
            number=next(self._numbers),
            packed_shut=np.packbits(shut).tobytes(),
            breach=breach,
        )
        heapq.heappush(self._open, node)
        if (node.number + 1) % _CLIMB_EVERY == 0:
            self.climber.start_from(point.values[self.lp.x])

    def _cut_by_market(self, point: Point, deadline: Deadline) -> None:
        """Add cuts at the root, while each round closes at least 5 % of the gap."""
        lp = self.lp
        cuts = MarketCuts(lp)
        none_shut = np.zeros(lp.switch_count, dtype=bool)
        for _ in range(_CUT_ROUNDS):
            if point.bound <= self._enough() or deadline.cuts_short(_SEARCH):
                return
            cuts.add(point)
            before = point.bound
            point = lp.solve(none_shut, error=1e-3 * abs(before)) or point
            self.climber.start_by_market(cuts.flow(point), point.values[lp.x])
            if before - point.bound < (before - self.climber.profit) / 20:
                return
