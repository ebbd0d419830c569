"""The arrays that a case of the market keeps, with their units."""

import numpy as np
import xarray as xr

from esmarkets.studies.base import labelled
from esmarkets.studies.market.schema import Market

PRICE_UNITS = {"price": "EUR/MWh", "reserve_price": "EUR/MW/h", "capacity_price": "EUR/MW/year"}
PRICE_UNITS["permit_price"] = "EUR/t"
SURPLUS = ("consumer_surplus", "congestion_rent", "welfare")
GAINS = ("foresight_gain", "foresight_bound")
_OPTIONAL = {"retired", "spill", "demand_reserve", "demand_credited"}
_MONEY = ("revenue", "unit_cost", "carbon_payment", "profit", "flexibility_cost", "payment")
_COMPARED = ("price", "output", "bought", "profit", "carbon_payment", *SURPLUS)
_NAMES = ("owner", "technology", "unit_node", "consumer_node", "line_start", "line_end")
_OF_LINKS = {"link_flow": "MW", "link_capacity": "MW", "link_rent": "EUR"}
_OF_LINKS |= {"link_start": "name", "link_end": "name"}
UNITS = {
    **PRICE_UNITS,
    **{f"{end}_{k}": unit for k, unit in PRICE_UNITS.items() for end in ("lowest", "highest")},
    **dict.fromkeys(("output", "charge", "reserve", "credited", "new", "capacity"), "MW"),
    **dict.fromkeys(("demand", "bought", "response", "shed", "shift", "backup", "unserved"), "MW"),
    **dict.fromkeys(("flow", "line_capacity", "retired", "spill"), "MW"),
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
UNITS |= {f"competitive_{name}": UNITS[name] for name in _COMPARED}


def stored(
    study: Market, data: xr.Dataset, competitive: xr.Dataset, system: xr.Dataset
) -> xr.Dataset:
    """What only some systems have is kept only for them."""
    arrays = {name: part[name] for part in (system, data) for name in UNITS if name in part}
    arrays |= {f"competitive_{name}": competitive[name] for name in _COMPARED}
    absent = _OPTIONAL - set(system.attrs["decisions"])
    absent |= {"flexibility_revenue"} if {"demand_reserve", "demand_credited"} <= absent else set()
    absent |= set() if study.has_contracts else {"contract_payment"}
    absent |= {"permit_price"} if study.carbon_cap is None else set()
    absent |= set() if system.sizes["link"] else set(_OF_LINKS)
    nodes = study.all_network.nodes
    if np.isfinite(nodes.column("x").astype(float)).any():
        arrays |= {k: system["node"].copy(data=nodes.column(k).astype(float)) for k in ("x", "y")}
    kept = labelled(UNITS, **{name: array for name, array in arrays.items() if name not in absent})
    if (times := study.calendar.times()) is not None:
        kept = kept.assign_coords(time=times.assign_attrs(shown_in=study.timezone or "UTC"))
    return kept.transpose(*system["weight"].dims, ...)
