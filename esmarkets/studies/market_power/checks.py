"""Check a cleared market from its prices and quantities alone.

A feasible dispatch maximises declared welfare if, at the prices, no producer, no demand and no use
of the network could do better.
"""

import numpy as np
from scipy.optimize import minimize_scalar, nnls

from esmarkets.certificate import Check, at_most, balance
from esmarkets.power.network_flow import flow_checks, power_flow
from esmarkets.studies.market_power.clearing import Cleared

_SMALL = 1e-3  # of the peak demand, or of the highest cost: the least size of an entry


def clearing_checks(cleared: Cleared) -> list[Check]:
    market, output, baseline = cleared.market, cleared.output, cleared.baseline
    capacity, wanted, shift = market.sizes, market.quantity, cleared.shift
    small = _SMALL * wanted.sum(axis=(0, 2)).max()
    level = np.abs(cleared.price).clip(min=_SMALL * market.cost.max() or 1.0)
    margin = cleared.price[market.producer_node, :, None] - market.offers(cleared.markup)
    forgone = margin.clip(min=0) * capacity - margin * output
    revenue = level[market.producer_node, :, None] * capacity.clip(min=small)
    best_utility = np.array([_best_utility(cleared, demand) for demand in range(len(shift))])
    missed = best_utility - cleared.utility.sum(axis=1)
    bill = (level[market.demand_node] * wanted.sum(axis=2).clip(min=small)).sum(axis=1)
    shifted_in, shifted_out = (np.maximum(sign * shift, 0).sum(axis=1) for sign in (1, -1))
    most_shift = market.alpha[:, None] * baseline.sum(axis=2)
    return [
        at_most("offered quantities", np.abs(output - capacity / 2), capacity / 2, size=small),
        at_most("bid quantities", np.abs(baseline - wanted / 2), wanted / 2, size=small),
        at_most("shifting limits", np.abs(shift), most_shift, size=small),
        balance("energy neutrality of shifting", shifted_in, shifted_out, size=small),
        *flow_checks(market.grid, cleared.injection),
        balance("dispatch follows the offers", forgone, 0.0, size=revenue),
        balance("demand follows the bids", missed, 0.0, size=bill),
        _network_prices(cleared, level.max(axis=0), small),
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


def _network_prices(cleared: Cleared, level: np.ndarray, small: float) -> Check:
    """Equation (20): prices differ only as rents on full lines explain."""
    grid, price, worst = cleared.market.grid, cleared.price, 0.0
    if len(grid.lines):
        flow, _ = power_flow(grid, cleared.injection)
        pull = grid.incidence.toarray() * (grid.susceptance / np.abs(grid.susceptance).max())
        unexplained, room = pull @ (grid.incidence.T @ price), 1e-6 * np.abs(flow).clip(min=small)
        for hour in range(price.shape[1]):
            spare = (grid.capacity - flow[:, hour], flow[:, hour] - grid.least)
            full = [left <= room[:, hour] for left in spare]
            rents = np.c_[pull[:, full[0]], -pull[:, full[1]], np.zeros(len(pull))]
            worst = max(worst, nnls(rents, unexplained[:, hour])[1] / level[hour])
    return Check("price differences follow congestion", worst)
