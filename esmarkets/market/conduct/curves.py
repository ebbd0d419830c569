"""Supply curves of many markets at once, and a leader's exact best response along them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

# Relative differences that count as rounding.
_SAME_QUANTITY = 1e-9
_SAME_PROFIT = 1e-12


@dataclass(frozen=True)
class Curve:
    """Corners by market, in order of price. A market with fewer corners repeats its last."""

    price: np.ndarray
    quantity: np.ndarray

    def __getitem__(self, index: Any) -> "Curve":
        return Curve(self.price[index], self.quantity[index])

    def left_of(self, need: np.ndarray) -> "Curve":
        """The residual demand: each market's `need`, less this supply."""
        return Curve(self.price, need[:, None] - self.quantity)

    def simplified(self) -> "Curve":
        """Without corners that repeat, or that lie within a level or an upright piece."""
        repeats = (np.diff(self.price) == 0) & (np.diff(self.quantity) == 0)
        curve = self._keeping(np.pad(~repeats, ((0, 0), (1, 0)), constant_values=True))
        same_price = np.diff(curve.price) == 0
        same_quantity = np.diff(curve.quantity) == 0
        level = same_price & ~same_quantity
        upright = same_quantity & ~same_price
        within = (level[:, 1:] & level[:, :-1]) | (upright[:, 1:] & upright[:, :-1])
        return curve._keeping(np.pad(~within, ((0, 0), (1, 1)), constant_values=True))

    def _keeping(self, kept: np.ndarray) -> "Curve":
        count = kept.sum(axis=1, keepdims=True)
        ranks = np.minimum(np.arange(count.max(initial=2)), count - 1)
        kept_first = np.argsort(~kept, axis=1, kind="stable")
        corners = np.take_along_axis(kept_first, ranks, axis=1)
        return Curve(
            price=np.take_along_axis(self.price, corners, axis=1),
            quantity=np.take_along_axis(self.quantity, corners, axis=1),
        )


class OfferList(NamedTuple):
    """The fields of `Offers` as flat arrays, with one entry for each offer."""

    cost: np.ndarray
    slope: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def take(self, offers: np.ndarray) -> "OfferList":
        return OfferList._make(field[offers] for field in self)


@dataclass(frozen=True)
class Offers:
    """Amounts from `low` to `high`, at a marginal cost of `cost + slope × amount`.

    Arrays are by market and offer. A market's prices count from `-far` to `far`.
    """

    cost: np.ndarray
    slope: np.ndarray
    low: np.ndarray
    high: np.ndarray
    far: np.ndarray  # by market

    @classmethod
    def of(cls, market: np.ndarray, far: np.ndarray, listed: OfferList) -> Self:
        """Offer `i` of the list goes to `[market[i], places(market)[i]]`. The rest are empty."""
        place = places(market)
        padded = np.zeros((len(listed), len(far), place.max(initial=0) + 1))
        padded[:, market, place] = listed
        cost, slope, low, high = padded
        return cls(cost=cost, slope=slope, low=low, high=high, far=far)

    def __getitem__(self, markets: Any) -> "Offers":
        return Offers(
            cost=self.cost[markets],
            slope=self.slope[markets],
            low=self.low[markets],
            high=self.high[markets],
            far=self.far[markets],
        )

    def in_units(self, mw: float, price: float) -> "Offers":
        """With amounts as multiples of `mw`, and costs as multiples of `price`."""
        return Offers(
            cost=self.cost / price,
            slope=self.slope * mw / price,
            low=self.low / mw,
            high=self.high / mw,
            far=self.far / price,
        )

    def including(self, cost: np.ndarray, low: np.ndarray, high: np.ndarray) -> "Offers":
        """With one more offer in each market, as its last. That offer has no slope."""
        return Offers(
            cost=np.column_stack([self.cost, cost]),
            slope=np.column_stack([self.slope, np.zeros_like(cost)]),
            low=np.column_stack([self.low, low]),
            high=np.column_stack([self.high, high]),
            far=self.far,
        )

    def cost_of(self, amounts: np.ndarray) -> np.ndarray:
        """By market: the sum of `cost × amount + slope × amount² / 2`."""
        return ((self.cost + self.slope * amounts / 2) * amounts).sum(axis=1)

    @cached_property
    def curve(self) -> Curve:
        """Each market's supply curve. Its corners are at the prices where offers begin and end."""
        begins = self.cost + self.slope * self.low
        ends = self.cost + self.slope * self.high
        rises = ends > begins
        width = self.high - self.low
        rate = np.divide(width, ends - begins, out=np.zeros_like(width), where=rises)
        order = np.argsort(np.hstack([begins, ends]), axis=1, kind="stable")

        def by_price(at_beginning: np.ndarray, at_end: np.ndarray) -> np.ndarray:
            return np.take_along_axis(np.hstack([at_beginning, at_end]), order, axis=1)

        # Supply grows along the sloped offers up to each price, and jumps there by the flat ones.
        price = by_price(begins, ends)
        any_rises = by_price(1 * rises, -1 * rises).cumsum(axis=1) > 0
        total_rate = by_price(rate, -rate).cumsum(axis=1) * any_rises  # exactly 0 where none does
        growth = np.pad(total_rate[:, :-1] * np.diff(price), ((0, 0), (1, 0)))
        jump = by_price(width * ~rises, 0 * width)
        steps = np.dstack([growth, jump]).reshape(len(price), 2 * price.shape[1])
        steps = np.pad(steps, ((0, 0), (1, 1)))
        lowest = np.minimum(-self.far, price[:, 0])
        highest = np.maximum(self.far, price[:, -1])
        return Curve(
            price=np.column_stack([lowest, price.repeat(2, axis=1), highest]),
            quantity=self.low.sum(axis=1, keepdims=True) + steps.cumsum(axis=1),
        ).simplified()

    def dispatch(self, total: np.ndarray) -> np.ndarray:
        """The cheapest amounts that add up to each market's total. Equal offers share by size."""
        total = total.clip(self.curve.quantity[:, 0], self.curve.quantity[:, -1])
        price = self._price_at(total)[:, None]
        if_flat = np.where(self.cost < price, self.high, self.low)
        if_sloped = _ratio(price - self.cost, self.slope).clip(self.low, self.high)
        amounts = np.where(self.slope > 0, if_sloped, if_flat)
        is_marginal = (self.slope == 0) & (self.cost == price)
        room = (self.high - self.low) * is_marginal
        share = _ratio(total - amounts.sum(axis=1), room.sum(axis=1)).clip(0, 1)
        return amounts + room * share[:, None]

    def _price_at(self, total: np.ndarray) -> np.ndarray:
        markets = np.arange(len(total))
        corner = (self.curve.quantity[:, 1:] >= total[:, None]).argmax(axis=1) + 1
        before = self.curve[markets, corner - 1]
        after = self.curve[markets, corner]
        share = _ratio(total - before.quantity, after.quantity - before.quantity)
        return (before.price + share * (after.price - before.price)).clip(max=after.price)


