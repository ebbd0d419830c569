"""A period's stored result held against the rules, with no use of the models."""

from itertools import groupby

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.certificate import Check, at_most, balance
from esmarkets.studies.dr_trading.market import Market
from esmarkets.studies.dr_trading.schema import DrTrading
from esmarkets.studies.dr_trading.schema.resource import ResourceSettings
from esmarkets.studies.dr_trading.settlement import SOURCES


def audit(parameters: DrTrading, market: Market, data: xr.Dataset) -> list[Check]:
    resource = parameters.resource
    ledger = data.drop_dims("time").to_dataframe()
    ledger["hour"] = market.timeline.hours_of(ledger.delivery)
    return [
        *_schedule(
            "day-ahead", resource, data.day_ahead_product.values, data.day_ahead_sold.values
        ),
        *_schedule("final", resource, data["product"].values, data.scheduled.values),
        *_trades(parameters, market, ledger),
        *_money(parameters, market, data, ledger),
    ]


def _least(resource: ResourceSettings) -> float:
    """The size against which an error in power or energy counts, in any unit."""
    return min(product.power for product in resource.products.values())


def _schedule(
    name: str, resource: ResourceSettings, products: np.ndarray, power: np.ndarray
) -> list[Check]:
    """Durations and rests over the whole period, so across every window and midnight."""
    breach, rested = 0, resource.rest
    for product, hours in groupby(products):
        length = len(list(hours))
        if product:
            too_long = length - resource.products[product].duration
            breach = max(breach, too_long, resource.rest - rested)
        rested = 0 if product else rested + length
    size = np.array([resource.products[product].power if product else 0 for product in products])
    return [
        Check(f"hours by which the {name} schedule breaks a duration or a rest", breach, 0),
        balance(
            f"{name} power within its product", power, power.clip(0, size), size=_least(resource)
        ),
    ]


def _trades(parameters: DrTrading, market: Market, ledger: pd.DataFrame) -> list[Check]:
    book, deals = market.book, ledger[ledger.source != "imbalance"]
    hour, volume, price, offer, backing = (
        deals[name].to_numpy() for name in ("hour", "volume", "price", "offer", "backing")
    )
    now, intraday = market.timeline.hours_of(deals.decided), (deals.source == "intraday").to_numpy()
    offers = pd.DataFrame(vars(book), book.row).reindex(offer)
    _, *terms, posted, withdrawn = offers.to_numpy(dtype=float).T
    was_open = (posted <= now) & (now < withdrawn) & (now + parameters.gate_closure <= hour)
    as_offered = np.equal(terms, [hour, volume, price]).all(axis=0) & ~offers.index.duplicated()
    wrong = intraday & ~(was_open & as_offered)

    # A step is all the deals made at one time for one hour.
    steps, step = np.unique([hour, now], axis=1, return_inverse=True)
    sold, bought = (np.bincount(step, (side * volume).clip(0), steps.shape[1]) for side in (1, -1))
    sold_before = pd.Series(sold - bought).groupby(steps[0]).cumsum().to_numpy() - (sold - bought)
    sales, size = sold[step[intraday]], _least(parameters.resource)
    return [
        Check("offers taken while closed, twice or in part", wrong.sum(), 0),
        at_most("new sales within planned curtailment", sales, backing[intraday], size=size),
        at_most("purchases within energy already sold", bought, sold_before, size=size),
    ]


def _money(
    parameters: DrTrading, market: Market, data: xr.Dataset, ledger: pd.DataFrame
) -> list[Check]:
    """Settle again from the ledger's trades, the schedule and the settings."""
    resource, hours = parameters.resource, market.timeline.traded
    is_deal, amount = (ledger.source != "imbalance").to_numpy(), ledger.amount.to_numpy()
    sold, income, booked, turnover = (
        np.bincount(ledger.hour.to_numpy(dtype=int) - hours.start, entries, len(hours))
        for entries in (is_deal * ledger.volume.to_numpy(), is_deal * amount, amount, abs(amount))
    )
    shares = [
        [
            resource.products[product].delivered.get(scenario, [1.0] * (age + 1))[age]
            if product and age < resource.products[product].duration
            else 0.0
            for scenario in resource.scenarios
        ]
        for product, run in groupby(data["product"].values)
        for age, _ in enumerate(run)
    ]
    responses = np.array(list(resource.states.values()))
    realised = np.einsum("h,hs,e->hse", data.scheduled.values, shares, responses)
    imbalance = realised - sold[:, None, None]
    up, down = market.prices.up[hours, None, None], market.prices.down[hours, None, None]
    settled = np.einsum(
        "hse,s,he->h",
        np.minimum(imbalance * up, imbalance * down),
        list(resource.scenarios.values()),
        parameters.state_probabilities("perfect")[data.local_hour.values],
    )
    revenue = sum(data[f"{source}_revenue"].values for source in SOURCES)
    least = _least(resource)
    size = turnover + least * np.maximum(abs(up), abs(down)).ravel()
    checks = [
        balance("hourly revenue, settled again", revenue, income + settled, size=size),
        balance("ledger adds up to each hour's revenue", booked, revenue, size=size),
    ]
    if not parameters.untraded_curtailment:
        power = data.scheduled.values
        checks.append(at_most("curtailment within energy sold", power, sold, size=least))
    return checks
