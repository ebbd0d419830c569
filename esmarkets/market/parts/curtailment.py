"""A floor under the price. There the operator curtails output that would run at any price.

    curtailed[u, t] <= scheduled output[u, t]      for units that must run or have a `strike`

Curtailed output is not made, costs nothing and is not paid. So `output` among the results is what
was scheduled less what was curtailed.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import xarray as xr

from esmarkets.certificate import Check, at_most
from esmarkets.market.algebra import Algebra
from esmarkets.market.books import Books
from esmarkets.market.data import MarketData
from esmarkets.market.entries import ENERGY, CostKind, Side, Tie
from esmarkets.market.part import Injection, Part, Schedule
from esmarkets.system import System, View


@dataclass(frozen=True)
class Curtailment(Part):
    floor: float | None  # EUR/MWh
    must_run_if_built: xr.DataArray  # by unit: whether its minimum output depends on a decision

    @classmethod
    def of(cls, system: System, view: View, data: MarketData) -> Self:
        has_minimum = (view.units["must_run"] > 0) | view.units["min_share"].any(data.time.dims)
        return cls(system.price_floor, has_minimum & data.units.is_resized)

    def declare(self, books: Books) -> None:
        if self.floor is None:
            return
        output = books.decisions["output"]
        most = output.upper.where(self._is_scheduled(books), output.lower).clip(min=0)
        most = most.isel(unit=most.any(books.time.dims).values)
        books.decide("curtailed", Side.NETWORK, most, tie=Tie.CUTS)
        # `derive` takes it off the output, through which its money reaches the accounts.
        books.sell(ENERGY, {"curtailed": -1}, books.units.node, paid=False)
        books.cost("curtailed", -self.floor, kind=CostKind.OFFER)

    def constrain(self, model: Algebra) -> None:
        if "curtailed" not in model:
            return
        names = model.books.units.names(self._is_scheduled(model.books))
        names = names.intersection(model["curtailed"].indexes["unit"])
        if len(names):
            left = model["output"].sel(unit=names) - model["curtailed"].sel(unit=names)
            model.require(Side.NETWORK, "curtailment", left >= 0)

    def derive(self, books: Books, values: xr.Dataset) -> dict[str, xr.DataArray]:
        return {"output": values["output"] - values["curtailed"]} if "curtailed" in books else {}

    def injections(self, books: Books, values: xr.Dataset) -> Iterator[Injection]:
        return iter(())

    def check(self, schedule: Schedule) -> Iterator[Check]:
        if "curtailed" in schedule.books:
            made = before_curtailment(schedule).clip(min=0)
            yield at_most(
                "curtailment within output", schedule["curtailed"], made, size=schedule.small
            )

    def _is_scheduled(self, books: Books) -> xr.DataArray:
        """By unit: whether the output that it forces on the market is known only once solved."""
        return books.has_strike | self.must_run_if_built


def before_curtailment(schedule: Schedule) -> xr.DataArray:
    """The output that owners scheduled, to which their own limits apply."""
    output = schedule["output"]
    return output + schedule["curtailed"] if "curtailed" in schedule.books else output
