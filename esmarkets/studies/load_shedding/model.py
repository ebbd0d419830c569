"""One roll as a game: equations (1) to (8) of the paper.

A node is an hour of a scenario. The first hour, which all scenarios share, is node 0, so one
weighted sum over nodes holds both the first and the second stage of each objective.
"""

from dataclasses import dataclass
from functools import lru_cache

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.equilibrium.game import CompiledGame, Game
from esmarkets.equilibrium.statement import scaled
from esmarkets.power.flexibility import fuel_limit
from esmarkets.solvers.labelled import strict_algebra


@dataclass(frozen=True)
class Shape:
    """What fixes the equations. All else is a parameter or a bound, which each roll sets."""

    generators: tuple[str, ...]
    price_makers: tuple[str, ...]
    consumers: tuple[str, ...]
    active_consumers: tuple[str, ...]
    apu_to_market: bool
    horizon: int
    chances: tuple[float, ...]  # of the scenarios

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


@lru_cache(maxsize=4)
@strict_algebra()
def build_game(shape: Shape) -> CompiledGame:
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
    cost, price_slope = (
        market.parameter("cost", "generator"),
        market.parameter("price_slope", "node"),
    )
    profit = (market.price - cost) * (market.probability * market.output)
    for name in shape.generators:
        market.game.add_player(
            f"generator {name}",
            variables=[market.output.sel(generator=name)],
            maximize=profit.sel(generator=name),
            price_impact={"price": price_slope} if name in shape.price_makers else None,
        )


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
    for name in shape.consumers:
        own = {"consumer": name}
        market.game.add_player(
            f"consumer {name}",
            variables=[market.shed.sel(own), market.apu.sel(own)],
            minimize=[
                *(cost.sel(own) for cost in costs),
                scaled(slope.sel(own), shed_squared.sel(own)),
            ],
            subject_to={
                label: limit.sel(own)
                for label, limit in limits.items()
                if name in shape.active_consumers
            },
        )
