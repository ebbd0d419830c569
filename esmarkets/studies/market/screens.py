"""The residual supply index: the share of demand that could be met without a firm."""

import xarray as xr

from esmarkets.certificate import TOLERANCE
from esmarkets.studies.market.accounts import total
from esmarkets.studies.market.schema import Market
from esmarkets.system.parts import FRINGE
from esmarkets.system.view import gathered

INDEX = "residual_supply_index"
PIVOTAL = 1 - TOLERANCE


def with_screens(study: Market, data: xr.Dataset, system: xr.Dataset) -> xr.Dataset:
    """On the islands where each firm has units. What it has sold forward, it cannot withhold."""
    named = system["firm"] != FRINGE
    if not named.any():
        return data
    islands = xr.DataArray(study.islands.unique(), dims="island")
    of_unit, of_consumer = (
        system[node].copy(data=study.islands[system[node].values])
        for node in ("unit_node", "consumer_node")
    )
    present = gathered(1.0 * (system["owner"] == system["firm"]), of_unit, islands) > 0
    available = system["availability"] * (system["capacity"] + data["new"] - data["retired"])
    supply, demand = (
        (gathered(mw, island, islands) * present).sum("island")
        for mw, island in ((available, of_unit), (system["demand"], of_consumer))
    )
    own = gathered(available * ~system["has_strike"], system["owner"], system["firm"])
    withheld = (own - system["sold_forward"]).clip(0, own)
    return data.assign({INDEX: (supply - withheld) / demand.where((demand > 0) & named)})


def pivotal(data: xr.Dataset, system: xr.Dataset) -> dict[str, float]:
    if INDEX not in data or data[INDEX].isnull().all():
        return {}
    hours = total(system, (data[INDEX] < PIVOTAL).any("firm"))
    return {"lowest_rsi": float(data[INDEX].min()), "pivotal_hours": float(hours)}
