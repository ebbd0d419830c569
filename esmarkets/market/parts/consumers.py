"""Consumers take prices, and weigh what they save against what it costs them to buy less.

    bought[c, t] = demand - response - shed - shift_down + shift_up - backup - unserved >= 0
    shed[c, t] <= shed_share[c] × demand[c, t], and likewise shift_down and shift_up
    Σ length[t] × (shift_down - shift_up)[c, t] = 0      in each window of `shift_hours`
    Σ length[t] × backup[c, t] <= backup_fuel[c]         in each period

Along its demand curve, a consumer gives up the value `reference_price × response + response_slope
× response² / 2`. Shedding, shifting and backup have their costs. Demand goes `unserved` once the
price reaches the cap, and then loses its mean value, since it is cut at random.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from esmarkets.certificate import Check, at_most, balance
from esmarkets.market.algebra import Algebra
from esmarkets.market.books import Books
from esmarkets.market.data import MarketData
from esmarkets.market.entries import ENERGY, CostKind, Side, Tie
from esmarkets.market.part import Handover, Injection, Part, Schedule
from esmarkets.power.flexibility import fuel_limit, shift_balance, shift_window
from esmarkets.system import System, View
from esmarkets.system.labels import labelled_like, plain

# What one MW of each decision takes off a consumer's purchases.
RELIEF = {"response": 1, "shed": 1, "shift_down": 1, "shift_up": -1, "backup": 1, "unserved": 1}


@dataclass(frozen=True)
class Consumers(Part):
    shed_share: xr.DataArray
    shed_cost: xr.DataArray  # EUR/MWh
    shed_slope: xr.DataArray
    shift_share: xr.DataArray
    shift_cost: xr.DataArray
    shift_hours: int
    backup_capacity: xr.DataArray  # MW
    backup_cost: xr.DataArray
    fuel: xr.DataArray  # MWh in each period
    price_cap: xr.DataArray  # 0 without one

    @classmethod
    def of(cls, system: System, view: View, data: MarketData) -> Self:
        table = view.consumers
        hours = data.time.each_step(data.time.length).values.sum(axis=-1).max()
        return cls(
            shed_share=table["shed_share"],
            shed_cost=table["shed_cost"],
            shed_slope=table["shed_slope"],
            shift_share=table["shift_share"],
            shift_cost=table["shift_cost"],
            shift_hours=system.shift_hours,
            backup_capacity=table["backup_capacity"],
            backup_cost=table["backup_cost"],
            fuel=table["backup_fuel"].clip(max=hours * table["backup_capacity"].values),
            price_cap=xr.DataArray(system.price_cap or 0.0),
        )

    def declare(self, books: Books) -> None:
        consumers, side = books.consumers, Side.CONSUMERS
        load, responds = consumers.load, consumers.response_slope.values > 0
        least = load.copy(deep=False, data=np.where(responds, -np.inf, 0.0))
        is_elastic = bool(consumers.elastic.values.any())
        books.decide("response", side, load * responds, least, tie=None, always=is_elastic)
        books.decide("shed", side, load * self.shed_share.variable, tie=Tie.FLEXIBILITY)
        movable = load * self.shift_share.variable
        for name in ("shift_down", "shift_up"):
            books.decide(name, side, movable, tie=Tie.FLEXIBILITY, stored=False)
        books.decide(
            "backup", side, books.time.each_step(self.backup_capacity), tie=Tie.FLEXIBILITY
        )
        unlimited = xr.full_like(load, np.inf if self.price_cap else 0.0)
        books.decide("unserved", side, unlimited, tie=Tie.CUTS, size=load)

        books.consume(consumers.demand, consumers.node)
        books.sell(ENERGY, RELIEF, consumers.node)

        straight = ~consumers.curved.variable
        rate, slope = consumers.reference_price * straight, consumers.response_slope * straight
        books.cost("response", rate, slope, CostKind.FORGONE)
        books.cost("shed", self.shed_cost, self.shed_slope)
        books.cost("shift_down", self.shift_cost)
        books.cost("backup", self.backup_cost)
        books.cost("unserved", self.price_cap, kind=CostKind.OFFER)

    def constrain(self, model: Algebra) -> None:
        length, side = model.books.time.length, Side.CONSUMERS
        if "shift_down" in model:
            down, up = length * model["shift_down"], length * model["shift_up"]
            model.require(side, "shift", shift_balance(down, up, self.shift_hours))
        if "backup" in model:
            fuel = model.carried("fuel", self.fuel)
            model.require(side, "fuel", fuel_limit(length * model["backup"], fuel, along="hour"))
        # Reserve is a promise to buy less, so it also needs something to be bought.
        signs = {
            name: sign for name, sign in (RELIEF | {"demand_reserve": 1}).items() if name in model
        }
        if set(signs) - {"response"}:
            first, *others = (sign * model[name] for name, sign in signs.items())
            load = model.hourly("load", model.books.consumers.load)
            model.require(side, "own_demand", -sum(others, first) + load >= 0)

    def carry(self, handover: Handover) -> dict[str, np.ndarray]:
        if "backup" not in handover.books:
            return {}
        burnt = handover.books.time.step_hours * handover.played["backup"].sum(axis=-2)
        return {"fuel": (handover.state["fuel"] - burnt).clip(min=0)}

    def derive(self, books: Books, values: xr.Dataset) -> dict[str, xr.DataArray]:
        decided = values.variables
        relief = sum(sign * decided[name] for name, sign in RELIEF.items() if name in books)
        return {
            "bought": books.consumers.demand - relief,
            "shift": values["shift_up"] - decided["shift_down"],
        }

    def benefit(self, books: Books, values: xr.Dataset) -> xr.DataArray:
        """The value of the stated demand, less that of the demand that is cut."""
        consumers, decided = plain(books.consumers), values.variables

        def mean_value(wanted: xr.Variable) -> xr.Variable:
            height = consumers.response_slope * (consumers.load - wanted / 2)
            return (consumers.reference_price + height).where(consumers.elastic, consumers.value)

        stated = mean_value(consumers.load) * consumers.load
        lost = mean_value(consumers.load - decided["response"]) * decided["unserved"]
        return labelled_like((stated - lost).where(~consumers.curved, 0.0), books.consumers.load)

    def injections(self, books: Books, values: xr.Dataset) -> Iterator[Injection]:
        yield -values["bought"], books.consumers.node

    def check(self, schedule: Schedule) -> Iterator[Check]:
        books, small = schedule.books, schedule.small
        if "shift_down" in books:
            energy = schedule.values[["shift_up", "shift_down"]] * books.time.length
            moved = energy.groupby(shift_window(schedule["hour"], self.shift_hours)).sum()
            yield balance(
                "shifted demand returns", moved["shift_up"], moved["shift_down"], size=small
            )
        if "backup" in books:
            burnt = (books.time.length * schedule["backup"]).sum("hour")
            yield at_most("backup within its fuel", burnt, self.fuel, size=small)
