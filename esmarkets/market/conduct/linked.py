"""A leader's problem in markets that lines or storage link, and its residual demand as pieces."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from esmarkets.equilibrium.deriving.mcp import activity
from esmarkets.market.conduct.curves import Curve, Offers

# The two ends of a piece of residual demand. The cheap end has the larger quantity.
CHEAP = 0
EXPENSIVE = 1
SAME = 1e-9  # a difference that counts as rounding
_NO_WEIGHT = SAME**1.5


@dataclass(frozen=True)
class LinkedPart:
    """The leader's columns, and those of the price takers who are not in the residual demand.

    In each market, `trades @ x` equals the residual demand. `limits @ x` is at least `need`, or
    `equal` to it. A column costs `cost × x + curvature × x² / 2`.
    """

    trades: sp.csr_array  # by market and column
    limits: sp.csr_array  # by constraint and column
    need: np.ndarray
    equal: np.ndarray
    cost: np.ndarray
    curvature: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    own: np.ndarray  # marks the leader's columns
    offered: np.ndarray  # own columns that trade in one market, within their bounds alone
    residual: Curve
    offers: Offers  # of the offered columns
    hedged: np.ndarray  # sold forward, by market
    mw: float  # the unit of its quantities
    eur: float  # the unit of its money

    def profit(self, x: np.ndarray, value: np.ndarray) -> float:
        """The leader's profit at the quantities `x` and the markets' values."""
        own = x * self.own
        revenue = value @ (self.trades @ own - self.hedged)
        return float(revenue - own @ (self.cost + self.curvature * own / 2))


class Pieces:
    """The straight pieces of each residual demand, cut to what the columns can trade.

    Attributes:
        price, quantity: By end (`CHEAP` or `EXPENSIVE`), market and place along the curve.
        exists: By market and place, whether the piece has a length and can be reached.
        market, place: Of each piece that exists. This is the order of `listed`.
    """

    def __init__(self, part: LinkedPart) -> None:
        least, most = (end[:, None] for end in activity(part.trades, part.lower, part.upper))
        price = _at_both_ends(part.residual.price)
        quantity = _at_both_ends(part.residual.quantity)
        width = quantity[CHEAP] - quantity[EXPENSIVE]
        height = price[EXPENSIVE] - price[CHEAP]
        is_reached = (quantity[EXPENSIVE] <= most + SAME) & (quantity[CHEAP] >= least - SAME)
        self.exists = is_reached & (width + height > 0)
        self.quantity = quantity.clip(least, most).clip(quantity[EXPENSIVE], quantity[CHEAP])
        fall = np.divide(height, width, out=np.zeros_like(width), where=width > 0)
        self.price = price + fall * (quantity - self.quantity)
        self.market, self.place = np.nonzero(self.exists)

    def listed(self) -> tuple[np.ndarray, np.ndarray]:
        """The prices and the quantities of the pieces that exist, each by end and piece."""
        return self.price[:, self.exists], self.quantity[:, self.exists]

    def nearest(self, price: np.ndarray, quantity: np.ndarray) -> np.ndarray:
        """In each market, the place of the piece nearest to a point: by quantity, then by price."""
        price = price[:, None]
        quantity = quantity[:, None]
        aside = np.maximum(quantity - self.quantity[CHEAP], self.quantity[EXPENSIVE] - quantity)
        aside = np.where(self.exists, aside.clip(min=0), np.inf)
        is_nearest = aside <= aside.min(axis=1, keepdims=True) + 1e-6
        off_price = np.maximum(self.price[CHEAP] - price, price - self.price[EXPENSIVE])
        return np.where(is_nearest, off_price, np.inf).argmin(axis=1)

    def mixing(self, weights: np.ndarray) -> np.ndarray:
        """By piece: how far a mix of points lies on both sides of the piece's expensive end.

        `weights` are by end and piece. The result is roughly in money, and is zero throughout if
        each market keeps to one piece.
        """
        mix = np.zeros_like(self.price)
        mix[:, self.exists] = weights
        share = mix.sum(axis=0).cumsum(axis=1)  # the weight up to each piece's expensive end

        def distances(rising: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """From that end, weighted: of the points before it, and of the points after it."""
            summed = (mix * rising).sum(axis=0).cumsum(axis=1)
            before = rising[EXPENSIVE] * share - summed
            after = summed[:, -1:] - summed - rising[EXPENSIVE] * (1 - share)
            return before.clip(min=0), after.clip(min=0)

        price_before, price_after = distances(self.price)
        quantity_before, quantity_after = distances(-self.quantity)
        crossed = price_before * quantity_after + quantity_before * price_after
        # This keeps the result above zero where the mix differs only in price, or in quantity.
        trace = 1e-6 * (price_before + quantity_before) * (price_after + quantity_after)
        is_split = (share > _NO_WEIGHT) & (share < share[:, -1:] - _NO_WEIGHT)
        return (is_split * (crossed + trace))[self.exists]


def _at_both_ends(corners: np.ndarray) -> np.ndarray:
    return np.array([corners[:, :-1], corners[:, 1:]])
