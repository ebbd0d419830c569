"""Search each hour for its own equilibrium, and choose the day that is nearest to one.

Without shifting, hours are separate games. With it, so are the hours in which demand shifts all
that it can, for as long as the multipliers w stay. Whatever is found here is certified elsewhere.
"""

from dataclasses import replace

import numpy as np

from esmarkets.studies.market_power.clearing import Cleared
from esmarkets.studies.market_power.fast.outlook import served_up_to
from esmarkets.studies.market_power.fast.stack import Stack
from esmarkets.studies.market_power.market import Market
from esmarkets.studies.market_power.markups import lowered, supporting
from esmarkets.studies.market_power.settings import Equilibrium

_WALKS, _STEPS = 3, 30  # for each hour
_SETTLED = 0.4  # of the tolerance
_DEEPEST_CUT = 0.1  # of the price
_SHAKE_EVERY, _SHAKEN, _SHAKE = 6, 0.4, 0.1  # steps; share of the producers; spread of log k
_MOST_ENTRIES = 3_000_000  # of an array; a larger market is left to the other moves
_APART = 1e-6


def settled_hours(
    state: Cleared, players: list[int], settings: Equilibrium, random: np.random.Generator
) -> np.ndarray:
    """The state's markups, with those of the separate hours replaced by the best found."""
    market, markup = state.market, state.markup.copy()
    side = _side_of_multiplier(state)
    hours = np.flatnonzero((side[market.alpha > 0] != 0).all(axis=0))
    steps = 2 * market.costs[:, 0].size + market.bid[:, 0].size
    if 0 < len(hours) * _WALKS * len(markup) * steps <= _MOST_ENTRIES:
        walked = _walk(state, np.tile(hours, _WALKS), players, settings, random)
        tried, profit, regret = (a.reshape(-1, len(hours), len(markup)) for a in walked)
        others = np.delete(state.profit, hours, axis=1).sum(axis=1)
        chosen = _fairest(profit, regret, others, settings.profit_floor, market.least_stake)
        markup[:, hours] = tried[chosen, np.arange(len(hours))].T
    return markup


def _side_of_multiplier(state: Cleared) -> np.ndarray:
    """By demand and hour: 1 where it shifts out, -1 where it shifts in, 0 where it is free to."""
    w = state.multiplier[:, None]
    above = state.price[state.market.demand_node] - w
    return np.sign(above) * (np.abs(above) > _APART * np.abs(w))


def _without_shifting(state: Cleared) -> Market:
    """The market in which each demand goes on shifting as it does, whatever the price."""
    market, w = state.market, state.multiplier[:, None, None]
    alpha = market.alpha[:, None, None]
    quantity = market.quantity * (1 - alpha * _side_of_multiplier(state)[:, :, None])
    bid = served_up_to(market.bid, alpha, w)
    return replace(market, bid=bid, quantity=quantity, alpha=0 * market.alpha)


def _walk(
    state: Cleared,
    hours: np.ndarray,
    players: list[int],
    settings: Equilibrium,
    random: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Markups, profits and forgone profits, by step, walk and producer.

    At each step a producer that could gain replies. Undercutting by a penny would go on for ever,
    so it cuts by a random amount, and now and then the offers are shaken.
    """
    market, markup = _without_shifting(state), state.markup.T[hours]
    shape, strategic = markup.shape, np.isin(np.arange(len(market.cost)), players)
    tried, profit, regret = np.zeros((3, _STEPS, *shape))
    regret[:] = np.inf
    flexible = state.market.alpha > 0
    side, w = _side_of_multiplier(state)[flexible].T[hours], state.multiplier[flexible]
    rows = np.arange(len(hours))
    for step in range(_STEPS):
        stack = Stack(market, hours[rows], markup[rows])
        now, best = stack.cleared(), stack.best_replies(players)
        forgone = (best.profit - now.profit).clip(min=0)
        base = _base(now.profit, settings.profit_floor, state.market.least_stake)
        restless = forgone > _SETTLED * settings.tolerance * base
        above = stack.zone_price[:, market.demand_node[flexible]] - w
        shifts_alike = (above * side[rows] > _APART * np.abs(w)).all(axis=1)
        tried[step, rows], profit[step, rows] = markup[rows], now.profit
        regret[step, rows[shifts_alike]] = forgone[shifts_alike]

        turn, depth, shaken = random.random((3, *shape))[:, rows]
        cut = settings.undercut + _DEEPEST_CUT * depth**3 * best.price
        low, high = supporting(market, hours[rows], best.price, best.output, cut, settings.undercut)
        reply = np.where(np.abs(low - markup[rows]) < _APART, high, low)
        moves = restless & (turn == np.where(restless, turn, 0).max(axis=1, keepdims=True))
        kept = lowered(market, hours[rows], markup[rows], now.price, now.output, settings.undercut)
        if (step + 1) % _SHAKE_EVERY:
            markup[rows] = np.where(moves, reply, kept)
        else:
            shake = random.normal(0, _SHAKE, shape)[rows] * (shaken < _SHAKEN) * strategic
            markup[rows] = (kept * np.exp(shake)).clip(1, market.max_markup)
        done = hours[rows[shifts_alike & ~restless.any(axis=1)]]
        if not len(rows := rows[~np.isin(hours[rows], done)]):
            break
    return tried, profit, regret


def _base(profit: np.ndarray, floor: float, least_stake: float) -> np.ndarray:
    return np.maximum(profit, floor * profit.sum(axis=-1, keepdims=True)).clip(min=least_stake)


def _fairest(
    profit: np.ndarray, regret: np.ndarray, others: np.ndarray, floor: float, least_stake: float
) -> np.ndarray:
    """A candidate for each hour, so that the largest of the producers' summed gains is small.

    Each hour minimises a weighted sum of gains, and the weight of whoever gains most is raised.
    """
    hours, weight = np.arange(profit.shape[1]), np.ones(profit.shape[2])
    best, least = np.zeros(len(hours), dtype=int), np.inf
    base = _base(profit[0].sum(axis=0) + others, floor, least_stake)
    for _ in range(30):
        weighed = (regret * (weight / base)).sum(axis=2)
        chosen = (weighed <= weighed.min(axis=0) + _APART / 100).argmax(axis=0)  # the first found
        base = _base(profit[chosen, hours].sum(axis=0) + others, floor, least_stake)
        gain = regret[chosen, hours].sum(axis=0) / base
        if gain.max() < least - _APART:
            best, least = chosen, gain.max()
        if not _APART < gain.max() < np.inf:
            break
        weight *= np.exp(0.3 * (gain / gain.max() - 1))
    return best
