"""Clear the market for given markups, again and again, and account for the result."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from esmarkets.solvers.highs import Highs
from esmarkets.solvers.labelled import compile_model
from esmarkets.solvers.program import Solution
from esmarkets.studies.market_power.market import Market
from esmarkets.studies.market_power.model import BIDS, OFFERS, market_clearing

# Shares of a typical cost: what shifting into the last hour costs more, and what counts as equal.
_LATE, _SAME_PRICE = 1e-7, 1e-8
_GIFT = 1e-7  # share of the peak demand that comes free, which picks the lowest prices


@dataclass(frozen=True, eq=False)
class Cleared:
    """Arrays have the hour as their second axis."""

    market: Market
    markup: np.ndarray
    price: np.ndarray  # by node
    output: np.ndarray  # by producer and block
    baseline: np.ndarray  # by demand and block
    shift: np.ndarray
    multiplier: np.ndarray = field(default_factory=lambda: np.zeros(0))  # w of (8), by demand

    @cached_property
    def profit(self) -> np.ndarray:
        """Equation (1), at true costs."""
        margin = self.price[self.market.producer_node, :, None] - self.market.costs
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
    """The operator's linear program, built once.

    Of equal offers, the cheaper plant runs first, and then the first listed. Of hours with equal
    prices, demand shifts to the earlier. Of several prices that clear, the lowest holds.
    """

    def __init__(self, market: Market, time_limit: float) -> None:
        self._market, self._time_limit = market, time_limit
        compiled = compile_model(market_clearing(market))
        self._program, columns, rows = compiled.program, compiled.columns, compiled.rows
        self._balance = rows["balance"].transpose("node", "hour").values
        self._output = columns["output"].transpose(*OFFERS).values
        self._baseline = columns["baseline"].transpose(*BIDS).values
        self._shifts = "shift" in columns
        if self._shifts:
            self._shift = columns["shift"].transpose(*BIDS[:2]).values
            self._neutral = rows["energy_neutral"].values
        self._typical = float(np.median(market.cost[market.cost > 0])) if market.cost.any() else 1.0
        self._gift = _GIFT * market.quantity.sum(axis=(0, 2)).max() / len(self._balance)
        self.restart()

    def restart(self) -> None:
        """Forget earlier solves."""
        self._solver = Highs(self._program)

    def __call__(self, markup: np.ndarray) -> Cleared:
        offers = self._market.offers(markup)
        self._solve(offers * self._market.tie_break, break_ties=True)
        solution = self._solve(offers, break_ties=False)  # takes the rules out of the figures
        x, duals, shape = solution.x, solution.duals, self._baseline.shape
        shift = x[self._shift] if self._shifts else np.zeros(shape[:2])
        w = duals[self._neutral] if self._shifts else np.zeros(shape[0])
        dispatch = x[self._output], x[self._baseline], shift
        return Cleared(self._market, markup, duals[self._balance], *dispatch, np.abs(w))

    def _solve(self, offers: np.ndarray, break_ties: bool) -> Solution:
        solver, hours = self._solver, self._market.hours
        solver.set_costs(self._output, offers)
        if self._shifts:
            lateness = np.sqrt(np.arange(hours) / hours)
            solver.set_costs(self._shift, break_ties * _LATE * self._typical * lateness)
        level = self._program.row_upper[self._balance]
        solver.set_row_bounds(self._balance, level - break_ties * self._gift, level)
        same = 0.0 if break_ties else _SAME_PRICE * self._typical
        solver.set_options(dual_feasibility_tolerance=max(same, 1e-10))
        return solver.solve(time_limit=self._time_limit)
