"""Supply curves of many markets at once, and a leader's exact best reply along them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

_SAME_QUANTITY, _SAME_PROFIT = 1e-9, 1e-12


@dataclass(frozen=True)
class Curve:
    """Corners by market, in order of price. A market with fewer repeats its last."""

    price: np.ndarray
    quantity: np.ndarray

    def __getitem__(self, markets: Any) -> "Curve":
        return Curve(self.price[markets], self.quantity[markets])

    def left_of(self, need: np.ndarray) -> "Curve":
        """The residual demand: what this supply leaves of a need."""
        return Curve(self.price, need[:, None] - self.quantity)

    def simplified(self) -> "Curve":
        """Without corners that repeat, or that lie within a level or an upright piece."""
        level, upright = (np.diff(values) == 0 for values in (self.price, self.quantity))
        curve = self._keeping(np.pad(~(level & upright), ((0, 0), (1, 0)), constant_values=True))
        level, upright = (np.diff(values) == 0 for values in (curve.price, curve.quantity))
        level, upright = level & ~upright, upright & ~level
        within = level[:, 1:] & level[:, :-1] | upright[:, 1:] & upright[:, :-1]
        return curve._keeping(np.pad(~within, ((0, 0), (1, 1)), constant_values=True))

    def _keeping(self, kept: np.ndarray) -> "Curve":
        count = kept.sum(axis=1, keepdims=True)
        places = np.minimum(np.arange(count.max(initial=2)), count - 1)
        order = np.take_along_axis(np.argsort(~kept, axis=1, kind="stable"), places, axis=1)
        return Curve(*(np.take_along_axis(v, order, axis=1) for v in (self.price, self.quantity)))


@dataclass(frozen=True)
class Offers:
    """By market and offer: from `low` to `high`, at a marginal cost of `cost + slope × amount`.

    Prices count from `-far` to `far`.
    """

    cost: np.ndarray
    slope: np.ndarray
    low: np.ndarray
    high: np.ndarray
    far: np.ndarray

    @classmethod
    def of(cls, market: np.ndarray, far: np.ndarray, *columns: np.ndarray) -> Self:
        """From a list with each offer's market. `places` finds them again."""
        place = places(market)
        padded = np.zeros((4, len(far), place.max(initial=0) + 1))
        padded[:, market, place] = columns
        return cls(padded[0], padded[1], padded[2], padded[3], far)

    def __getitem__(self, markets: Any) -> "Offers":
        return Offers(*(x[markets] for x in (self.cost, self.slope, self.low, self.high, self.far)))

    def in_units(self, mw: float, price: float) -> "Offers":
        amounts = self.low / mw, self.high / mw
        return Offers(self.cost / price, self.slope * mw / price, *amounts, self.far / price)

    def including(self, cost: np.ndarray, low: np.ndarray, high: np.ndarray) -> "Offers":
        """With one more offer in each market, as its last."""
        more = {"cost": cost, "slope": 0 * cost, "low": low, "high": high}
        return replace(self, **{k: np.column_stack([getattr(self, k), v]) for k, v in more.items()})

    def cost_of(self, amounts: np.ndarray) -> np.ndarray:
        return ((self.cost + self.slope * amounts / 2) * amounts).sum(axis=1)

    @cached_property
    def curve(self) -> Curve:
        first, last = self.cost + self.slope * self.low, self.cost + self.slope * self.high
        rises, width = last > first, self.high - self.low
        rate = np.divide(width, last - first, out=np.zeros_like(width), where=rises)
        order = np.argsort(np.hstack([first, last]), axis=1, kind="stable")

        def by_price(at_first: np.ndarray, at_last: np.ndarray) -> np.ndarray:
            return np.take_along_axis(np.hstack([at_first, at_last]), order, axis=1)

        price, rising = by_price(first, last), by_price(1 * rises, -1 * rises).cumsum(axis=1) > 0
        along = (by_price(rate, -rate).cumsum(axis=1) * rising)[:, :-1] * np.diff(price)
        steps = np.dstack([np.pad(along, ((0, 0), (1, 0))), by_price(width * ~rises, 0 * width)])
        steps = np.pad(steps.reshape(len(price), 2 * price.shape[1]), ((0, 0), (1, 1)))
        ends = np.minimum(-self.far, price[:, 0]), np.maximum(self.far, price[:, -1])
        return Curve(
            np.column_stack([ends[0], price.repeat(2, axis=1), ends[1]]),
            self.low.sum(axis=1, keepdims=True) + steps.cumsum(axis=1),
        ).simplified()

    def dispatch(self, total: np.ndarray) -> np.ndarray:
        """The cheapest amounts that add up to each total. Equal offers share by their size."""
        curve, each = self.curve, np.arange(len(total))
        total = total.clip(curve.quantity[:, 0], curve.quantity[:, -1])
        end = (curve.quantity[:, 1:] >= total[:, None]).argmax(axis=1) + 1
        before, after = curve[each, end - 1], curve[each, end]
        share = _ratio(total - before.quantity, after.quantity - before.quantity)
        price = (before.price + share * (after.price - before.price)).clip(max=after.price)[:, None]
        level = np.where(self.cost < price, self.high, self.low)
        sloped = _ratio(price - self.cost, self.slope).clip(self.low, self.high)
        amounts = np.where(self.slope > 0, sloped, level)
        room = (self.high - self.low) * ((self.slope == 0) & (self.cost == price))
        share = _ratio(total - amounts.sum(axis=1), room.sum(axis=1)).clip(0, 1)
        return amounts + room * share[:, None]


