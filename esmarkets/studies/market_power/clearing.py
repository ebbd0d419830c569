"""Clear the market for given markups, again and again, and account for the result."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from esmarkets.solvers.highs import Highs
from esmarkets.solvers.labelled import compile_model
from esmarkets.studies.market_power.market import Market
from esmarkets.studies.market_power.model import BIDS, OFFERS, market_clearing

# The share of its true cost that is added to an offer to break ties.
_TIE_BREAK = 1e-6


@dataclass(frozen=True, eq=False)
class Cleared:
    """Arrays have the hour as their second axis."""

    market: Market
    markup: np.ndarray
    price: np.ndarray  # by node
    output: np.ndarray  # by producer and block
    baseline: np.ndarray  # by demand and block
    shift: np.ndarray

    @cached_property
    def profit(self) -> np.ndarray:
        """Equation (1), at true costs."""
        margin = self.price[self.market.producer_node, :, None] - self.market.cost[:, None]
        return (margin * self.output).sum(axis=2)

    @property
    def consumption(self) -> np.ndarray:
        return self.baseline.sum(axis=2) + self.shift

    @property
    def utility(self) -> np.ndarray:
        """Equation (13)."""
        benefit = (self.market.bid * self.baseline).sum(axis=2)
        return benefit - self.price[self.market.demand_node] * self.consumption

    @property
    def injection(self) -> np.ndarray:
        net = np.zeros_like(self.price)
        np.add.at(net, self.market.producer_node, self.output.sum(axis=2))
        np.add.at(net, self.market.demand_node, -self.consumption)
        return net

    @property
    def congestion_rent(self) -> np.ndarray:
        return -(self.price * self.injection).sum(axis=0)

    @property
    def welfare(self) -> np.ndarray:
        return self.profit.sum(axis=0) + self.utility.sum(axis=0) + self.congestion_rent


class Clearing:
    """The operator's linear program, built once. Of equal offers, the cheaper plant runs first."""

    def __init__(self, market: Market, time_limit: float) -> None:
        self._market, self._time_limit = market, time_limit
        compiled = compile_model(market_clearing(market))
        self._program, columns = compiled.program, compiled.columns
        self._balance = compiled.rows["balance"].transpose("node", "hour").values
        self._output = columns["output"].transpose(*OFFERS).values
        self._baseline = columns["baseline"].transpose(*BIDS).values
        self._shift = columns["shift"].transpose(*BIDS[:2]).values if "shift" in columns else None
        self.restart()

    def restart(self) -> None:
        """Forget earlier solves, which can decide a price that is not unique."""
        self._solver = Highs(self._program)

    def __call__(self, markup: np.ndarray) -> Cleared:
        for tie_break in (_TIE_BREAK, 0.0):  # the second solve only takes it out of the prices
            self._solver.set_costs(self._output, self._market.offers(markup + tie_break))
            solution = self._solver.solve(time_limit=self._time_limit)
        x, price = solution.x, solution.duals[self._balance]
        shift = np.zeros(self._baseline.shape[:2]) if self._shift is None else x[self._shift]
        return Cleared(self._market, markup, price, x[self._output], x[self._baseline], shift)
