"""Spare capacity, sold in one market for the whole system."""

import xarray as xr

from esmarkets.studies.market.model.books import Arrays, Clearing, Parts, Trade, of_most_capacity
from esmarkets.studies.market.schema import Market
from esmarkets.system import View


def arrays(study: Market, view: View) -> Arrays:
    share = view.units["reserve_share"] * bool(study.reserve)
    return {
        "reserve_requirement": view.reserve,
        "reserve_share": share,
        "holds_reserve": share > 0,
        "max_reserve": xr.ones_like(view.weight) * of_most_capacity(view, share),
    }


def add(m: Parts) -> None:
    if (reserve := m.decide(m.firms, "reserve")) is None:
        return
    system, firms = m.system, m.firms
    m.markets["reserve_price"] = Clearing(m.hourly("reserve_requirement"), m.weight)
    firms.trades.append(Trade("reserve_price", 1 * reserve))
    m.limit_by_capacity("reserve", reserve, system["reserve_share"])
    if len(holding := m.units(system["holds_reserve"])):
        headroom = -(m["output"] + reserve) + m.capacity * m.hourly("availability") >= 0
        firms.limits["headroom"] = headroom.sel(unit=holding)
    if len(stores := m.units(system["is_storage"])):  # enough to deliver it for an hour
        deliverable = system["discharge_efficiency"].sel(unit=stores) * m["level"]
        firms.limits["stored_reserve"] = reserve.sel(unit=stores) <= deliverable
