"""A leader's problem over linked markets, as an LP whose optimum bounds its profit.

Each market's price and residual demand are a mix of points of its curve, which earns their
product. Price takers who link markets, such as lines and storage, enter by their KKT conditions,
and take a profit that strong duality makes concave. Squares are bounded by tangents. The LP is
exact once each market keeps to one piece of its curve, and each slack or its multiplier is zero:
these are the *switches* that a search shuts.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from esmarkets.equilibrium.deriving.mcp import activity, entry_rows
from esmarkets.market.conduct.curves import Curve, Offers
from esmarkets.solvers.node_lp import NodeLp
from esmarkets.solvers.program import Program

_SAME, _TYPICAL_REACH = 1e-9, 10.0
_FIRST_TANGENTS, _TANGENT_ROUNDS = 7, 30


@dataclass(frozen=True)
class Part:
    """The leader's columns, and those of price takers who are not in the `residual` demand."""

    trades: sp.csr_array  # by market and column
    limits: sp.csr_array
    need: np.ndarray
    equal: np.ndarray
    cost: np.ndarray
    curvature: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    own: np.ndarray
    offered: np.ndarray  # own columns that trade in one market, within their bounds alone
    residual: Curve
    offers: Offers  # of those columns
    hedged: np.ndarray
    mw: float  # its units
    eur: float

    def profit(self, x: np.ndarray, value: np.ndarray) -> float:
        own = x * self.own
        return float(
            value @ (self.trades @ own - self.hedged) - own @ (self.cost + self.curvature * own / 2)
        )


class Pieces:
    """The straight pieces of each residual demand, within the reach of the columns."""

    def __init__(self, part: Part) -> None:
        least, most = (end[:, None] for end in activity(part.trades, part.lower, part.upper))
        price, quantity = (
            np.array([v[:, :-1], v[:, 1:]]) for v in (part.residual.price, part.residual.quantity)
        )
        width, height = quantity[0] - quantity[1], price[1] - price[0]
        self.exists = (
            (quantity[1] <= most + _SAME) & (quantity[0] >= least - _SAME) & (width + height > 0)
        )
        self.quantity = quantity.clip(least, most).clip(quantity[1], quantity[0])
        fall = np.divide(height, width, out=np.zeros_like(width), where=width > 0)
        self.price = price + fall * (quantity - self.quantity)  # by end, market and piece
        self.market, self.place = np.nonzero(self.exists)

    def listed(self) -> tuple[np.ndarray, np.ndarray]:
        """Prices and quantities, by end and piece."""
        return self.price[:, self.exists], self.quantity[:, self.exists]

    def nearest(self, price: np.ndarray, quantity: np.ndarray) -> np.ndarray:
        """Of each market, the place of the piece that holds a point, or comes closest."""
        aside = np.maximum(
            quantity[:, None] - self.quantity[0], self.quantity[1] - quantity[:, None]
        )
        aside = np.where(self.exists, aside.clip(min=0), np.inf)
        above = np.maximum(self.price[0] - price[:, None], price[:, None] - self.price[1])
        return np.where(aside <= aside.min(axis=1, keepdims=True) + 1e-6, above, np.inf).argmin(
            axis=1
        )

    def mixing(self, weights: np.ndarray) -> np.ndarray:
        """At each piece's dear end: how far a mix lies on both sides of it, roughly in money."""
        mix = np.zeros_like(self.price)
        mix[:, self.exists] = weights
        share, below, above = mix.sum(axis=0).cumsum(axis=1), [], []
        for values in (self.price, -self.quantity):
            summed = (mix * values).sum(axis=0).cumsum(axis=1)
            below.append((values[1] * share - summed).clip(min=0))
            above.append((summed[:, -1:] - summed - values[1] * (1 - share)).clip(min=0))
        crossed = below[0] * above[1] + below[1] * above[0]
        split = (share > _SAME**1.5) & (share < share[:, -1:] - _SAME**1.5)
        return (split * (crossed + 1e-6 * sum(below) * sum(above)))[self.exists]


@dataclass(frozen=True)
class Point:
    v: np.ndarray
    bound: float  # on profit, with these switches shut


