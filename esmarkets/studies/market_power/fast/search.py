"""Branch and bound: on boxes of the multipliers w, then on their candidates, then on levels."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from esmarkets.solvers.program import Deadline
from esmarkets.studies.market_power.fast.levels import Corners, corners_in
from esmarkets.studies.market_power.fast.mixing import Mix, best_mix
from esmarkets.studies.market_power.fast.multipliers import candidates_in, narrowed
from esmarkets.studies.market_power.fast.outlook import Outlook

_QUICK_STEPS = 30
_NEAR_HALF = 0.4987  # evenly spaced candidates would have one at the very middle


@dataclass(frozen=True)
class Sales:
    """What a producer sells in each hour, at what price, and its profit over all of them."""

    price: np.ndarray
    output: np.ndarray
    profit: float


@dataclass(frozen=True)
class _Node:
    box: np.ndarray
    candidates: np.ndarray | None  # None until they are few enough to list
    corners: Corners
    mix: Mix


class Search:
    """Finds `sales` that earn more than `floor`, if any do, and a `bound` on the profit.

    Unless time runs out, the bound is within `tolerance` of the better of those two. Up to
    `tilt` of that tolerance is spent on breaking ties by a rule that rounding cannot move.
    """

    def __init__(self, outlook: Outlook, floor: float, tolerance: float, tilt: float = 0.0) -> None:
        self.sales: Sales | None = None
        self.bound = -np.inf
        self._outlook, self._floor, self._tolerance = outlook, floor, tolerance
        self._tilt = tilt

    @property
    def _cutoff(self) -> float:
        return self._floor + self._tolerance - self._tilt

    def run(self, deadline: Deadline, w: np.ndarray | None = None) -> None:
        """With `w`, a short search at those multipliers alone, whose bound holds only there."""
        outlook, numbers = self._outlook, count()
        box = np.array([np.zeros(2), outlook.highest_w] if w is None else [w, w])
        any_price = np.tile([0.0, outlook.ceiling], (outlook.hours, 1))
        only = None if outlook.flexible and w is None else box[:1]
        steps = count() if w is None else range(_QUICK_STEPS)
        fresh = list(self._open(box, only, any_price, np.zeros(len(outlook.flexible))))
        waiting: list[tuple[float, int, _Node]] = []
        for _ in steps:
            if not (fresh or waiting) or deadline.cuts_short("the search for a best response"):
                break
            # Follow the better child down, since whole answers lie only at the bottom.
            if len(fresh) == 2 and fresh[0].mix.bound > fresh[1].mix.bound - 1e-4 * self._tolerance:
                fresh.reverse()
            node = fresh.pop() if fresh else heapq.heappop(waiting)[2]
            for other in fresh:
                heapq.heappush(waiting, (-other.mix.bound, next(numbers), other))
            fresh = list(self._children(node)) if self._promising(node.mix) else []
        left = [*fresh, *(entry[2] for entry in waiting)]
        self.bound = max([self.bound, *(node.mix.bound for node in left)])

    def _promising(self, mix: Mix) -> bool:
        if mix.bound <= self._cutoff:
            self.bound = max(self.bound, mix.bound)
        return mix.bound > self._cutoff

    def _open(
        self, box: np.ndarray, candidates: np.ndarray | None, prices: np.ndarray, guess: np.ndarray
    ) -> Iterator[_Node]:
        if (corners := corners_in(self._outlook, box, prices, self._tilt)) is not None:
            yield from self._mixed(box, candidates, corners, guess)

    def _mixed(
        self, box: np.ndarray, candidates: np.ndarray | None, corners: Corners, guess: np.ndarray
    ) -> Iterator[_Node]:
        mix = best_mix(corners.profit, corners.shift, guess, self._cutoff)
        if self._promising(mix):
            yield _Node(box, candidates, corners, mix)

    def _children(self, node: _Node) -> Iterator[_Node]:
        prices, guess, points = node.corners.price_range, node.mix.multiplier, node.candidates
        if points is not None and len(points) == 1:
            yield from self._by_level(node)
            return
        box = narrowed(self._outlook, node.box, prices)
        if points is None:
            points = candidates_in(self._outlook, box, prices)
        if points is None:
            side = _widest(box)
            for end in (0, 1):
                half = box.copy()
                half[end, side] = box[:, side].mean()
                yield from self._open(half, None, prices, guess)
        elif len(points):
            along = points[:, _widest(points)]
            lower = along <= along.min() + _NEAR_HALF * np.ptp(along)
            for part in filter(len, (points[lower], points[~lower])):
                box = np.array([part.min(axis=0), part.max(axis=0)])
                yield from self._open(box, part, prices, guess)

    def _by_level(self, node: _Node) -> Iterator[_Node]:
        """Accept a mix that keeps to one level an hour, or split an hour in which it does not."""
        corners, mix = node.corners, node.mix
        chosen = (np.arange(self._outlook.hours), mix.days)
        levels = corners.level[chosen]
        if not (mixed := (levels != levels[:1]).any(axis=0)).any():
            self.bound = max(self.bound, mix.bound)
            if mix.value > self._floor:
                price, output = corners.price[chosen][0], mix.weights @ corners.output[chosen]
                earned = float(self._outlook.supply.profit(chosen[0], price, output).sum())
                self.sales, self._floor = Sales(price, output, earned), mix.value
            return
        spread = np.ptp(corners.shift[:, *chosen], axis=1).sum(axis=0)
        hour = int(np.argmax(mixed & (spread >= (1 - 1e-6) * spread[mixed].max())))
        lower = corners.level[hour] <= (levels[:, hour].min() + levels[:, hour].max()) / 2
        for barred in (lower, ~lower):
            profit = corners.profit.copy()
            profit[hour, barred] = -np.inf
            barring = replace(corners, profit=profit)
            yield from self._mixed(node.box, node.candidates, barring, mix.multiplier)


def _widest(points: np.ndarray) -> int:
    """The side whose w spreads most, or the first if they are level."""
    first, second = np.ptp(points, axis=0)
    return int(second > 1.001 * first)
