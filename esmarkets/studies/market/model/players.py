"""The books as markets and players. Each player earns its trades' value, less its costs."""

from typing import Any

import pandas as pd
import xarray as xr

from esmarkets.equilibrium.statement import scaled
from esmarkets.power.network_flow import at_nodes, sum_by_node
from esmarkets.studies.market.model.books import Arrays, Books, Parts, Trade
from esmarkets.studies.market.schema import Market
from esmarkets.system import View
from esmarkets.system.view import Rows, gathered


def arrays(study: Market, view: View) -> Arrays:
    firms = Rows(study.all_firms, "firm", study.calendar)
    cournot = firms.each(lambda firm: firm.conduct == "cournot")
    slope, island = view.consumers["response_slope"], study.islands
    by_island = gathered(
        (1 / slope.where(slope > 0)).fillna(0.0),  # MW per EUR/MWh
        view.consumers["node"].copy(data=island[view.consumers["node"].values]),
        xr.DataArray(range(island.max() + 1), dims="island"),
    )
    home = {unit.firm: unit.node or island.index[0] for unit in study.all_units}
    responsiveness = by_island.isel(island=firms.each(lambda firm: island[home[firm.name]]))
    impact = (1 / responsiveness.where(responsiveness > 0)).where(cournot, firms("price_impact"))
    return {
        "owner": view.units["owner"],
        "price_impact": impact,
        "strategic": cournot | (firms("price_impact") > 0),
    }


def add(m: Parts) -> None:
    trades = [trade for books in (m.firms, m.consumers, m.network) for trade in books.trades]
    for name in sorted(m.markets, key=lambda name: name != "energy"):
        _add_market(m, name, [trade for trade in trades if trade.market == name])
    _add_firms(m)
    for name, books in (("consumers", m.consumers), ("network", m.network)):
        if books.variables:
            losses = _losses(m, books)
            m.game.add_player(name, books.variables, minimize=losses, subject_to=books.limits)


def _add_market(m: Parts, name: str, trades: list[Trade]) -> None:
    clearing = m.markets[name]
    required = clearing.requirement
    required = _by_node(m, required) if isinstance(required, Trade) else required
    sold = (_by_node(m, trade) for trade in trades)
    apart = getattr(required, "dims", ())  # it clears for each of these
    first, *others = (_summed(quantity, apart) for quantity in sold)
    excess = sum(others, first) - required
    m.game.add_market(name, excess == 0 if clearing.exactly else excess >= 0)


def _summed(quantity: Any, apart: Any) -> Any:
    over = [dim for dim in quantity.coord_dims if dim not in apart]
    return quantity.sum(over) if over else quantity


def _by_node(m: Parts, trade: Trade) -> Any:
    if trade.node is None:
        return trade.quantity
    if isinstance(trade.quantity, xr.DataArray):
        return gathered(trade.quantity, trade.node, m.system["node"])
    return sum_by_node(1 * trade.quantity, _position(m, trade.node), m.system.indexes["node"])


def _position(m: Parts, node: xr.DataArray) -> xr.DataArray:
    return node.copy(data=m.system.indexes["node"].get_indexer(node.values))


def _losses(m: Parts, books: Books) -> list[Any]:
    payments = []
    for trade in books.trades:
        price = 1 * m[trade.market]
        price = price if trade.node is None else at_nodes(price, _position(m, trade.node))
        payments.append(-m.markets[trade.market].weight * trade.quantity * price)
    return [*payments, *books.costs]


def _add_firms(m: Parts) -> None:
    system, books, losses = m.system, m.firms, _losses(m, m.firms)
    for firm in system.indexes["firm"]:
        units = m.units(system["owner"] == firm)
        owned, objective = _of(units, books.variables), _of(units, losses)
        limits = {name: own for name, limit in books.limits.items() for own in _of(units, [limit])}
        if system["strategic"].sel(firm=firm):
            sales = m.game.model.add_variables(coords=m.time, name=f"sales of {firm}")
            sold = _of(units, [t.quantity for t in books.trades if t.market == "energy"])
            limits["net_sales"] = sum((-part.sum("unit") for part in sold), 1 * sales) == 0
            # Its derivative is price_impact × sales: what the firm expects to lose on all that
            # it sells, at every node alike, by selling one MW more.
            impact = m.given("price_impact").sel(firm=firm)
            objective.append(scaled(impact, 0.5 * m.weight * sales * sales))
            owned.append(sales)
        m.game.add_player(f"firm {firm}", owned, minimize=objective, subject_to=limits)


def _of(units: pd.Index, items: list[Any]) -> list[Any]:
    """Each variable, expression or constraint, cut to those of the units that it covers."""
    covered = [item.indexes["unit"].isin(units) for item in items]
    return [
        item if own.all() else item.sel(unit=item.indexes["unit"][own])
        for item, own in zip(items, covered, strict=True)
        if own.any()
    ]
