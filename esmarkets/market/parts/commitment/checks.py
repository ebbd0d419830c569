"""Every rule of a committed unit, recomputed from its schedule and with no model."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from esmarkets.certificate import Check, at_most, balance
from esmarkets.market.part import Schedule
from esmarkets.market.parts.commitment.fleet import ROUNDING, CommittedUnits
from esmarkets.market.parts.curtailment import before_curtailment


def unit_checks(schedule: Schedule, units: CommittedUnits) -> Iterator[Check]:
    books, own = schedule.books, {"unit": units.names}
    on, output = schedule["on"].sel(own), before_curtailment(schedule).sel(own)
    count = schedule["installed"].sel(own) / units.capacity
    yield balance(
        "units on, of those that there are", on, on.clip(0, count.clip(max=units.in_service))
    )
    if books.commitment == "integer":
        yield balance("whole units on", on, on.round())

    size = units.capacity
    used = output + schedule["reserve"].sel(own) * (units.min_load > 0)
    yield at_most("minimum load", units.min_load * on, output, size=size)
    yield at_most(
        "output and reserve within the capacity on", used, units.available * on, size=size
    )

    before = units.before(on)
    started, stopped = (on - before).clip(min=0), (before - on).clip(min=0)
    paid = units.start_cost * schedule["start"].sel(own) + units.stop_cost * schedule["stop"].sel(
        own
    )
    due = units.start_cost * started + units.stop_cost * stopped
    yield balance(
        "costs of starts and stops",
        paid,
        due,
        size=(units.start_cost + units.stop_cost).clip(min=1),
    )

    # An outage that nobody could foresee ends a minimum time up.
    held_on = _held(units, started, units.min_up, units.hours_on_before, ends_at=~units.can_run)
    never = xr.zeros_like(units.can_run)
    held_off = _held(units, stopped, units.min_down, units.hours_off_before, ends_at=never)
    longest = min(int(units.steps_within(units.min_up).max()), on.sizes["hour"])
    held_on = held_on.clip(max=units.most_on.rolling(hour=longest, min_periods=1).min())
    yield at_most("minimum time up", held_on, on)
    yield at_most("minimum time down", held_off, count - on)
    yield from _ramp_checks(schedule, units, output - units.min_load * on, on, before)


def _held(
    units: CommittedUnits,
    switches: xr.DataArray,
    minimum: xr.DataArray,
    hours_before: xr.DataArray,
    ends_at: xr.DataArray,
) -> xr.DataArray:
    """In each step, the units that switched less than their minimum time ago."""
    begins, outages = units.begins(), ends_at.cumsum("hour")
    is_held = (hours_before > 0) & (begins + hours_before < minimum - ROUNDING) & (outages == 0)
    held = switches + units.count * is_held
    for lag in range(1, min(int(units.steps_within(minimum).max()), begins.sizes["hour"])):
        is_recent = begins - begins.shift(hour=lag) < minimum - ROUNDING
        is_unbroken = outages == outages.shift(hour=lag)
        held = held + switches.shift(hour=lag, fill_value=0.0) * (is_recent & is_unbroken)
    return held


def _ramp_checks(
    schedule: Schedule,
    units: CommittedUnits,
    above: xr.DataArray,
    on: xr.DataArray,
    before: xr.DataArray,
) -> Iterator[Check]:
    """`above` is the output above minimum load, and `before` the units on in the step before."""
    # In the first step, only a unit that was off has a known output before it.
    rise = above - above.shift(hour=1).fillna(xr.where(units.hours_off_before > 0, 0.0, np.nan))
    for side, change, after, ahead in (("up", rise, on, before), ("down", -rise, before, on)):
        if not (is_limited := units.is_ramp_limited(side)).any():
            continue
        ramp, extra = units.ramps(side)
        counts = is_limited & change.notnull()
        if side == "down" and schedule.books.time.rolling:
            counts = counts & ~_gives_way(schedule, units, above.shift(hour=1), before)
        allowed = ramp * after + extra * (after - ahead) + units.going_out * (side == "down")
        yield at_most(
            f"ramps {side} of committed units",
            change.where(counts, 0.0),
            allowed.where(counts, 0.0),
            size=units.capacity,
        )


def _gives_way(
    schedule: Schedule, units: CommittedUnits, above: xr.DataArray, on: xr.DataArray
) -> xr.DataArray:
    """The first steps of windows in which less is available than was made in the step before."""
    lowest = xr.full_like(units.available, np.inf)
    for steps in schedule.books.time.windows:
        lowest[{"hour": steps.start}] = units.available.isel(hour=steps).min("hour")
    return lowest.where(np.isfinite(lowest)) * on < above + units.min_load * on
