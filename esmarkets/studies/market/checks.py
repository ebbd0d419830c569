"""The market's balances and limits, recomputed from its results and the config."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from esmarkets.certificate import Check, at_most, balance
from esmarkets.power.flexibility import shift_window
from esmarkets.power.network_flow import flow_checks, power_flow
from esmarkets.studies.market.accounts import gathered
from esmarkets.studies.market.schema import Market


def market_checks(study: Market, data: xr.Dataset, system: xr.Dataset) -> Iterator[Check]:
    """`data` holds decisions, prices and accounts."""
    yield from _network(study, data, system)
    received = data["revenue"].sum() + data["congestion_rent"].sum()
    yield balance("payments against receipts", data["payment"].sum(), received)
    capacity = system["capacity"] + data["new"]
    used = data["output"] + data["reserve"]
    yield at_most("output and reserve within capacity", used, system["availability"] * capacity)
    if study.reserve:
        yield at_most("reserve held", system["reserve_requirement"], data["reserve"].sum("unit"))
    if study.capacity_market:
        credited = (system["capacity_credit"] * capacity).sum()
        yield at_most("capacity held", system["capacity_requirement"], credited)
    if study.storage:
        yield _storage(study, *(d.isel(unit=system["is_storage"].values) for d in (data, system)))
        yield at_most("storage within its size", data["level"], system["duration"] * capacity)
    if system["max_shift_down"].any():
        moved = data[["shift_up", "shift_down"]]
        moved = moved.groupby(shift_window(data["hour"], study.shift_hours)).sum()
        yield balance("shifted demand returns", moved["shift_up"], moved["shift_down"])
    if system["max_backup"].any():
        yield at_most("backup within its fuel", data["backup"].sum("hour"), system["fuel"])


def _network(study: Market, data: xr.Dataset, system: xr.Dataset) -> Iterator[Check]:
    sold = gathered(data["output"] - data["charge"], system["unit_node"], system["node"])
    bought = gathered(data["bought"], system["consumer_node"], system["node"])
    yield balance("energy balance", sold.sum("node"), bought.sum("node"))
    if system.sizes["line"]:
        grid, time = study.all_network.grid(), system["weight"].dims
        injection = (sold - bought).transpose("node", *time).values.reshape(len(grid.nodes), -1)
        flow = data["flow"].transpose("line", *time).values.reshape(len(grid.lines), -1)
        yield balance("flows against a power flow", flow, power_flow(grid, injection)[0])
        yield from flow_checks(grid, injection)


def _storage(study: Market, data: xr.Dataset, system: xr.Dataset) -> Check:
    efficiency = system["one_way_efficiency"]
    stored = efficiency * data["charge"] - data["output"] / efficiency
    first = system["initial_level"] if study.rolling else data["level"].isel(hour=-1, drop=True)
    expected = first + stored.copy(data=np.cumsum(stored.values, stored.get_axis_num("hour")))
    return balance("storage balance", data["level"], expected)
