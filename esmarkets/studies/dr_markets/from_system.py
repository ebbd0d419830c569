"""The study's keys from a described power system, and remarks on what they cannot hold."""

import hashlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.errors import some
from esmarkets.inputs.schema import Mistake, refuse
from esmarkets.inputs.series import Series
from esmarkets.studies.dr_markets.hours import DAY, MAX_DAYS, MAX_PLANT_HOURS, YEAR
from esmarkets.system import System

_FREE_BELOW = 5  # EUR/MWh: a cheaper generator whose availability varies is treated as wind
# From the paper: its peaking plant, and its rules at a peak load of 7,500 MW.
_ENTRANT, _ENTRANT_COST, _ENTRANT_INVESTMENT = "new peaking plant", 93, 45_000
_MARGIN, _RESERVE_SHARE, _SLACK_COST = 1.2, 500 / 7500, 10_000
_NEW_UNIT_SHARE = 200 / 7500  # of the peak load
_USED = (
    *("technology", "owners", "availability", "cost_slope", "investment", "retirement"),
    *("elasticity", "consumers.shift_share", "reserve", "capacity_market"),
)
_WHY = {
    "conduct": "all firms take prices",
    "shifting": "shifting is free, and returns within each day",
    **dict.fromkeys(("unit_reserve", "unit_capacity"), "plant counts in full"),
}


