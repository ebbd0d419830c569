"""What an equilibrium costs and earns, and checks on it that use none of the game's matrices."""

import xarray as xr

from esmarkets.certificate import Check, at_most, balance
from esmarkets.studies.dr_markets.hours import DAY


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
    by_day = [
        hourly.values.reshape(-1, DAY).sum(axis=1) for hourly in (heating, solved["reference"])
    ]
    # A price taker's best reply in closed form: each MW earns the better of energy and reserve.
    rent = (energy - solved["cost"]).clip(reserve.clip(0)).sum("hour") + capacity.clip(0)
    best = solved["initial_capacity"] * (rent - solved["maintenance_cost"]).clip(0)
    turnover = solved["system_cost"]
    return [
        balance("energy market clears", solved["load"], wanted),
        balance("reserve market clears", held, solved["reserve_requirement"]),
        balance("capacity market clears", offered, solved["capacity_target"]),
        balance("each day's heating is delivered", *by_day),
        at_most(
            "plants within capacity", solved["output"] + solved["reserve"], solved["installed"]
        ),
        at_most("no further investment would pay", rent, solved["investment_cost"]),
        balance(
            "firms earn their best replies' profits", turnover + solved["profit"], turnover + best
        ),
    ]
