"""Every path of Figure 1 rolled forward, and the expectations over them."""

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.certificate import Check, at_most, balance
from esmarkets.drivers.rolling import roll
from esmarkets.equilibrium.game import CompiledGame
from esmarkets.studies.base import Context, Outcome, labelled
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
    uncertain = play(hours[: paths.max()], system["fuel"].values, None)
    fuel = system["fuel"].values - np.cumsum([0 * system["fuel"], *(r.apu for r in uncertain)], 0)
    played = [uncertain[:path] + play(hours[path:], fuel[path], 0) for path in paths]

    def gathered(name: str, *coords: xr.DataArray) -> xr.DataArray:
        values = [[getattr(one, name) for one in path] for path in played]
        return xr.DataArray(np.array(values), [paths, hours, *coords])

    now, probability = system.sel(hour=hours), xr.DataArray(chances[paths], [paths])
    price, output = gathered("price"), gathered("output", system["generator"])
    shed, apu = gathered("shed", system["consumer"]), gathered("apu", system["consumer"])
    arrays = {
        "probability": probability,
        "outage_probability": pd.Series(distribution).rename_axis("outage_hours").to_xarray(),
        "demand": now["demand"],
        "price": price,
        "output": output,
        "shed": shed,
        "apu": apu,
        "fuel": (-apu.cumsum("hour") + system["fuel"]).assign_coords(hour=hours),
        "consumer_cost": consumer_cost(now, price, shed, apu).sum("hour"),
        "profit": ((price - system["cost"]) * output).sum("hour"),
    }
    summary = {
        "consumer_cost": (probability * arrays["consumer_cost"]).sum(),  # (11)
        "shed_mwh": (probability * shed).sum(),
        "apu_mwh": (probability * apu).sum(),
        "mean_price": (probability * price).sum("path").mean(),
    }
    if study.value_of_information:
        arrays["roll_cost"], measures = value_of_information(rolls, uncertain, fuel)
        summary |= measures
    data = labelled(UNITS, **arrays)
    return Outcome(data, summary, rolls.certificate.including(*path_checks(data, now)))


def path_checks(data: xr.Dataset, system: xr.Dataset) -> list[Check]:
    """What no single roll's certificate shows: that the rolls were put together rightly."""
    supply = data["output"].sum("generator") + (data["apu"] + data["shed"]).sum("consumer")
    is_out = (data["hour"] <= data["path"]) & system["unreliable"]
    return [
        balance("energy balance on every path", supply, system["demand"].sum("consumer")),
        at_most("output within available capacity", data["output"], system["capacity"] * ~is_out),
        at_most("shedding within the policy", data["shed"], system["max_shed"]),
        at_most("fuel used within the store", data["apu"].sum("hour"), system["fuel"]),
    ]


def first_game(study: LoadShedding) -> CompiledGame:
    system = hourly_system(study)
    return Rolls(study, system).game(1, system["fuel"].values, None if study.outage else 0)
