"""Capacity that is built or retired, and the market in which it is sold.

    installed[u] = capacity[u] + new[u] - retired[u]
    credited[u] <= capacity_credit[u] × installed[u]
    Σ credited >= requirement

A year costs `investment_cost × new + fixed_cost × installed`. These decisions are taken once,
before the scenario is known.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import xarray as xr

from esmarkets.certificate import Check, at_most
from esmarkets.market.algebra import Algebra, Expression
from esmarkets.market.books import Books
from esmarkets.market.data import MarketData
from esmarkets.market.entries import Side, Tie
from esmarkets.market.part import Part, Schedule
from esmarkets.system import System, View

CAPACITY = "capacity_price"


@dataclass(frozen=True)
class Capacity(Part):
    investment_cost: xr.DataArray  # EUR per MW and year
    fixed_cost: xr.DataArray
    capacity_credit: xr.DataArray
    requirement: float | None  # MW; None without a capacity market

    @classmethod
    def of(cls, system: System, view: View, data: MarketData) -> Self:
        return cls(
            investment_cost=view.units["investment_cost"],
            fixed_cost=view.units["fixed_cost"],
            capacity_credit=view.units["capacity_credit"],
            requirement=system.capacity_market.requirement if system.capacity_market else None,
        )

    def declare(self, books: Books) -> None:
        units = books.units
        books.decide("new", Side.FIRMS, units.max_new, tie=Tie.FLEXIBILITY)
        books.decide("retired", Side.FIRMS, units.max_retired, tie=Tie.FLEXIBILITY)
        books.fixed_cost(self.fixed_cost * units.capacity)
        books.cost("new", self.investment_cost + self.fixed_cost)
        books.cost("retired", -self.fixed_cost)

        is_open = self.requirement is not None
        books.decide(
            "credited", Side.FIRMS, units.most(self.capacity_credit * is_open), always=is_open
        )
        if is_open:
            remedy = "lower its requirement, or let firms invest"
            books.open_market(CAPACITY, self.requirement, "yearly", "EUR/MW/year", remedy=remedy)
            books.sell(CAPACITY, {"credited": 1})

    def constrain(self, model: Algebra) -> None:
        if "credited" in model:
            limit_by_capacity(model, "credited", self.capacity_credit)

    def derive(self, books: Books, values: xr.Dataset) -> dict[str, xr.DataArray]:
        return {
            "installed": books.units.capacity
            + values.variables["new"]
            - values.variables["retired"]
        }

    def check(self, schedule: Schedule) -> Iterator[Check]:
        if self.requirement is not None:
            held = (self.capacity_credit * schedule["installed"]).sum()
            held = held + schedule["demand_credited"].sum()
            yield at_most("capacity held", self.requirement, held, size=schedule.small)


def installed(model: Algebra) -> Expression:
    """`capacity + new - retired` of each unit. It is plain data if nothing can change it."""
    capacity = model.books.units.capacity
    if "new" in model:
        capacity = model["new"] + capacity
    if "retired" in model:
        capacity = -model["retired"] + capacity
    return capacity


def limit_by_capacity(model: Algebra, name: str, share: xr.DataArray, among: Any = True) -> None:
    """Add `decision[u, t] <= share[u, t] × installed[u]` as the constraint `NAME_limit`.

    It covers the units in `among` that can be built or retired. The others have this limit as a
    bound on the decision.
    """
    units, used = model.books.units, model[name]
    names = units.names(units.is_resized & among).intersection(used.indexes["unit"])
    if len(names):
        most = installed(model).sel(unit=names) * share.sel(unit=names)
        model.require(Side.FIRMS, f"{name}_limit", used.sel(unit=names) - most <= 0)
