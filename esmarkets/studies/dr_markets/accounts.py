"""What an equilibrium costs and earns, and checks on it that use none of the game's matrices."""

import numpy as np
import xarray as xr

from esmarkets.certificate import Check, at_most, balance
from esmarkets.studies.dr_markets.hours import DAY

_TRACE = 1e-3  # of the peak demand: the least size against which an error in MW is measured


def accounts(solved: xr.Dataset) -> dict[str, xr.DataArray]:
    """`solved` holds the system's data and the equilibrium's values."""
    energy, reserve, capacity = (solved[f"{m}_price"] for m in ("energy", "reserve", "capacity"))
    kept, shift = (
        solved["initial_capacity"] - solved["exit"],
        solved["shift_up"] - solved["shift_down"],
    )
    supply = solved["output"].sum("plant") + solved["wind"]
    operating = (
        (solved["output"] * (energy - solved["cost"]) + solved["reserve"] * reserve).sum("hour")
        + solved["capacity_bid"] * capacity
        - kept * solved["maintenance_cost"]
    )
    services = (reserve * solved["dr_reserve"]).sum() + capacity * solved["dr_capacity_bid"]
    bill = (energy * (solved["reference"] + shift)).sum() + solved["slack"] * solved["slack_cost"]
    return {
        "installed": kept + solved["investment"],
        "shift": shift,
        "load": supply,
        "operating_profit": operating,
        "profit": operating - solved["investment"] * solved["investment_cost"],  # (2a)
        "aggregator_cost": bill - services,  # (3a), negated
        "system_cost": (energy * supply + reserve * solved["reserve_requirement"]).sum()  # (5)
        + capacity * solved["capacity_target"],
    }


def market_checks(solved: xr.Dataset, elasticity: float) -> list[Check]:
    """`solved` also holds its accounts."""
    energy, reserve, capacity = (solved[f"{m}_price"] for m in ("energy", "reserve", "capacity"))
    wanted = solved["unshifted_load"] + solved["shift"] + elasticity * energy
    held = solved["reserve"].sum("plant") + solved["dr_reserve"]
    offered = solved["capacity_bid"].sum() + solved["dr_capacity_bid"]
    heating = solved["reference"] + solved["shift"]
    delivered, needed = (
        hourly.values.reshape(-1, DAY).sum(axis=1) for hourly in (heating, solved["reference"])
    )
    # A price taker's best reply in closed form: each MW earns the better of energy and reserve.
    rent = (energy - solved["cost"]).clip(reserve.clip(0)).sum("hour") + capacity.clip(0)
    best = solved["initial_capacity"] * (rent - solved["maintenance_cost"]).clip(0)
    unlimited = np.isinf(solved["max_new"])
    best += solved["max_new"].where(~unlimited, 0) * (rent - solved["investment_cost"]).clip(0)
    installed, prices = solved["installed"], abs(energy).sum("hour") + abs(capacity)
    # The terms that cancel: each plant's turnover at full output, and a trace of the system's size.
    trace = _TRACE * solved["demand"].max()
    turnover = (solved["initial_capacity"] + installed + trace) * (
        prices + solved["maintenance_cost"]
    )
    return [
        balance("energy market clears", solved["load"], wanted, size=solved["demand"]),
        balance("reserve market clears", held, solved["reserve_requirement"], size=trace),
        balance("capacity market clears", offered, solved["capacity_target"], size=trace),
        balance("each day's heating is delivered", delivered, needed, size=float(trace)),
        at_most(
            "plants within capacity", solved["output"] + solved["reserve"], installed, size=trace
        ),
        at_most(
            "no further investment would pay", rent * unlimited, solved["investment_cost"], size=0
        ),
        balance("firms earn their best replies' profits", solved["profit"], best, size=turnover),
    ]
