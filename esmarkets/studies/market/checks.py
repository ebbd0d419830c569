"""The market's balances and limits, recomputed from its results and the config."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from esmarkets.certificate import Check, at_most, balance
from esmarkets.power.flexibility import shift_window
from esmarkets.power.network_flow import power_flow
from esmarkets.studies.market.accounts import price_at, total
from esmarkets.studies.market.schema import Market
from esmarkets.system.view import gathered

_RECEIPTS = ("revenue", "forward_payment", "congestion_rent", "link_rent", "transport_cost")


def market_checks(study: Market, data: xr.Dataset, system: xr.Dataset) -> Iterator[Check]:
    """`data` holds decisions, prices and accounts."""
    small = _small_power(system)
    yield from _network(study, data, system, small)
    receipts = [data[name] for name in _RECEIPTS]
    received = sum(part.sum() for part in receipts)
    bills = total(system, abs(price_at(data, system["consumer_node"]) * data["bought"]))
    size = bills.sum() + sum(abs(part).sum() for part in receipts)
    # Where all prices are zero, what is paid is rounding.
    size = size + 1e-3 * abs(system["cost"]).mean() * total(system, system["load"]).sum()
    yield balance("payments against receipts", data["payment"].sum(), received, size=size)
    capacity = system["capacity"] + data["new"] - data["retired"]
    yield from _plant(data, system, capacity, small)
    if study.reserve:
        held = data["reserve"].sum("unit") + data["demand_reserve"].sum("consumer")
        yield at_most("reserve held", system["reserve_requirement"], held, size=small)
    if "demand_reserve" in system.attrs["decisions"]:
        unused = system["flexible"] - data["shed"] - data["shift_down"] - data["backup"]
        most = (system["demand_reserve_share"] * unused).clip(max=data["bought"].clip(min=0))
        yield at_most("consumers' reserve", data["demand_reserve"], most, size=small)
    if study.capacity_market:
        credited = (system["capacity_credit"] * capacity).sum() + data["demand_credited"].sum()
        yield at_most("capacity held", system["capacity_requirement"], credited, size=small)
    if study.carbon_cap is not None:
        emitted = total(system, system["emissions"] * data["output"]).sum()
        size = small * system["emissions"].max() * system["weight"].sum()
        yield at_most("emissions within the cap", emitted, study.carbon_cap, size=size)
    if study.storage:
        stores = {"unit": system["is_storage"].values}
        yield from _storage(data.isel(stores), system.isel(stores), capacity.isel(stores), small)
    if system["max_shift_down"].any():
        moved = data[["shift_up", "shift_down"]]
        moved = moved.groupby(shift_window(data["hour"], study.shift_hours)).sum()
        yield balance("shifted demand returns", moved["shift_up"], moved["shift_down"], size=small)
    if system["max_backup"].any():
        burnt = study.calendar.step_hours * data["backup"].sum("hour")
        yield at_most("backup within its fuel", burnt, system["fuel"], size=small)


def _small_power(system: xr.Dataset) -> float:
    """The least size against which an error is judged: a hundredth of a typical unit or load."""
    sizes = np.append(system["capacity"], abs(system["demand"]).mean(system["weight"].dims))
    return float(np.median(sizes[sizes > 0])) / 100 if sizes.any() else 1.0


def _plant(
    data: xr.Dataset, system: xr.Dataset, capacity: xr.DataArray, small: float
) -> Iterator[Check]:
    output, available = data["output"], system["availability"]
    size = capacity.clip(min=small)
    used, most = output + data["reserve"], available * capacity
    yield at_most("output and reserve within capacity", used, most, size=size)
    must_run = available * system["must_run"] * (system["capacity"] - data["retired"])
    least = must_run.clip(min=system["min_share"] * capacity)
    if least.any() or (system["min_output"] < 0).any():
        least = least.where(least > 0, system["min_output"])
        yield at_most("output above its minimum", least, output, size=size)
    for side, sign in (("up", 1), ("down", -1)):
        if np.isfinite(ramp := system[f"ramp_{side}"]).any() and output.sizes["hour"] > 1:
            yield at_most(f"ramps {side}", sign * output.diff("hour"), ramp, size=size)


def _network(study: Market, data: xr.Dataset, system: xr.Dataset, small: float) -> Iterator[Check]:
    def at_nodes(values: xr.DataArray, node: str) -> xr.DataArray:
        return gathered(values, system[node], system["node"])

    given = at_nodes(data["output"], "unit_node")
    taken = at_nodes(data["charge"], "unit_node") + at_nodes(data["bought"], "consumer_node")
    ends = ("link_start", "link_end")
    for name, (sender, receiver) in {"sent": ends, "sent_back": ends[::-1]}.items():
        if name in system.attrs["decisions"]:
            given = given + at_nodes(system["link_efficiency"] * data[name], receiver)
            taken = taken + at_nodes(data[name], sender)
            yield _within(f"links' limits ({name.replace('_', ' ')})", name, data, system, small)
    grid, time = study.all_network.grid(), system["weight"].dims
    part = system["node"].copy(data=grid.parts()).drop_vars("node")
    parts = xr.DataArray(np.unique(part), dims="part")
    given_in, taken_in, turnover = (gathered(mw, part, parts) for mw in (given, taken, abs(taken)))
    yield balance("energy balance", given_in, taken_in, size=turnover.clip(min=small))
    if system.sizes["line"]:
        injection = (given - taken).transpose("node", *time).values.reshape(len(grid.nodes), -1)
        flow = data["flow"].transpose("line", *time).values.reshape(len(grid.lines), -1)
        # A flow is a sum over all injections, so it is no more exact than the typical one.
        size = np.abs(injection).mean(axis=0).clip(min=small)
        yield balance("flows against a power flow", flow, power_flow(grid, injection)[0], size=size)
        yield _within("line limits", "flow", data, system, small)


def _within(words: str, name: str, data: xr.Dataset, system: xr.Dataset, small: float) -> Check:
    value = data[name]
    nearest = value.clip(system.get(f"min_{name}", 0.0), system[f"max_{name}"])
    return balance(words, value, nearest, size=small)


def _storage(
    data: xr.Dataset, system: xr.Dataset, capacity: xr.DataArray, small: float
) -> Iterator[Check]:
    level, hours, energy = data["level"], system["storage_hours"], system["duration"] * capacity
    power = system["charge_efficiency"] * data["charge"] + system["inflow"] - data["spill"]
    power = power - data["output"] / system["discharge_efficiency"]
    begins = (data["hour"] == data["hour"][0].item()) & ~system["cyclic"]
    before = level.roll(hour=1).where(~begins, system["initial_level"])
    expected = (1 - system["standing_loss"]) ** hours * before + hours * power
    size = np.maximum(abs(before), hours * (data["charge"] + data["output"] + data["spill"]))
    yield balance("storage balance", level, expected, size=size.clip(min=small))
    yield at_most("storage within its size", level, energy, size=small)
    yield _within("storage within its set levels", "level", data, system, small)
    most = (system["charge_share"] * capacity).where(system["charge_grows"], system["max_charge"])
    yield at_most("charging within capacity", data["charge"], most, size=small)
    if system["inflow"].any():
        yield _within("spill within inflow", "spill", data, system, small)
