"""Who pays and earns what: the books' own costs and trades, evaluated at the solution."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from esmarkets.certificate import Check, balance
from esmarkets.market.books import Books
from esmarkets.market.entries import ENERGY, Cost, CostKind, Hedge, Side, Trade
from esmarkets.system.view import gathered


@dataclass(frozen=True)
class Accounts:
    """Expected EUR over all the hours that the study stands for."""

    # By unit
    revenue: xr.DataArray  # from all markets and contracts for difference, less taxes
    unit_cost: xr.DataArray
    carbon_payment: xr.DataArray
    # By firm
    forward_payment: xr.DataArray
    contract_payment: xr.DataArray  # on forward contracts and contracts for difference
    profit: xr.DataArray
    # By consumer
    payment: xr.DataArray  # for energy, levies and taxes, less `flexibility_revenue`
    flexibility_revenue: xr.DataArray  # from markets other than energy
    flexibility_cost: xr.DataArray
    consumer_surplus: xr.DataArray
    # Of the network operator, net of costs
    congestion_rent: xr.DataArray  # by line
    link_rent: xr.DataArray  # by link
    network_rent: xr.DataArray  # in all
    transport_cost: xr.DataArray  # in all
    # In all
    tax_revenue: xr.DataArray  # without carbon
    damage: xr.DataArray
    system_cost: xr.DataArray
    welfare: xr.DataArray

    def to_dataset(self) -> xr.Dataset:
        return xr.Dataset(vars(self))


def price_at(values: xr.Dataset, node: xr.DataArray) -> xr.DataArray:
    """The price of energy at the node of each item."""
    return values["price"].sel(node=node).drop_vars("node")


def traded(trade: Trade, values: xr.Dataset) -> xr.DataArray:
    """What each item sells, or buys if it is negative."""
    parts = [factor * values[name] for name, factor in trade.factors.items()]
    parts += [] if trade.fixed is None else [trade.fixed]
    return sum(parts[1:], parts[0])


def incurred(books: Books, cost: Cost, values: xr.Dataset) -> xr.DataArray:
    """The EUR of one cost, by item."""
    if cost.decision is None:
        return _in_all(books, cost.rate)
    decided = values[cost.decision]
    mean_rate = cost.rate + cost.slope * decided / 2 if cost.slope.values.any() else cost.rate
    return _in_all(books, mean_rate * decided)


def accounts_of(books: Books, values: xr.Dataset, benefit: xr.DataArray) -> Accounts:
    """Evaluate every entry of the books.

    Args:
        books: What the parts have declared.
        values: Decisions and prices by name.
        benefit: The EUR that energy is worth to each consumer, before any declared cost.
    """
    ledger = _Ledger(books, values)
    firms, consumers, network = Side.FIRMS, Side.CONSUMERS, Side.NETWORK
    carbon_markets = {name for name, market in books.markets.items() if market.is_carbon}
    other_markets = set(books.markets) - carbon_markets

    differences, forward = ledger.hedges()
    firms_tax = ledger.costs(firms, CostKind.TAX)
    revenue = ledger.sales(firms, other_markets) + differences - firms_tax
    unit_cost = ledger.costs(firms, CostKind.RESOURCE)
    carbon_payment = ledger.costs(firms, CostKind.CARBON) - ledger.sales(firms, carbon_markets)
    profit = books.by_firm(revenue - unit_cost - carbon_payment) + forward

    # Consumers share the cost of contracts and of requirements by their stated demand.
    levy = ledger.requirements(other_markets) + differences.sum() + forward.sum()
    stated = books.time.total(books.consumers.load)
    share = stated / stated.sum() if stated.any() else xr.full_like(stated, 1 / stated.size)
    consumers_tax = ledger.costs(consumers, CostKind.TAX)
    flexibility_revenue = ledger.sales(consumers, set(books.markets) - {ENERGY})
    payment = share * levy + consumers_tax - ledger.sales(consumers, {ENERGY}) - flexibility_revenue
    flexibility_cost = ledger.costs(consumers, CostKind.RESOURCE)
    enjoyed = benefit - ledger.costs(consumers, CostKind.FORGONE)
    consumer_surplus = enjoyed - flexibility_cost - payment

    transport_cost = ledger.costs(network, CostKind.RESOURCE)
    network_rent = ledger.sales(network, books.markets) - transport_cost
    tax_revenue = firms_tax.sum() + consumers_tax.sum()
    damage = sum((ledger.costs(side, CostKind.DAMAGE).sum() for side in Side), xr.DataArray(0.0))
    surplus = profit.sum() + consumer_surplus.sum() + network_rent
    return Accounts(
        revenue=revenue,
        unit_cost=unit_cost,
        carbon_payment=carbon_payment,
        forward_payment=forward,
        contract_payment=forward + books.by_firm(differences),
        profit=profit,
        payment=payment,
        flexibility_revenue=flexibility_revenue,
        flexibility_cost=flexibility_cost,
        consumer_surplus=consumer_surplus,
        congestion_rent=ledger.rent(books.lines.start),
        link_rent=ledger.rent(books.links.start),
        network_rent=network_rent,
        transport_cost=transport_cost,
        tax_revenue=tax_revenue,
        damage=damage,
        system_cost=unit_cost.sum() + flexibility_cost.sum() + transport_cost,
        welfare=surplus + carbon_payment.sum() + tax_revenue - damage,
    )


def make_whole(books: Books, values: xr.Dataset) -> xr.DataArray:
    """By unit: the expected EUR that it loses, in the periods in which it loses money."""
    weight, no_benefit = books.time.weight, xr.zeros_like(books.consumers.value)
    losses = xr.zeros_like(books.units.capacity)
    for period in np.ndindex(weight.shape[:-1]):
        only = np.zeros(weight.shape)
        only[period] = 1.0
        then = replace(books, time=replace(books.time, weight=weight * only))
        accounts = accounts_of(then, values, no_benefit)
        losses += (accounts.unit_cost + accounts.carbon_payment - accounts.revenue).clip(min=0)
    return losses


def money_is_kept(books: Books, values: xr.Dataset, accounts: Accounts) -> Check:
    """Check that consumers pay what firms, the network and the state receive."""
    receipts = [
        accounts.revenue,
        accounts.forward_payment,
        accounts.network_rent,
        accounts.transport_cost,
        accounts.tax_revenue,
    ]
    bills = books.time.total(abs(price_at(values, books.consumers.node) * values["bought"]))
    size = bills.sum() + sum(abs(part).sum() for part in receipts)
    # Where all prices are zero, what is paid is rounding.
    typical_cost = abs(books.offered_cost("output")[0]).mean()
    size = size + 1e-3 * typical_cost * books.time.total(books.consumers.load).sum()
    received = sum(part.sum() for part in receipts)
    return balance("payments against receipts", accounts.payment.sum(), received, size=size)


class _Ledger:
    """The EUR of each entry by item, and their sums."""

    def __init__(self, books: Books, values: xr.Dataset) -> None:
        self._books = books
        self._values = values
        self._sales = [(trade, self._earned(trade)) for trade in books.trades if trade.is_paid]
        paid = [cost for cost in books.costs if cost.kind != CostKind.OFFER]
        self._costs = [(cost, incurred(books, cost, values)) for cost in paid]

    def sales(self, side: Side, markets: Iterable[str]) -> xr.DataArray:
        chosen = (
            eur for trade, eur in self._sales if trade.side == side and trade.market in markets
        )
        return _summed(chosen, self._zero(side))

    def costs(self, side: Side, kind: CostKind) -> xr.DataArray:
        chosen = (eur for cost, eur in self._costs if (cost.side, cost.kind) == (side, kind))
        return _summed(chosen, self._zero(side))

    def rent(self, branches: xr.DataArray) -> xr.DataArray:
        """What the network earns on each line or on each link, net of its costs."""
        costs = [(cost, -eur) for cost, eur in self._costs if cost.kind == CostKind.RESOURCE]
        own = (eur for _, eur in (*self._sales, *costs) if eur.dims == branches.dims)
        return _summed(own, xr.zeros_like(branches, dtype=float))

    def requirements(self, markets: Iterable[str]) -> float:
        """The cost of buying the requirement of these markets."""
        books, total = self._books, 0.0
        for market in (market for name, market in books.markets.items() if name in markets):
            price = self._values[market.price_name]
            total += float((books.worth(market.name) * market.requirement * price).sum())
        return total

    def hedges(self) -> tuple[xr.DataArray, xr.DataArray]:
        """What consumers pay on contracts for difference, by unit, and on forwards, by firm."""
        firms = self._books.firms.leads["firm"]
        for_difference = [self._settled(h) for h in self._books.hedges if h.decision]
        forwards = [
            gathered(self._settled(hedge), hedge.seller, firms)
            for hedge in self._books.hedges
            if not hedge.decision
        ]
        by_firm = _summed(forwards, xr.zeros_like(firms, dtype=float))
        return _summed(for_difference, self._zero(Side.FIRMS)), by_firm

    def _settled(self, hedge: Hedge) -> xr.DataArray:
        volume = hedge.volume * self._values[hedge.decision] if hedge.decision else hedge.volume
        return _in_all(self._books, (hedge.strike - price_at(self._values, hedge.node)) * volume)

    def _earned(self, trade: Trade) -> xr.DataArray:
        values = self._values
        price = values[trade.market] if trade.node is None else price_at(values, trade.node)
        return _in_all(self._books, price * traded(trade, values))

    def _zero(self, side: Side) -> xr.DataArray:
        items = {Side.FIRMS: self._books.units.node, Side.CONSUMERS: self._books.consumers.node}
        return xr.zeros_like(items[side], dtype=float) if side in items else xr.DataArray(0.0)


def _in_all(books: Books, rate: xr.DataArray) -> xr.DataArray:
    """EUR from EUR an hour, or from EUR a year if the rate does not vary in time."""
    return books.time.total(rate) if "hour" in rate.dims else books.time.years * rate


def _summed(amounts: Iterable[xr.DataArray], zero: xr.DataArray) -> xr.DataArray:
    """The sum over the items of `zero`. An amount may cover only some of them."""
    total = np.array(zero.values)
    for amount in amounts:
        by_item = amount.sum([dim for dim in amount.dims if dim not in zero.dims], skipna=False)
        total += by_item.reindex_like(zero, fill_value=0.0).values
    return zero.copy(data=total)