def places(group: np.ndarray) -> np.ndarray:
    """Each item's number within its group."""
    order, place = np.argsort(group, kind="stable"), np.empty(len(group), dtype=int)
    place[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return place


class Sale(NamedTuple):
    price: np.ndarray
    quantity: np.ndarray
    profit: np.ndarray


def best_sale(residual: Curve, own: Offers, hedged: np.ndarray) -> Sale:
    """In each market, the point of the residual demand that earns most on what is not hedged.

    Profit is concave along each straight piece, so its best point there is in closed form. Of
    equal profits, the one at the lowest price is taken.
    """
    supply, hedge = own.curve, hedged[:, None]
    cheap, dear = residual.price[:, :-1], residual.price[:, 1:]
    most, least = residual.quantity[:, :-1], residual.quantity[:, 1:]
    fall, lowest, highest = _ratio(dear - cheap, most - least), supply[:, :1], supply[:, -1:]
    width = np.diff(supply.quantity)
    rise = _ratio(np.diff(supply.price), width)
    pieces = [
        tuple(values[:, [k]] for values in (supply.quantity, supply.price, width, rise))
        for k in np.flatnonzero(width.any(axis=0))
    ]
    quantity = lowest.quantity + np.zeros_like(fall)
    for start, cost, size, slope in pieces:
        margin, bend = dear - fall * (2 * start - least - hedge) - cost, 2 * fall + slope
        quantity += np.where(bend > 0, _ratio(margin, bend), size * (margin >= 0)).clip(0, size)
    quantity = quantity.clip(least, most).clip(lowest.quantity, highest.quantity)
    small = _SAME_QUANTITY * np.maximum(np.abs(quantity), np.minimum(abs(least), abs(most)))
    small = small + _SAME_QUANTITY * np.median(np.abs(residual.quantity), axis=1, keepdims=True)
    position = np.where(np.abs(quantity - hedge) > small, quantity - hedge, 0.0)
    preferred = np.where(position > 0, dear, np.where(position < 0, cheap, 0.0))
    price = np.where(most > least, dear - fall * (quantity - least), preferred).clip(cheap, dear)
    profit = price * position - own.cost_of(own.low)[:, None]
    for start, cost, size, slope in pieces:
        used = (quantity - start).clip(0, size)
        profit -= (cost + slope * used / 2) * used
    profit[(quantity < least - small) | (quantity > most + small)] = -np.inf
    top = profit.max(axis=1, keepdims=True)
    best = np.arange(len(top)), (profit >= top - _SAME_PROFIT * np.abs(top)).argmax(axis=1)
    return Sale(price[best], quantity[best], profit[best])


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """Zero where there is nothing to divide by."""
    zeros = np.zeros(np.broadcast_shapes(above.shape, below.shape))
    return np.divide(above, below, out=zeros, where=below > 0)
