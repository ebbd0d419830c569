"""The books as a game: each player earns the value of its trades, less its costs.

Objectives are weighted sums over time, so prices stay per MWh. What varies in time is a parameter
or a bound, so one game serves every window of a rolling horizon, and the competitive benchmark.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.equilibrium.game import CompiledGame, Game
from esmarkets.equilibrium.stating.statement import Scaled
from esmarkets.market.algebra import Algebra, Expression
from esmarkets.market.books import Books
from esmarkets.market.conduct.withholding import Withholding
from esmarkets.market.data import during
from esmarkets.market.entries import ENERGY, Decision, Side
from esmarkets.market.part import Part
from esmarkets.solvers.labelled import strict_algebra

State = Mapping[str, np.ndarray]  # what a window inherits, by name


def player_of(firm: str) -> str:
    """A firm's name among the game's players."""
    return f"firm {firm}"


@dataclass(frozen=True)
class MarketGame:
    """A compiled game, which fits any steps that are as many as those it was stated for."""

    compiled: CompiledGame
    decisions: Sequence[Decision]  # those that somebody takes
    hourly_data: Mapping[str, xr.DataArray]  # of parameters, over the whole horizon
    first_state: State
    joint_limits: tuple[str, ...]
    # The variables, and the multipliers, that only express firms' price impacts.
    belief_variables: tuple[str, ...]
    belief_multipliers: tuple[str, ...]

    def during(self, steps: slice, state: State | None = None) -> CompiledGame:
        """The game with the data of some steps. All firms take prices in it."""
        game = self.compiled
        lower, upper = game.lower.copy(), game.upper.copy()
        ranges = {d.name: (d.lower, d.upper) for d in self.decisions}
        ranges |= {name: (data, data) for name, data in self.hourly_data.items()}
        for name, (least, most) in ranges.items():
            columns = game.kkt.names.of(name).values
            lower[columns], upper[columns] = during(least, steps), during(most, steps)
        game = replace(game, lower=lower, upper=upper)
        return game.given(state) if state else game


@strict_algebra()
def build_game(books: Books, parts: Iterable[Part], steps: slice) -> MarketGame:
    """State the game for some steps, and derive its conditions."""
    model = stated(books, parts, steps)
    withholding = add_players(model)
    assert model.game
    return MarketGame(
        compiled=model.game.compile(),
        decisions=model.decisions,
        hourly_data=model.hourly_data,
        first_state=model.first_state,
        joint_limits=tuple(model.joint_limits),
        belief_variables=tuple(withholding.variables),
        belief_multipliers=tuple(f"{player_of(firm)}.net_sales" for firm in withholding.firms),
    )


def stated(books: Books, parts: Iterable[Part], steps: slice, game: Game | None = None) -> Algebra:
    """The decisions, the markets and the parts' constraints, without the players."""
    game = game or Game()
    model = Algebra(books, steps, game)
    for name in books.markets:
        game.add_market(name, model.clearing(name))
    for part in parts:
        part.constrain(model)
    return model


def add_players(model: Algebra) -> Withholding:
    """Add each firm, the consumers and the network operator to the game."""
    game, books = model.game, model.books
    assert game
    shadow_costs = [_shadow_cost(game, *limit) for limit in model.joint_limits.items()]
    withholding = Withholding(model)

    firms, losses = model.problems[Side.FIRMS], _losses(model, Side.FIRMS)
    for firm in books.firms.names:
        units = books.units.names(books.units.owner == firm)
        variables, objective = _of(units, firms.variables), _of(units, losses)
        limits = {name: own for name, every in firms.limits.items() for own in _of(units, [every])}
        if books.firms.has_impact.sel(firm=firm):
            sales, limits["net_sales"] = withholding.open_sales(firm)
            variables.append(sales)
            objective.append(withholding.expected_loss(firm, sales))
        objective += shadow_costs
        game.add_player(player_of(firm), variables, minimize=objective, subject_to=limits)

    for name, side in (("consumers", Side.CONSUMERS), ("network", Side.NETWORK)):
        problem = model.problems[side]
        if problem.variables:
            objective = [*_losses(model, side), *shadow_costs]
            game.add_player(name, problem.variables, minimize=objective, subject_to=problem.limits)
    return withholding


def _losses(model: Algebra, side: Side) -> list[Expression]:
    """The terms of a side's costs, less what it earns."""
    losses = list(model.problems[side].costs)
    for trade in model.books.trades:
        if trade.side == side and trade.factors:
            weight = model.weight_of(next(iter(trade.factors)))
            losses.append(-weight * model.quantity(trade) * model.price(trade.market, trade.node))
    for hedge in model.books.hedges if side == Side.FIRMS else ():
        if hedge.decision:  # what a fixed volume earns moves no decision
            covered = hedge.volume.values != 0
            volume = model.weight * hedge.volume[covered] * model[hedge.decision].isel(unit=covered)
            losses.append(volume * model.price(ENERGY, hedge.node[covered]))
            losses.append(-hedge.strike[covered] * volume)
    return losses


def _shadow_cost(game: Game, name: str, constraint: Any) -> Expression:
    """What a joint constraint adds to the objective of each player who has a term in it."""
    multiplier = game.add_market(name, constraint)
    sign = 1.0 - 2.0 * (constraint.sign != "<=")
    return constraint.lhs * (sign * multiplier)


def _of(units: pd.Index, items: list[Any]) -> list[Any]:
    """Each variable, expression or constraint, cut to those of the units that it covers."""
    kept = []
    for item in items:
        if isinstance(item, Scaled):
            kept += [replace(item, expression=own) for own in _of(units, [item.expression])]
        elif (covered := item.indexes["unit"].isin(units)).all():
            kept.append(item)
        elif covered.any():
            kept.append(item.sel(unit=item.indexes["unit"][covered]))
    return kept
