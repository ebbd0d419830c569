"""Unit commitment with pumped hydro, as a block to put inside any linopy model.

Identical units share integer counts of units on, under the rules in `unit_rules.py`.
In a wrapped block the counts repeat, so two units of a cluster may swap roles across the seam.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.power.unit_rules import at_positions, ramp_rule, switching_rules
from esmarkets.solvers.labelled import strict_algebra
from esmarkets.system.fleet import Fleet


@dataclass(frozen=True)
class Commitment:
    """The block's terms, over `step` and any further dimensions. Powers are in MW."""

    units: xr.Dataset  # `Fleet.table`
    on: Any  # how many units of each cluster run
    output: Any  # by unit
    pump: Any
    release: Any
    supply: Any  # all units and the reservoir, net of pumping
    cost: Any  # EUR in each step


@strict_algebra()
def add_commitment(
    model: linopy.Model,
    fleet: Fleet,
    steps: int,
    *,
    step_hours: float = 1,
    availability: Any = 1.0,
    blocks: Sequence[pd.Index] = (),
    wrap: bool = True,
) -> Commitment:
    """Add `steps` steps for each combination of `blocks`, which are independent of each other.

    `availability` derates capacity: a number, or an array over any of unit, step and blocks.
    A wrapped block's last step comes before its first. Otherwise the variables also cover some
    steps before 0, fixed by their bounds: all units off and the reservoir empty.
    """
    units, hydro = fleet.table(step_hours), fleet.pumped_hydro
    span = pd.RangeIndex(0 if wrap else -_depth(units), steps, name="step")
    present = xr.DataArray(span >= 0, [span])
    by_step, by_unit = [*blocks, span], [*blocks, units.indexes["unit"], span]
    count, always = units["count"], units["count"] * ~units["switched"]

    def variable(name: str, coords: list[Any], lower: Any, upper: Any, **kind: bool) -> Any:
        zero = xr.DataArray(np.zeros([len(index) for index in coords]), coords)
        return model.add_variables(zero + lower, zero + upper, name=name, **kind)

    on = variable("on", by_unit, always, count.where(present, always), integer=True)
    start = variable("start", by_unit, 0, (count - always) * present)
    room = units["capacity"] - units["min_load"]
    above = variable("above_minimum", by_unit, 0, count * room * present)
    stored = variable("stored", by_step, 0, hydro.energy * present)
    pump = variable("pump", [*blocks, span[span >= 0]], 0, hydro.power)
    release = variable("release", [*blocks, span[span >= 0]], 0, hydro.power)

    def ago(variable: Any, lag: Any) -> Any:
        return _ago(variable, lag, steps)

    running, started, extra = ago(on, 0), ago(start, 0), ago(above, 0)
    headroom = units["capacity"] * availability - units["min_load"]
    model.add_constraints(extra - headroom * running <= 0, name="capacity")

    up, down = (units[key] if not wrap else units[key].clip(max=steps) for key in _MINIMUM_TIMES)
    switched = units["switched"].broadcast_like(running.labels)
    rules = switching_rules(partial(ago, on), partial(ago, start), up, down, count)
    for name, rule in rules.items():
        model.add_constraints(rule, name=name, mask=switched)

    limited = units["ramp"] < np.inf
    if limited.any():
        ramp, rise = units["ramp"].where(limited, 0), extra - ago(above, 1)
        mask = limited.broadcast_like(running.labels)
        model.add_constraints(ramp_rule(rise, ramp, running), name="ramp_up", mask=mask)
        model.add_constraints(ramp_rule(-rise, ramp, ago(on, 1)), name="ramp_down", mask=mask)

    inflow = step_hours * (hydro.efficiency * pump - release)
    model.add_constraints(ago(stored, 0) - ago(stored, 1) - inflow == 0, name="reservoir")

    output = units["min_load"] * running + extra
    hourly = units["marginal_cost"] * output + units["no_load_cost"] * running
    cost = (step_hours * hourly + units["start_cost"] * started).sum("unit")
    supply = output.sum("unit") + release - pump
    return Commitment(units, running, output, pump, release, supply, cost)


@strict_algebra()
def add_balance(
    model: linopy.Model,
    commitment: Commitment,
    demand: Any,
    *,
    fixed_load: Any = 0.0,
    renewables: Any = 0.0,
    imports: Any = 0.0,
) -> Any:
    """Meet `demand` (an expression) and the fixed load in row `balance`. Returns `shed`, MW.

    Renewables and imports may be `curtailed`; fixed load and exports (negative imports) may be
    shed, at a price that the caller puts in the objective. See `balance_limits` to edit them.
    """
    zero = xr.zeros_like(commitment.pump.labels, dtype=float).drop_attrs()
    net_load, spare, firm = (zero + x for x in balance_limits(fixed_load, renewables, imports))
    curtailed = model.add_variables(zero, spare, name="curtailed")
    shed = model.add_variables(zero, firm, name="shed")
    model.add_constraints(commitment.supply - curtailed + shed - demand == net_load, name="balance")
    return shed


def balance_limits(fixed_load: Any, renewables: Any, imports: Any) -> tuple[Any, Any, Any]:
    """The right-hand side of `balance`, and the upper bounds of `curtailed` and `shed`."""
    inflows = (renewables, imports, -fixed_load)
    spare = sum(np.maximum(inflow, 0) for inflow in inflows)
    firm = sum(np.maximum(-inflow, 0) for inflow in inflows)
    return firm - spare, spare, firm


_MINIMUM_TIMES = ("min_up", "min_down")


def _depth(units: xr.Dataset) -> int:
    return int(max(units[key].max() for key in _MINIMUM_TIMES))


def _ago(variable: Any, lag: Any, steps: int) -> Any:
    """The variable `lag` steps before each step from 0, wrapping round where it has no past."""
    size = variable.sizes["step"]
    own = xr.DataArray(np.arange(size - steps, size), coords={"step": np.arange(steps)})
    return at_positions(variable, "step", (own - lag) % size)