class Reading:
    """A system on one node, hour by hour."""

    def __init__(self, system: System) -> None:
        self.system, self.view = system, system.view(hourly=True).timeline()
        self.consumers, self.hours = self.view.consumers, self.view.weight.size
        units = self.view.generators
        units = units.isel(unit=((units["capacity"] > 0) | (units["max_new"] > 0)).values)
        free = _varies(units["availability"]) & (units["cost"].mean("hour") < _FREE_BELOW)
        self.wind, self.plants = units.isel(unit=free.values), units.isel(unit=~free.values)
        self.demand = self.consumers["demand"].sum("consumer").values
        shifted = self.consumers["demand"].clip(0) * self.consumers["shift_share"]
        self.shiftable = shifted.sum("consumer").values
        self.usable = self.plants["availability"].mean("hour")
        halfway = self.plants["cost_slope"] * self.plants["capacity"] * self.usable / 2
        self.cost = (self.plants["cost"].mean("hour") + halfway).clip(0)
        # Prices have no ceiling, so somebody must be able to build whatever is needed.
        self.needs_entrant = not (np.isinf(self.plants["max_new"]) & (self.usable > 0)).any()
        # It must not undercut the plant that the user described.
        self.entrant_cost = float(self.cost.values.max(initial=_ENTRANT_COST))

    def keys(self, given: Mapping[str, Any]) -> dict[str, Any]:
        refuse(Mistake(("power_system",), lack) for lack in self._lacks(given))
        most_days = MAX_PLANT_HOURS // (DAY * (self.plants.sizes["unit"] + 1))
        days = _number(given.get("days"), max(min(self.hours // DAY, most_days, MAX_DAYS), 1))
        share = days * DAY / YEAR
        keys = {"days": days, "investment_share": share}
        keys |= self._fleet(share, given.get("outages")) | self._demand("elasticity" in given)
        stated_peak, market = float(self.demand.max()), self.system.capacity_market
        target = market.requirement if market else _MARGIN * stated_peak
        reserve = self.view.reserve.max() if self.system.reserve else _RESERVE_SHARE * stated_peak
        dearest = max(t["investment_cost"] for t in keys["technologies"].values())
        share = _number(given.get("investment_share"), share)
        aggregator: dict[str, Any] = {"slack_cost": max(_SLACK_COST, 2 * dearest * share)}
        if not _has_reference(given):
            most = 2 * float(self.shiftable.max())
            aggregator |= {"reference": self._series(self.shiftable), "capacity": most}
        if capacity := float(self.wind["capacity"].sum()):
            available = (self.wind["capacity"] * self.wind["availability"]).sum("unit").values
            if available.any():
                wind = self._series(np.minimum(available / capacity, 1))
                keys |= {"wind": wind, "wind_capacity": capacity}
        return keys | {
            "aggregator": aggregator,
            "reserve_requirement": float(reserve),
            "capacity_margin": target / keys["peak_load"],
        }

    def _lacks(self, given: Mapping[str, Any]) -> Iterator[str]:
        if self.hours < (wanted := DAY * _number(given.get("days"), 1)):
            remedy = "raise its `hours`" + (", or lower `days`" if self.hours >= DAY else "")
            yield f"has {self.hours} hours, and this study needs {wanted:g}; {remedy}"
        if self.demand.min() <= 0:
            hour = int(np.argmax(self.demand <= 0)) + 1
            yield f"has no demand in hour {hour}; add some under `consumers`"
        elif not self.shiftable.any() and not _has_reference(given):
            yield (
                "has no load that can shift; give a consumer a `shift_share`, or give this study "
                "an `aggregator` with a `reference` and a `capacity`"
            )

    def _fleet(self, share_of_year: float, outages: Any) -> dict[str, Any]:
        """A technology for each unit, as each has its own costs. MW are those available."""
        rows = self.plants.drop_dims("hour").assign(usable=self.usable, cost=self.cost)
        fleet: dict[str, Any] = {"firms": {}, "technologies": {}, "outages": {}}
        new_size = _NEW_UNIT_SHARE * float(self.demand.max())
        if (sizes := rows["capacity_each"].values).any():
            new_size = min(new_size, float(np.median(sizes[sizes > 0])))
        for name, unit in rows.to_dataframe().query("usable > 0").iterrows():
            limit = unit.max_new * unit.usable
            fleet["firms"].setdefault(unit.owner, {})[name] = {
                "capacity": unit.capacity * unit.usable,
                "cost": unit.cost,
                "max_new": None if np.isinf(limit) else limit,
            }
            fleet["technologies"][name] = {
                "maintenance_cost": share_of_year * unit.fixed_cost / unit.usable,
                "investment_cost": unit.investment_cost / unit.usable or 1,  # 1: never paid
                "group": unit.technology,
            }
            size = {"unit_size": unit.capacity_each or new_size}
            by_group = outages.get(unit.technology) if isinstance(outages, dict) else None
            fleet["outages"][name] = size | (by_group if isinstance(by_group, dict) else {})
        if self.needs_entrant:
            name = _ENTRANT + " (assumed)" * (_ENTRANT in fleet["technologies"])
            fleet["firms"].setdefault("entrant", {})[name] = {
                "capacity": 0,
                "cost": self.entrant_cost,
            }
            costs = {"maintenance_cost": 0, "investment_cost": _ENTRANT_INVESTMENT}
            fleet["technologies"][name] = costs
            fleet["outages"][name] = {"unit_size": new_size}
        return fleet

    def _demand(self, elasticity_given: bool) -> dict[str, Any]:
        """As (4a) has it: the demand at a price of zero, and one slope for all hours."""
        slope = self.consumers["response_slope"]
        response = (1 / slope.where(slope > 0)).fillna(0).mean("hour") * (not elasticity_given)
        demand = self.demand + float((response * self.consumers["reference_price"]).sum())
        return {
            "demand": self._series(demand),
            "peak_load": float(demand.max()),
            "elasticity": 0.0 - float(response.sum()),
        }

    def _series(self, values: np.ndarray) -> Series:
        times, digest = self.view.times, hashlib.sha256(values.tobytes()).hexdigest()
        dated = None if times is None else pd.DatetimeIndex(times.values, tz="UTC")
        written = {"values": len(values), "sha256": digest}
        return Series(values, written, dated, timezone=self.system.timezone or "UTC")

    def remarks(self, days: int) -> Iterator[str]:
        yield from self.system.left_out(_USED, _WHY)
        plants, wind, consumers = self.plants, self.wind, self.consumers
        said = {
            "treated as the paper's wind, free to run and outside the reserve and capacity "
            "markets": wind["capacity"] > 0,
            "neither built nor retired": (wind["max_new"] > 0) | (wind["fixed_cost"] > 0),
            "available at their mean share": (plants["availability"] < 1).any("hour"),
            "at their mean cost in every hour": _varies(plants["cost"]),
            "at their cost at half output": plants["cost_slope"] > 0,
            "at a cost of 0, not below": plants["cost"].mean("hour") < 0,
            "at their mean response to the price": _varies(consumers["response_slope"]),
        }
        for words, which in said.items():
            if names := list(which[which.dims[0]].values[which.values]):
                yield f"{words}: {some(list(map(str, names)), most=3)}"
        if self.needs_entrant:
            yield (
                "no generator can be built without limit (`investment_cost`), so an entrant may "
                f"build peaking plant: {self.entrant_cost:,.0f} EUR/MWh, and "
                f"{_ENTRANT_INVESTMENT:,} EUR per MW and year"
            )
        if days * DAY < self.hours:
            yield f"the first {days * DAY:,} of the system's {self.hours:,} hours are used (`days`)"
        if _varies(self.view.reserve):
            yield "the system's reserve varies; this study has one `reserve_requirement`"


def _varies(array: xr.DataArray) -> xr.DataArray:
    return (array != array.isel(hour=0, drop=True)).any("hour")


def _has_reference(given: Mapping[str, Any]) -> bool:
    return isinstance(given.get("aggregator"), dict) and "reference" in given["aggregator"]


def _number(given: Any, otherwise: float) -> Any:
    """Anything else is left for its own field to refuse."""
    return given if isinstance(given, int | float) and 0 < given < np.inf else otherwise
