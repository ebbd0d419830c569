"""Price takers, who weigh what they save against what it costs them to buy less."""

import numpy as np
import xarray as xr

from esmarkets.equilibrium.stating.statement import scaled
from esmarkets.power.flexibility import fuel_limit, shift_balance
from esmarkets.studies.market.model.books import Arrays, Clearing, Parts, Trade
from esmarkets.studies.market.schema import Market
from esmarkets.system import View

# What one MW of each consumer's decision takes off its purchases.
RELIEF = {"response": 1, "shed": 1, "shift_down": 1, "shift_up": -1, "backup": 1, "unserved": 1}
FLEXIBILITY = ("shed", "shift_down", "backup")
_UNIT_COSTS = {"response": "reference_price", "shed": "shed_cost", "shift_down": "shift_cost"}
_UNIT_COSTS |= {"backup": "backup_cost", "unserved": "price_cap"}


def arrays(study: Market, view: View) -> Arrays:
    consumers = view.consumers
    load, slope = consumers["demand"].clip(min=0), consumers["response_slope"]
    always, backup = xr.ones_like(load), consumers["backup_capacity"]
    same = ("demand", "elastic", "response_slope", "reference_price", "value")
    flexible = load * (consumers["shed_share"] + consumers["shift_share"]) + always * backup
    in_all = load.sum("consumer")
    at_the_peak = flexible.clip(max=load).isel(in_all.argmax(...), drop=True)
    as_reserve = consumers["reserve_share"] * bool(study.reserve)
    as_capacity = consumers["capacity_credit"] * bool(study.capacity_market)
    return {
        **{key: consumers[key] for key in (*same, "curved", "elasticity")},
        **{key: consumers[key] for key in ("shed_cost", "shed_slope", "shift_cost", "backup_cost")},
        "consumer_node": consumers["node"],
        "load": load,  # demand without exports
        "fuel": np.minimum(consumers["backup_fuel"], study.hours * backup),
        "price_cap": study.price_cap or 0.0,
        "min_response": xr.where(slope > 0, -np.inf, 0.0),
        "max_response": load.where(slope > 0, 0.0),
        "max_shed": load * consumers["shed_share"],
        "max_shift_down": load * consumers["shift_share"],
        "max_shift_up": load * consumers["shift_share"],
        "max_backup": always * backup,
        "max_unserved": always * (np.inf if study.price_cap else 0.0),
        "flexible": flexible,
        "demand_reserve_share": as_reserve,
        "max_demand_reserve": flexible * as_reserve,
        "max_demand_credited": at_the_peak * as_capacity,
    }


def add(m: Parts) -> None:
    system, weight, books = m.system, m.weight, m.consumers
    node = system["consumer_node"]
    m.markets["energy"] = Clearing(Trade("energy", m.hourly("demand"), node), weight, exactly=True)
    used = [name for name in RELIEF if m.decide(books, name) is not None]
    if not used:
        return
    first, *others = (RELIEF[name] * m[name] for name in used)
    relief = sum(others, first)
    books.trades.append(Trade("energy", relief, node))
    books.costs += [weight * system[_UNIT_COSTS[n]] * m[n] for n in used if n in _UNIT_COSTS]
    if "response" in used:
        squared = 0.5 * weight * m["response"] * m["response"]
        books.costs.append(scaled(m.given("response_slope"), squared))
    if "shed" in used:
        books.costs.append(0.5 * weight * system["shed_slope"] * m["shed"] * m["shed"])
    if "shift_down" in used:
        books.limits["shift"] = shift_balance(m["shift_down"], m["shift_up"], m.study.shift_hours)
    if "backup" in used:
        burnt = m.step_hours * m["backup"]
        books.limits["fuel"] = fuel_limit(burnt, m.hourly("fuel"), along="hour")
    if (credited := m.decide(books, "demand_credited")) is not None:
        books.trades.append(Trade("capacity_price", 1 * credited))
    if (reserve := m.decide(books, "demand_reserve")) is not None:
        books.trades.append(Trade("reserve_price", 1 * reserve))
        unused = sum((-m[n] for n in FLEXIBILITY if n in used), 0 * reserve) + m.hourly("flexible")
        books.limits["reserve"] = system["demand_reserve_share"] * unused - reserve >= 0
        relief = relief + reserve  # it can give up no more than it buys
    if used != ["response"]:
        books.limits["own_demand"] = -relief + m.hourly("load") >= 0


def carried(system: xr.Dataset, kept: xr.Dataset) -> Arrays:
    if "backup" not in kept:
        return {}
    burnt = system["storage_hours"] * kept["backup"].sum("hour")
    return {"fuel": (system["fuel"] - burnt).clip(min=0)}
