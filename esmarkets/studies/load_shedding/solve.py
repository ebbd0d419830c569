"""Every path of Figure 1 rolled forward, and the expectations over them."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.certificate import Check, at_most, balance
from esmarkets.drivers.rolling import roll
from esmarkets.equilibrium.game import CompiledGame
from esmarkets.studies.base import Context, Outcome, labelled
from esmarkets.studies.load_shedding.cournot import at_the_cap, slope_warnings, withholding_check
from esmarkets.studies.load_shedding.information import value_of_information
from esmarkets.studies.load_shedding.rolls import Roll, Rolls, consumer_cost
from esmarkets.studies.load_shedding.schema import LoadShedding
from esmarkets.studies.load_shedding.system import hourly_system

UNITS = {
    **dict.fromkeys(("demand", "output", "shed", "apu"), "MW"),
    **dict.fromkeys(("consumer_cost", "profit", "roll_cost"), "EUR"),
    **dict.fromkeys(("probability", "outage_probability"), "1"),
    "price": "EUR/MWh",
    "fuel": "MWh",
}


def solve(study: LoadShedding, context: Context) -> Outcome:
    system, distribution = hourly_system(study), study.distribution()
    rolls, hours = Rolls(study, system), pd.RangeIndex(1, study.rolls + 1, name="hour")
    # A path is named for the hours that its outage lasts. Those past the last roll merge.
    chances = np.bincount(np.minimum(range(len(distribution)), study.rolls), distribution)
    paths = pd.Index(np.flatnonzero(chances), name="path")

    def play(hours: pd.Index, fuel: np.ndarray, outage: int | None) -> list[Roll]:
        def step(hour: int, fuel: np.ndarray) -> tuple[Roll, np.ndarray]:
            played = rolls.solve(hour, fuel, outage)
            return played, fuel - played.apu  # (9g)

        return list(roll(hours, fuel, step, label="roll"))

    # While the generator is out, all paths have the same past, and so the same rolls.
    full = system["fuel"].values
    uncertain = play(hours[: paths.max()], full, None)
    fuel = full - np.cumsum([0 * full, *(r.apu for r in uncertain)], 0)
    played = [uncertain[:path] + play(hours[path:], fuel[path], 0) for path in paths]

    # Plain variables broadcast by name like arrays, and spare the time to align coordinates.
    def gathered(name: str, *dims: str) -> xr.Variable:
        values = [[getattr(one, name) for one in path] for path in played]
        return xr.Variable(("path", "hour", *dims), np.array(values))

    played_hours = system.isel(hour=slice(study.rolls))
    now, probability = played_hours.variables, xr.Variable("path", chances[paths])
    coords = {**played_hours.indexes, "path": paths}
    dims = {"price": (), "output": ("generator",), "shed": ("consumer",), "apu": ("consumer",)}
    decided = xr.Dataset({name: gathered(name, *dims[name]) for name in dims}, coords)
    checks = []
    if cap := study.power_system and study.power_system.price_cap:
        decided = at_the_cap(played_hours, decided, cap)
        checks.append(withholding_check(played_hours, decided, cap))
    price, output, shed, apu = (decided.variables[name] for name in dims)
    running_cost = now["cost"] + now["output_slope"] / 2 * output
    arrays: dict[str, Any] = {
        "probability": probability,
        "outage_probability": xr.Variable("outage_hours", distribution),
        "demand": now["demand"],
        "price": price,
        "output": output,
        "shed": shed,
        "apu": apu,
        "fuel": -apu.cumsum("hour") + now["fuel"],
        "consumer_cost": consumer_cost(now, price, shed, apu).sum("hour"),
        "profit": ((price - running_cost) * output).sum("hour"),
    }
    summary: dict[str, Any] = {
        "consumer_cost": (probability * arrays["consumer_cost"]).sum(),  # (11)
        "shed_mwh": (probability * shed).sum(),
        "apu_mwh": (probability * apu).sum(),
        "mean_price": (probability * price).sum("path").mean(),
    }
    if study.value_of_information:
        arrays["roll_cost"], measures = value_of_information(rolls, uncertain, fuel)
        summary |= measures
    coords["outage_hours"] = np.arange(len(distribution))
    data = labelled(UNITS, **arrays).assign_coords(coords)
    certificate = rolls.certificate.including(*path_checks(data, played_hours), *checks)
    remarks = list(slope_warnings(played_hours, decided)) if study.described else []
    return Outcome(
        data, {key: float(value) for key, value in summary.items()}, certificate, remarks
    )


def path_checks(data: xr.Dataset, system: xr.Dataset) -> list[Check]:
    """What no single roll's certificate shows: that the rolls were put together rightly."""
    given = system.variables
    output, shed, apu = (data.variables[name] for name in ("output", "shed", "apu"))
    supply, load = output.sum("generator") + (apu + shed).sum("consumer"), abs(given["demand"])
    is_out = (data.variables["hour"] <= data.variables["path"]) & given["unreliable"]
    capacity, demand = given["capacity"], given["demand"].sum("consumer")
    return [
        balance("energy balance on every path", supply, demand, size=load.sum("consumer")),
        at_most("output within available capacity", output, capacity * ~is_out, size=capacity),
        at_most("shedding within the policy", shed, given["max_shed"], size=load),
        at_most("fuel used within the store", apu.sum("hour"), given["fuel"], size=0),
    ]


def first_game(study: LoadShedding) -> CompiledGame:
    system = hourly_system(study)
    return Rolls(study, system).game(1, system["fuel"].values, None if study.outage else 0)
