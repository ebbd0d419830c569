"""What the steps before a window require of it: an initial state, or the last window's end.

    start[0] >= on[0] - on before,   stop[0] >= on before - on[0]
    Σ start[0 .. t] + held_on[t] <= on[t]       for t < min_up
    Σ start[0 .. t] + taken[t] <= count         for t < min_down

`held_on` counts the units whose minimum time up has not passed. `taken` counts those that were on,
or whose minimum time down has not passed. Both run over `ahead`, the steps from the window's first.
An outage that the last window did not see ends a minimum time up, and a ramp gives way to it.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.market.algebra import Algebra
from esmarkets.market.entries import Side
from esmarkets.market.part import Handover
from esmarkets.market.parts.commitment.fleet import ROUNDING, CommittedUnits
from esmarkets.power.unit_rules import at_positions

_FREE = 4  # times a row's capacity: a limit on the first step's ramp that cannot bind


def link_to_the_past(model: Algebra, units: CommittedUnits, count: Any) -> None:
    """Add these constraints. `count` is how many units there are, which may be a decision."""
    state = {name: model.carried(name, first) for name, first in initial_state(units).items()}
    on, start = model["on"], model["start"]
    first_on = on.isel(hour=0, drop=True)

    def require(name: str, constraint: Any) -> None:
        model.require(Side.FIRMS, name, constraint)

    require("first_start", start.isel(hour=0, drop=True) - first_on + state["on_or_all"] >= 0)
    if "stop" in model:
        first_stop = model["stop"].isel(hour=0, drop=True)
        stops = first_stop + first_on - state["on_or_none"] >= 0
        require("first_stop", stops.isel(unit=(units.stop_cost > 0).values))

    steps = min(_depth(units), on.sizes["hour"])
    hours = on.indexes["hour"][:steps]
    step = xr.DataArray(np.arange(steps), [hours])
    earlier = xr.DataArray(np.arange(steps), dims="earlier")
    starts = at_positions(start, "hour", earlier.broadcast_like(step))
    begins = units.begins().isel(hour=slice(steps))

    def since_the_first(minimum: xr.DataArray) -> Any:
        """The starts so far, in the steps in which a start in the first step still binds."""
        binds = (begins < minimum - ROUNDING) | (step == 0)
        return (starts * (1.0 * (binds & (earlier <= step)))).sum("earlier")

    held_on, taken = (at_positions(state[name], "ahead", step) for name in ("held_on", "taken"))
    early_on = on.isel(hour=slice(steps))
    require("first_min_up", since_the_first(units.min_up) - early_on + held_on <= 0)
    require("first_min_down", since_the_first(units.min_down) + taken - count <= 0)

    above = (
        model["output"].sel(unit=units.names).isel(hour=0, drop=True) - units.min_load * first_on
    )
    for side in ("up", "down"):
        if (limited := units.is_ramp_limited(side).values).any():
            ramp, extra = map(_in_the_first_step, units.ramps(side))
            used = above - (ramp + extra) * first_on if side == "up" else extra * first_on - above
            within = used - state[f"room_{side}"] <= 0
            require(f"first_committed_ramp_{side}", within.isel(unit=limited))


def initial_state(units: CommittedUnits) -> dict[str, xr.DataArray]:
    """Where nothing is stated, the values bind nothing."""
    steps = _depth(units)
    ahead = pd.RangeIndex(steps, name="ahead")

    def soon(array: xr.DataArray) -> xr.DataArray:
        """In the first steps. Beyond the horizon, it is as in the last."""
        known = np.arange(steps).clip(max=array.sizes["hour"] - 1)
        return array.isel(hour=known).rename(hour="ahead").assign_coords(ahead=ahead)

    begins = soon(units.begins())
    was_on, was_off = units.hours_on_before > 0, units.hours_off_before > 0
    must_run = was_on & (begins + units.hours_on_before < units.min_up - ROUNDING)
    must_rest = was_off & (begins + units.hours_off_before < units.min_down - ROUNDING)
    in_first_rest = (begins < units.min_down - ROUNDING) | (begins == 0)
    most_on = soon(units.most_on)
    lasting = most_on.copy(data=np.minimum.accumulate(most_on.values, axis=-2))
    free = _FREE * units.capacity * units.count
    return {
        "on_or_all": units.count * ~was_off,
        "on_or_none": units.count * was_on,
        "held_on": (lasting * must_run).transpose(..., "ahead", "unit"),
        "taken": (units.count * (must_rest | was_on & in_first_rest)).transpose(
            ..., "ahead", "unit"
        ),
        "room_up": free.where(~was_off, 0.0),
        "room_down": free.where(~was_off, 0.0),
    }


def next_state(handover: Handover, units: CommittedUnits) -> dict[str, np.ndarray]:
    """The state after a rolling horizon's played steps, which are all of one length."""
    last = handover.last("on")
    state = {"on_or_all": last, "on_or_none": last}
    return state | _obligations(handover, units) | _room_to_ramp(handover, units)


