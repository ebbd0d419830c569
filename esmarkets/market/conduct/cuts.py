"""Cuts that tighten the relaxation, from each market's exact best sale.

Suppose that the leader could buy the flow along a market's links at a fixed cost. It could then
earn no more in that market than `best_sale` finds. So, whatever that cost is:

    own profit in the market - cost × flow <= profit of the best sale
"""

import numpy as np
import scipy.sparse as sp

from esmarkets.equilibrium.deriving.mcp import activity
from esmarkets.market.conduct.curves import Sale, best_sale
from esmarkets.market.conduct.linked import CHEAP, EXPENSIVE, SAME
from esmarkets.market.conduct.relaxation import Point, Relaxation

_HALVINGS = 16
_LEAST_BREACH = 1e-7  # of a cut that is worth adding


class MarketCuts:
    def __init__(self, lp: Relaxation) -> None:
        self._lp = lp
        part = lp.part
        linking = sp.csr_array(part.trades.multiply(~part.offered))
        # The flow must also leave a residual demand that the leader's offers can meet.
        least = lp.pieces.quantity[EXPENSIVE].min(axis=1) - part.offers.high.sum(axis=1)
        most = lp.pieces.quantity[CHEAP].max(axis=1) - part.offers.low.sum(axis=1)
        possible = activity(linking, part.lower, part.upper)
        self._least_flow, self._most_flow = np.clip(possible, least, most)

        # Both matrices are by market and column of the LP.
        shape = (len(lp.value), len(lp.market_of))
        linking.resize(shape)
        self._linking = linking
        columns = np.flatnonzero(lp.market_of >= 0)
        markets = lp.market_of[columns]
        self._losses = sp.csr_array((lp.program.cost[columns], (markets, columns)), shape)

    def flow(self, point: Point) -> np.ndarray:
        """What the linking columns bring to each market."""
        return self._linking @ point.values

    def add(self, point: Point) -> None:
        """Give the relaxation a cut for each market in which the point earns too much."""
        cost, sale = self._cost_that_gives(self.flow(point))
        cuts = sp.csr_array(self._losses + self._linking.multiply(cost[:, None]))
        is_breached = cuts @ point.values < -sale.profit - _LEAST_BREACH
        markets = np.flatnonzero(np.isfinite(sale.profit) & is_breached)
        self._lp.solver.add_rows(cuts[markets], least=-sale.profit[markets] - SAME)

    def _cost_that_gives(self, flow: np.ndarray) -> tuple[np.ndarray, Sale]:
        """The cost at which the leader would choose this flow, and its best sale at that cost.

        The bisection is on `arcsinh(cost)`, since costs of either sign and any size occur.
        """
        part = self._lp.part
        low = np.arcsinh(-part.offers.far)
        high = np.arcsinh(part.offers.far)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            cost = np.sinh(middle)
            offers = part.offers.including(cost, self._least_flow, self._most_flow)
            sale = best_sale(part.residual, offers, part.hedged)
            is_too_cheap = offers.dispatch(sale.quantity)[:, -1] > flow
            low = np.where(is_too_cheap, middle, low)
            high = np.where(is_too_cheap, high, middle)
        return cost, sale
