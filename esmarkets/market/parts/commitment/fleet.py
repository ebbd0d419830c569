"""The data of the committed units."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
import xarray as xr

from esmarkets.errors import some
from esmarkets.market.data import MarketData
from esmarkets.system import System, View
from esmarkets.system.parts import Generator
from esmarkets.system.view import Rows

ROUNDING = 1e-9


def unsupported(system: System) -> Iterator[str]:
    """What keeps a system's units from being committed, each with its remedy."""
    switched = [u for u in system.all_units if isinstance(u, Generator) and u.is_switched]
    if growing := [u.name for u in switched if u.investment_cost and u.max_new != 0]:
        remedy = "give new plant a row of its own, without a `min_load` or costs of starting"
        yield f"cannot build more of the committed {some(growing, 'generator')}; {remedy}"
    if taking := [u.name for u in switched if u.intake]:
        yield f"cannot commit the `intake` of {some(taking)}; give that a row of its own"


@dataclass(frozen=True)
class CommittedUnits:
    """Each figure is for one of a row's like units."""

    count: xr.DataArray
    capacity: xr.DataArray  # MW
    available: xr.DataArray  # MW, in each step
    in_service: xr.DataArray  # how many of the `count` can be on, in each step
    going_out: xr.DataArray  # MW of the whole row that an outage takes, in each step
    min_load: xr.DataArray
    no_load_cost: xr.DataArray  # EUR an hour
    start_cost: xr.DataArray  # EUR
    stop_cost: xr.DataArray
    min_up: xr.DataArray  # hours
    min_down: xr.DataArray
    ramp_up: xr.DataArray  # MW an hour, or infinity
    ramp_down: xr.DataArray
    start_ramp: xr.DataArray  # MW, or NaN
    stop_ramp: xr.DataArray
    hours_on_before: xr.DataArray  # 0 unless it was on
    hours_off_before: xr.DataArray
    length: xr.DataArray  # the hours of each step that count for ramps and minimum times

    @classmethod
    def of(cls, system: System, view: View, data: MarketData) -> Self:
        chosen = data.is_committed.values
        units = [unit for unit, kept in zip(system.all_units, chosen, strict=True) if kept]
        rows = Rows(units, "unit", system.calendar)
        capacity, ramp = rows("capacity"), rows("ramp", np.inf)
        time, available = data.time, data.units.availability.isel(unit=chosen)
        in_service = xr.ones_like(available)
        if data.commitment == "relaxed" and "by_profile" in view.units:
            # Where units come in fractions, an outage takes whole units with their minimum loads.
            by_profile = view.units["by_profile"].isel(unit=chosen)
            in_service, available = (available / by_profile).fillna(0.0), by_profile
        return cls(
            count=rows("count"),
            capacity=capacity,
            available=time.each_step(available * capacity),
            in_service=time.each_step(in_service * rows("count")),
            going_out=data.units.going_out.isel(unit=chosen),
            min_load=rows("min_load"),
            no_load_cost=rows("no_load_cost"),
            start_cost=rows("start_cost"),
            stop_cost=rows("stop_cost"),
            min_up=rows("min_up"),
            min_down=rows("min_down"),
            ramp_up=ramp,
            ramp_down=rows("ramp_down", np.nan).fillna(ramp),
            start_ramp=rows("start_ramp", np.nan),
            stop_ramp=rows("stop_ramp", np.nan),
            hours_on_before=rows("hours_on_before"),
            hours_off_before=rows("hours_off_before"),
            length=xr.DataArray(time.step_hours) if system.ramps_by_step else time.length,
        )

    def only(self, chosen: xr.DataArray) -> Self:
        """The units for which `chosen` is true."""
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(
            self,
            **{k: array.isel(unit=chosen.values) for k, array in arrays.items() if k != "length"},
        )

    @property
    def names(self) -> list[str]:
        return self.count.indexes["unit"].tolist()

    @property
    def can_run(self) -> xr.DataArray:
        """In each step: whether enough of its capacity is available to reach its minimum load."""
        has_enough = self.available >= self.min_load * (1 - ROUNDING)
        return has_enough & (self.available > 0) & (self.in_service > 0)

    @property
    def most_on(self) -> xr.DataArray:
        return self.in_service.where(self.can_run, 0.0)

    @property
    def has_a_past(self) -> xr.DataArray:
        return (self.hours_on_before > 0) | (self.hours_off_before > 0)

    def before(self, on: xr.DataArray) -> xr.DataArray:
        """The units that were on in the step before each step. A free first step has no change."""
        stated = xr.where(self.has_a_past, self.count * (self.hours_on_before > 0), on)
        return on.shift(hour=1).fillna(stated)

    def ramps(self, side: str) -> tuple[xr.DataArray, xr.DataArray]:
        """For `up` or `down`: the MW by which a step may change the output above minimum load, and
        the MW that a start or a stop adds to that. A missing ramp is the unit's capacity."""
        hourly, at_switch = self._stated_ramps(side)
        ramp = (self.length * hourly).where(np.isfinite(hourly), self.capacity)
        return ramp, (at_switch - self.min_load - ramp).fillna(0.0)

    def is_ramp_limited(self, side: str) -> xr.DataArray:
        hourly, at_switch = self._stated_ramps(side)
        return (self.length.min() * hourly < self.capacity - self.min_load) | at_switch.notnull()

    def steps_within(self, hours: xr.DataArray) -> xr.DataArray:
        """How many steps, up to and including each step, began less than `hours` before it."""
        if not self.length.dims:
            return hours.copy(data=np.ceil(hours / self.length - ROUNDING)).clip(min=1).astype(int)
        begins = self.begins()
        ends = np.full((*begins.shape, hours.size), 0)
        for period in np.ndindex(begins.shape[:-1]):
            since = begins.values[period][:, None] - hours.values + ROUNDING
            first = np.searchsorted(begins.values[period], since)
            ends[period] = np.arange(1, begins.shape[-1] + 1)[:, None] - first
        return self.available.copy(data=ends).clip(min=1)

    def begins(self) -> xr.DataArray:
        """The hours that have passed when each step begins."""
        length = self.length.broadcast_like(self.available.isel(unit=0, drop=True))
        length = length.transpose(*self.available.dims[:-1])
        return length.cumsum("hour") - length

    def _stated_ramps(self, side: str) -> tuple[xr.DataArray, xr.DataArray]:
        if side == "up":
            return self.ramp_up, self.start_ramp
        return self.ramp_down, self.stop_ramp
