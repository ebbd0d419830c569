"""Who pays and earns what: the books' own costs and trades, evaluated at the solution."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from esmarkets.certificate import Check, balance
from esmarkets.market.books import Books, at_items
from esmarkets.market.entries import ENERGY, Cost, CostKind, Hedge, Side, Trade
from esmarkets.system.labels import labelled_like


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
    return labelled_like(plain_price_at(values, node), values, node)


def traded(trade: Trade, values: xr.Dataset) -> xr.DataArray:
    """What each item sells, or buys if it is negative."""
    parts = [factor * values[name] for name, factor in trade.factors.items()]
    parts += [] if trade.fixed is None else [trade.fixed]
    return sum(parts[1:], parts[0])


def incurred(books: Books, cost: Cost, values: xr.Dataset) -> xr.Variable:
    """The EUR of one cost, by item."""
    rate = cost.rate.variable
    if cost.decision is None:
        return _in_all(books, rate)
    decided = _decided(books, values, cost.decision)
    mean_rate = rate + cost.slope.variable * decided / 2 if cost.slope.values.any() else rate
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
    profit = ledger.by_firm(revenue - unit_cost - carbon_payment) + forward

    # Consumers share the cost of contracts and of requirements by their stated demand.
    levy = ledger.requirements(other_markets) + differences.sum() + forward.sum()
    consumers_tax = ledger.costs(consumers, CostKind.TAX)
    flexibility_revenue = ledger.sales(consumers, set(books.markets) - {ENERGY})
    payment = books.consumers.share * levy + consumers_tax - ledger.sales(consumers, {ENERGY})
    payment -= flexibility_revenue
    flexibility_cost = ledger.costs(consumers, CostKind.RESOURCE)
    enjoyed = at_items(books.consumers.node, benefit).values
    enjoyed = enjoyed - ledger.costs(consumers, CostKind.FORGONE)
    consumer_surplus = enjoyed - flexibility_cost - payment

    transport_cost = ledger.costs(network, CostKind.RESOURCE)
    network_rent = ledger.sales(network, books.markets) - transport_cost
    tax_revenue = firms_tax.sum() + consumers_tax.sum()
    damage = sum(ledger.costs(side, CostKind.DAMAGE).sum() for side in Side)
    surplus = profit.sum() + consumer_surplus.sum() + network_rent

    def over(items: xr.DataArray) -> Callable[[np.ndarray], xr.DataArray]:
        return lambda eur: items.copy(deep=False, data=eur)

    by_unit, by_firm = over(books.units.node), over(books.firms.leads)
    by_consumer, in_all = over(books.consumers.node), xr.DataArray
    return Accounts(
        revenue=by_unit(revenue),
        unit_cost=by_unit(unit_cost),
        carbon_payment=by_unit(carbon_payment),
        forward_payment=by_firm(forward),
        contract_payment=by_firm(forward + ledger.by_firm(differences)),
        profit=by_firm(profit),
        payment=by_consumer(payment),
        flexibility_revenue=by_consumer(flexibility_revenue),
        flexibility_cost=by_consumer(flexibility_cost),
        consumer_surplus=by_consumer(consumer_surplus),
        congestion_rent=over(books.lines.start)(ledger.rent(books.lines.start)),
        link_rent=over(books.links.start)(ledger.rent(books.links.start)),
        network_rent=in_all(network_rent),
        transport_cost=in_all(transport_cost),
        tax_revenue=in_all(tax_revenue),
        damage=in_all(damage),
        system_cost=in_all(unit_cost.sum() + flexibility_cost.sum() + transport_cost),
        welfare=in_all(surplus + carbon_payment.sum() + tax_revenue - damage),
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
    total, consumers = books.time.plain_total, books.consumers
    bills = total(abs(plain_price_at(values, consumers.node) * values["bought"].variable)).values
    size = bills.sum() + sum(np.abs(part.values).sum() for part in receipts)
    # Where all prices are zero, what is paid is rounding.
    typical_cost = np.abs(books.offered_cost("output")[0].values).mean()
    size += 1e-3 * typical_cost * total(consumers.load.variable).values.sum()
    received = sum(part.values.sum() for part in receipts)
    return balance("payments against receipts", accounts.payment.values.sum(), received, size=size)


@dataclass(frozen=True)
class _Amount:
    eur: xr.Variable
    items: xr.DataArray  # has the labels of its dimensions, which may be only some of the units


class _Ledger:
    """The EUR of each entry by item. Their sums are plain, and run over all of a side's items."""

    def __init__(self, books: Books, values: xr.Dataset) -> None:
        self._books = books
        self._values = values
        self._items = {Side.FIRMS: books.units.node, Side.CONSUMERS: books.consumers.node}
        self._sales = [(trade, self._earned(trade)) for trade in books.trades if trade.is_paid]
        paid = [cost for cost in books.costs if cost.kind != CostKind.OFFER]
        self._costs = [(cost, self._incurred(cost)) for cost in paid]

    def sales(self, side: Side, markets: Iterable[str]) -> np.ndarray:
        chosen = (
            eur for trade, eur in self._sales if trade.side == side and trade.market in markets
        )
        return _summed(chosen, self._items.get(side))

    def costs(self, side: Side, kind: CostKind) -> np.ndarray:
        chosen = (eur for cost, eur in self._costs if (cost.side, cost.kind) == (side, kind))
        return _summed(chosen, self._items.get(side))

    def rent(self, branches: xr.DataArray) -> np.ndarray:
        """What the network earns on each line or on each link, net of its costs."""
        sales = (sale for _, sale in self._sales if sale.eur.dims == branches.dims)
        costs = (paid for cost, paid in self._costs if cost.kind == CostKind.RESOURCE)
        own_costs = (paid for paid in costs if paid.eur.dims == branches.dims)
        return _summed(sales, branches) - _summed(own_costs, branches)

    def requirements(self, markets: Iterable[str]) -> float:
        """The cost of buying the requirement of these markets."""
        books, total = self._books, 0.0
        for market in (market for name, market in books.markets.items() if name in markets):
            volume = books.worth(market.name).variable * market.requirement.variable
            total += float((volume * self._values[market.price_name].variable).values.sum())
        return total

    def hedges(self) -> tuple[np.ndarray, np.ndarray]:
        """What consumers pay on contracts for difference, by unit, and on forwards, by firm."""
        books = self._books
        by_unit, by_firm = np.zeros(books.units.node.size), np.zeros(len(books.firms.names))
        for hedge in books.hedges:
            if hedge.decision:
                by_unit += self._settled(hedge).values
            else:
                by_firm += self.by_firm(self._settled(hedge).values, hedge.seller)
        return by_unit, by_firm

    def by_firm(self, eur: np.ndarray, seller: xr.DataArray | None = None) -> np.ndarray:
        """The sums for each `seller`, or else for the owner of each unit."""
        names = self._books.firms.names
        seller = self._books.units.owner if seller is None else seller
        return np.bincount([names.get_loc(name) for name in seller.values], eur, len(names))

    def _settled(self, hedge: Hedge) -> xr.Variable:
        volume = hedge.volume.variable
        if hedge.decision:
            volume = volume * _decided(self._books, self._values, hedge.decision)
        difference = hedge.strike.variable - plain_price_at(self._values, hedge.node)
        return _in_all(self._books, difference * volume)

    def _earned(self, trade: Trade) -> _Amount:
        books, values = self._books, self._values
        sold = [f.variable * _decided(books, values, name) for name, f in trade.factors.items()]
        items = [books.decisions[name].upper for name in trade.factors]
        if trade.fixed is not None:
            sold.append(trade.fixed.variable)
            items.append(trade.fixed)
        node = trade.node
        price = values[trade.market].variable if node is None else plain_price_at(values, node)
        return _Amount(_in_all(books, price * sum(sold[1:], sold[0])), items[0])

    def _incurred(self, cost: Cost) -> _Amount:
        items = self._books.decisions[cost.decision].upper if cost.decision else cost.rate
        return _Amount(incurred(self._books, cost, self._values), items)


