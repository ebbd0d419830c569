"""Spare capacity, sold in one market for the whole system.

reserve[u, t] <= reserve_share[u] × installed[u]
output[u, t] + reserve[u, t] <= availability[u, t] × installed[u]
reserve[u, t] × 1 h <= discharge_efficiency[u] × level[u, t]      for storage
Σ reserve[u, t] >= requirement[t]
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import xarray as xr

from esmarkets.certificate import Check, at_most
from esmarkets.market.algebra import Algebra
from esmarkets.market.books import Books
from esmarkets.market.data import MarketData
from esmarkets.market.entries import Side
from esmarkets.market.part import Part, Schedule
from esmarkets.market.parts.capacity import installed, limit_by_capacity
from esmarkets.system import System, View

RESERVE = "reserve_price"


@dataclass(frozen=True)
class Reserve(Part):
    is_open: bool
    reserve_requirement: xr.DataArray  # MW
    reserve_share: xr.DataArray
    deliverable: xr.DataArray  # MWh of output for each MWh in a store

    @classmethod
    def of(cls, system: System, view: View, data: MarketData) -> Self:
        is_open = system.reserve is not None
        return cls(
            is_open=is_open,
            reserve_requirement=view.reserve,
            reserve_share=view.units["reserve_share"] * is_open,
            deliverable=view.storage["discharge_efficiency"],
        )

    def declare(self, books: Books) -> None:
        most = books.time.each_step(books.units.most(self.reserve_share))
        books.decide("reserve", Side.FIRMS, most, always=self.is_open)
        if self.is_open:
            remedy = "lower its requirement, or add capacity or a price_cap"
            books.open_market(
                RESERVE, self.reserve_requirement, "hourly", "EUR/MW/h", remedy=remedy
            )
            books.sell(RESERVE, {"reserve": 1})

    def constrain(self, model: Algebra) -> None:
        if not self.is_open:
            return
        units, reserve = model.books.units, model["reserve"]
        limit_by_capacity(model, "reserve", self.reserve_share)
        if len(holding := units.names(self.reserve_share > 0)):
            available = installed(model) * model.hourly("availability", units.availability)
            headroom = -(model["output"] + reserve) + available >= 0
            model.require(Side.FIRMS, "headroom", headroom.sel(unit=holding))
        if "level" in model:
            held = reserve.sel(unit=self.deliverable.indexes["unit"])
            model.require(Side.FIRMS, "stored_reserve", held <= self.deliverable * model["level"])

    def check(self, schedule: Schedule) -> Iterator[Check]:
        if not self.is_open:
            return
        reserve, small = schedule["reserve"], schedule.small
        held = reserve.sum("unit") + schedule["demand_reserve"].sum("consumer")
        yield at_most("reserve held", self.reserve_requirement, held, size=small)
        most = self.reserve_share * schedule["installed"]
        in_store = (self.deliverable * schedule["level"]).reindex_like(reserve)
        most = most.where(in_store.isnull(), in_store.clip(max=most))
        yield at_most("reserve that units can deliver", reserve, most, size=small)
