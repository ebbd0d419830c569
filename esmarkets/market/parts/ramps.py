"""Limits on how fast output can change.

    -ramp_down[u] × length[t] <= output[u, t] - output[u, t - 1] <= ramp[u] × length[t]

The first step of a period is free. In a step in which an entry of `outage_events` takes capacity,
output may fall by as much as it takes, on top of the limit. With a rolling horizon, a window ramps
from the last step that was played. There the limit gives way as far as needed if the unit's own
bounds, such as an outage that the last window did not see, could not be met otherwise. Committed
units have ramps of their own, in `commitment/`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from esmarkets.certificate import Check, at_most
from esmarkets.market.algebra import Algebra
from esmarkets.market.books import Books
from esmarkets.market.data import MarketData
from esmarkets.market.entries import Side
from esmarkets.market.part import Handover, Part, Schedule
from esmarkets.market.parts.curtailment import before_curtailment
from esmarkets.system import System, View
from esmarkets.system.labels import labelled_like

_SIGNS = {"up": 1, "down": -1}


@dataclass(frozen=True)
class Ramps(Part):
    # MW by which output may change in a step. Infinite for a unit whose limit cannot bind.
    ramp_up: xr.DataArray
    ramp_down: xr.DataArray
    span: xr.DataArray  # MW from the least output to the most

    @classmethod
    def of(cls, system: System, view: View, data: MarketData) -> Self:
        units, time = view.units.variables, data.time
        span = view.units["capacity"] + units["max_new"] + units["intake"]
        length = xr.DataArray(time.step_hours) if system.ramps_by_step else time.length

        def by_step(hourly: xr.Variable) -> xr.DataArray:
            can_bind = (length.values.min() * hourly < span.variable) & ~data.is_committed.variable
            return labelled_like(length.variable * hourly.where(can_bind, np.inf), span, length)

        return cls(by_step(units["ramp"]), by_step(units["ramp_down"]), span)

    def constrain(self, model: Algebra) -> None:
        for side, ramp in self._limits().items():
            names = ramp.indexes["unit"]
            output = _SIGNS[side] * model["output"].sel(unit=names)
            if output.sizes["hour"] > 1:
                allowed = model.hourly(f"ramp_{side}", _with_outages(model.books, side, ramp))
                excess = output - output.roll(hour=1) - allowed
                model.require(Side.FIRMS, f"ramp_{side}", excess.isel(hour=slice(1, None)) <= 0)
            if model.books.time.rolling:
                # The most that the first step's output, times the side's sign, may be.
                reach = model.carried(f"reach_{side}", 2 * self.span.sel(unit=names))
                first = output.isel(hour=0, drop=True)
                model.require(Side.FIRMS, f"first_ramp_{side}", first - reach <= 0)

    def carry(self, handover: Handover) -> dict[str, np.ndarray]:
        reaches = {}
        for side, ramp in self._limits().items():
            limited = self.span.indexes["unit"].isin(ramp.indexes["unit"])
            last = _SIGNS[side] * handover.last("output")[..., limited]
            forced = handover.ahead(_signed_minimum(handover.books, side))[..., limited]
            books = handover.books
            allowed = handover.ahead(books.time.each_step(_with_outages(books, side, ramp)))
            needed = (forced - allowed.cumsum(axis=-2)).max(axis=-2)
            reaches[f"reach_{side}"] = np.maximum(last, needed) + allowed[..., 0, :]
        return reaches

    def check(self, schedule: Schedule) -> Iterator[Check]:
        time = schedule.books.time
        if time.weight.sizes["hour"] == 1:
            return
        for side, ramp in self._limits().items():
            limited = {"unit": ramp.indexes["unit"]}
            output = _SIGNS[side] * before_curtailment(schedule).sel(limited)
            before = output.shift(hour=1)
            allowed = time.each_step(_with_outages(schedule.books, side, ramp))
            if time.rolling:
                needed = _needed(_signed_minimum(schedule.books, side).sel(limited), ramp)
                begins = xr.DataArray(
                    np.arange(output.sizes["hour"]) % time.played == 0, dims="hour"
                )
                allowed = allowed.where(~begins, np.maximum(allowed, needed - before))
            size = schedule["installed"].sel(limited).clip(min=schedule.small)
            later = {"hour": slice(1, None)}
            change = (output - before).isel(later)
            yield at_most(f"ramps {side}", change, allowed.isel(later), size=size)

    def _limits(self) -> dict[str, xr.DataArray]:
        """For each side on which some unit has a limit, the limits of those units."""
        limits = {}
        for side, ramp in (("up", self.ramp_up), ("down", self.ramp_down)):
            limited = np.isfinite(ramp.values.reshape(-1, ramp.sizes["unit"])[0])
            if limited.any():
                limits[side] = ramp.isel(unit=limited)
        return limits


def _with_outages(books: Books, side: str, ramp: xr.DataArray) -> xr.DataArray:
    going_out = books.units.going_out.sel(unit=ramp.indexes["unit"])
    return going_out + ramp if side == "down" and going_out.values.any() else ramp


def _signed_minimum(books: Books, side: str) -> xr.DataArray:
    """The lower bound on output times the side's sign: what must run, or minus what can."""
    output = books.decisions["output"]
    return output.lower if side == "up" else -output.upper


def _needed(minimum: xr.DataArray, ramp: xr.DataArray) -> xr.DataArray:
    """In each step, the least value from which every later minimum can still be reached."""
    needed = np.array(minimum.values)
    for step in range(needed.shape[-2] - 2, -1, -1):
        needed[..., step, :] = np.maximum(
            needed[..., step, :], needed[..., step + 1, :] - ramp.values
        )
    return minimum.copy(data=needed)
