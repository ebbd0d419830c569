"""A price on carbon, and permits under a cap.

    Σ weight[t] × emissions[u] × output[u, t] <= carbon_cap

Owners pay the state `carbon_price` plus the price of permits for each tonne. Welfare deducts
`carbon_damage` for each tonne.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import xarray as xr

from esmarkets.certificate import Check, at_most
from esmarkets.market.books import Books
from esmarkets.market.data import MarketData
from esmarkets.market.entries import CostKind
from esmarkets.market.part import Part, Schedule
from esmarkets.system import System, View

PERMITS = "permit_price"


@dataclass(frozen=True)
class Carbon(Part):
    carbon_cost: xr.DataArray  # EUR per MWh of output
    carbon_damage: xr.DataArray  # EUR per tonne
    cap: float | None  # tonnes

    @classmethod
    def of(cls, system: System, view: View, data: MarketData) -> Self:
        damage = system.carbon_prices(system.calendar)
        damage = damage if system.carbon_damage is None else system.carbon_damage
        return cls(view.units["carbon_cost"], xr.DataArray(damage), system.carbon_cap)

    def declare(self, books: Books) -> None:
        emissions = books.units.emissions
        books.cost("output", self.carbon_cost, kind=CostKind.CARBON)
        books.cost("output", self.carbon_damage * emissions, kind=CostKind.DAMAGE)
        if self.cap is not None and emissions.any():
            books.open_market(
                PERMITS,
                -self.cap,
                "in total",
                "EUR/t",
                quantity_unit="t",
                remedy="raise the carbon_cap, or add clean capacity or a price_cap",
                is_carbon=True,
            )
            books.sell(PERMITS, {"output": -emissions})

    def check(self, schedule: Schedule) -> Iterator[Check]:
        if self.cap is not None:
            time, emissions = schedule.books.time, schedule.books.units.emissions
            emitted = time.total(emissions * schedule["output"]).sum()
            size = schedule.small * emissions.max() * time.weight.sum()
            yield at_most("emissions within the cap", emitted, self.cap, size=size)
