"""The terms by which a Cournot or conjectured firm holds back output.

    sales[t] = Σ exposure[n, t] × (energy sold - energy hedged)[n, t]
    expected loss = Σ weight[t] × price_impact[t] × sales[t]² / 2

The derivative of the loss is what the firm expects to lose, through a lower price, by selling one
MW more. `exposure` is 1, except in zones where the price is at its cap: see `price_cap.py`.
"""

from functools import cached_property
from typing import Any

import linopy
import pandas as pd
import xarray as xr

from esmarkets.equilibrium.stating.statement import scaled
from esmarkets.market.algebra import Algebra, Constraint, Expression
from esmarkets.market.entries import Side
from esmarkets.market.parts.curved_demand import relative_price_to_the
from esmarkets.power.network_flow import at_nodes

# The game's parameters. At their first values, every firm takes prices.
IMPACT = "price_impact"  # EUR/MWh per MW, by step and firm
EXPOSURE = "exposure"  # by step and node; only under a price cap
# Where demand is curved, a Cournot firm's impact depends on the price, and so on these:
STRAIGHT = "straight_responsiveness"  # MW per EUR/MWh of the demand on straight lines
ACTS = "impact_share"  # 1 if the firm withholds, and 0 if it takes prices


def sales_of(firm: str) -> str:
    """The name of the variable that holds a firm's open sales."""
    return f"sales of {firm}"


class Withholding:
    """Adds these terms to a game, and keeps the names of what it has added."""

    def __init__(self, model: Algebra) -> None:
        assert model.game
        self._model = model
        self._game = model.game
        self.firms: list[str] = []
        self.variables: list[str] = []

    def open_sales(self, firm: str) -> tuple[linopy.Variable, Constraint]:
        """The variable `sales`, and the constraint that defines it."""
        model, books = self._model, self._model.books
        sales = model.linopy.add_variables(coords=model.coords, name=sales_of(firm))
        self.firms.append(firm)
        self.variables.append(sales.name)
        units = books.units.names(books.units.owner == firm)
        rest = 1 * sales
        for trade in books.trades:
            if trade.side == Side.FIRMS and trade.node is not None:
                rest = self._less(rest, model.quantity(trade), trade.node, units)
        for hedge in books.hedges:
            if hedge.decision:
                rest = self._less(rest, -hedge.volume * model[hedge.decision], hedge.node, units)
        if any(not hedge.decision and (hedge.seller == firm).any() for hedge in books.hedges):
            forward = model.hourly(f"sold forward by {firm}", books.sold_forward(firm))
            forward = forward if self._exposure is None else self._exposure * forward
            rest = rest + forward.sum("node")
        return sales, rest == 0

    def expected_loss(self, firm: str, sales: linopy.Variable) -> Any:
        """The term of the firm's objective."""
        model = self._model
        if model.books.firms.cournot.sel(firm=firm) and model.books.consumers.curved.any():
            return model.weight * sales * self._markup_on_curves(firm, sales)
        return scaled(self._by_firm(IMPACT, firm), 0.5 * model.weight * sales * sales)

    def _less(
        self, rest: Expression, sold: Expression, node: xr.DataArray, units: pd.Index
    ) -> Expression:
        """`rest`, less the exposed part of what the firm's own units sell."""
        is_own = sold.indexes["unit"].isin(units)
        if not is_own.any():
            return rest
        sold = sold.isel(unit=is_own)
        if self._exposure is not None:
            sold = sold * at_nodes(1 * self._exposure, self._model.books.position(node[is_own]))
        return rest - sold.sum("unit")

    @cached_property
    def _exposure(self) -> linopy.Variable | None:
        books = self._model.books
        if "unserved" not in books:
            return None
        ones = xr.ones_like(self._model.weight) * xr.ones_like(books.nodes, dtype=float)
        return self._model.parameter(EXPOSURE, ones)

    def _by_firm(self, name: str, firm: str) -> linopy.Variable:
        """One firm's entries of a parameter that runs over steps and firms."""
        model = self._model
        if name not in model:
            model.parameter(name, 0.0 * model.weight * model.books.firms.conjecture)
        return model[name].sel(firm=firm, drop=True)

    def _markup_on_curves(self, firm: str, sales: linopy.Variable) -> linopy.Variable:
        """The variable `markup = sales / responsiveness`, at the price that results.

        The responsiveness is the MW by which demand falls if the price rises by 1 EUR/MWh.
        """
        model, books = self._model, self._model.books
        consumers = books.consumers
        is_curved = consumers.curved.values
        if "steepening" not in model:
            relative_price_to_the(model, -consumers.elasticity - 1, "steepening")
        reached = books.firms.reaches.sel(firm=firm, drop=True)[is_curved]
        per_mw = reached * consumers.elasticity[is_curved] / consumers.reference_price[is_curved]
        load = model.hourly("load", consumers.load).isel(consumer=is_curved)
        on_curves = (per_mw * model["steepening"] * load).sum("consumer")
        responsiveness = on_curves + self._by_firm(STRAIGHT, firm)
        markup = model.linopy.add_variables(coords=model.coords, name=f"markup of {firm}")
        withheld = self._game.product(1 * markup, responsiveness, name=f"markup of {firm} in MW")
        self._game.add_condition(markup, -(sales * self._by_firm(ACTS, firm)) + withheld)
        return markup