def places(group: np.ndarray) -> np.ndarray:
    """Each item's number within its group: `[7, 3, 7]` gives `[0, 0, 1]`."""
    order = np.argsort(group, kind="stable")
    place = np.empty(len(group), dtype=int)
    place[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return place


class Sale(NamedTuple):
    """By market. The profit is -inf where the offers cannot meet the residual demand."""

    price: np.ndarray
    quantity: np.ndarray
    profit: np.ndarray


def best_sale(residual: Curve, own: Offers, hedged: np.ndarray) -> Sale:
    """In each market, the point of the residual demand with the highest profit:

        profit = price × (quantity - hedged) - cost of that quantity

    Profit is concave along each straight piece, so each piece's best point is in closed form.
    Of equal profits, the one at the lowest price is taken.

    Args:
        residual: The demand that is left for the leader at each price.
        own: The leader's offers, at its true costs.
        hedged: The quantity that the leader has sold forward in each market.
    """
    # Arrays are by market and piece. Along a piece, price = expensive - fall × (quantity - least).
    cheap = residual.price[:, :-1]
    expensive = residual.price[:, 1:]
    most = residual.quantity[:, :-1]
    least = residual.quantity[:, 1:]
    fall = _ratio(expensive - cheap, most - least)
    hedge = hedged[:, None]
    own_least = own.curve.quantity[:, :1]
    own_most = own.curve.quantity[:, -1:]
    blocks = _blocks(own.curve)

    # Each block is used until its marginal cost reaches the marginal revenue.
    quantity = own_least + np.zeros_like(fall)
    for block in blocks:
        margin = expensive - fall * (2 * block.start - least - hedge) - block.cost
        decline = 2 * fall + block.slope  # of that margin, for each further unit
        wanted = np.where(decline > 0, _ratio(margin, decline), block.size * (margin >= 0))
        quantity += wanted.clip(0, block.size)
    quantity = quantity.clip(least, most).clip(own_least, own_most)

    small = _SAME_QUANTITY * np.maximum(np.abs(quantity), np.minimum(abs(least), abs(most)))
    small = small + _SAME_QUANTITY * np.median(np.abs(residual.quantity), axis=1, keepdims=True)
    position = np.where(np.abs(quantity - hedge) > small, quantity - hedge, 0.0)
    # On an upright piece, a net seller takes the highest price and a net buyer the lowest.
    preferred = np.where(position > 0, expensive, np.where(position < 0, cheap, 0.0))
    price = np.where(most > least, expensive - fall * (quantity - least), preferred)
    price = price.clip(cheap, expensive)

    profit = price * position - own.cost_of(own.low)[:, None]
    for block in blocks:
        used = (quantity - block.start).clip(0, block.size)
        profit -= (block.cost + block.slope * used / 2) * used
    profit[(quantity < least - small) | (quantity > most + small)] = -np.inf
    top = profit.max(axis=1, keepdims=True)
    best_piece = (profit >= top - _SAME_PROFIT * np.abs(top)).argmax(axis=1)
    best = (np.arange(len(top)), best_piece)
    return Sale(price=price[best], quantity=quantity[best], profit=profit[best])


class _Block(NamedTuple):
    """One straight piece of each market's supply curve. Each field is a column over the markets."""

    start: np.ndarray  # the quantity at which it begins
    size: np.ndarray
    cost: np.ndarray  # the marginal cost at its start
    slope: np.ndarray


def _blocks(supply: Curve) -> list[_Block]:
    size = np.diff(supply.quantity)
    slope = _ratio(np.diff(supply.price), size)
    return [
        _Block(
            start=supply.quantity[:, [piece]],
            size=size[:, [piece]],
            cost=supply.price[:, [piece]],
            slope=slope[:, [piece]],
        )
        for piece in np.flatnonzero(size.any(axis=0))
    ]


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """`above / below`, or zero where `below` is not positive."""
    zeros = np.zeros(np.broadcast_shapes(above.shape, below.shape))
    return np.divide(above, below, out=zeros, where=below > 0)
