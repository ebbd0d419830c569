"""The study's data as labelled arrays, over hours and plants."""

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.studies.dr_markets.hours import DAY
from esmarkets.studies.dr_markets.schema import DrMarkets


def hour_index(days: int) -> pd.Index:
    return pd.RangeIndex(1, days * DAY + 1, name="hour")


def plant_index(plants: tuple[tuple[str, str], ...]) -> pd.Index:
    return pd.Index([f"{firm}: {technology}" for firm, technology in plants], name="plant")


def system_data(study: DrMarkets) -> xr.Dataset:
    plants = study.plants
    technologies = [study.technologies[technology] for _, technology in plants]
    demand, reference = study.scaled_demand(), study.hourly(study.aggregator.reference)
    wind = study.hourly(study.wind).clip(0) if study.wind_capacity else np.zeros_like(demand)
    drops_reference = study.energy_balance == "printed" and study.participation != "none"
    return xr.Dataset(
        {
            "demand": ("hour", demand),
            "reference": ("hour", reference),
            "unshifted_load": ("hour", demand - reference * drops_reference),
            "available_wind": ("hour", study.wind_capacity * wind),
            "initial_capacity": ("plant", [plant.capacity for plant in plants.values()]),
            "max_new": (
                "plant",
                [np.inf if p.max_new is None else p.max_new for p in plants.values()],
            ),
            "cost": ("plant", [plant.cost for plant in plants.values()]),
            "maintenance_cost": ("plant", [t.maintenance_cost for t in technologies]),
            "investment_cost": (
                "plant",
                [study.investment_share * t.investment_cost for t in technologies],
            ),
            "reserve_requirement": study.reserve_requirement,
            "capacity_target": study.capacity_margin * study.peak_load,
            "appliances": study.aggregator.capacity,
            "slack_cost": study.aggregator.slack_cost,
        },
        {
            "hour": hour_index(study.days),
            "plant": plant_index(tuple(plants)),
            "firm": ("plant", [firm for firm, _ in plants]),
            "technology": ("plant", [study.technologies[t].group or t for _, t in plants]),
        },
    )
