"""Check a cleared market from its prices and quantities alone.

A feasible dispatch maximises declared welfare if, at the prices, no producer, no demand and no use
of the network could do better.
"""

import numpy as np
from scipy.optimize import minimize_scalar, nnls

from esmarkets.certificate import Check, at_most, balance
from esmarkets.power.network_flow import flow_checks, power_flow
from esmarkets.studies.market_power.clearing import Cleared


def clearing_checks(cleared: Cleared) -> list[Check]:
    market, output, baseline = cleared.market, cleared.output, cleared.baseline
    margin = cleared.price[market.producer_node, :, None] - market.offers(cleared.markup)
    capacity, shift = market.capacity[:, None], cleared.shift
    best_surplus = (margin.clip(min=0) * capacity).sum(axis=(1, 2))
    best_utility = np.array([_best_utility(cleared, demand) for demand in range(len(shift))])
    shifted_in, shifted_out = (np.maximum(sign * shift, 0).sum(axis=1) for sign in (1, -1))
    return [
        at_most("offered quantities", np.abs(output - capacity / 2), capacity / 2),
        at_most("bid quantities", np.abs(baseline - market.quantity / 2), market.quantity / 2),
        at_most("shifting limits", np.abs(shift), market.alpha[:, None] * baseline.sum(axis=2)),
        balance("energy neutrality of shifting", shifted_in, shifted_out),
        *flow_checks(market.grid, cleared.injection),
        balance("dispatch follows the offers", (margin * output).sum(axis=(1, 2)), best_surplus),
        balance("demand follows the bids", cleared.utility.sum(axis=1), best_utility),
        _network_prices(cleared),
    ]


def _best_utility(cleared: Cleared, demand: int) -> float:
    """The most that a demand could gain at the prices: the least of its dual function of (8)."""
    market = cleared.market
    bid, price = market.bid[demand], cleared.price[market.demand_node[demand], :, None]

    def relaxed(w: float) -> float:
        surplus = bid - price + market.alpha[demand] * np.abs(price - w)
        return float((surplus.clip(min=0) * market.quantity[demand]).sum())

    between = (price.min(), price.max())
    return float(minimize_scalar(relaxed, bounds=between, options={"xatol": 1e-10}).fun)


def _network_prices(cleared: Cleared) -> Check:
    """Equation (20): prices differ only as rents on full lines explain."""
    grid, price, worst = cleared.market.grid, cleared.price, 0.0
    if len(grid.lines):
        flow, _ = power_flow(grid, cleared.injection)
        pull = grid.incidence.toarray() * (grid.susceptance / np.abs(grid.susceptance).max())
        unexplained, room = pull @ (grid.incidence.T @ price), 1e-6 * max(np.abs(flow).max(), 1)
        for hour in range(price.shape[1]):
            full = [sign * flow[:, hour] >= grid.capacity - room for sign in (1, -1)]
            rents = np.c_[pull[:, full[0]], -pull[:, full[1]], np.zeros(len(pull))]
            worst = max(worst, nnls(rents, unexplained[:, hour])[1])
    return Check("price differences follow congestion", worst / max(np.abs(price).max(), 1))
