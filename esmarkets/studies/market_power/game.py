"""The producers' game: from an optimistic best reply to offers that the market really clears."""

from collections.abc import Hashable, Iterator, Mapping

import numpy as np

from esmarkets.drivers.diagonalization import Deviation
from esmarkets.studies.market_power.clearing import Cleared, Clearing
from esmarkets.studies.market_power.fast.search import Sales
from esmarkets.studies.market_power.market import Market
from esmarkets.studies.market_power.reply import Replies
from esmarkets.studies.market_power.schema import Equilibrium

# Shares of the tolerance: how closely a reply is bounded, and how much of it may be given up.
_BOUND_GAP, _GIVEN_UP = 0.02, 0.25


class Oligopoly:
    """A state is the cleared market. Gains are fractions of own profit, with a floor."""

    def __init__(self, clearing: Clearing, replies: Replies, settings: Equilibrium) -> None:
        self._clear, self._replies, self._settings = clearing, replies, settings
        self.notes: set[tuple[str, str]] = set()
        self.bound_breach = 0.0  # the most by which a cleared profit beat a bound

    def key(self, state: Cleared) -> Hashable:
        return state.markup.tobytes()

    def play(self, state: Cleared, moves: Mapping[int, Cleared]) -> Cleared:
        if len(moves) == 1:
            return next(iter(moves.values()))
        markup = state.markup.copy()
        for producer, alone in moves.items():
            markup[producer] = alone.markup[producer]
        return self._clear(markup)

    def deviation(self, state: Cleared, player: int) -> Deviation:
        """Its strategy is the market as it clears after the move."""
        settings, best = self._settings, state
        profit = earned = float(state.profit[player].sum())
        base = max(profit, settings.profit_floor * float(state.profit.sum()), 1.0)
        allowed = settings.tolerance * base
        reply = self._replies(player, state.markup, profit, _BOUND_GAP * allowed)
        if reply.sales and reply.bound > profit + allowed:
            for own in markups_for(state.market, player, reply.sales, settings.undercut):
                markup = state.markup.copy()
                markup[player] = own
                cleared = self._clear(markup)
                if (found := float(cleared.profit[player].sum())) > earned:
                    best, earned = cleared, found
                if earned >= reply.sales.profit - _GIVEN_UP * allowed:
                    break
        self.notes.update(reply.notes.items())
        self.bound_breach = max(self.bound_breach, (earned - reply.bound) / base)
        return Deviation(best, (earned - profit) / base, max(reply.bound - profit, 0.0) / base)


def markups_for(
    market: Market, producer: int, sales: Sales, undercut: float
) -> Iterator[np.ndarray]:
    """Markups that should bring these sales about without relying on a tie, the lowest first.

    A part-loaded block is offered just under the price, and an idle one just over it.
    """
    sized = market.capacity[producer] > 0
    cost, edges = market.cost[producer, sized], market.capacity[producer, sized].cumsum()
    if not cost.any():
        return
    slack = 1e-7 * edges[-1]
    started = np.searchsorted(np.append(0, edges[:-1]), sales.output - slack)
    full = np.searchsorted(edges, sales.output + slack)
    costs = np.array([0, *cost, np.inf]).clip(min=1e-12)
    last_run, first_idle = costs[started], costs[full + 1]
    under, over = (sales.price - undercut) / last_run, (sales.price + undercut) / first_idle
    lowest = np.where(started > full, under, np.minimum(over, under))
    yield lowest.clip(1, market.max_markup)
    # Where nobody else's step sets the price, it holds only if the last block is offered at it.
    yield np.where(started > 0, under, over).clip(1, market.max_markup)
