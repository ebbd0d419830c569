"""The producers' game: from an optimistic best reply to offers that the market really clears."""

from collections.abc import Hashable, Iterator, Mapping

import numpy as np

from esmarkets.drivers.diagonalization import Deviation
from esmarkets.studies.market_power.clearing import Cleared, Clearing
from esmarkets.studies.market_power.fast.search import Sales
from esmarkets.studies.market_power.market import Market
from esmarkets.studies.market_power.markups import supporting
from esmarkets.studies.market_power.reply import Replies
from esmarkets.studies.market_power.schema import Equilibrium

# Shares of the tolerance: how closely a reply is bounded, and how much of it may be given up.
_BOUND_GAP, _GIVEN_UP = 0.04, 0.25


class Oligopoly:
    """A state is the cleared market. Gains are fractions of own profit, with a floor."""

    def __init__(self, clearing: Clearing, replies: Replies, settings: Equilibrium) -> None:
        self.clear, self.replies, self.settings = clearing, replies, settings
        self.notes: set[tuple[str, str]] = set()
        self.bound_breach = 0.0  # the most by which a cleared profit beat a bound

    def key(self, state: Cleared) -> Hashable:
        return state.markup.round(7).tobytes()

    def play(self, state: Cleared, moves: Mapping[int, Cleared]) -> Cleared:
        if len(moves) == 1:
            return next(iter(moves.values()))
        markup = state.markup.copy()
        for producer, alone in moves.items():
            markup[producer] = alone.markup[producer]
        return self.clear(markup)

    def deviation(self, state: Cleared, player: int, ignoring: float = 0.0) -> Deviation:
        """Its strategy is the market as it clears after the move.

        Gains below `ignoring` are not told apart, which is quicker. The bound holds all the same.
        """
        profit, base = self.stake(state, player)
        allowed, best = self.settings.tolerance * base, state
        reply = self.replies(player, state.markup, profit + ignoring * base, _BOUND_GAP * allowed)
        if reply.sales and reply.bound > profit + allowed:
            best = self.move(state, player, reply.sales)
        earned = float(best.profit[player].sum())
        self.notes.update(reply.notes.items())
        self.bound_breach = max(self.bound_breach, (earned - reply.bound) / base)
        return Deviation(best, (earned - profit) / base, max(reply.bound - profit, 0.0) / base)

    def bound(self, state: Cleared, player: int) -> float:
        """The most that a producer could gain, more closely than `deviation` has it."""
        profit, base = self.stake(state, player)
        gap = _BOUND_GAP * self.settings.tolerance * base / 2
        reply = self.replies(player, state.markup, profit, gap, break_ties=False)
        return max(reply.bound - profit, 0.0) / base

    def stake(self, state: Cleared, player: int) -> tuple[float, float]:
        """A producer's profit, and what its gains are a fraction of."""
        profit = float(state.profit[player].sum())
        floor = self.settings.profit_floor * float(state.profit.sum())
        return profit, max(profit, floor, state.market.least_stake)

    def move(self, state: Cleared, player: int, sales: Sales) -> Cleared:
        """The market after a producer aims at these sales, or as it is if that earns no more."""
        earned, base = self.stake(state, player)
        best, allowed = state, self.settings.tolerance * base
        for own in markups_for(state.market, player, sales, self.settings.undercut):
            markup = state.markup.copy()
            markup[player] = own
            cleared = self.clear(markup)
            if (found := float(cleared.profit[player].sum())) > earned + 1e-4 * allowed:
                best, earned = cleared, found
            if earned >= sales.profit - _GIVEN_UP * allowed:
                break
        return best


def markups_for(
    market: Market, producer: int, sales: Sales, undercut: float, cut: float = 0.0
) -> Iterator[np.ndarray]:
    """One producer's markups that should bring these sales about, the lowest first.

    A part-loaded block is offered lower still by the share `cut` of the price.
    """
    hours, price, output = np.arange(market.hours), sales.price[:, None], sales.output[:, None]
    both = supporting(market, hours, price, output, undercut + cut * price, undercut)
    return (markup[:, producer] for markup in both)
