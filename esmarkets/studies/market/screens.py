"""The residual supply index: the share of demand that could be met without a firm."""

import numpy as np
import xarray as xr

from esmarkets.certificate import TOLERANCE
from esmarkets.market import Books
from esmarkets.studies.market.schema import Market
from esmarkets.system.parts import FRINGE
from esmarkets.system.view import plain_gathered

INDEX = "residual_supply_index"
PIVOTAL = 1 - TOLERANCE


def with_screens(study: Market, data: xr.Dataset, books: Books) -> xr.Dataset:
    """On the islands where each firm has units. What it has sold forward, it cannot withhold."""
    units, consumers = books.units, books.consumers
    firm = books.firms.leads["firm"]
    is_named = firm.variable.to_base_variable() != FRINGE
    if not is_named.values.any():
        return data
    islands = xr.DataArray(study.islands.unique(), dims="island")
    island_of = study.islands.to_dict()

    def by_island(values: xr.Variable, node: xr.DataArray) -> xr.Variable:
        own = node.copy(deep=False, data=[island_of[name] for name in node.values])
        return plain_gathered(values, own, islands)

    is_present = by_island(1.0 * (units.owner.variable == firm.variable), units.node) > 0
    available = units.availability.variable * data.variables["installed"]
    supply, demand = (
        (by_island(mw, node) * is_present).sum("island", skipna=False)
        for mw, node in ((available, units.node), (consumers.demand.variable, consumers.node))
    )
    own = plain_gathered(available * ~books.has_strike.variable, units.owner, firm)
    forwards = (hedge for hedge in books.hedges if not hedge.decision)
    sold = sum(plain_gathered(hedge.volume.variable, hedge.seller, firm) for hedge in forwards)
    withheld = (own - sold).clip(0, own)
    return data.assign({INDEX: (supply - withheld) / demand.where((demand > 0) & is_named)})


def pivotal(data: xr.Dataset, books: Books) -> dict[str, float]:
    if INDEX not in data or np.isnan(index := data[INDEX].values).all():
        return {}
    hours = np.sum(books.time.weight.values * (index < PIVOTAL).any(axis=-1))
    return {"lowest_rsi": float(np.nanmin(index)), "pivotal_hours": float(hours)}
