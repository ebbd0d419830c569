"""Consumers who sell their flexibility as reserve or as capacity.

    flexible[c, t] = (shed_share + shift_share)[c] × demand[c, t] + backup_capacity[c]
    demand_reserve[c, t] <= reserve_share[c] × (flexible - shed - shift_down - backup)[c, t]
    demand_credited[c] <= capacity_credit[c] × flexible[c, peak]

Neither may exceed what the consumer buys. `peak` is the step with the highest total demand.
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
from esmarkets.market.entries import Side
from esmarkets.market.part import Part, Schedule
from esmarkets.market.parts.capacity import CAPACITY
from esmarkets.market.parts.reserve import RESERVE
from esmarkets.system import System, View

FLEXIBILITY = ("shed", "shift_down", "backup")


@dataclass(frozen=True)
class DemandOffers(Part):
    flexible: xr.DataArray  # MW
    demand_reserve_share: xr.DataArray
    max_demand_credited: xr.DataArray  # MW

    @classmethod
    def of(cls, system: System, view: View, data: MarketData) -> Self:
        table, load = view.consumers.variables, data.consumers.load
        flexible = load * (table["shed_share"] + table["shift_share"]) + table["backup_capacity"]
        peak = np.unravel_index(load.values.sum(axis=-1).argmax(), load.shape[:-1])
        at_the_peak = np.minimum(flexible.values[peak], load.values[peak])
        credit = view.consumers["capacity_credit"] * bool(system.capacity_market)
        return cls(
            flexible=flexible,
            demand_reserve_share=view.consumers["reserve_share"] * bool(system.reserve),
            max_demand_credited=credit * at_the_peak,
        )

    def declare(self, books: Books) -> None:
        most = self.flexible * self.demand_reserve_share.variable
        books.decide("demand_reserve", Side.CONSUMERS, most)
        books.decide("demand_credited", Side.CONSUMERS, self.max_demand_credited)
        books.sell(RESERVE, {"demand_reserve": 1})
        books.sell(CAPACITY, {"demand_credited": 1})

    def constrain(self, model: Algebra) -> None:
        if "demand_reserve" in model:
            reserve = model["demand_reserve"]
            used = sum((model[name] for name in FLEXIBILITY if name in model), 0 * reserve)
            unused = -used + model.hourly("flexible", self.flexible)
            offered = self.demand_reserve_share * unused
            model.require(Side.CONSUMERS, "reserve", offered - reserve >= 0)

    def check(self, schedule: Schedule) -> Iterator[Check]:
        if "demand_reserve" in schedule.books:
            unused = self.flexible - sum(schedule[name] for name in FLEXIBILITY)
            most = (self.demand_reserve_share * unused).clip(max=schedule["bought"].clip(min=0))
            yield at_most(
                "consumers' reserve", schedule["demand_reserve"], most, size=schedule.small
            )
