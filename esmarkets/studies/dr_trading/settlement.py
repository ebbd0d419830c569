"""Revenue at realised prices, hour by hour and entry by entry.

As in the paper, the imbalance is an expectation over the resource's true distribution.
"""

from typing import Any

import numpy as np
import xarray as xr

from esmarkets.studies.base import labelled
from esmarkets.studies.dr_trading.market import Market
from esmarkets.studies.dr_trading.schema import DrTrading
from esmarkets.studies.dr_trading.timeline import BIDS_MADE
from esmarkets.studies.dr_trading.trading import Schedule

SOURCES = ("day_ahead", "intraday", "imbalance")


def hourly(parameters: DrTrading, market: Market, bids: Schedule, run: Schedule) -> xr.Dataset:
    timeline, book, prices = market.timeline, market.book, market.prices
    resource, count = parameters.resource.arrays(), len(timeline.times)
    taken = np.array([trade.offer for trade in run.trades], dtype=int)
    volume = book.volume[taken]
    sold, bought, income = (
        np.bincount(book.delivery[taken], weights, count).astype(float)
        for weights in (volume.clip(0), (-volume).clip(0), volume * book.price[taken])
    )
    probability = parameters.probabilities("perfect")[timeline.clock]

    def settle(schedule: Schedule, position: np.ndarray) -> tuple[np.ndarray, ...]:
        realised = schedule.power[:, None] * resource.delivered[schedule.stages]
        imbalance = realised - position[:, None]
        over, short = ((probability * (side * imbalance).clip(0)).sum(1) for side in (1, -1))
        return (probability * realised).sum(1), over, short, over * prices.down - short * prices.up

    delivered, surplus, shortfall, settled = settle(run, bids.power + sold - bought)
    auction = bids.power * prices.day_ahead
    names = np.array([*parameters.resource.products, ""], dtype=object)
    series = {
        "day_ahead_price": ("EUR/MWh", prices.day_ahead),
        "up_price": ("EUR/MWh", prices.up),
        "down_price": ("EUR/MWh", prices.down),
        "price_clipped_by": ("EUR/MWh", market.clipped),
        "local_hour": ("h", timeline.clock),
        "day_ahead_product": ("name", names[resource.product[bids.stages]]),
        "day_ahead_sold": ("MWh", bids.power),
        "intraday_sold": ("MWh", sold),
        "intraday_bought": ("MWh", bought),
        "product": ("name", names[resource.product[run.stages]]),
        "scheduled": ("MW", run.power),
        "delivered": ("MWh", delivered),
        "surplus": ("MWh", surplus),
        "shortfall": ("MWh", shortfall),
        "day_ahead_revenue": ("EUR", auction),
        "intraday_revenue": ("EUR", income),
        "imbalance_revenue": ("EUR", settled),
        "bids_only_revenue": ("EUR", auction + settle(bids, bids.power)[-1]),
    }
    return labelled(
        {name: unit for name, (unit, _) in series.items()},
        **{name: ("time", values[timeline.traded]) for name, (_, values) in series.items()},
    ).assign_coords(time=timeline.times_of(timeline.traded))


def ledger(market: Market, hours: xr.Dataset, run: Schedule) -> xr.Dataset:
    """Every trade and settlement, in order of delivery. Volume is positive where sold."""
    timeline, book = market.timeline, market.book
    traded = np.array(timeline.traded)
    bids_made = [timeline.day_before_at(day, BIDS_MADE) for day in timeline.traded_days]
    auction = np.array(bids_made)[timeline.day_of[traded] - timeline.history]
    offer, decided, backing = np.array(run.trades).reshape(-1, 3).T
    offer = offer.astype(int)

    def entries(source: str, *columns: Any, row: Any = 0, held: Any = np.nan) -> list[Any]:
        return list(np.broadcast_arrays(source, *map(np.asarray, columns), row, held))

    terms = book.delivery[offer], decided, book.volume[offer], book.price[offer]
    parts = [
        entries("day_ahead", traded, auction, hours.day_ahead_sold, hours.day_ahead_price),
        entries("intraday", *terms, row=book.row[offer], held=backing),
        entries("imbalance", traded, traded + 1, hours.surplus, hours.down_price),
        entries("imbalance", traded, traded + 1, -hours.shortfall, hours.up_price),
    ]
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    _, delivery, decided, volume, *_ = columns
    order = np.lexsort([decided, delivery])
    kept = order[volume[order] != 0]
    source, delivery, decided, volume, price, row, backing = (column[kept] for column in columns)
    series = {
        "source": ("name", source),
        "delivery": ("UTC", timeline.times_of(delivery)),
        "decided": ("UTC", timeline.times_of(decided)),
        "offer": ("row of the order book", row),
        "backing": ("MW", backing),
        "volume": ("MWh", volume),
        "price": ("EUR/MWh", price),
        "amount": ("EUR", volume * price),
    }
    # NetCDF keeps a time's units for itself.
    return xr.Dataset(
        {
            name: ("entry", values, {"timezone" if unit == "UTC" else "units": unit})
            for name, (unit, values) in series.items()
        }
    )
