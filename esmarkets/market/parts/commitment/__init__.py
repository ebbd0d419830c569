"""Unit commitment: owners decide how many of a row's like units are `on` in each step.

    min_load[u] × on[u, t] <= output[u, t] <= available[u, t] × on[u, t]
    output[u, t] + reserve[u, t] <= available[u, t] × on[u, t]        for units with a `min_load`
    above[u, t] - above[u, t - 1] <= ramp[u] × length[t] × on[u, t]
    above[u, t - 1] - above[u, t] <= ramp_down[u] × length[t] × on[u, t - 1]

Here `above = output - min_load × on`. A `start_ramp` or a `stop_ramp` adds a term in
`on[t] - on[t - 1]`, as in PyPSA. Starts and minimum times follow `power/unit_rules.py`. An hour on
costs `no_load_cost`, and each start and stop has its cost.

The first step is free, unless `past.py` links it to an earlier state. Under `relaxed`, `on` may be
a fraction. Under `integer` it is whole, and `market/integer/` chooses and prices it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import xarray as xr

from esmarkets.certificate import Check
from esmarkets.errors import ModelError
from esmarkets.market.algebra import Algebra
from esmarkets.market.books import Books
from esmarkets.market.data import MarketData
from esmarkets.market.entries import Side
from esmarkets.market.part import Handover, Part, Schedule
from esmarkets.market.parts.capacity import installed
from esmarkets.market.parts.commitment.checks import unit_checks
from esmarkets.market.parts.commitment.fleet import CommittedUnits, unsupported
from esmarkets.market.parts.commitment.past import link_to_the_past, next_state
from esmarkets.power.unit_rules import at_positions, ramp_rule, switching_rules
from esmarkets.system import System, View

_LATER = {"hour": slice(1, None)}


@dataclass(frozen=True)
class Commitment(Part):
    units: CommittedUnits | None  # None if no unit is committed
    reserve_share: xr.DataArray

    @classmethod
    def of(cls, system: System, view: View, data: MarketData) -> Self:
        if data.commitment != "none" and (problems := list(unsupported(system))):
            raise ModelError("\n".join(f"`commitment` {problem}" for problem in problems))
        units = CommittedUnits.of(system, view, data) if data.is_committed.any() else None
        return cls(units, view.units["reserve_share"][data.is_committed.values])

    def declare(self, books: Books) -> None:
        if not (units := self.units):
            return
        most = books.time.each_step(units.count)
        is_whole = books.commitment == "integer"
        books.decide("on", Side.FIRMS, units.most_on, unit="units", integer=is_whole, always=True)
        # A start that costs nothing may be counted too often, so `derive` counts them again.
        for name, upper in (("start", most), ("stop", most.where(units.stop_cost > 0, 0.0))):
            books.decide(name, Side.FIRMS, upper, unit="units", tie=None, stored=False)
        books.cost("on", units.no_load_cost)
        books.cost("start", units.start_cost / books.time.length)  # a rate is for an hour
        books.cost("stop", units.stop_cost / books.time.length)

    def constrain(self, model: Algebra) -> None:
        if not (units := self.units):
            return
        count = installed(model).sel(unit=units.names) / units.capacity
        self._limit_output(model, units)
        if model["on"].sizes["hour"] > 1:
            _limit_switching(model, units, count)
            _limit_ramps(model, units)
        link_to_the_past(model, units, count)

    def carry(self, handover: Handover) -> dict[str, np.ndarray]:
        return next_state(handover, self.units) if self.units else {}

    def derive(self, books: Books, values: xr.Dataset) -> dict[str, xr.DataArray]:
        if not self.units:
            return {}
        on = values["on"].sel(unit=self.units.names)
        started = (on - self.units.before(on)).clip(min=0)
        return {"started": started.reindex_like(values["on"], fill_value=0.0)}

    def check(self, schedule: Schedule) -> Iterator[Check]:
        if self.units:
            yield from unit_checks(schedule, self.units)

    def _limit_output(self, model: Algebra, units: CommittedUnits) -> None:
        on, output = model["on"], model["output"].sel(unit=units.names)
        has_minimum = units.min_load > 0
        used = 1 * output
        if "reserve" in model:
            reserve = model["reserve"].sel(unit=units.names)
            used = used + reserve * (1.0 * has_minimum)
            if (partly := (has_minimum & (self.reserve_share < 1)).values).any():
                within = reserve - self.reserve_share * units.capacity * on <= 0
                model.require(Side.FIRMS, "spinning_reserve", within.isel(unit=partly))
        available = units.available
        if (available == available.isel(hour=0)).all():  # a roll then needs no parameter
            available = available.isel(hour=0, drop=True)
        model.require(
            Side.FIRMS, "capacity_on", used - on * model.hourly("available", available) <= 0
        )
        if has_minimum.any():
            above = output - units.min_load * on >= 0
            model.require(Side.FIRMS, "min_load", above.isel(unit=has_minimum.values))
        if (resized := model.books.units.is_resized.sel(unit=units.names).values).any():
            kept = units.capacity * on - installed(model).sel(unit=units.names) <= 0
            model.require(Side.FIRMS, "units_kept", kept.isel(unit=resized))


def _ago(variable: Any, lag: Any) -> Any:
    """A variable so many steps before each step. Before the first step, it is as in the first."""
    return at_positions(variable, "hour", (_steps_of(variable) - lag).clip(min=0))


def _starts_ago(start: Any, lag: Any) -> Any:
    """Likewise for starts, but only for those after the first step."""
    return _ago(start, lag) * (1.0 * (_steps_of(start) > lag))


def _steps_of(variable: Any) -> xr.DataArray:
    return xr.DataArray(np.arange(variable.sizes["hour"]), [variable.indexes["hour"]])


def _limit_switching(model: Algebra, units: CommittedUnits, count: Any) -> None:
    steps = model["on"].sizes["hour"]
    up, down = (units.steps_within(t).clip(max=steps) for t in (units.min_up, units.min_down))
    longest = up.clip(min=down).max([dim for dim in up.dims if dim != "unit"])
    # Each row of a group has as many terms as its longest, so long times get groups of their own.
    group = np.ceil(np.log(longest.clip(min=8)) / np.log(8) - 1e-9)
    for number in np.unique(group):
        chosen = {"unit": (group == number).values}
        rules = switching_rules(
            on=partial(_ago, model["on"].isel(chosen)),
            start=partial(_starts_ago, model["start"].isel(chosen)),
            up=up.isel(chosen),
            down=down.isel(chosen),
            count=count.isel(chosen),
        )
        for name, rule in rules.items():
            if name != "start_up" and longest.isel(chosen).max() == 1:
                continue  # with minimum times of one step, the fewest starts keep them anyway
            label = name if number == group.min() else f"{name}_within_{8 ** int(number)}_steps"
            model.require(Side.FIRMS, label, rule.isel(_LATER))
    if "stop" in model:
        stops = model["stop"] + model["on"] - _ago(model["on"], 1) >= 0
        model.require(
            Side.FIRMS, "shut_down", stops.isel(_LATER | {"unit": (units.stop_cost > 0).values})
        )


def _limit_ramps(model: Algebra, fleet: CommittedUnits) -> None:
    for side, sign in (("up", 1), ("down", -1)):
        if not (is_limited := fleet.is_ramp_limited(side)).any():
            continue
        units = fleet.only(is_limited)
        on, output = (model[name].sel(unit=units.names) for name in ("on", "output"))
        switched = on - _ago(on, 1)
        ramp, extra = units.ramps(side)
        rise = output - _ago(output, 1) - (units.min_load + extra) * switched
        if side == "down" and units.going_out.values.any():
            rise = rise + model.hourly("going_out", units.going_out)
        rule = ramp_rule(sign * rise, ramp, on if side == "up" else _ago(on, 1))
        model.require(Side.FIRMS, f"committed_ramp_{side}", rule.isel(_LATER))
