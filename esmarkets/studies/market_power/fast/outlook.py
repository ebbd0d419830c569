"""The market as one producer sees it: its own zone, the other one, and the line between."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from esmarkets.studies.market_power.market import Market, export_range, limits_are_radial
from esmarkets.studies.market_power.supply import Supply

# Nearer to 1, the price up to which a bid is served grows past what can be told apart.
_MAX_ALPHA = 0.99
_RESOLUTION = 1e-10


def served_up_to(bid: np.ndarray, alpha: float | np.ndarray, w: float | np.ndarray) -> np.ndarray:
    """The highest price at which each flexible bid is served, from (18) and (19)."""
    moved = alpha * np.where(bid > w, -1, 1)
    return (bid + moved * w) / (1 + moved)


@dataclass(frozen=True, eq=False)
class Side:
    """Everyone else in one zone. Arrays are by hour, and then by step or block."""

    firm_demand: np.ndarray  # all that cannot shift
    step_price: np.ndarray  # rivals' offers and firm bids: each lessens net demand beyond it
    step_size: np.ndarray
    bid: np.ndarray  # of the flexible group; without one there are no blocks
    quantity: np.ndarray
    alpha: float
    group: np.ndarray  # whether each of the market's demands is the flexible group

    def served_up_to(self, w: float | np.ndarray) -> np.ndarray:
        return served_up_to(self.bid, self.alpha, w)

    def threshold_range(self, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most of `served_up_to` over a range of w. It is lowest at the bid."""
        least = self.served_up_to(np.clip(self.bid, low, high))
        if low == high:
            return least, least
        return least, np.maximum(self.served_up_to(low), self.served_up_to(high))


@dataclass(frozen=True, eq=False)
class Outlook:
    supply: Supply  # the producer's own
    max_markup: float
    sides: tuple[Side, Side]  # home and abroad
    exports: tuple[float, float]  # the least and the most

    @property
    def hours(self) -> int:
        return len(self.sides[0].firm_demand)

    @cached_property
    def flexible(self) -> list[int]:
        return [number for number, side in enumerate(self.sides) if side.alpha > 0]

    @cached_property
    def most_shift(self) -> list[float]:
        """In any hour, by flexible group."""
        sides = (self.sides[number] for number in self.flexible)
        return [max(side.alpha * side.quantity.sum(axis=1).max(), self.slack) for side in sides]

    @cached_property
    def fixed_prices(self) -> np.ndarray:
        """By hour, the prices at which something changes whatever w is."""
        cost = self.supply.cost
        return np.hstack([cost, self.max_markup * cost, *(side.step_price for side in self.sides)])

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
        return float(_RESOLUTION * (sum(sizes) / self.hours + self.supply.most))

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
    exports = export_range(market.grid, home)
    if len(market.grid.nodes) == 1 and (market.alpha > 0).sum() == 2:
        # Two groups in one zone are two zones with no limit between them.
        demand_abroad[np.argmax(market.alpha > 0)], exports = True, (-np.inf, np.inf)
    rivals = np.arange(len(market.cost)) != producer
    sides = [
        _side(market, markup, rivals & (rival_abroad == abroad), demand_abroad == abroad)
        for abroad in (False, True)
    ]
    return Outlook(market.supplies[producer], market.max_markup, (sides[0], sides[1]), exports)


def _side(market: Market, markup: np.ndarray, rivals: np.ndarray, demands: np.ndarray) -> Side:
    def by_hour(*arrays: np.ndarray) -> np.ndarray:
        return np.hstack([np.zeros((market.hours, 0)), *(part for a in arrays for part in a)])

    firm, flexible = demands & (market.alpha == 0), demands & (market.alpha > 0)
    return Side(
        market.quantity[firm].sum(axis=(0, 2)),
        by_hour(market.offers(markup)[rivals], market.bid[firm]),
        by_hour(market.sizes[rivals], market.quantity[firm]),
        by_hour(market.bid[flexible]),
        by_hour(market.quantity[flexible]),
        float(market.alpha[flexible].sum()),
        flexible,
    )
