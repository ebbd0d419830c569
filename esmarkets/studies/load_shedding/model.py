"""One roll as a game: equations (1) to (8) of the paper.

A node is an hour of a scenario. The first hour, which all scenarios share, is node 0, so one
weighted sum over nodes holds both the first and the second stage of each objective.
"""

from dataclasses import dataclass

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.equilibrium.game import Game
from esmarkets.equilibrium.statement import scaled
from esmarkets.solvers.labelled import strict_algebra
from esmarkets.studies.load_shedding.schema import Consumer, Generator, LoadShedding


@dataclass(frozen=True)
class Market:
    """The variables and parameters of a roll. The parameters change from roll to roll."""

    game: Game
    probability: xr.DataArray  # of each node
    scenarios: xr.DataArray  # the nodes along each scenario
    price: linopy.Variable
    output: linopy.Variable
    shed: linopy.Variable
    apu: linopy.Variable
    demand: linopy.Variable
    cost_intercept: linopy.Variable
    cost_slope: linopy.Variable
    price_slope: linopy.Variable
    fuel: linopy.Variable


@strict_algebra()
def build_game(study: LoadShedding, probability: np.ndarray, scenarios: np.ndarray) -> Game:
    game = Game()
    nodes = pd.RangeIndex(len(probability), name="node")
    generators = pd.Index(list(study.generators), name="generator")
    consumers = pd.Index(list(study.consumers), name="consumer")

    def parameter(name: str, *coords: pd.Index) -> linopy.Variable:
        return game.add_parameter(name, xr.DataArray(0.0, coords))

    # Each roll sets the upper bounds: (1b, c), (4b, c) and (6b, c, f, g).
    output = game.model.add_variables(lower=0, coords=[nodes, generators], name="output")
    shed = game.model.add_variables(lower=0, coords=[nodes, consumers], name="shed")
    apu = game.model.add_variables(lower=0, coords=[nodes, consumers], name="apu")
    demand = parameter("demand", nodes, consumers)
    # Equation (8).
    clearing = output.sum("generator") + (apu + shed - demand).sum("consumer") == 0
    market = Market(
        game=game,
        probability=xr.DataArray(probability, [nodes]),
        scenarios=xr.DataArray(scenarios, dims=["scenario", "step"]),
        price=game.add_market("price", clearing),
        output=output,
        shed=shed,
        apu=apu,
        demand=demand,
        cost_intercept=parameter("cost_intercept", nodes, consumers),
        cost_slope=parameter("cost_slope", nodes, consumers),
        price_slope=parameter("price_slope", nodes),
        fuel=parameter("fuel", consumers),
    )
    for name, generator in study.generators.items():
        add_generator(market, name, generator)
    for name, consumer in study.consumers.items():
        add_consumer(market, name, consumer, study.apu_to_market)
    return game


def add_generator(market: Market, name: str, generator: Generator) -> None:
    """Problem (1). A price maker expects the price to fall with its output, as in (2) and (3)."""
    output = market.output.sel(generator=name, drop=True)
    market.game.add_player(
        f"generator {name}",
        variables=[output],
        maximize=market.probability * (market.price - generator.cost) * output,
        price_impact={"price": market.price_slope} if generator.price_maker else None,
    )


def add_consumer(market: Market, name: str, consumer: Consumer, apu_to_market: bool) -> None:
    """Problem (6), or (4) without a backup unit. Shedding costs (5) and (7)."""
    shed, apu, demand, intercept, slope, fuel = (
        variable.sel(consumer=name, drop=True)
        for variable in (
            *(market.shed, market.apu, market.demand),
            *(market.cost_intercept, market.cost_slope, market.fuel),
        )
    )
    expected_shed = market.probability * shed
    costs = [
        market.probability * (demand - shed - apu) * market.price,
        expected_shed * intercept,
        scaled(slope, expected_shed * shed),
    ]
    limits = {}
    if consumer.apu:
        costs.append(market.probability * consumer.apu.cost * apu)
        burnt = apu.to_linexpr().isel(node=market.scenarios).drop_vars("node").sum("step")
        limits["fuel"] = burnt <= fuel  # (6h)
        if not apu_to_market:
            limits["own_demand"] = shed + apu <= demand  # (6d, e)
    market.game.add_player(f"consumer {name}", [shed, apu], minimize=costs, subject_to=limits)