def _obligations(handover: Handover, units: CommittedUnits) -> dict[str, np.ndarray]:
    on = handover.played["on"]
    start = np.diff(on, axis=-2, prepend=handover.state["on_or_all"][..., None, :]).clip(min=0)
    played, steps = on.shape[-2], _depth(units)
    up, down = (units.steps_within(hours).values for hours in (units.min_up, units.min_down))
    ahead = np.arange(steps)[:, None]
    age = (ahead + played - np.arange(played))[..., None]  # by step ahead and step played

    def inherited(name: str) -> np.ndarray:
        later = handover.state[name][..., played:, :]
        return np.concatenate([later, np.zeros_like(handover.state[name])], axis=-2)[..., :steps, :]

    def summed(values: np.ndarray, counts: np.ndarray) -> np.ndarray:
        return np.einsum("...su,asu->...au", values, 1.0 * counts)

    # Taken are the units on `min_down` steps earlier, and those started since. If that lies before
    # the played steps, the inherited value stands for it, or else the first of these steps.
    from_the_first = np.concatenate([on[..., :1, :], start[..., 1:, :]], axis=-2)
    since = np.maximum(
        inherited("taken") + summed(start, age < down), summed(from_the_first, age < down)
    )
    taken = (summed(on, age == down) + since) * (ahead < down)

    held_on = np.minimum(inherited("held_on") + summed(start, age < up), on[..., -1:, :])
    lasting = np.minimum.accumulate(handover.ahead(units.most_on), axis=-2)
    held_on = np.minimum(held_on, lasting[..., np.arange(steps).clip(max=lasting.shape[-2] - 1), :])
    return {"held_on": held_on, "taken": np.minimum(taken, units.count.values)}


def _room_to_ramp(handover: Handover, units: CommittedUnits) -> dict[str, np.ndarray]:
    """The terms of the next step's ramp limits that are known by now."""
    on, min_load = handover.last("on"), units.min_load.values
    above = handover.last("output")[..., handover.books.is_committed.values] - min_load * on
    extra_up = units.ramps("up")[1].values
    ramp, extra = (array.values for array in units.ramps("down"))

    # The most output above minimum load from which every later limit can still be met.
    can_run = handover.ahead(units.can_run)
    limit = np.where(can_run, handover.ahead(units.available) - min_load, extra)
    steps_away = np.arange(limit.shape[-2])[:, None]
    highest = (limit + steps_away * ramp).min(axis=-2).clip(min=0) * on
    going_out = handover.ahead(handover.books.time.each_step(units.going_out))[..., 0, :]
    needed = np.where(can_run[..., 0, :], extra * on - highest, 0.0)
    return {
        "room_up": above - extra_up * on,
        "room_down": np.maximum((ramp + extra) * on - above + going_out, needed),
    }


def _depth(units: CommittedUnits) -> int:
    """The most steps for which the past can bind, within the horizon."""
    longest = float(np.maximum(units.min_up, units.min_down).max())
    steps = int(np.ceil(longest / float(units.length.min()) - ROUNDING))
    return min(max(steps, 1), units.available.sizes["hour"])


def _in_the_first_step(array: xr.DataArray) -> xr.DataArray:
    return array.isel(hour=0, drop=True) if "hour" in array.dims else array
