"""The study's data hour by hour, with the policy applied."""

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.studies.load_shedding.schema import LoadShedding


def hourly_system(study: LoadShedding) -> xr.Dataset:
    """All data up to the last hour that any roll looks at: updates (9a) to (9f) in one piece."""
    hours = pd.RangeIndex(1, study.rolls + study.horizon, name="hour")
    consumers = pd.Index(list(study.consumers), name="consumer")
    generators = pd.Index(list(study.generators), name="generator")

    def hourly(key: str) -> xr.DataArray:
        series = [getattr(c, key).repeated(len(hours)) for c in study.consumers.values()]
        return xr.DataArray(np.column_stack(series).astype(float), [hours, consumers])

    def of_apu(key: str) -> xr.DataArray:
        return xr.DataArray(
            [getattr(c.apu, key, 0.0) for c in study.consumers.values()], [consumers]
        )

    def of_generator(key: str) -> xr.DataArray:
        return xr.DataArray([getattr(g, key) for g in study.generators.values()], [generators])

    demand, cost_slope = hourly("demand"), study.cost_slope_scale * hourly("cost_slope")
    active = xr.DataArray([c.apu is not None for c in study.consumers.values()], [consumers])
    unreliable = generators == (study.outage and study.outage.generator)
    return xr.Dataset(
        {
            "demand": demand,
            "max_shed": np.minimum(hourly("max_shed"), demand) * _may_shed(study, hours, consumers),
            "cost_intercept": hourly("cost_intercept"),
            "cost_slope": cost_slope,
            "price_slope": _price_slope(study, cost_slope, active),
            "apu_cost": of_apu("cost"),
            "apu_capacity": of_apu("capacity"),
            "fuel": of_apu("fuel"),
            "cost": of_generator("cost"),
            "capacity": of_generator("capacity"),
            "unreliable": xr.DataArray(unreliable, [generators]),
        }
    )


def _may_shed(study: LoadShedding, hours: pd.Index, consumers: pd.Index) -> np.ndarray:
    """The rotation goes on past the last roll, because the look-ahead reaches there."""
    allowed = np.tile(~consumers.isin(study.rotation), (len(hours), 1))
    turn = (hours - 1) // study.rotation_hours
    for position, name in enumerate(study.rotation):
        allowed[turn % len(study.rotation) == position, consumers.get_loc(name)] = True
    return allowed


def _price_slope(
    study: LoadShedding, cost_slope: xr.DataArray, active: xr.DataArray
) -> xr.DataArray:
    """How far the price falls per MW. It is the same under every policy, as in the paper."""
    if study.price_slope == "derived":  # from (A.6), (A.12) and (8a)
        return 1 / (1 / (2 * cost_slope)).sum("consumer")
    groups = cost_slope.groupby(active.rename("active")).sum()  # (A.5)
    return (0.5 / (1 / groups).sum("active")).transpose("hour")
