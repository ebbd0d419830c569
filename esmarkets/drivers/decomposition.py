"""A problem that falls apart into blocks, but for a few totals that tie them to a small master."""

from dataclasses import dataclass, replace

import numpy as np

from esmarkets.errors import Unbounded
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.program import Program


@dataclass(frozen=True)
class Coupled:
    """Minimise the linear `master`, whose columns `totals` are weighted sums over the blocks.

    Each block has k totals of its own, and `links[block]` says which of `totals` they add to.
    Whatever a block costs is one of its totals. Prices are in the master's objective per unit of
    a total: at given prices, a block minimises `prices[links[block]] @ its totals`.
    """

    master: Program
    totals: np.ndarray
    links: np.ndarray
    weights: np.ndarray

    def add_up(self, by_block: np.ndarray) -> np.ndarray:
        weighted = self.weights[:, None] * by_block
        return np.bincount(self.links.ravel(), weighted.ravel(), len(self.totals))

    def cost_net_of(self, prices: np.ndarray) -> np.ndarray:
        """The master's costs once it is paid these prices for the totals."""
        cost = self.master.cost.copy()
        cost[self.totals] -= prices
        return cost

    def dual_bound(self, prices: np.ndarray, least: np.ndarray) -> float:
        """The Lagrangian bound, given a lower bound on each block's minimum at these prices."""
        try:
            rest = Highs(replace(self.master, cost=self.cost_net_of(prices))).solve().objective
        except Unbounded:
            return -np.inf
        return float(rest + self.weights @ least)
