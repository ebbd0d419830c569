"""The arrays that a case of the market keeps, with their units."""

import numpy as np
import xarray as xr

from esmarkets.market import ENERGY, Books, Side
from esmarkets.studies.market import commitment, observed
from esmarkets.studies.market.schema import Market
from esmarkets.system.labels import assigned

PRICE_UNITS = {"price": "EUR/MWh", "reserve_price": "EUR/MW/h", "capacity_price": "EUR/MW/year"}
PRICE_UNITS["permit_price"] = "EUR/t"
SURPLUS = ("consumer_surplus", "congestion_rent", "welfare")
GAINS = ("foresight_gain", "foresight_bound")
_OPTIONAL = {"retired", "spill", "demand_reserve", "demand_credited"}
_MONEY = ("revenue", "unit_cost", "carbon_payment", "profit", "flexibility_cost", "payment")
COMPARED = ("price", "output", "bought", "profit", "carbon_payment", *SURPLUS)
_NAMES = ("owner", "technology", "unit_node", "consumer_node", "line_start", "line_end", "region")
_OF_LINKS = {"link_flow": "MW", "link_capacity": "MW", "link_rent": "EUR"}
_OF_LINKS |= {"link_min_flow": "MW", "link_max_flow": "MW"}
_OF_LINKS |= {"link_start": "name", "link_end": "name"}
UNITS = {
    **PRICE_UNITS,
    **{f"{end}_{k}": unit for k, unit in PRICE_UNITS.items() for end in ("lowest", "highest")},
    **dict.fromkeys(("output", "charge", "reserve", "credited", "new", "capacity"), "MW"),
    **dict.fromkeys(("demand", "bought", "response", "shed", "shift", "backup", "unserved"), "MW"),
    **dict.fromkeys(
        ("flow", "line_capacity", "line_min_flow", "line_max_flow", "retired", "spill"), "MW"
    ),
    **dict.fromkeys((*_MONEY, *SURPLUS), "EUR"),
    **dict.fromkeys(_NAMES, "name"),
    **_OF_LINKS,
    **dict.fromkeys(("x", "y"), "as given"),
    **dict.fromkeys(("system_price", "observed_price"), "EUR/MWh"),
    **dict.fromkeys(("demand_reserve", "demand_credited"), "MW"),
    **dict.fromkeys(("contract_payment", "flexibility_revenue", *GAINS), "EUR"),
    "residual_supply_index": "1",
    "level": "MWh",
    "weight": "h",
}
UNITS |= {f"competitive_{name}": UNITS[name] for name in COMPARED}


def stored(study: Market, data: xr.Dataset, competitive: xr.Dataset, books: Books) -> xr.Dataset:
    """What only some systems have is kept only for them."""
    units = UNITS | commitment.UNITS | observed.UNITS | _declared_units(books)
    arrays = _of_the_system(study, books) | {name: data[name] for name in units if name in data}
    arrays |= {f"competitive_{name}": competitive[name] for name in COMPARED}
    absent = {name for name in _OPTIONAL if name not in books}
    absent |= set() if _sells_flexibility(books) else {"flexibility_revenue"}
    absent |= set() if study.has_contracts else {"contract_payment"}
    absent |= {"permit_price"} if study.carbon_cap is None else set()
    absent |= set() if books.links.start.size else set(_OF_LINKS)
    arrays = {name: array for name, array in arrays.items() if name not in absent}
    for name, array in arrays.items():
        arrays[name] = array.transpose(*books.time.dims, ..., missing_dims="ignore")
        arrays[name].attrs = {"units": units[name]}
    used = {dim: index for array in arrays.values() for dim, index in array.indexes.items()}
    kept = assigned(xr.Dataset(coords=used), arrays)
    if (times := study.calendar.times()) is not None:
        kept = kept.assign_coords(time=times.assign_attrs(shown_in=study.timezone or "UTC"))
    return kept


def _declared_units(books: Books) -> dict[str, str]:
    """Of every decision and price to store, which includes those of a user's own parts."""
    units = {
        name: decision.unit for name, decision in books.decisions.items() if decision.is_stored
    }
    for market in books.markets.values():
        names = (f"{end}{market.price_name}" for end in ("", "lowest_", "highest_"))
        units |= dict.fromkeys(names, market.price_unit)
    return units


def _sells_flexibility(books: Books) -> bool:
    return any(trade.side == Side.CONSUMERS and trade.market != ENERGY for trade in books.trades)


def _of_the_system(study: Market, books: Books) -> dict[str, xr.DataArray]:
    """The inputs that reports need, and prices of zero for the markets that are not open."""
    units, links = books.units, books.links
    arrays = {
        "weight": books.time.weight,
        "reserve_price": xr.zeros_like(books.time.weight),
        "capacity_price": xr.DataArray(0.0),
        "permit_price": xr.DataArray(0.0),
        "capacity": units.capacity,
        "owner": units.owner,
        "technology": units.technology,
        "unit_node": units.node,
        "demand": books.consumers.demand,
        "consumer_node": books.consumers.node,
        "line_start": books.lines.start,
        "line_end": books.lines.end,
        "line_capacity": xr.DataArray(books.grid.capacity, [books.grid.lines]),
        "link_start": links.start,
        "link_end": links.end,
        "link_capacity": links.most.max(books.time.dims),
    }
    arrays |= {"link_min_flow": links.least, "link_max_flow": links.most}
    lines = books.lines
    if "hour" in lines.most.dims or (lines.least.values != -lines.most.values).any():
        arrays |= {"line_min_flow": lines.least, "line_max_flow": lines.most}
    if len(set(books.grid.region)) > 1:
        arrays["region"] = books.nodes.copy(data=books.grid.region.astype(str))
    nodes = study.all_network.nodes
    if np.isfinite(nodes.column("x").astype(float)).any():
        arrays |= {k: books.nodes.copy(data=nodes.column(k).astype(float)) for k in ("x", "y")}
    return arrays
