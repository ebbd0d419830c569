"""The competitive market as one convex program, read from its game's conditions."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from esmarkets.market.data import HOURS_A_YEAR
from esmarkets.market.entries import ENERGY, Side
from esmarkets.market.window import Window
from esmarkets.solvers.program import Program

# Prices are sought within this multiple of the highest cost, value or cap in the market.
REACH = 100.0


@dataclass(frozen=True)
class Form:
    """Least `cost × x + curvature × x² / 2`, with `matrix @ x` at least `need`, or `equal` to it.

    A row is a market or a player's own constraint. A market's *value* is its price times its
    `weight`, so that values times quantities are EUR.
    """

    columns: np.ndarray  # their places in the game
    rows: np.ndarray
    matrix: sp.csr_array
    need: np.ndarray
    equal: np.ndarray
    cost: np.ndarray
    curvature: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    owner: np.ndarray  # the player's number
    row_owner: np.ndarray  # -1 for a market
    at_spot: np.ndarray  # false for units with a contract for difference, which are held
    weight: np.ndarray
    far: np.ndarray  # the largest value that is sought

    def state(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The quantities and the markets' values in a solution of the game."""
        return z[self.columns], z[self.rows] * self.weight * (self.row_owner < 0)

    def program(self, integer: np.ndarray) -> Program:
        """As a solver takes it. `integer` marks the columns that take whole numbers."""
        return Program(
            cost=self.cost,
            matrix=self.matrix,
            row_lower=self.need,
            row_upper=np.where(self.equal, self.need, np.inf),
            lower=self.lower,
            upper=self.upper,
            quadratic=sp.diags_array(self.curvature).tocsr() if self.curvature.any() else None,
            integer=integer,
        )


def form_of(window: Window, z: np.ndarray) -> Form:
    """The program of a window. `z` is an equilibrium of it, with or without price impacts."""
    game, books = window.competitive, window.books
    kkt = game.kkt
    mcp = kkt.mcp(game.lower, game.upper)
    beliefs = (*window.game.belief_variables, *window.game.belief_multipliers)
    is_real = window.placed(dict.fromkeys(beliefs, 1.0)) == 0
    columns = np.flatnonzero((kkt.owner >= 0) & is_real)
    rows = np.flatnonzero(mcp.is_dual & is_real)
    row_owner = np.full(len(z) + 1, -1)
    for number, player in enumerate(kkt.players.values()):
        for constraint in player.constraints:
            row_owner[constraint.columns] = number
    is_parameter = (kkt.owner < 0) & (mcp.lower == mcp.upper)
    constant = mcp.function(np.where(is_parameter, mcp.lower, 0.0))

    has_strike = 1.0 * books.has_strike
    of_firms = [d for d in window.game.decisions if d.side == Side.FIRMS]
    struck = {d.name: has_strike.sel(unit=d.upper["unit"]).values for d in of_firms}
    is_held = window.placed(struck)[columns] > 0
    worth = {name: window.of(books.worth(name)) for name in books.markets}
    weight = window.placed(worth | {ENERGY: window.weight[..., None]})
    highest = np.maximum(window.placed(_highest_prices(window)), np.abs(z))
    return Form(
        columns=columns,
        rows=rows,
        matrix=mcp.matrix[rows][:, columns],
        need=-constant[rows],
        equal=mcp.lower[rows] < 0,
        cost=constant[columns],
        curvature=mcp.matrix.diagonal()[columns],
        lower=np.where(is_held, z[columns], mcp.lower[columns]),
        upper=np.where(is_held, z[columns], mcp.upper[columns]),
        owner=kkt.owner[columns],
        row_owner=row_owner[rows],
        at_spot=~is_held,
        weight=weight[rows],
        far=(REACH * weight * highest)[rows],
    )


def highest_cost(window: Window) -> float:
    """The highest marginal cost, value or cap in the market, in EUR/MWh."""
    books, highest = window.books, 0.0
    for decision in window.game.decisions:
        rate, slope = books.offered_cost(decision.name)
        cost = abs(rate)
        if slope.values.any():
            cost = cost + slope * decision.upper.clip(0, books.consumers.peak)
        if not decision.is_hourly:  # as if one step had to pay for it
            cost = cost * books.time.years / window.weight.max()
        highest = max(highest, float(window.of(cost).max()))
    return highest or 1.0


def _highest_prices(window: Window) -> dict[str, float]:
    """For each market, the order of size of the highest price that the data suggest."""
    books, energy = window.books, highest_cost(window)
    highest = {}
    for name, market in books.markets.items():
        factors = [
            f for trade in books.trades if trade.market == name for f in trade.factors.values()
        ]
        per_mwh = max(float(abs(factor).max()) for factor in factors) or 1.0
        scale = {"hourly": 1.0, "yearly": HOURS_A_YEAR, "in total": 1 / per_mwh}
        highest[name] = energy * scale[market.clears]
    return highest
