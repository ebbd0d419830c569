"""The market's data as labelled arrays. Each decision has its bounds here, as `max_` and `min_`."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.studies.market.schema import Market
from esmarkets.system.calendar import Calendar
from esmarkets.system.network import Grid
from esmarkets.system.parts import Storage

HOURS_A_YEAR = 8760


class Rows:
    """A table's columns along a dimension."""

    def __init__(self, rows: Sequence[Any], dim: str, calendar: Calendar) -> None:
        self.rows, self.calendar = rows, calendar
        self.index = pd.Index([row.name for row in rows], name=dim)

    def each(self, value: Callable[[Any], Any]) -> xr.DataArray:
        return xr.DataArray(np.array([value(row) for row in self.rows]), [self.index])

    def __call__(self, key: str, otherwise: Any = 0.0) -> xr.DataArray:
        return self.each(lambda row: otherwise if (v := getattr(row, key, None)) is None else v)

    def profiles(self, key: str) -> xr.DataArray:
        names = [getattr(row, key, None) for row in self.rows]
        distinct = {name: self.calendar.profile(name).values for name in set(names)}
        values = np.stack([distinct[name] for name in names], axis=-1)
        return xr.DataArray(values, [*self.calendar.coords, self.index])


def market_system(study: Market) -> xr.Dataset:
    calendar = study.calendar
    weight, reserve, damage = calendar.weight(), study.reserve, study.carbon_damage
    system = xr.Dataset(
        {
            "weight": weight,
            "years": weight.sum() / HOURS_A_YEAR,
            "reserve_requirement": calendar.profile(reserve.profile if reserve else None)
            * (reserve.requirement if reserve else 0.0),
            "carbon_damage": study.carbon_price if damage is None else damage,
            "capacity_requirement": getattr(study.capacity_market, "requirement", 0.0),
            **_units(study, Rows(study.all_units, "unit", calendar)),
            **_consumers(study, Rows(study.all_consumers, "consumer", calendar)),
            **_lines(study.all_network.grid()),
        },
        {"node": study.all_network.nodes.names},
    )
    firms = Rows(study.all_firms, "firm", calendar)
    slope = system["response_slope"]
    responsiveness = (1 / slope.where(slope > 0)).sum("consumer")  # MW per EUR/MWh
    cournot = firms.each(lambda firm: firm.conduct == "cournot")
    system["price_impact"] = (1 / responsiveness.where(responsiveness > 0)).where(
        cournot, firms("price_impact")
    )
    system["strategic"] = cournot | (firms("price_impact") > 0)
    # A decision that nobody can take stays out of the game.
    names = [str(name).removeprefix("max_") for name in system if str(name).startswith("max_")]
    needed = {"output": True, "response": system["elastic"].any()}
    needed |= {"reserve": bool(reserve), "credited": bool(study.capacity_market)}
    used = [name for name in names if needed.get(name, system[f"max_{name}"].any())]
    return system.assign_attrs(decisions=tuple(used))


def _lines(grid: Grid) -> dict[str, xr.DataArray]:
    names = np.array(grid.nodes, dtype=str)
    columns = {"start": names[grid.start], "end": names[grid.end], "capacity": grid.capacity}
    return {f"line_{key}": xr.DataArray(column, [grid.lines]) for key, column in columns.items()}


def _units(study: Market, units: Rows) -> dict[str, Any]:
    capacity, availability = units("capacity"), units.profiles("profile").clip(max=1)
    max_new = units("max_new", np.inf).where(units("investment_cost") > 0, 0.0)
    is_storage = units.each(lambda unit: isinstance(unit, Storage))
    always = xr.ones_like(availability)

    def at_most(share: xr.DataArray) -> xr.DataArray:
        """Of the largest capacity that the unit can have, which may be infinite."""
        return (share.where(share > 0) * (capacity + max_new)).fillna(0.0)

    carbon_cost = study.carbon_price * units("emissions")
    return {
        "owner": units("firm"),
        "unit_node": units("node", study.all_network.nodes[0].name),
        "is_storage": is_storage,
        "availability": availability,
        "cost": units.profiles("cost_profile") * units("cost") + carbon_cost,
        "carbon_cost": carbon_cost,
        "one_way_efficiency": np.sqrt(units("efficiency", 1.0)),
        "initial_level": getattr(study.rolling, "initial_level", 0) * units("duration") * capacity,
        **{key: units(key) for key in ("capacity", "cost_slope", "emissions", "duration")},
        **{key: units(key) for key in ("investment_cost", "reserve_share", "capacity_credit")},
        "min_output": availability * units("must_run") * capacity,
        "max_output": at_most(availability),
        "max_charge": at_most(always * is_storage),
        "max_level": at_most(always * units("duration")),
        "max_new": max_new,
        "max_reserve": at_most(always * units("reserve_share")),
        "max_credited": at_most(units("capacity_credit")),
    }


def _consumers(study: Market, consumers: Rows) -> dict[str, Any]:
    demand = consumers.profiles("profile") * consumers("demand")
    always, reference = xr.ones_like(demand), consumers("reference_price")
    per_cent = demand * consumers("elasticity")
    slope = (reference / per_cent.where(per_cent > 0)).fillna(consumers("slope"))
    slope = slope.transpose(*demand.dims)
    backup = consumers("backup_capacity")
    return {
        "consumer_node": consumers("node", study.all_network.nodes[0].name),
        "demand": demand,
        "elastic": consumers.each(lambda consumer: bool(consumer.elasticity or consumer.slope)),
        "response_slope": slope,
        "fuel": np.minimum(consumers("backup_fuel", np.inf), study.hours * backup),
        "price_cap": study.price_cap or 0.0,
        **{key: consumers(key) for key in ("reference_price", "value", "shed_cost", "shed_slope")},
        **{key: consumers(key) for key in ("shift_cost", "backup_cost")},
        "min_response": xr.where(slope > 0, -np.inf, 0.0),
        "max_response": demand.where(slope > 0, 0.0),
        "max_shed": demand * consumers("shed_share"),
        "max_shift_down": demand * consumers("shift_share"),
        "max_shift_up": demand * consumers("shift_share"),
        "max_backup": always * backup,
        "max_unserved": always * (np.inf if study.price_cap else 0.0),
    }
