"""Demand of constant elasticity.

    demand[c, t] - response[c, t] = demand[c, t] × (price[n, t] / reference_price[c]) ^ -elasticity

The curve sets the response of these consumers, who then take it as given. Their surplus counts
no MWh as worth more than their `value`.
"""

from dataclasses import dataclass
from typing import Self

import xarray as xr
from scipy.special import boxcox

from esmarkets.market.algebra import Algebra, Expression
from esmarkets.market.books import Books
from esmarkets.market.data import MarketData
from esmarkets.market.entries import ENERGY, Side
from esmarkets.market.part import Part
from esmarkets.system import System, View


@dataclass(frozen=True)
class CurvedDemand(Part):
    @classmethod
    def of(cls, system: System, view: View, data: MarketData) -> Self:
        return cls()

    def constrain(self, model: Algebra) -> None:
        consumers = model.books.consumers
        is_curved = consumers.curved.values
        if not is_curved.any():
            return
        share = relative_price_to_the(model, -consumers.elasticity, "share_of_demand")
        response = model["response"].isel(consumer=is_curved)
        load = model.hourly("load", consumers.load).isel(consumer=is_curved)
        assert model.game
        model.game.add_condition(response, share * load + response - load)

        problem = model.problems[Side.CONSUMERS]
        problem.variables = [v for v in problem.variables if v.name != "response"]
        if not is_curved.all():
            problem.variables.append(model["response"].isel(consumer=~is_curved))

    def benefit(self, books: Books, values: xr.Dataset) -> xr.DataArray | None:
        """The area under the curve up to what is wanted, for the share of that which is served."""
        consumers = books.consumers
        if not consumers.curved.any():
            return None
        reference = consumers.reference_price.where(consumers.curved)
        elasticity = consumers.elasticity.where(consumers.curved)
        wanted = consumers.load - values["response"]
        share = wanted / consumers.load
        # Prices over the reference price: the highest that counts, and that of the last MWh.
        highest = consumers.value / reference
        last = (share ** (-1 / elasticity)).clip(max=highest)
        above = boxcox(highest, 1 - elasticity) - boxcox(last, 1 - elasticity)
        mean_value = reference * (last + above / share)
        return (mean_value * (wanted - values["unserved"])).where(consumers.curved, 0.0)


def relative_price_to_the(model: Algebra, exponent: xr.DataArray, name: str) -> Expression:
    """The variable `(price / reference_price) ^ exponent`, for the consumers on curves."""
    consumers = model.books.consumers
    is_curved = consumers.curved.values
    price = model.price(ENERGY, consumers.node[is_curved])
    assert model.game
    relative = price / consumers.reference_price[is_curved]
    return model.game.power(relative, exponent[is_curved], name=name)
