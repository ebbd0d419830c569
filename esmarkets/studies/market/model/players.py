"""The books as markets and players. Each player earns its trades' value, less its costs."""

from typing import Any

import pandas as pd
import xarray as xr

from esmarkets.equilibrium.stating.statement import scaled
from esmarkets.power.network_flow import at_nodes, sum_by_node
from esmarkets.studies.market.model import curved
from esmarkets.studies.market.model.books import Arrays, Books, Parts, Trade
from esmarkets.studies.market.schema import Market
from esmarkets.system import View
from esmarkets.system.view import Rows, gathered


def arrays(study: Market, view: View) -> Arrays:
    firms = Rows(study.all_firms, "firm", study.calendar)
    cournot = firms.each(lambda firm: firm.conduct == "cournot")
    island, node = study.islands, view.consumers["node"]
    home = {unit.firm: unit.node or island.index[0] for unit in study.all_units}
    own_island = firms.each(lambda firm: island[home[firm.name]])
    stated = {
        "cournot": cournot,
        "reaches": own_island == node.copy(data=island[node.values]),
        "price_impact": firms("price_impact"),
    }
    return {
        **stated,
        **beliefs(view.consumers.assign(stated), buying=True),
        "owner": view.units["owner"],
        "strategic": cournot | (firms("price_impact") > 0),  # by a price impact
        "leads": firms.each(lambda firm: firm.conduct == "leader"),
    }


def beliefs(system: xr.Dataset, buying: Any) -> Arrays:
    """Cournot firms count on the consumers who are buying; on curves, at the reference price."""
    slope = system["response_slope"]
    each = (1 / slope.where((slope > 0) & buying)).fillna(0.0)  # MW per EUR/MWh
    whole, straight = (
        xr.dot(part, 1.0 * system["reaches"], dim="consumer")
        for part in (each, each.where(~system["curved"], 0.0))
    )
    impact = (1 / whole.where(whole > 0)).where(system["cournot"], system["price_impact"])
    return {"price_impact": impact, "responsiveness": whole, "straight_responsiveness": straight}


def add(m: Parts) -> None:
    trades = [trade for books in (m.firms, m.consumers, m.network) for trade in books.trades]
    for name in sorted(m.markets, key=lambda name: name != "energy"):
        _add_market(m, name, [trade for trade in trades if trade.market == name])
    curved.add_demand(m)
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
    if len(struck := m.units(system["has_strike"])):
        spot = at_nodes(1 * m["energy"], _position(m, system["unit_node"].sel(unit=struck)))
        output = m.weight * m["output"].sel(unit=struck)
        losses += [output * spot, -system["strike"].sel(unit=struck) * output]
    for firm in system.indexes["firm"]:
        units = m.units(system["owner"] == firm)
        owned, objective = _of(units, books.variables), _of(units, losses)
        limits = {name: own for name, limit in books.limits.items() for own in _of(units, [limit])}
        if system["strategic"].sel(firm=firm):
            sales = m.game.model.add_variables(coords=m.time, name=f"sales of {firm}")
            energy = [trade.quantity for trade in books.trades if trade.market == "energy"]
            sold = _of(units.difference(struck, sort=False), energy)
            unsold = sum((-part.sum("unit") for part in sold), 1 * sales)
            if m.study.contracts:  # its sales count net of them
                unsold = unsold + m.hourly("sold_forward").sel(firm=firm, drop=True)
            limits["net_sales"] = unsold == 0
            objective.append(_withholding(m, firm, sales))
            owned.append(sales)
        m.game.add_player(f"firm {firm}", owned, minimize=objective, subject_to=limits)


def _withholding(m: Parts, firm: str, sales: Any) -> Any:
    """A term whose derivative is the firm's price impact × the sales that are open to the price.

    That is what it expects to lose, at every node alike, by selling one MW more.
    """
    if m.system["cournot"].sel(firm=firm) and m.system["curved"].any():
        return m.weight * sales * curved.markup(m, firm, sales)
    return scaled(m.given("price_impact").sel(firm=firm), 0.5 * m.weight * sales * sales)


def _of(units: pd.Index, items: list[Any]) -> list[Any]:
    """Each variable, expression or constraint, cut to those of the units that it covers."""
    covered = [item.indexes["unit"].isin(units) for item in items]
    return [
        item if own.all() else item.sel(unit=item.indexes["unit"][own])
        for item, own in zip(items, covered, strict=True)
        if own.any()
    ]
