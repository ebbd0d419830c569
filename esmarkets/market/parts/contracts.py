"""Forward contracts and contracts for difference. Consumers pay the seller

    volume[k, t] × (strike[k] - price[n, t])      for a forward contract `k`
    output[u, t] × (strike[u] - price[n, t])      for a generator with a `strike`

A strategic firm gains from a higher price only on its sales beyond these.
"""

from dataclasses import dataclass
from typing import Self

import xarray as xr

from esmarkets.market.books import Books
from esmarkets.market.data import MarketData
from esmarkets.market.entries import Hedge
from esmarkets.market.part import Part
from esmarkets.system import System, View
from esmarkets.system.view import Rows


@dataclass(frozen=True)
class Contracts(Part):
    contract_volume: xr.DataArray  # MW
    contract_firm: xr.DataArray
    contract_strike: xr.DataArray  # EUR/MWh
    contract_node: xr.DataArray
    has_strike: xr.DataArray  # by unit
    strike: xr.DataArray

    @classmethod
    def of(cls, system: System, view: View, data: MarketData) -> Self:
        contracts = Rows(system.contracts, "contract", system.calendar)
        return cls(
            contract_volume=contracts.profiles("profile") * contracts("volume"),
            contract_firm=contracts("firm", ""),
            contract_strike=contracts("strike"),
            contract_node=contracts("node", system.all_network.nodes[0].name),
            has_strike=view.units["strike"].notnull(),
            strike=view.units["strike"].fillna(0.0),
        )

    def declare(self, books: Books) -> None:
        if self.contract_firm.size:
            forward = Hedge(
                decision=None,
                volume=self.contract_volume,
                strike=self.contract_strike,
                node=self.contract_node,
                seller=self.contract_firm,
            )
            books.hedges.append(forward)
        if self.has_strike.any():
            for_difference = Hedge(
                decision="output",
                volume=1.0 * self.has_strike,
                strike=self.strike,
                node=books.units.node,
                seller=books.units.owner,
            )
            books.hedges.append(for_difference)
