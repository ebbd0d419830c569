"""The residual supply index: the share of demand that could be met without a firm."""

import xarray as xr

from esmarkets.certificate import TOLERANCE
from esmarkets.market import Books
from esmarkets.studies.market.schema import Market
from esmarkets.system.parts import FRINGE
from esmarkets.system.view import gathered

INDEX = "residual_supply_index"
PIVOTAL = 1 - TOLERANCE


def with_screens(study: Market, data: xr.Dataset, books: Books) -> xr.Dataset:
    """On the islands where each firm has units. What it has sold forward, it cannot withhold."""
    units, consumers = books.units, books.consumers
    firm = books.firms.leads["firm"]
    if (firm == FRINGE).all():
        return data
    islands = xr.DataArray(study.islands.unique(), dims="island")

    def by_island(values: xr.DataArray, node: xr.DataArray) -> xr.DataArray:
        return gathered(values, node.copy(data=study.islands[node.values]), islands)

    is_present = by_island(1.0 * (units.owner == firm), units.node) > 0
    available = units.availability * data["installed"]
    supply = (by_island(available, units.node) * is_present).sum("island")
    demand = (by_island(consumers.demand, consumers.node) * is_present).sum("island")
    own = books.by_firm(available * ~books.has_strike)
    forwards = (hedge for hedge in books.hedges if not hedge.decision)
    sold = sum(gathered(hedge.volume, hedge.seller, firm) for hedge in forwards)
    withheld = (own - sold).clip(0, own)
    return data.assign({INDEX: (supply - withheld) / demand.where((demand > 0) & (firm != FRINGE))})


def pivotal(data: xr.Dataset, books: Books) -> dict[str, float]:
    if INDEX not in data or data[INDEX].isnull().all():
        return {}
    hours = books.time.total(1.0 * (data[INDEX] < PIVOTAL).any("firm"))
    return {"lowest_rsi": float(data[INDEX].min()), "pivotal_hours": float(hours)}
