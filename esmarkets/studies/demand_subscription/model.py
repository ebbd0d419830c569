"""The households' and the producer's problems (Mou 2020, chapter 3).

A household's costs are in kWh of lost load a day, and the producer's in thousand EUR a day.
"""

from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.power.commitment import add_balance, add_commitment
from esmarkets.power.menu import CONSUMER, add_fixed_choice, add_free_choice, add_ordering_cuts
from esmarkets.power.scenario_tree import ROOT
from esmarkets.solvers.labelled import strict_algebra
from esmarkets.studies.demand_subscription.day_types import HOURS
from esmarkets.studies.demand_subscription.days import KILO, expected, stage_hours
from esmarkets.studies.demand_subscription.schema import System
from esmarkets.system.fleet import Fleet

# Per kWh moved, against 1 for a kWh lost. It settles ties: a home draws no more than it needs,
# from the least reliable colour first, and sheds load or lets credits lapse as late as it can.
# Cuts are exact only where the policy went, so a tie settled another way could prove costly.
TIE_BREAK = 1e-5


def add_home(
    model: linopy.Model, home: xr.Dataset, load: xr.DataArray, panel: Any, grid: Any, hours: float
) -> tuple[Any, Any, Any]:
    """(3.20) to (3.25), but for the battery's past. Returns `shed`, `stored` and its `gain`.

    Solar power that is not `used` is exported or curtailed, and earns nothing either way.
    """
    zero = xr.zeros_like(load)
    shed = model.add_variables(zero, load, name="shed")
    used = model.add_variables(zero, zero + panel, name="used")
    battery = home[["battery_power", "battery_energy", "efficiency"]].reset_coords(drop=True)
    charge = model.add_variables(zero, zero + battery["battery_power"], name="charge")
    discharge = model.add_variables(zero, zero + battery["battery_power"], name="discharge")
    stored = model.add_variables(zero, zero + battery["battery_energy"], name="stored")
    model.add_constraints(grid + used + discharge - charge + shed == load, name="balance")
    efficiency = battery["efficiency"]
    return shed, stored, hours * (efficiency * charge - discharge / efficiency)


@strict_algebra()
def fuse_model(home: xr.Dataset, nodes: xr.Dataset, hours: float) -> linopy.Model:
    """(3.70) to (3.80): a home under a fuse limit, on trees of `load` and `panel` output."""
    model, node = linopy.Model(), nodes.indexes["node"]
    grid = model.add_variables(lower=0, coords=[node], name="grid")
    shed, stored, gain = add_home(model, home, nodes["load"], nodes["panel"], grid, hours)
    inherited = stored.isel(node=nodes["parent"].values).assign_coords(node=node)
    before = inherited * (1.0 * (nodes["parent"] != ROOT))
    model.add_constraints(stored - before - gain == 0, name="battery")
    model.add_constraints(grid <= 0, name="fuse")  # the caller sets the limit
    model.add_objective((hours * nodes["probability"] * shed).sum())
    return model


@strict_algebra()
def stage_model(days: xr.Dataset, colours: pd.Index) -> linopy.Model:
    """(3.19) to (3.30), one stage at a time: a block for each household, day and stage.

    The state is the battery, and each colour's credits and capacity. An interruption is an
    upper bound of zero on `drawn`. Credits too many to use by midnight lapse, which changes no
    decision and lets more branches merge.
    """
    model, hours, load = linopy.Model(), stage_hours(days), days["load"].reset_coords(drop=True)
    blocks = [load.indexes[name] for name in ("household", "day", "stage")]
    drawn, capacity, credit, credit_before, lapsed = (
        model.add_variables(lower=0, coords=[*blocks, colours], name=name)
        for name in ("drawn", "capacity", "credit", "credit_before", "lapsed")
    )
    stored_before = model.add_variables(lower=0, coords=blocks, name="stored_before")
    shed, stored, gain = add_home(model, days, load, 0, drawn.sum("colour"), hours)
    model.add_constraints(stored - stored_before - gain == 0, name="battery")
    model.add_constraints(drawn - capacity <= 0, name="capacity")
    model.add_constraints(credit - credit_before + hours * drawn + lapsed == 0, name="credits")
    hours_left = HOURS - hours * (1 + load["stage"])
    model.add_constraints(credit - hours_left * capacity <= 0, name="usable_credits")

    rank = xr.DataArray(2.0 + np.arange(len(colours)), [colours])
    moved = (rank * drawn).sum("colour") + model["charge"] + model["discharge"]
    early = (hours_left + hours) / HOURS
    ties = (hours * moved + early * (hours * shed + lapsed.sum("colour"))).sum()
    model.add_objective((hours * shed).sum() + TIE_BREAK * ties)
    return model