class Relaxation:
    """Switches come in this order: each pair's slack, each pair's multiplier, each piece."""

    def __init__(self, part: Part) -> None:
        self.part, self.pieces = part, Pieces(part)
        self._columns: list[np.ndarray] = []  # cost, lower and upper
        self._entries: list[Any] = []
        self._sides: list[np.ndarray] = []
        self.x = self._add(part.cost, part.lower, part.upper)
        self.value = self._add(part.hedged, -np.inf, np.inf)
        self._add_curves()
        self._add_limits()
        self._add_squares()
        cost, lower, upper = np.hstack(self._columns)
        row, column, entry = (np.concatenate(each) for each in zip(*self._entries, strict=True))
        least, most = np.hstack(self._sides)
        matrix = sp.csr_array((entry, (row, column)), (len(least), len(cost)))
        self.program = Program(cost, matrix, least, most, lower, upper)
        self.solver = NodeLp(self.program)
        self.pairs = len(self.paired)
        self.switches = 2 * self.pairs + len(self.pieces.market)
        reach = np.clip([lower[self._root], upper[self._root]], -_TYPICAL_REACH, _TYPICAL_REACH)
        first, last = np.where(self._mixed, [[0], [1]], reach)
        self._add_tangents(
            np.tile(np.arange(len(self._root)), _FIRST_TANGENTS),
            np.linspace(first, last, _FIRST_TANGENTS).ravel(),
        )

    def _add(self, cost: np.ndarray, lower: Any = 0.0, upper: Any = np.inf) -> np.ndarray:
        start = sum(block.shape[1] for block in self._columns)
        self._columns.append(np.array([cost, 0 * cost + lower, 0 * cost + upper]))
        return start + np.arange(len(cost))

    def _require(self, least: np.ndarray, most: np.ndarray, *terms: tuple[Any, Any, Any]) -> None:
        """Each term has rows, columns and entries."""
        start = sum(block.shape[1] for block in self._sides)
        self._sides.append(np.array([least, most]))
        self._entries += [(start + r, c, e + np.zeros(len(r))) for r, c, e in terms]

    def _add_curves(self) -> None:
        trades, market = self.part.trades, self.pieces.market
        price, quantity = self.pieces.listed()
        self.ends = np.array([self._add(-p * q) for p, q in zip(price, quantity, strict=True)])
        both, each, zeros = (
            np.tile(market, 2),
            np.arange(len(self.value)),
            np.zeros(len(self.value)),
        )
        ends = self.ends.ravel()
        self._require(zeros + 1, zeros + 1, (both, ends, 1.0))
        self._require(zeros, zeros, (both, ends, price.ravel()), (each, self.value, -1.0))
        traded = entry_rows(trades), trades.indices, -trades.data
        self._require(zeros, zeros, (both, ends, quantity.ravel()), traded)

    def _add_limits(self) -> None:
        """A price taker's inequality gets a slack, so that only bounds make pairs."""
        part, limits, trades = self.part, self.part.limits, self.part.trades
        self.theirs = theirs = abs(limits) @ ~part.own > 0
        self.loose = loose = np.flatnonzero(theirs & ~part.equal)
        slack, row = self._add(np.zeros(len(loose))), entry_rows(limits)
        most = np.where(theirs | part.equal, part.need, np.inf)
        self._require(part.need, most, (row, limits.indices, limits.data), (loose, slack, -1.0))
        dual = np.zeros(len(theirs), dtype=int)
        dual[theirs] = self._add(-part.need[theirs], -np.inf, np.inf)
        taken = np.flatnonzero(~part.own)
        self.takers = np.append(taken, slack)
        bounds = np.hstack([[part.lower[taken], part.upper[taken]], [0 * slack, np.inf + slack]])
        side, self.condition = np.nonzero(np.isfinite(bounds))
        self.paired, self.sign = self.takers[self.condition], 1.0 - 2 * side
        self.limit = bounds[side, self.condition]
        self.multiplier = self._add(-self.sign * self.limit)
        place, cost = np.cumsum(~part.own) - 1, np.append(part.cost[taken], 0 * slack)
        sold, held = ~part.own[trades.indices], theirs[row]
        self._require(
            *(-cost, -cost, (place[taken], taken, part.curvature[taken])),
            (place[trades.indices[sold]], self.value[entry_rows(trades)[sold]], -trades.data[sold]),
            (place[limits.indices[held]], dual[row[held]], -limits.data[held]),
            (len(taken) + np.arange(len(loose)), dual[loose], 1.0),
            (self.condition, self.multiplier, -self.sign),
        )

    def _add_squares(self) -> None:
        """A sloped piece earns `area × w × (1 − w)` more than a mix of its ends by weight w."""
        part, (price, quantity) = self.part, self.pieces.listed()
        area = (price[1] - price[0]) * (quantity[0] - quantity[1])
        sloped, bent = np.flatnonzero(area > _SAME**2), np.flatnonzero(part.curvature)
        far_end = (np.abs(price[1]) > np.abs(price[0]))[sloped].astype(int)
        self._root = np.append(self.ends[far_end, sloped], bent)
        self._other = np.append(
            self.ends[1 - far_end, sloped], 0 * bent + self._add(np.zeros(1), 1, 1)
        )
        self._mixed = np.arange(len(self._root)) < len(sloped)
        self._size = np.append(area[sloped], (part.curvature * np.where(part.own, 0.5, 1))[bent])
        self._square = self._add(np.ones(len(self._root)))
        self._columns = [np.hstack(self._columns)]
        self._columns[0][0, self._root[self._mixed]] -= area[sloped]
        # The market to whose own profit each column adds, or -1.
        self.market_of = np.full(self._columns[0].shape[1], -1)
        offered = part.offered[part.trades.indices]
        self.market_of[part.trades.indices[offered]] = entry_rows(part.trades)[offered]
        self.market_of[self.ends], self.market_of[self.value] = (
            self.pieces.market,
            np.arange(len(self.value)),
        )
        self.market_of[self._square] = self.market_of[self._root]

    def _add_tangents(self, squares: np.ndarray, at: np.ndarray) -> None:
        size, count = self._size[squares], len(squares)
        columns = np.column_stack([x[squares] for x in (self._square, self._root, self._other)])
        slope = size * at * (at * self._mixed[squares] - 2)
        entries = np.column_stack([np.ones(count), slope, size * at**2])
        rows = entries.ravel(), columns.ravel(), 3 * np.arange(count + 1)
        self.solver.add_rows(sp.csr_array(rows, (count, len(self.market_of))), np.zeros(count))

    def bounds(self, shut: np.ndarray) -> np.ndarray:
        lower, upper = self.program.lower.copy(), self.program.upper.copy()
        tight, idle, unused = (
            shut[: self.pairs],
            shut[self.pairs : 2 * self.pairs],
            shut[2 * self.pairs :],
        )
        for bound, side in ((upper, tight & (self.sign > 0)), (lower, tight & (self.sign < 0))):
            bound[self.paired[side]] = self.limit[side]
        at_the_other_bound = ~tight & (lower == upper)[self.paired]
        upper[self.multiplier[idle | at_the_other_bound]] = upper[self.ends[:, unused]] = 0
        return np.array([lower, upper])

    def solve(self, shut: np.ndarray, error: float, floor: float = -np.inf) -> Point | None:
        """None if it is infeasible. Tangents are added while they miss by more than `error`.

        A bound at or below `floor`, or an infinite one, comes without a point.
        """
        bounds = self.bounds(shut)
        for _ in range(_TANGENT_ROUNDS):
            loss, v = self.solver.solve(bounds, -floor)
            if v is None:
                return None if loss == np.inf else Point(np.zeros(len(bounds[0])), -loss)
            point = Point(v, -loss)
            root = point.v[self._root]
            at = root / np.maximum(point.v[self._other] + root * self._mixed, _SAME)
            missed = self._size * at * root - point.v[self._square]
            if point.bound <= floor or missed.sum() <= max(error, 1e-7 * len(root)):
                break
            worst = np.flatnonzero(missed > missed.max() / 20)
            self._add_tangents(worst, at[worst])
        return point

    def sides(self, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each pair's slack and multiplier."""
        return self.sign * (v[self.paired] - self.limit), v[self.multiplier]

    def exact(self, shut: np.ndarray) -> Program | None:
        """The QP of a full choice of switches, unless it is this LP."""
        if not len(self._root):
            return None
        (lower, upper), base = self.bounds(shut), self.program
        diagonal, upper[self._square] = np.bincount(self._root, 2 * self._size, len(lower)), 0
        rows = base.matrix, base.row_lower, base.row_upper
        return Program(base.cost, *rows, lower, upper, sp.diags_array(diagonal).tocsr())
