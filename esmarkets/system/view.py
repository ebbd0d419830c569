"""A system as labelled arrays, with its profiles, fuels, owners and counts worked in."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
import xarray as xr

from esmarkets.system.calendar import HOUR, Calendar
from esmarkets.system.fleet_view import by_technology, rising_markups, share_out
from esmarkets.system.grid import Grid
from esmarkets.system.keys import Keys
from esmarkets.system.labels import as_array
from esmarkets.system.network import names_of
from esmarkets.system.parts import Storage
from esmarkets.system.rules import Reserve

_COMMITMENT = ("min_load", "no_load_cost", "start_cost", "min_up", "min_down")
_FLEXIBILITY = (
    *("elasticity", "reference_price", "value", "shed_share", "shed_cost", "shed_slope"),
    *("shift_share", "shift_cost", "backup_capacity", "backup_cost"),
    *("reserve_share", "capacity_credit"),
)


@dataclass(frozen=True, eq=False)
class View:
    """Time runs over `weight.dims`: `hour`, after `scenario` and `period` if there are any.

    `units`, over `unit`:
        owner, node, technology (by default its name), is_storage;
        capacity, ramp, ramp_down (MW an hour; inf: none), intake, max_new (inf: no limit) and
        cost_slope, all for its `count` units together, and capacity_each and ramp_each for one;
        min_load, no_load_cost, start_cost, min_up and min_down, for one;
        emissions (t/MWh, with its fuel's), carbon_cost (EUR/MWh; it may vary in time), markup,
        must_run, investment_cost (0: none), fixed_cost, reserve_share, capacity_credit,
        strike (NaN: none);
        over time, cost (EUR/MWh, with fuel and carbon), availability and min_share (of capacity).
        With `technologies` or `outage_events`, by_profile is the availability without them, and
        with the latter, share_out is what they take.
    Its storage also has:
        duration, energy (MWh), charge_capacity, efficiency (round trip), charge_efficiency,
        discharge_efficiency, standing_loss, initial_level (NaN: it ends as it began);
        over time, inflow (MW), charge_availability, charge_cost, min_level and max_level (MWh).
    `consumers`, over `consumer`:
        node, elastic, curved, backup_fuel (inf: no limit), and the numbers of `Response` (or 0);
        over time, demand (MW) and response_slope (EUR/MWh per MW; 0 where demand is fixed).
    `links`, over `link`: start, end, efficiency, min_flow; over time, capacity, back and cost.
    """

    units: xr.Dataset
    consumers: xr.Dataset
    links: xr.Dataset
    grid: Grid
    conduct: dict[str, str]  # of each firm that owns something
    weight: xr.DataArray  # the expected number of real hours that each step stands for
    reserve: xr.DataArray  # MW required
    step_hours: float
    times: xr.DataArray | None  # when each step begins, in UTC

    @property
    def generators(self) -> xr.Dataset:
        return self.units.isel(unit=~self.units["is_storage"].values)

    @cached_property
    def storage(self) -> xr.Dataset:
        return self.units.isel(unit=self.units["is_storage"].values)

    def timeline(self) -> "View":
        """Over `hour` alone: the mean of the scenarios, and the periods end to end."""
        weight = self.weight

        def flat(array: Any) -> Any:
            if "scenario" in array.dims:
                array = (array * weight).sum("scenario") / weight.sum("scenario")
            if "period" not in array.dims:
                return array
            periods = [array.sel(period=name, drop=True) for name in array["period"].values]
            hours = array["hour"].values
            labels = np.concatenate([hours + n * hours[-1] for n in range(len(periods))])
            return xr.concat(periods, "hour").assign_coords(hour=labels)

        parts = {key: getattr(self, key).map(flat) for key in ("units", "consumers", "links")}
        return replace(
            self,
            **parts,
            weight=flat(weight.sum("scenario") if "scenario" in weight.dims else weight),
            reserve=flat(self.reserve),
            times=None if self.times is None else flat(self.times),
        )


class _Columns:
    """A table's columns without labels. One that is the same in all steps has no time."""

    def __init__(
        self, rows: Sequence[Any], dim: str, calendar: Calendar, names: list[str] | None = None
    ) -> None:
        self.rows, self.calendar = rows, calendar
        self.index = pd.Index(names or [row.name for row in rows], name=dim, dtype=str)
        self._sizes = {index.name: len(index) for index in (*calendar.coords, self.index)}

    def each(self, value: Callable[[Any], Any], kind: type | None = None) -> xr.Variable:
        return xr.Variable([self.index.name], np.array([value(row) for row in self.rows], kind))

    def __call__(self, key: str, otherwise: Any = 0.0) -> xr.Variable:
        kind = str if isinstance(otherwise, str) else float
        return self.each(lambda row: otherwise if (v := vars(row).get(key)) is None else v, kind)

    def over_time(self, key: str, values: Callable[[Any], Any]) -> xr.Variable:
        """`values` is asked once for each name that rows give under the key."""
        names = [vars(row).get(key) for row in self.rows]
        places = {name: place for place, name in enumerate(dict.fromkeys(names))}
        distinct = np.broadcast_arrays(*map(values, places), 0.0)
        array = np.stack(distinct, axis=-1).take([places[name] for name in names], axis=-1)
        return xr.Variable(list(self._sizes)[-array.ndim :], array)

    def profiles(self, key: str, otherwise: float = 1.0) -> xr.Variable:
        return self.over_time(key, lambda name: self.calendar.values(name) if name else otherwise)

    def each_step(self, column: xr.Variable) -> xr.Variable:
        """Over time. Repeats share their memory, and cannot be written to."""
        return column.set_dims(self._sizes)

    def table(self, columns: dict[str, xr.Variable]) -> xr.Dataset:
        return xr.Dataset(columns, {i.name: i for i in (*self.calendar.coords, self.index)})


class Rows:
    """A table's columns along a dimension."""

    def __init__(
        self, rows: Sequence[Any], dim: str, calendar: Calendar, names: list[str] | None = None
    ) -> None:
        self._columns = _Columns(rows, dim, calendar, names)
        self.rows, self.calendar, self.index = rows, calendar, self._columns.index
        self._layout = xr.DataArray(np.zeros(len(self.index)), [self.index])

    def each(self, value: Callable[[Any], Any], kind: type | None = None) -> xr.DataArray:
        return self._layout.copy(deep=False, data=self._columns.each(value, kind).values)

    def __call__(self, key: str, otherwise: Any = 0.0) -> xr.DataArray:
        return self._layout.copy(deep=False, data=self._columns(key, otherwise).values)

    def over_time(self, key: str, values: Callable[[Any], Any]) -> xr.DataArray:
        """`values` is asked once for each name that rows give under the key."""
        return self._each_step(self._columns.over_time(key, values))

    def profiles(self, key: str, otherwise: float = 1.0) -> xr.DataArray:
        return self._each_step(self._columns.profiles(key, otherwise))

    def _each_step(self, column: xr.Variable) -> xr.DataArray:
        values = np.array(self._columns.each_step(column).values, order="C")
        return xr.DataArray(values, [*self.calendar.coords, self.index])


def gathered(values: xr.DataArray, group: xr.DataArray, into: xr.DataArray) -> xr.DataArray:
    """The sums by group, such as by owner, with zero for a group that has no member."""
    (dim,) = group.dims
    coords = {name: c for name, c in values.coords.items() if dim not in c.dims} | dict(into.coords)
    return xr.DataArray(plain_gathered(values.variable, group, into), coords)


def plain_gathered(values: xr.Variable, group: xr.DataArray, into: xr.DataArray) -> xr.Variable:
    """The same, without labels."""
    (dim,), (outer,) = group.dims, into.dims
    place = {name: number for number, name in enumerate(into.values.tolist())}
    places = np.array([place[name] for name in group.values.tolist()], dtype=int)
    member = sp.csc_array(
        (np.ones(group.size), places, np.arange(group.size + 1)), (into.size, group.size)
    )
    values = values.transpose(..., dim)
    sums = member @ values.values.reshape(math.prod(values.shape[:-1]), group.size).T
    return xr.Variable((*values.dims[:-1], outer), sums.T.reshape(*values.shape[:-1], into.size))


def view_of(system: Keys, hourly: bool = False, writable: bool = True) -> View:
    """Unless it is `writable`, an array that is the same in all steps holds its values once."""
    calendar = replace(system.calendar, step=HOUR) if hourly else system.calendar
    units = _Columns(system.all_units, "unit", calendar)
    consumers = _Columns(system.all_consumers, "consumer", calendar)
    rows = system.all_network.all_links
    links = _Columns(rows, "link", calendar, names_of(rows))

    def table(columns: _Columns, arrays: dict[str, xr.Variable]) -> xr.Dataset:
        if writable:
            arrays = {
                name: a.copy(data=np.array(a.values, order="C")) for name, a in arrays.items()
            }
        return columns.table(arrays)

    reserve = system.reserve or Reserve(requirement=0)
    return View(
        table(units, _units(system, units) | _storage(units)),
        table(consumers, _consumers(system, consumers)),
        table(links, _links(links)),
        system.all_network.grid(),
        {firm.name: firm.conduct for firm in system.all_firms},
        calendar.weight(),
        calendar.profile(reserve.profile) * reserve.requirement,
        calendar.step_hours,
        calendar.times(),
    )


def response_slopes(system: Keys) -> np.ndarray:
    """The consumers' `response_slope` of a view, which is quicker than the whole."""
    consumers = _Columns(system.all_consumers, "consumer", system.calendar)
    return _consumers(system, consumers)["response_slope"].values


def _units(system: Keys, units: _Columns) -> dict[str, xr.Variable]:
    calendar, count = units.calendar, units("count", 1)

    def fuel_price(name: str | None) -> Any:
        if (fuel := system.fuels.get(name or "")) is None:
            return 0.0
        return calendar.series(fuel.price).values * calendar.values(fuel.profile)

    def burnt(unit: Any) -> float:
        return fuel.emissions / unit.efficiency if (fuel := system.fuel_of(unit)) else 0

    emissions = units("emissions") + units.each(burnt)
    carbon_cost = as_array(system.carbon_prices(calendar)).variable * emissions
    fuel_cost = units.over_time("fuel", fuel_price) / units("efficiency")
    ramp = units("ramp", np.inf)
    cost = units.each_step(units.profiles("cost_profile") * units("cost") + fuel_cost + carbon_cost)
    by_profile = units.each_step(units.profiles("profile").clip(max=1))
    min_share = units.each_step(units.profiles("min_profile", 0.0).clip(max=1))
    availability, of_fleet = by_profile, {}
    if system.technologies:
        always = units.each_step(xr.Variable((), 1.0))
        availability = by_profile * by_technology(system, "availability", calendar, always)
    if system.outage_events:
        of_fleet["share_out"] = share_out(system, calendar, availability)
        availability = availability - of_fleet["share_out"]
    if system.technologies or system.outage_events:
        of_fleet["by_profile"] = by_profile
        never = units.each_step(xr.Variable((), 0.0))
        forced = by_technology(system, "must_run", calendar, never) * availability
        min_share = min_share.clip(forced, availability)
    plain = ("must_run", "investment_cost", "fixed_cost", "reserve_share", "capacity_credit")
    return {
        "owner": units("firm", ""),
        "node": units("node", system.all_network.nodes[0].name),
        "technology": units.each(lambda unit: unit.technology or unit.name),
        "is_storage": units.each(lambda unit: isinstance(unit, Storage)),
        "count": count.astype(int),
        "capacity": count * units("capacity"),
        "capacity_each": units("capacity"),
        "intake": count * units("intake"),
        "max_new": (count * units("max_new", np.inf)).where(units("investment_cost") > 0, 0.0),
        "ramp": count * ramp,
        "ramp_down": count * units("ramp_down", np.nan).fillna(ramp),
        "ramp_each": ramp,
        "cost": cost,
        "markup": units("markup") + rising_markups(system, cost, calendar),
        "cost_slope": units("cost_slope") / count,
        "strike": units("strike", np.nan),
        "emissions": emissions,
        "carbon_cost": carbon_cost,
        "availability": availability,
        "min_share": min_share,
        **of_fleet,
        **{key: units(key) for key in (*plain, *_COMMITMENT)},
    }


def _storage(units: _Columns) -> dict[str, xr.Variable]:
    """Generators have no energy, and charge at 0 MW."""
    stores = units("duration") > 0
    efficiency = units("efficiency").where(stores, 1.0)
    discharging = units("discharge_efficiency", np.nan).fillna(np.sqrt(efficiency))
    over_time = {
        "charge_availability": units.profiles("charge_profile").clip(max=1),
        "charge_cost": units.profiles("cost_profile") * units("charge_cost"),
        "inflow": units.profiles("inflow_profile") * units("inflow"),
        "min_level": units.profiles("min_level_profile", 0.0),
        "max_level": units.profiles("max_level_profile", np.inf),
    }
    return {
        "duration": units("duration"),
        "energy": units("duration") * units("capacity"),
        "charge_capacity": units("charge_capacity", np.nan).fillna(units("capacity") * stores),
        "efficiency": efficiency,
        "charge_efficiency": (efficiency / discharging).clip(max=1),
        "discharge_efficiency": discharging,
        "standing_loss": units("standing_loss"),
        "initial_level": units("initial_level", np.nan),
        **{name: units.each_step(column) for name, column in over_time.items()},
    }


def _consumers(system: Keys, consumers: _Columns) -> dict[str, xr.Variable]:
    demand = consumers.profiles("profile") * consumers("demand")
    elastic = consumers.each(lambda row: bool(row.elasticity or row.slope), bool)
    slope = consumers("slope")
    if elastic.values.any():
        per_cent = demand * consumers("elasticity")
        along = consumers("reference_price") / per_cent.where(per_cent > 0)
        slope = along.fillna(slope).where(demand >= 0, 0.0)
    return {
        "node": consumers("node", system.all_network.nodes[0].name),
        "demand": consumers.each_step(demand),
        "elastic": elastic,
        "curved": consumers.each(lambda row: row.curve != "linear", bool),
        "response_slope": consumers.each_step(slope),
        "backup_fuel": consumers("backup_fuel", np.inf),
        **{key: consumers(key) for key in _FLEXIBILITY},
    }


def _links(links: _Columns) -> dict[str, xr.Variable]:
    share = links.profiles("profile")
    return {
        "start": links("start", ""),
        "end": links("end", ""),
        "capacity": links.each_step(share * links("capacity")),
        "back": links.each_step(share * links.each(lambda link: link.back, float)),
        "cost": links.each_step(links.profiles("cost_profile") * links("cost")),
        **{key: links(key) for key in ("efficiency", "min_flow")},
    }
