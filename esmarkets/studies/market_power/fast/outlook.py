"""The market as one producer sees it: its own zone, the other one, and the line between."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from esmarkets.studies.market_power.market import Market, limits_are_radial

# Nearer to 1, the price up to which a bid is served grows past what can be told apart.
_MAX_ALPHA = 0.99
_RESOLUTION = 1e-10


@dataclass(frozen=True, eq=False)
class Side:
    """Everyone else in one zone. Arrays are by hour, and then by step or block."""

    firm_demand: np.ndarray  # all that cannot shift
    step_price: np.ndarray  # rivals' offers and firm bids: each lessens net demand beyond it
    step_size: np.ndarray
    bid: np.ndarray  # of the flexible group; without one there are no blocks
    quantity: np.ndarray
    alpha: float

    def served_up_to(self, w: float | np.ndarray) -> np.ndarray:
        """The highest price at which each flexible bid is served, from (18) and (19)."""
        moved = self.alpha * np.where(self.bid > w, -1, 1)
        return (self.bid + moved * w) / (1 + moved)

    def threshold_range(self, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most of `served_up_to` over a range of w. It is lowest at the bid."""
        least = self.served_up_to(np.clip(self.bid, low, high))
        if low == high:
            return least, least
        return least, np.maximum(self.served_up_to(low), self.served_up_to(high))


@dataclass(frozen=True, eq=False)
class Outlook:
    cost: np.ndarray  # of the producer's blocks
    edges: np.ndarray  # its output with 0, 1, 2, ... blocks
    max_markup: float
    sides: tuple[Side, Side]  # home and abroad
    limit: float  # on exports and imports

    @property
    def hours(self) -> int:
        return len(self.sides[0].firm_demand)

    @cached_property
    def flexible(self) -> list[int]:
        return [number for number, side in enumerate(self.sides) if side.alpha > 0]

    @cached_property
    def fixed_prices(self) -> np.ndarray:
        """By hour, the prices at which something changes whatever w is."""
        own = np.tile(np.append(self.cost, self.max_markup * self.cost), (self.hours, 1))
        return np.hstack([own, *(side.step_price for side in self.sides)])

    @cached_property
    def highest_w(self) -> np.ndarray:
        """A group that consumes at all has its w between zero and its highest bid."""
        return np.array([side.bid.max(initial=0.0) for side in self.sides])

    @cached_property
    def ceiling(self) -> float:
        """No price that matters is higher."""
        served = (side.served_up_to(0.0).max(initial=0.0) for side in self.sides)
        return float(max(self.fixed_prices.max(), *served)) or 1.0

    @cached_property
    def tie(self) -> float:
        """Prices this close are equal."""
        return _RESOLUTION * self.ceiling

    @cached_property
    def slack(self) -> float:
        """Quantities this close are equal."""
        sizes = (side.step_size.sum() + side.quantity.sum() for side in self.sides)
        return float(_RESOLUTION * (sum(sizes) / self.hours + self.edges[-1]))

    def on_one_axis(self, hour: np.ndarray, price: np.ndarray) -> np.ndarray:
        """A number that sorts by hour and then by price."""
        return hour * (2 * self.ceiling) + price

    @cached_property
    def staircases(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each side, its steps on that axis and the net firm demand before and after each."""
        hours, found = np.arange(self.hours)[:, None], []
        for side in self.sides:
            order = np.argsort(side.step_price, axis=1)
            prices, sizes = (
                np.take_along_axis(values, order, 1) for values in (side.step_price, side.step_size)
            )
            passed = np.pad(sizes.cumsum(axis=1), ((0, 0), (1, 0)))
            net_demand = side.firm_demand[:, None] - passed
            found.append((self.on_one_axis(hours, prices).ravel(), net_demand.ravel()))
        return found

    def profit(self, price: np.ndarray, output: np.ndarray) -> np.ndarray:
        return price * output - np.interp(output, self.edges, self._cost_at_edges)

    @cached_property
    def _cost_at_edges(self) -> np.ndarray:
        return np.append(0.0, np.cumsum(self.cost * np.diff(self.edges)))


def applies(market: Market) -> bool:
    """Whether a reduced market has the shape that this route needs."""
    zones, groups = len(market.grid.nodes), market.demand_node[market.alpha > 0]
    return bool(
        zones <= 2
        and len(market.grid.lines) == zones - 1
        and limits_are_radial(market.grid)
        and np.bincount(groups, minlength=1).max() <= (2 if zones == 1 else 1)
        and market.alpha.max() <= _MAX_ALPHA
    )


def outlook_of(market: Market, producer: int, markup: np.ndarray) -> Outlook:
    home = market.producer_node[producer]
    rival_abroad, demand_abroad = market.producer_node != home, market.demand_node != home
    limit = float(market.grid.capacity.sum())
    if len(market.grid.nodes) == 1 and (market.alpha > 0).sum() == 2:
        # Two groups in one zone are two zones with no limit between them.
        demand_abroad[np.argmax(market.alpha > 0)], limit = True, np.inf
    rivals = np.arange(len(market.cost)) != producer
    sides = [
        _side(market, markup, rivals & (rival_abroad == abroad), demand_abroad == abroad)
        for abroad in (False, True)
    ]
    edges = np.append(0.0, market.capacity[producer].cumsum())
    return Outlook(market.cost[producer], edges, market.max_markup, (sides[0], sides[1]), limit)


def _side(market: Market, markup: np.ndarray, rivals: np.ndarray, demands: np.ndarray) -> Side:
    def by_hour(*arrays: np.ndarray) -> np.ndarray:
        return np.hstack([np.zeros((market.hours, 0)), *(part for a in arrays for part in a)])

    firm, flexible = demands & (market.alpha == 0), demands & (market.alpha > 0)
    capacity = np.repeat(market.capacity[rivals, None], market.hours, axis=1)
    return Side(
        market.quantity[firm].sum(axis=(0, 2)),
        by_hour(market.offers(markup)[rivals], market.bid[firm]),
        by_hour(capacity, market.quantity[firm]),
        by_hour(market.bid[flexible]),
        by_hour(market.quantity[flexible]),
        float(market.alpha[flexible].sum()),
    )
