"""The output of generators and storage, which their owners sell as energy.

    output[u, t] <= availability[u, t] × installed[u]
    output[u, t] >= must_run[u] × availability[u, t] × (capacity - retired)[u]
    output[u, t] >= min_share[u, t] × installed[u]

Without such a minimum, output may fall to `-intake`. An hour of output costs
`cost × output + cost_slope × output² / 2`. Carbon has a part of its own. An owner decides as if
the cost were higher by the `markup`, which nobody pays.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from esmarkets.certificate import Check, at_most
from esmarkets.market.algebra import Algebra
from esmarkets.market.books import Books
from esmarkets.market.data import MarketData
from esmarkets.market.entries import ENERGY, CostKind, Side, Tie
from esmarkets.market.part import Injection, Part, Schedule
from esmarkets.market.parts.capacity import installed, limit_by_capacity
from esmarkets.market.parts.curtailment import before_curtailment
from esmarkets.system import System, View
from esmarkets.system.labels import labelled_like, plain


@dataclass(frozen=True)
class Plant(Part):
    running_cost: xr.DataArray  # EUR/MWh, without carbon
    cost_slope: xr.DataArray
    markup: xr.DataArray
    must_run: xr.DataArray
    min_share: xr.DataArray
    # Bounds in MW that hold whatever is built or retired.
    min_output: xr.DataArray
    max_output: xr.DataArray

    @classmethod
    def of(cls, system: System, view: View, data: MarketData) -> Self:
        table, units = view.units, plain(data.units)
        must_run, intake = table.variables["must_run"], table.variables["intake"]
        kept = units.capacity - units.max_retired
        forced = (units.availability * must_run).clip(min=table.variables["min_share"]) * kept
        must_take = (must_run * intake).where(units.capacity == 0, 0.0)
        return cls(
            running_cost=table["cost"] - table.variables["carbon_cost"],
            cost_slope=table["cost_slope"],
            markup=table["markup"],
            must_run=table["must_run"],
            min_share=table["min_share"],
            min_output=labelled_like(forced.where(forced > 0, 0.0 - intake), table["cost"]),
            max_output=data.units.most(data.units.availability) - must_take,
        )

    def declare(self, books: Books) -> None:
        books.decide(
            "output",
            Side.FIRMS,
            self.max_output,
            self.min_output,
            tie=Tie.PRODUCTION,
            size=np.maximum(self.max_output, -self.min_output.values),
            always=True,
        )
        books.sell(ENERGY, {"output": 1}, books.units.node)
        books.cost("output", self.running_cost, self.cost_slope)
        books.cost("output", self.markup, kind=CostKind.OFFER)

    def constrain(self, model: Algebra) -> None:
        """Only units whose capacity is a decision need constraints. The others have bounds."""
        books, output = model.books, model["output"]
        units = books.units
        # A unit that can hold reserve has one limit on output and reserve together.
        holds_reserve = books.decisions["reserve"].upper.any(books.time.dims)
        limit_by_capacity(model, "output", units.availability, among=~holds_reserve)
        if len(names := units.names(units.is_resized & self.min_share.any(books.time.dims))):
            least = (installed(model) * self.min_share).sel(unit=names)
            model.require(Side.FIRMS, "min_share", output.sel(unit=names) - least >= 0)
        if len(names := units.names((units.max_retired > 0) & (self.must_run > 0))):
            kept = -model["retired"] + units.capacity
            least = (kept * (units.availability * self.must_run)).sel(unit=names)
            model.require(Side.FIRMS, "must_run", output.sel(unit=names) - least >= 0)

    def injections(self, books: Books, values: xr.Dataset) -> Iterator[Injection]:
        yield values["output"], books.units.node

    def check(self, schedule: Schedule) -> Iterator[Check]:
        plant, units = plain(self), plain(schedule.books.units)
        output, capacity = before_curtailment(schedule).variable, schedule.plain("installed")
        size = capacity.clip(min=schedule.small)
        used, most = output + schedule.plain("reserve"), units.availability * capacity
        yield at_most("output and reserve within capacity", used, most, size=size)
        kept = units.capacity - schedule.plain("retired")
        least = (units.availability * plant.must_run * kept).clip(min=plant.min_share * capacity)
        if least.values.any() or (plant.min_output.values < 0).any():
            least = least.where(least > 0, plant.min_output)
            yield at_most("output above its minimum", least, output, size=size)