def _decided(books: Books, values: xr.Dataset, name: str) -> xr.Variable:
    """A decision at those of the items that can take it."""
    return at_items(books.decisions[name].upper, values[name]).variable


def plain_price_at(values: xr.Dataset, node: xr.DataArray) -> xr.Variable:
    """As `price_at`, without labels."""
    nodes = values.indexes["node"]
    positions = np.array([nodes.get_loc(name) for name in node.values], dtype=int)
    price = values.variables["price"].transpose(..., "node")
    return xr.Variable((*price.dims[:-1], *node.dims), price.values.take(positions, axis=-1))


def _in_all(books: Books, rate: xr.Variable) -> xr.Variable:
    """EUR from EUR an hour, or from EUR a year if the rate does not vary in time."""
    return books.time.plain_total(rate) if "hour" in rate.dims else books.time.years * rate


def _summed(amounts: Iterable[_Amount], items: xr.DataArray | None) -> np.ndarray:
    """The sum for each of the items, or else over all."""
    if items is None:
        return np.array(sum(amount.eur.values.sum() for amount in amounts), dtype=float)
    (dim,), total = items.dims, np.zeros(items.size)
    for amount in amounts:
        own, every = amount.items.indexes[dim], items.indexes[dim]
        eur = amount.eur.transpose(dim, ...).values
        by_item = eur.sum(axis=tuple(range(1, eur.ndim)))
        total[slice(None) if own.equals(every) else every.get_indexer(own)] += by_item
    return total
