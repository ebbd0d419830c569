"""Turns, with repairs between them where producers would undercut each other for ever.

A best reply changes all hours at once, so that hours which cycle are seldom calm together. A repair
changes a few hours, and is kept if it lessens what the producers could gain. Repairs are judged by
quick replies, which leave the multipliers w as they are. Only exact replies end the search.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from esmarkets.drivers.diagonalization import Deviation, Run
from esmarkets.studies.market_power.clearing import Cleared
from esmarkets.studies.market_power.fast.hours import settled_hours
from esmarkets.studies.market_power.fast.search import Sales
from esmarkets.studies.market_power.game import Oligopoly, markups_for
from esmarkets.studies.market_power.markups import lowered

# Shares of the tolerance. Repairs work on gains above the first until none is above the second,
# and exact replies then look for any above the third.
_NOTICED, _CALM, _PROVED = 0.8, 0.93, 0.95
_GAP = 0.04  # of a quick reply
_WORSE = 0.2  # by how much a repair may add to the unrest, which lets the search leave a hollow
_DEEPEST_CUT = 0.05  # of the price


class _Judged(NamedTuple):
    """A state with the quick replies that gain noticeably, and their gains over the tolerance."""

    state: Cleared
    sales: dict[int, Sales]
    gains: dict[int, float]

    @property
    def unrest(self) -> float:
        return sum(gain - _NOTICED for gain in self.gains.values())

    @property
    def restless(self) -> list[int]:
        return sorted(player for player, gain in self.gains.items() if gain > _CALM)


class Repair:
    """One start. `game` is played in the reduced market, and `nodal` certifies its offers."""

    def __init__(
        self, game: Oligopoly, nodal: Oligopoly, order: Sequence[int], random: np.random.Generator
    ) -> None:
        self._game, self._nodal, self._order, self._random = game, nodal, list(order), random
        self._settings = game.settings

    def run(self, markup: np.ndarray) -> Run[Cleared]:
        """The first state that is certified, or else the one that came nearest."""
        settings, state = self._settings, self._game.clear(markup)
        for player in self._order:  # exact replies at first, which can move w far
            deviation = self._game.deviation(state, player, ignoring=settings.tolerance)
            state = self._clear(deviation.strategy.markup)
        nearest, least = markup, np.inf
        for sweep in range(1, settings.max_sweeps + 1):
            judged = self._repaired(state if sweep == 1 else self._quick_turns(state))
            state, gain = judged.state, max(judged.gains.values(), default=0.0)
            if not judged.restless:
                nodal = self._nodal.clear(state.markup)
                found = self._until_one_gains(nodal)
                worst = max(found.values(), key=lambda deviation: deviation.bound)
                if worst.bound <= settings.tolerance:
                    return Run(nodal, found, sweep, "settled")
                gain, state = worst.bound / settings.tolerance, self._clear(worst.strategy.markup)
            if gain < least * (1 - 1e-6):
                nearest, least = judged.state.markup, gain
        nodal = self._nodal.clear(nearest)
        found = {player: self._nodal.deviation(nodal, player) for player in self._order}
        return Run(nodal, found, settings.max_sweeps, "sweep limit")

    def _until_one_gains(self, state: Cleared) -> dict[int, Deviation]:
        found, tolerance = {}, self._settings.tolerance
        for player in self._order:
            found[player] = self._nodal.deviation(state, player, ignoring=_PROVED * tolerance)
            if found[player].bound > tolerance:
                break
        return found

    def _quick_turns(self, state: Cleared) -> Cleared:
        for player in self._order:
            if (reply := self._quick_reply(state, player)) and reply[1] > 1:
                state = self._clear(self._game.move(state, player, reply[0]).markup)
        return state

    def _repaired(self, state: Cleared) -> _Judged:
        settings, random = self._settings, self._random
        markup = settled_hours(state, self._order, settings, random)
        judged, failures = self._judged(self._game.clear(markup), self._order, np.inf), 0
        while judged.restless and failures < settings.repairs:
            allowed = judged.unrest * (1 + _WORSE * random.random())
            first = sorted(self._order, key=lambda player: -judged.gains.get(player, 0.0))
            trial = self._judged(self._clear(self._changed(judged)), first, allowed)
            failures = 0 if trial.unrest < 0.9 * judged.unrest else failures + 1
            if trial.unrest <= allowed:
                judged = trial
        return judged

    def _changed(self, judged: _Judged) -> np.ndarray:
        """Markups that differ in an hour where a restless producer gains, and maybe in more."""
        state, random = judged.state, self._random
        market, markup = state.market, state.markup.copy()
        player = int(random.choice(judged.restless))
        sales = judged.sales[player]
        hours = np.arange(market.hours)
        profit = market.supplies[player].profit(hours, sales.price, sales.output)
        gain = (profit - state.profit[player]).clip(min=0)
        hour = int(np.searchsorted(gain.cumsum(), random.random() * gain.sum()))
        kind, depth = random.random(2)
        reply = partial(markups_for, market, player, sales, self._settings.undercut)
        if kind < 0.5:  # its reply in that hour, with a deeper cut
            markup[player, hour] = next(reply(_DEEPEST_CUT * depth**3))[hour]
        elif kind < 0.75:  # its reply in some hours
            some = (random.random(market.hours) < 0.4) | (hours == hour)
            markup[player, some] = next(reply())[some]
        else:  # everyone's markups of an hour with a like price
            price = state.price[market.producer_node[player]]
            apart = np.abs(price - price[hour]) + 0.05 * price.max() * random.random(market.hours)
            apart[hour] = np.inf
            markup[:, hour] = markup[:, apart.argmin()]
        return markup

    def _judged(self, state: Cleared, players: list[int], most_unrest: float) -> _Judged:
        """It stops early once the unrest is too great."""
        judged = _Judged(state, {}, {})
        for player in players:
            if reply := self._quick_reply(state, player):
                judged.sales[player], judged.gains[player] = reply
            if judged.unrest > most_unrest:
                break
        return judged

    def _quick_reply(self, state: Cleared, player: int) -> tuple[Sales, float] | None:
        profit, base = self._game.stake(state, player)
        allowed = self._settings.tolerance * base
        sales = self._game.replies.quick(
            player, state.markup, state.multiplier, profit + _NOTICED * allowed, _GAP * allowed
        )
        return (sales, max((sales.profit - profit) / allowed, _NOTICED)) if sales else None

    def _clear(self, markup: np.ndarray) -> Cleared:
        """With every markup as low as keeps the same sales."""
        state = self._game.clear(markup)
        price, output = state.price[state.market.producer_node].T, state.output.sum(axis=2).T
        low = lowered(
            state.market, np.arange(len(price)), markup.T, price, output, self._settings.undercut
        ).T
        return state if np.allclose(low, markup, rtol=1e-7, atol=0) else self._game.clear(low)
