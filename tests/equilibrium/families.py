"""Games of any size that are not monotone or not linear, and the classic small problems."""

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets import Game


class Hours:
    """Cyclic hours with seeded demand and wind, and a market that has a store."""

    def __init__(self, count, seed=0):
        shocks, hour = np.random.default_rng(seed).standard_normal((3, count)), np.arange(count)
        weather = shocks[1].copy()
        for t in hour[1:]:
            weather[t] = 0.9 * weather[t - 1] + np.sqrt(0.19) * shocks[1, t]
        self.game, self.index = Game(), pd.Index(hour, name="t")
        daily = 0.25 * np.sin(2 * np.pi * (hour - 9) / 24)
        self.demand = xr.DataArray(1000 * (1 + daily + 0.05 * shocks[0]), [self.index])
        self.wind = xr.DataArray(1 / (1 + np.exp(0.8 - 1.5 * weather)), [self.index])

    def variable(self, name, upper=np.inf):
        return self.game.model.add_variables(0, upper, coords=[self.index], name=name)

    def market(self, supply, demand, store):
        charge, release = self.variable("charge", store), self.variable("release", store)
        level = self.variable("level", 4 * store)
        price = self.game.add_market("price", supply + release - charge == demand)
        kept = {"level": level == level.roll(t=1) + 0.9 * charge - release / 0.9}
        margin = price * release - price * charge
        self.game.add_player("store", [charge, release, level], maximize=margin, subject_to=kept)
        return price


def levy(hours, seed=0):
    """A levy on demand pays for a guaranteed price of 90 for wind."""
    h = Hours(hours, seed)
    plants = {cost: h.variable(f"at{cost}", mw) for cost, mw in ((20, 400), (50, 500), (110, 400))}
    wind, bought = h.variable("wind", 1500 * h.wind), h.variable("bought")
    tax = h.game.model.add_variables(0, name="levy")
    price = h.market(sum(plants.values()) + wind, bought, 150)
    profits = [(price - cost) * output for cost, output in plants.items()]
    h.game.add_player("firms", [*plants.values(), wind], maximize=[*profits, price * wind])
    utility = (100 + 0.3 * h.demand) * bought - 0.15 * bought * bought
    h.game.add_player("town", [bought], maximize=utility - (price + tax) * bought)
    h.game.add_condition(tax, (tax * bought - (90 - price) * wind).sum() / hours - 20_000)
    return h.game


def add_oligopoly(game, outputs, price):
    """Murphy, Sherali and Soyster's five firms, with marginal cost c + (q / 5)^(1 / β)."""
    for q, c, beta in zip(outputs, (10, 8, 6, 4, 2), (1.2, 1.1, 1, 0.9, 0.8), strict=True):
        cost = c * q + 5 * beta / (1 + beta) * game.power(q / 5, 1 + 1 / beta)
        game.add_player(f"firm {q.name}", [q], maximize=[price * q, -cost])


def constant_elasticity(hours, seed=0):
    h = Hours(hours, seed)
    game, outputs = h.game, [h.variable(f"q{i}", 55) for i in range(5)]
    wind, charge, release = (
        h.variable("wind", 150 * h.wind),
        h.variable("in", 30),
        h.variable("out", 30),
    )
    level, taken = h.variable("level", 120), h.variable("price")
    price = game.power((sum(outputs) + wind + release - charge) / (5 * h.demand), -1 / 1.1)
    add_oligopoly(game, outputs, price)
    game.add_condition(taken, taken - price)  # what the price takers see
    kept = {"level": level == level.roll(t=1) + 0.9 * charge - release / 0.9}
    profit = [taken * wind, taken * release, -taken * charge]
    game.add_player("fringe", [wind, charge, release, level], maximize=profit, subject_to=kept)
    return game


def classic(name):
    """A problem with x >= 0, and its solutions."""
    game = Game()
    count = {"Billups": 1, "Mathiesen": 3}.get(name, 4)
    x = [game.model.add_variables(0, name=letter) for letter in "abcd"[:count]]
    a, b, c, d = (x * 4)[:4]
    if name == "Billups":
        conditions, solutions = [game.power(a - 1, 2) - 1.01], [[1 + 1.01**0.5]]
    elif name == "Mathiesen":
        ratio = game.product(1 + 0.5 * c, game.power(b, -1))
        conditions, solutions = [1 - b + c, a - 0.75 * ratio, 0.5 - a], [[0.5, 3, 2]]
    else:
        is_josephy = name == "Josephy"
        conditions = [
            3 * a * a + 2 * a * b + 2 * b * b + c + 3 * d - 6,
            2 * a * a + b * b + a + (3 if is_josephy else 10) * c + 2 * d - 2,
            3 * a * a + a * b + 2 * b * b + 2 * c + (3 * d - 1 if is_josephy else 9 * d - 9),
            a * a + 3 * b * b + 2 * c + 3 * d - 3,
        ]
        solutions = [[6**0.5 / 2, 0, 0, 0.5], *([] if is_josephy else [[1, 0, 3, 0]])]
    for variable, condition in zip(x, conditions, strict=True):
        game.add_condition(variable, condition)
    return game.compile(), np.array(solutions)


def solved_from(name, starts):
    """From how many random starts in [0, 10] a classic problem gives one of its solutions."""
    (game, solutions), count = classic(name), 0
    for start in np.random.default_rng(0).uniform(0, 10, (starts, solutions.shape[1])):
        result = game.solve(start=dict(zip("abcd", start, strict=False)))
        found = np.array([float(result[letter]) for letter in "abcd"[: len(start)]])
        count += np.abs(solutions - found).max(axis=1).min() < 1e-5
    return count


CLASSICS = ("Kojima-Shindo", "Josephy", "Billups", "Mathiesen")
