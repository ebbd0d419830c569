"""The study's data as labelled arrays over day types and stages."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.studies.demand_subscription.day_types import (
    HOURS,
    DayType,
    low_and_high,
    sample_days,
)
from esmarkets.studies.demand_subscription.schema import DemandSubscription, Profile, Renewable

DAYS_A_MONTH = 30
KILO = 1000
WEATHER = pd.Index(["low", "high"], name="weather", dtype=object)


def representative_days(study: DemandSubscription) -> xr.Dataset:
    """Households are in kW and kWh, the system in MW. `weather` is each stage's outcome."""
    types = study.day_types
    day = pd.Index([one.name for one in types], name="day", dtype=object)
    stage = pd.RangeIndex(study.stages, name="stage")
    household = pd.Index(study.households.names, name="household", dtype=object)
    lengths = np.array([one.days_a_year for one in types])
    weight = xr.DataArray(lengths / lengths.sum(), [day])

    def mean_day(days_of: Callable[[DayType], np.ndarray]) -> xr.DataArray:
        return xr.DataArray([days_of(one).mean(axis=0) for one in types], [day, stage])

    def scaled(power: xr.DataArray, mean: xr.DataArray, energy: float | None) -> xr.DataArray:
        daily = HOURS * float((weight * mean).sum("day").mean())
        return power * (energy / daily) if energy and daily else power

    def load_of(profile: Profile) -> xr.DataArray:
        load = mean_day(lambda one: profile.on(one, study.stages))
        return scaled(load, load, profile.daily_energy)

    def outcomes(source: Renewable) -> list[xr.DataArray]:
        pairs = [_outcomes(source, one.whole_season, study.stages) for one in types]
        return [xr.DataArray(part, [day, stage, WEATHER]) for part in np.stack(pairs, axis=1)]

    def by_household(values: Any) -> xr.DataArray:
        return xr.DataArray(np.array(values, dtype=float), [household])

    system, shares = study.system, by_household(study.households.column("share"))
    (wind, wind_chance), (sun, sun_chance) = outcomes(system.wind), outcomes(system.solar)
    loads = {name: load_of(profile) for name, profile in study.profiles.items()}
    panel = scaled(sun, (sun * sun_chance).sum("weather"), study.panel_yield)
    batteries = [study.batteries.get(home.battery or "") for home in study.households]
    arrays = {
        "weight": weight,
        "homes": study.homes * shares / shares.sum(),
        "load": xr.concat([loads[home.profile] for home in study.households], household),
        "rooftop": by_household(study.households.column("panel")) * panel,
        "battery_energy": by_household([b.energy if b else 0 for b in batteries]),
        "battery_power": by_household([b.power if b else 0 for b in batteries]),
        "efficiency": by_household([b.efficiency if b else 1 for b in batteries]),
        "fixed_load": mean_day(partial(sample_days, system.fixed_load, stages=study.stages)),
        "imports": mean_day(partial(sample_days, system.imports, stages=study.stages)),
        "wind": system.wind.capacity * wind,
        "solar": system.solar.capacity * sun,
        "wind_chance": wind_chance,
        "solar_chance": sun_chance,
    }
    return xr.Dataset(arrays, {"season": ("day", [one.season for one in types])})


def _outcomes(source: Renewable, season: DayType, stages: int) -> tuple[np.ndarray, np.ndarray]:
    actual = sample_days(source.output, season, stages)
    if source.forecast:
        return low_and_high(actual, sample_days(source.forecast, season, stages))
    return low_and_high(actual, actual.mean(axis=0, keepdims=True))


def stage_hours(days: xr.Dataset) -> float:
    return HOURS / days.sizes["stage"]


def expected(days: xr.Dataset, name: str) -> xr.DataArray:
    """The mean of `wind`, `solar` or `rooftop` over the weather."""
    chance = days["wind_chance" if name == "wind" else "solar_chance"]
    return (days[name] * chance).sum("weather")


def net_load(days: xr.Dataset) -> xr.DataArray:
    """MW for the fleet in mean weather, before any home."""
    return days["fixed_load"] - days["imports"] - expected(days, "wind") - expected(days, "solar")


def homes_key(days: xr.Dataset) -> dict[str, Any]:
    """All that the homes know of their days, as plain data, for the work that cases share."""
    names = ("load", "rooftop", "solar_chance", "battery_energy", "battery_power", "efficiency")
    return {name: days[name].values.tolist() for name in ("household", "weight", *names)}


def distinct_days(home: xr.Dataset) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The day types that differ for one home, their pooled weights, and each type's place."""
    rows = np.dstack([home["load"].values, *sunshine(home)])
    place, _ = pd.factorize(np.array([row.tobytes() for row in rows], dtype=object))
    return np.unique(place, return_index=True)[1], np.bincount(place, home["weight"].values), place


def sunshine(home: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """One home's panel output and its chance over (day, stage, weather).

    Where the weather makes no difference, the first outcome has all of the chance.
    """
    output, chance = home["rooftop"].values, home["solar_chance"].values
    return output, np.where(output[..., :1] == output[..., 1:], [1.0, 0.0], chance)
