"""The market as arrays, and the smaller market that has the same prices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from esmarkets.studies.market_power.supply import Supply
from esmarkets.system.network import Grid

_TIE_BREAK = 1e-6  # the most that is added to an offer, as a share of it
_LEAST_STAKE = 1e-4  # of an hour of peak demand at the highest cost


@dataclass(frozen=True, eq=False)
class Market:
    """Nodes are positions in the grid. Short curves are padded with blocks of no size."""

    grid: Grid
    producer_node: np.ndarray
    cost: np.ndarray  # by producer and block, with the hour between them if it varies
    capacity: np.ndarray
    demand_node: np.ndarray
    bid: np.ndarray  # by demand, hour and block
    quantity: np.ndarray
    alpha: np.ndarray  # by demand
    max_markup: float

    @property
    def hours(self) -> int:
        return int(self.bid.shape[1])

    @cached_property
    def costs(self) -> np.ndarray:
        """By producer, hour and block."""
        return self._hourly(self.cost)

    @cached_property
    def sizes(self) -> np.ndarray:
        return self._hourly(self.capacity)

    def _hourly(self, blocks: np.ndarray) -> np.ndarray:
        return blocks if blocks.ndim == 3 else np.repeat(blocks[:, None], self.hours, axis=1)

    @cached_property
    def supplies(self) -> list[Supply]:
        return [Supply(*blocks) for blocks in zip(self.costs, self.sizes, strict=True)]

    @cached_property
    def tie_break(self) -> np.ndarray:
        """Factors on offers, so that of equal ones the cheaper plant runs, or the first listed."""

        def ranks(cost: np.ndarray) -> np.ndarray:
            cheaper = np.searchsorted(np.sort(cost), cost * (1 - _TIE_BREAK / 10))
            return (1 + cheaper.argsort(kind="stable").argsort()) / cost.size

        hourly = [ranks(cost.ravel()).reshape(cost.shape) for cost in self.costs.swapaxes(0, 1)]
        return 1 + _TIE_BREAK * np.stack(hourly, axis=1)

    @cached_property
    def least_stake(self) -> float:
        """The least profit of which a gain is a fraction: 1 GBP, and less in a small market."""
        hourly_cost = float(self.cost.max() * self.quantity.sum(axis=(0, 2)).max())
        return min(_LEAST_STAKE * hourly_cost, 1.0) or 1.0

    def truthful(self) -> np.ndarray:
        """A markup k of 1, by producer and hour."""
        return np.ones((len(self.cost), self.hours))

    def offers(self, markup: np.ndarray) -> np.ndarray:
        """The prices offered, by producer, hour and block."""
        return markup[:, :, None] * self.costs

    def in_hour(self, hour: int) -> "Market":
        arrays = (self.costs, self.sizes, self.bid, self.quantity)
        cost, size, bid, quantity = (array[:, [hour]] for array in arrays)
        return replace(self, cost=cost, capacity=size, bid=bid, quantity=quantity)


def stacked(curves: Sequence[np.ndarray], mode: Any = "constant") -> np.ndarray:
    """One array of curves that differ in their number of blocks, the last axis."""
    blocks = max(curve.shape[-1] for curve in curves)
    widths = [[(0, 0)] * (c.ndim - 1) + [(0, blocks - c.shape[-1])] for c in curves]
    return np.array([np.pad(c, w, mode) for c, w in zip(curves, widths, strict=True)], dtype=float)


def export_range(grid: Grid, zone: int) -> tuple[float, float]:
    """The least and the most that one of up to two zones may send to the other."""
    least, most = float(grid.least.sum()), float(grid.capacity.sum())
    return (least, most) if (grid.start == zone).all() else (-most, -least)


def reduced(market: Market) -> Market:
    """Nodes joined into zones and like demands merged, wherever that changes no best reply."""
    if limits_are_radial(market.grid):
        market = _in_zones(market)
    return _with_merged_demands(market)


def limits_are_radial(grid: Grid) -> bool:
    """Whether every limited line is the only way between its two sides, and may be idle."""
    limited = np.isfinite(grid.capacity)
    plain = (limited == np.isfinite(grid.least)) & (grid.least <= 0) & (grid.capacity >= 0)
    return bool(plain.all() and grid.parts(~limited).max() == limited.sum())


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
        -grid.least[limited],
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
