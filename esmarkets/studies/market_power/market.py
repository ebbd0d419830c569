"""The market as arrays, and the smaller market that has the same prices."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from esmarkets.power.network import Grid


@dataclass(frozen=True, eq=False)
class Market:
    """Nodes are positions in the grid. Short curves are padded with blocks of no size."""

    grid: Grid
    producer_node: np.ndarray
    cost: np.ndarray  # by producer and block
    capacity: np.ndarray
    demand_node: np.ndarray
    bid: np.ndarray  # by demand, hour and block
    quantity: np.ndarray
    alpha: np.ndarray  # by demand
    max_markup: float

    @property
    def hours(self) -> int:
        return int(self.bid.shape[1])

    def truthful(self) -> np.ndarray:
        """A markup k of 1, by producer and hour."""
        return np.ones((len(self.cost), self.hours))

    def offers(self, markup: np.ndarray) -> np.ndarray:
        """The prices offered, by producer, hour and block."""
        return markup[:, :, None] * self.cost[:, None, :]

    def in_hour(self, hour: int) -> "Market":
        return replace(self, bid=self.bid[:, [hour]], quantity=self.quantity[:, [hour]])


def reduced(market: Market) -> Market:
    """Nodes joined into zones and like demands merged, wherever that changes no best reply."""
    if limits_are_radial(market.grid):
        market = _in_zones(market)
    return _with_merged_demands(market)


def limits_are_radial(grid: Grid) -> bool:
    """Whether every limited line is the only way between its two sides."""
    limited = np.isfinite(grid.capacity)
    return bool(grid.parts(~limited).max() == limited.sum())


def _in_zones(market: Market) -> Market:
    grid, limited = market.grid, np.isfinite(market.grid.capacity)
    zone = grid.parts(~limited)
    first = np.unique(zone, return_index=True)[1]
    zones = Grid(
        pd.Index(grid.nodes[first], name="node"),
        grid.lines[limited],
        grid.region[first],
        zone[grid.start[limited]],
        zone[grid.end[limited]],
        np.ones(limited.sum()),
        grid.capacity[limited],
        np.zeros(limited.sum()),
    )
    producer_node, demand_node = zone[market.producer_node], zone[market.demand_node]
    return replace(market, grid=zones, producer_node=producer_node, demand_node=demand_node)


def _with_merged_demands(market: Market) -> Market:
    groups: list[list[int]] = []
    for demand in range(len(market.alpha)):
        if group := next((g for g in groups if _alike(market, g[0], demand)), None):
            group.append(demand)
        else:
            groups.append([demand])
    first = [group[0] for group in groups]
    return replace(
        market,
        demand_node=market.demand_node[first],
        bid=market.bid[first],
        quantity=np.array([market.quantity[group].sum(axis=0) for group in groups]),
        alpha=market.alpha[first],
    )


def _alike(market: Market, one: int, other: int) -> bool:
    if (
        market.demand_node[one] != market.demand_node[other]
        or market.alpha[one] != market.alpha[other]
        or not np.array_equal(market.bid[one], market.bid[other])
    ):
        return False
    ours, theirs = market.quantity[one], market.quantity[other]
    proportional = np.allclose(ours * theirs.sum(), theirs * ours.sum(), rtol=1e-12, atol=0)
    return bool(market.alpha[one] == 0 or (proportional and ours.any()))
