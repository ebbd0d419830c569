"""Many separate hours of one or two zones at once: how each clears, and every best reply in it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from esmarkets.studies.market_power.market import Market, export_range

_SAME = 1e-7  # prices, profits and quantities that differ by less than this share are equal


class Trade(NamedTuple):
    """By row and producer."""

    price: np.ndarray
    output: np.ndarray
    profit: np.ndarray


class Stack:
    """Rows of offers and bids in order of price. Each step lessens its zone's net demand."""

    def __init__(self, market: Market, hours: np.ndarray, markup: np.ndarray) -> None:
        """`markup` is by row and producer, and `hours` gives each row's hour. Nobody shifts."""
        self._market, self._hours = market, hours[:, None]
        cost, size, tie_break, bid, wanted = (
            array[:, hours].swapaxes(0, 1)
            for array in (market.costs, market.sizes, market.tie_break, market.bid, market.quantity)
        )

        def steps(offers: np.ndarray, highest: np.ndarray, bids: np.ndarray) -> np.ndarray:
            """The highest offers are steps of no size: a best reply may stop at one."""
            parts = ((offers, cost), (highest, cost), (bids, bid))
            return np.hstack([np.broadcast_to(a, b.shape).reshape(len(b), -1) for a, b in parts])

        offers, highest = markup[:, :, None] * cost, market.max_markup * cost
        order = steps(offers * tie_break, highest, bid).argsort(axis=1, kind="stable")
        each, node = np.arange(len(market.cost))[:, None], market.producer_node[:, None]
        self._price, size, owner, zone = (
            np.take_along_axis(steps(*parts), order, axis=1)
            for parts in (
                (offers, highest, bid),
                (size, np.zeros(1), wanted),
                (each, each, np.array(-1)),
                (node, node, market.demand_node[:, None]),
            )
        )
        self._own = size * (owner == each[:, None])  # by producer, row and step
        self._slack = _SAME * wanted.sum(axis=(1, 2))[:, None]
        net = np.zeros((2, len(hours), size.shape[1] + 1))
        for number in (0, 1):
            net[number, :, 1:] = -(size * (zone == number)).cumsum(axis=1)
            net[number] += wanted[:, market.demand_node == number].sum(axis=(1, 2))[:, None]
        # By zone, row and edge of a step: net demand, with what the other zone takes at that price.
        self._residual = net + [net[1 - n].clip(*export_range(market.grid, n)) for n in (0, 1)]

    @cached_property
    def zone_price(self) -> np.ndarray:
        """By row and zone: the lowest price that clears."""
        marginal = (self._residual[:, :, 1:] <= self._slack).argmax(axis=2)
        return np.take_along_axis(self._price, marginal.T, axis=1)

    def cleared(self) -> Trade:
        zone, hours = self._market.producer_node, self._hours[:, 0]
        price = self.zone_price.T[zone]
        output = self._residual[zone, :, :-1].clip(0, self._own).sum(axis=2)
        sold = zip(self._market.supplies, price, output, strict=True)
        return Trade(price.T, output.T, np.array([s.profit(hours, p, q) for s, p, q in sold]).T)

    def best_reply(self, producer: int) -> Trade:
        """By row, with ties going the producer's way. Of equal profits, the lowest price."""
        market, price, hours = self._market, self._price, self._hours
        supply, faced = market.supplies[producer], self._residual[market.producer_node[producer]]
        own = self._own[producer].cumsum(axis=1)
        most, least = faced[:, :-1] + own - self._own[producer], faced[:, 1:] + own
        # Some markup sells q at a price exactly when S⁻(price / kmax) <= q <= S⁺(price).
        must = supply.below(hours, price * (1 - _SAME) / market.max_markup)
        output = most.clip(0, supply.below(hours, price * (1 + _SAME) + _SAME**2))
        clears = np.maximum(least, must) - self._slack <= np.minimum(output, most)
        profit = np.where(clears, supply.profit(hours, price, output), -np.inf)
        same = self._slack * self.zone_price.max(axis=1, keepdims=True)
        best = np.arange(len(price)), (profit >= profit.max(axis=1, keepdims=True) - same).argmax(1)
        return Trade(price[best], output[best], profit[best])

    def best_replies(self, players: list[int]) -> Trade:
        """The other producers sell as the market clears."""
        trade = np.array(self.cleared())
        for player in players:
            trade[:, :, player] = self.best_reply(player)
        return Trade(*trade)
