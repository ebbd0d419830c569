"""One roll as a game: equations (1) to (8) of the paper.

A node is an hour of a scenario. The first hour, which all scenarios share, is node 0, so one
weighted sum over nodes holds both the first and the second stage of each objective.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.equilibrium.game import CompiledGame, Game
from esmarkets.equilibrium.stating.statement import scaled
from esmarkets.power.flexibility import fuel_limit
from esmarkets.solvers.labelled import strict_algebra

_SMALL = 20_000  # players × nodes


@dataclass(frozen=True)
class Firm:
    """Generators that expect their joint output to lower the price."""

    name: str
    generators: tuple[str, ...]
    price_impact: float | None = None  # by default, the market's price slope


@dataclass(frozen=True)
class Shape:
    """What fixes the equations. All else is a parameter or a bound, which each roll sets."""

    generators: tuple[str, ...]
    price_makers: tuple[str, ...]  # each by itself
    consumers: tuple[str, ...]
    active_consumers: tuple[str, ...]
    apu_to_market: bool
    horizon: int
    chances: tuple[float, ...]  # of the scenarios
    firms: tuple[Firm, ...] = ()
    output_slopes: tuple[float, ...] = ()  # of the generators' marginal costs

    @property
    def probability(self) -> np.ndarray:
        """Of each node."""
        return np.append(1.0, np.repeat(self.chances, self.horizon - 1))

    @property
    def scenarios(self) -> np.ndarray:
        """The nodes along each scenario."""
        count, later = len(self.chances), self.horizon - 1
        return np.pad(1 + np.arange(count * later).reshape(count, later), ((0, 0), (1, 0)))


@dataclass(frozen=True)
class Market:
    game: Game
    probability: xr.DataArray
    price: linopy.Variable
    output: linopy.Variable
    shed: linopy.Variable
    apu: linopy.Variable

    def parameter(self, name: str, *dims: str) -> linopy.Variable:
        coords = {**self.output.indexes, **self.shed.indexes}
        return self.game.add_parameter(name, xr.DataArray(0.0, [coords[dim] for dim in dims]))


def build_game(shape: Shape) -> CompiledGame:
    """Small games take longer to build than to roll, so they are kept for other cases."""
    size = len(shape.probability) * len(shape.generators + shape.consumers)
    return _kept(shape) if size <= _SMALL else _built(shape)


@lru_cache(maxsize=32)
def _kept(shape: Shape) -> CompiledGame:
    return _built(shape)


@strict_algebra()
def _built(shape: Shape) -> CompiledGame:
    game = Game()
    nodes = pd.RangeIndex(len(shape.probability), name="node")
    generators = pd.Index(shape.generators, name="generator")
    consumers = pd.Index(shape.consumers, name="consumer")
    # Each roll sets the upper bounds: (1b, c), (4b, c) and (6b, c, f, g).
    output = game.model.add_variables(lower=0, coords=[nodes, generators], name="output")
    shed = game.model.add_variables(lower=0, coords=[nodes, consumers], name="shed")
    apu = game.model.add_variables(lower=0, coords=[nodes, consumers], name="apu")
    demand = game.add_parameter("demand", xr.DataArray(0.0, [nodes, consumers]))

    bought = demand - shed - apu
    price = game.add_market("price", output.sum("generator") == bought.sum("consumer"))  # (8)
    market = Market(game, xr.DataArray(shape.probability, [nodes]), price, output, shed, apu)
    add_generators(market, shape)
    add_consumers(market, shape, bought)
    return game.compile()


def add_generators(market: Market, shape: Shape) -> None:
    """Problem (1). A price maker expects the price to fall with its output, as in (2) and (3)."""
    cost = market.parameter("cost", "node", "generator")
    price_slope = market.parameter("price_slope", "node")
    output = market.probability * market.output
    profit = [(market.price - cost) * output]
    if any(shape.output_slopes):
        slope = xr.DataArray(list(shape.output_slopes), [market.output.indexes["generator"]])
        profit.append((-slope / 2 * output) * market.output)

    def add(name: str, generators: tuple[str, ...], impact: Any = None) -> None:
        own = {"generator": list(generators)}
        market.game.add_player(
            name,
            variables=[market.output.sel(own)],
            maximize=[part.sel(own) for part in profit],
            price_impact=None if impact is None else {"price": impact},
        )

    for name in shape.price_makers:
        add(f"generator {name}", (name,), price_slope)
    for firm in shape.firms:
        impact = price_slope if firm.price_impact is None else firm.price_impact
        add(f"firm {firm.name}", firm.generators, impact)
    # Price takers act together as each would alone, and one player is quicker to state.
    makers = {*shape.price_makers, *(name for firm in shape.firms for name in firm.generators)}
    if takers := tuple(name for name in shape.generators if name not in makers):
        add("price-taking generators", takers)


def add_consumers(market: Market, shape: Shape, bought: linopy.LinearExpression) -> None:
    """Problem (6), or (4) without a backup unit. Shedding costs (5) and (7)."""
    intercept = market.parameter("cost_intercept", "node", "consumer")
    slope = market.parameter("cost_slope", "node", "consumer")
    apu_cost, fuel = market.parameter("apu_cost", "consumer"), market.parameter("fuel", "consumer")
    shed, apu = market.probability * market.shed, market.probability * market.apu
    costs = [(market.probability * bought) * market.price, shed * intercept, apu * apu_cost]
    shed_squared = shed * market.shed

    along = xr.DataArray(shape.scenarios, dims=["scenario", "step"])
    burnt = market.apu.to_linexpr().isel(node=along).drop_vars("node")
    limits = {"fuel": fuel_limit(burnt, fuel, along="step")}  # (6h)
    if not shape.apu_to_market:
        limits["own_demand"] = bought >= 0  # (6d, e)

    def add(name: str, consumers: str | list[str], limits: dict[str, Any]) -> None:
        own = {"consumer": consumers}
        market.game.add_player(
            name,
            variables=[market.shed.sel(own), market.apu.sel(own)],
            minimize=[
                *(cost.sel(own) for cost in costs),
                scaled(slope.sel(own), shed_squared.sel(own)),
            ],
            subject_to={label: limit.sel(own) for label, limit in limits.items()},
        )

    if passive := [name for name in shape.consumers if name not in shape.active_consumers]:
        add("passive consumers", passive, {})
    for name in shape.active_consumers:
        add(f"consumer {name}", name, limits)
