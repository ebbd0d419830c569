"""The bilevel model as one MILP (2.72 to 2.89), in two halves that meet only in a few totals.

Everything is an expected mean over the hours: MW, and EUR an hour.
"""

from dataclasses import dataclass
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.power import menu
from esmarkets.power.commitment import add_balance, add_commitment
from esmarkets.solvers.labelled import Labelled, compile_model, strict_algebra
from esmarkets.studies.priority_service.system import OUT, Groups, Population, System
from esmarkets.system.fleet import Fleet

COST_UNIT = 100  # EUR an hour: a cost total is then priced like a megawatt


@dataclass(frozen=True)
class Market:
    """What the menu must fit. A period is the time over which reliability is delivered."""

    population: Population
    classes: Groups
    period: np.ndarray  # of each block
    requested: np.ndarray  # each period's share of the subscribed energy
    cost_without_homes: float
    free_assignment: bool = False
    ordering_cuts: bool = True

    @property
    def options(self) -> pd.Index:
        return pd.RangeIndex(1, len(self.classes.size) + 1, name="option")

    @property
    def periods(self) -> pd.Index:
        return pd.RangeIndex(len(self.requested), name="period")

    def by_option(self, values: Any) -> xr.DataArray:
        return xr.DataArray(values, [self.options])

    def by_type(self, values: Any) -> xr.DataArray:
        return xr.DataArray(values, [pd.RangeIndex(1, len(values) + 1, name=menu.CONSUMER)])

    @property
    def meant_for(self) -> xr.DataArray:
        """The assignment of corollary 1."""
        return 1.0 * (self.by_type(self.classes.member + 1) == self.by_option(self.options))


def add_producer(
    model: linopy.Model,
    fleet: Fleet,
    lost_load_cost: float,
    demand: xr.DataArray,
    availability: Any,
    **profiles: Any,
) -> tuple[Any, Any]:
    """2.73 to 2.78 for `demand` over option, step and any blocks. Returns mean supply and cost."""
    blocks = [demand.indexes["block"]] if "block" in demand.dims else []
    steps = demand.sizes["step"]
    commitment = add_commitment(model, fleet, steps, availability=availability, blocks=blocks)
    supply = model.add_variables(0 * demand, demand, name="supply")
    shed = add_balance(model, commitment, supply.sum("option"), **profiles)
    return supply.sum("step") / steps, (commitment.cost + lost_load_cost * shed).sum("step") / steps


def add_consumers(model: linopy.Model, market: Market, reliability: Any, price: Any) -> Any:
    """2.81 to 2.89: each type takes the option that suits it best. Returns the revenue."""
    population, subscribed = market.population, market.by_option(market.classes.size)
    value = market.by_type(population.valuation)
    if not market.free_assignment:
        # Surplus is linear in valuation, so the types at each end of a class speak for it.
        member = market.classes.member
        ends = (np.diff(member, prepend=OUT - 1) != 0) | (np.diff(member, append=OUT - 1) != 0)
        menu.add_fixed_choice(model, value[ends], reliability, price, market.meant_for[ends])
        return (subscribed * price).sum()
    size = market.by_type(population.size)
    choice, _, paid = menu.add_free_choice(model, value, reliability, price, float(value.max()))
    model.add_constraints((size * choice).sum(menu.CONSUMER) == subscribed, name="subscription")
    if market.ordering_cuts:
        menu.add_ordering_cuts(model, choice)
    return (size * paid).sum()


def add_menu(model: linopy.Model, market: Market) -> tuple[Any, Any]:
    """2.72, 2.79 and 2.80, on the totals `delivered` and `cost`, which it returns.

    The bounds of `profit` are left for the target. Supply keeps reliability at or below 1; a bound
    there would only blur the prices on the totals.
    """
    options, classes = market.options, market.classes
    reliability = model.add_variables(0, 2, coords=[options], name="reliability")
    price = model.add_variables(0, market.population.valuation[-1], coords=[options], name="price")
    delivered = model.add_variables(coords=[market.periods, options], name="delivered")
    cost, profit = model.add_variables(name="cost"), model.add_variables(name="profit")

    revenue = add_consumers(model, market, reliability, price)
    requested = xr.DataArray(market.requested, [market.periods]) * market.by_option(classes.size)
    model.add_constraints(delivered - requested * reliability == 0, name="promise")
    model.add_constraints(
        profit - revenue + COST_UNIT * cost == market.cost_without_homes, name="profit"
    )
    model.add_objective(COST_UNIT * cost - (market.by_option(classes.valuation) * delivered).sum())
    return delivered, cost


@strict_algebra()
def master(market: Market) -> Labelled:
    """The menu alone, with the totals free."""
    model = linopy.Model()
    add_menu(model, market)
    return compile_model(model)


@strict_algebra()
def block(fleet: Fleet, lost_load_cost: float, steps: int, options: int) -> Labelled:
    """One block at least total cost, with placeholders that each use overwrites."""
    model = linopy.Model()
    coords = [pd.RangeIndex(options, name="option"), pd.RangeIndex(steps, name="step")]
    demand = xr.DataArray(np.ones((options, steps)), coords)
    # An availability above 1 keeps every unit's entry in the matrix.
    _, cost = add_producer(model, fleet, lost_load_cost, demand, availability=2.0)
    model.add_objective(steps * cost)
    return compile_model(model)


@strict_algebra()
def monolithic(market: Market, system: System, demand: np.ndarray) -> Labelled:
    """Both halves, and every block, in one model. `demand` is over option and hour."""
    model = linopy.Model()
    blocks = pd.RangeIndex(len(system), name="block")
    steps = pd.RangeIndex(system.steps, name="step")
    availability = np.array([system.availability_in(number) for number in blocks])
    supply, block_cost = add_producer(
        model,
        system.fleet,
        system.lost_load_cost,
        xr.DataArray(system.by_block(demand), [blocks, market.options, steps]),
        xr.DataArray(availability, [blocks, system.units.indexes["unit"], steps]),
        **{
            name: xr.DataArray(getattr(system, name), [blocks, steps])
            for name in ("fixed_load", "renewables", "imports")
        },
    )
    delivered, cost = add_menu(model, market)
    weight = xr.DataArray(system.weights, [blocks])
    within = xr.DataArray(market.period[:, None] == market.periods.values, [blocks, market.periods])
    model.add_constraints(
        delivered - (weight * within * supply).sum("block") == 0, name="delivered"
    )
    model.add_constraints(COST_UNIT * cost - (weight * block_cost).sum() == 0, name="cost")
    return compile_model(model)