@strict_algebra()
def subscription_model(price: xr.DataArray, most: float) -> linopy.Model:
    """The first stage of (3.81): kW of each option, and the state in which each day starts.

    Where a longer option of the same colour costs no more, homes take that.
    """
    model, colours = linopy.Model(), price.indexes["colour"]
    hours, rival = price["duration"], price.rename(duration="longer")
    outdone = ((rival <= price * (1 + 1e-7)) & (rival["longer"] > hours)).any("longer")
    limit = (~outdone * most * HOURS / hours).transpose(*price.dims)
    subscribed = model.add_variables(0, limit, name="subscribed")
    model.add_variables(0, 0, name="stored")
    credit = model.add_variables(lower=0, coords=[colours], name="credit")
    capacity = model.add_variables(lower=0, coords=[colours], name="capacity")
    model.add_constraints(capacity - subscribed.sum("duration") == 0, name="capacity")
    bought = (subscribed * price["duration"]).sum("duration")
    model.add_constraints(credit - bought == 0, name="credits")
    model.add_objective((price * subscribed).sum())
    return model


def by_step(array: xr.DataArray) -> xr.DataArray:
    """The unit commitment calls a stage a step."""
    return array.reset_coords(drop=True).rename(stage="step")


@strict_algebra()
def add_producer(
    model: linopy.Model, fleet: Fleet, system: System, days: xr.Dataset, demand: Any
) -> Any:
    """(3.64) and (3.65): serve `demand` (MW) in each day type's mean weather. Returns the cost."""
    hours = stage_hours(days)
    commitment = add_commitment(
        *(model, fleet, days.sizes["stage"]),
        step_hours=hours,
        availability=system.availability,
        blocks=[days.indexes["day"]],
    )
    shed = add_balance(
        *(model, commitment, demand),
        fixed_load=by_step(days["fixed_load"]),
        renewables=by_step(expected(days, "wind") + expected(days, "solar")),
        imports=by_step(days["imports"]),
    )
    cost = commitment.cost + hours * system.fixed_load_value * shed
    return (days["weight"].reset_coords(drop=True) * cost).sum() / KILO


@strict_algebra()
def design_model(
    fleet: Fleet, system: System, days: xr.Dataset, slices: xr.Dataset, colours: pd.Index
) -> linopy.Model:
    """(3.63) to (3.69) with (3.41) to (3.52): the menu of greatest welfare.

    `slices` holds each slice's `worth` at each duration as a share of `scale` (EUR/MW-day), its
    `size` (MW), and `covers`, the N of (3.66). Prices are in shares of `scale` too.
    """
    model, worth, size = linopy.Model(), slices["worth"], slices["size"]
    options = [colours, slices.indexes["duration"]]
    reliability = model.add_variables(0, 1, coords=[colours], name="reliability")
    price = model.add_variables(0, 1, coords=options, name="price")
    choice, served, _ = add_free_choice(model, worth, reliability, price, price_cap=1)
    if slices.sizes["duration"] == 1:
        add_ordering_cuts(model, choice, "colour")

    covers, weight = by_step(slices["covers"]), days["weight"].reset_coords(drop=True)
    times = [days.indexes["day"], covers.indexes["step"]]
    supply = model.add_variables(lower=0, coords=[*options, *times], name="supply")
    model.add_constraints(supply - covers * (size * choice).sum(CONSUMER) <= 0, name="subscribed")
    promised = slices["duration"] * (size * served).sum(CONSUMER)
    delivered = stage_hours(days) * (weight * supply).sum(["day", "step"])
    model.add_constraints(delivered - promised == 0, name="promise")  # (3.67)

    cost = add_producer(model, fleet, system, days, supply.sum(["colour", "duration"]))
    benefit = float(slices["scale"]) / KILO * (size * worth * served).sum()
    model.add_objective(cost - benefit)
    return model


@strict_algebra()
def add_distinct_colours(model: linopy.Model, step: float) -> None:
    """Give each colour a taker, without whom its reliability means nothing, and a step up."""
    reliability = model["reliability"]
    not_first = xr.DataArray(np.arange(reliability.size) > 0, reliability.labels.coords)
    below = reliability.roll(colour=1) * (1.0 * not_first)
    model.add_constraints(reliability - below >= step, name="rising")
    model.add_constraints(model["choice"].sum([CONSUMER, "duration"]) >= 1, name="taken")


@strict_algebra()
def add_tie(model: linopy.Model, reliability: xr.DataArray, price: xr.DataArray) -> None:
    """Section 3.5.2: keep the reliabilities and whole-day prices of priority service."""
    model.add_constraints(model["reliability"] == reliability, name="tied_reliability")
    whole_day = model["price"].sel(duration=HOURS, drop=True)
    model.add_constraints(whole_day == price, name="tied_price")
    # The product is linear now, which is much tighter than its envelope.
    model.add_constraints(model["served"] - reliability * model["choice"] == 0, name="tied_served")


@strict_algebra()
def price_model(
    worth: xr.DataArray, reliability: xr.DataArray, chosen: xr.DataArray, tied: xr.DataArray | None
) -> linopy.Model:
    """The highest prices that keep every choice. For priority service they are those of (2.10)."""
    model, options = linopy.Model(), [chosen.indexes["colour"], chosen.indexes["duration"]]
    price = model.add_variables(0, 1, coords=options, name="price")
    add_fixed_choice(model, worth, reliability, price, chosen)
    if tied is not None:
        model.add_constraints(price.sel(duration=HOURS, drop=True) == tied, name="tied_price")
    model.add_objective(price.sum(), sense="max")
    return model
