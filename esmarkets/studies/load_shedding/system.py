"""The study's data hour by hour, with the policy applied."""

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.studies.load_shedding.schema import LoadShedding

BY_CONSUMER, BY_GENERATOR = ("hour", "consumer"), ("hour", "generator")


def hourly_system(study: LoadShedding) -> xr.Dataset:
    """All data up to the last hour that any roll looks at: updates (9a) to (9f) in one piece."""
    given = study.described.data if study.described else _from_own_keys(study)
    data = given.transpose("hour", ...)
    cost_slope = study.cost_slope_scale * data["cost_slope"].values
    failing = study.outage and study.outage.generator
    is_active = data["active"].values
    return data.assign(
        max_shed=(BY_CONSUMER, data["max_shed"].values * _may_shed(study, data)),
        cost_slope=(BY_CONSUMER, cost_slope),
        price_slope=("hour", _price_slope(study, cost_slope, is_active)),
        unreliable=("generator", data["generator"].values == failing),
    )


def _from_own_keys(study: LoadShedding) -> xr.Dataset:
    hours = pd.RangeIndex(1, study.rolls + study.horizon)
    consumers, generators = study.consumers.values(), study.generators.values()
    none = np.zeros((len(hours), len(generators)))

    def hourly(key: str) -> np.ndarray:
        series = [getattr(consumer, key).repeated(len(hours)) for consumer in consumers]
        return np.column_stack(series).astype(float)

    def of_apu(key: str) -> list[float]:
        return [getattr(consumer.apu, key, 0.0) for consumer in consumers]

    return xr.Dataset(
        {
            "demand": (BY_CONSUMER, hourly("demand")),
            "max_shed": (BY_CONSUMER, np.minimum(hourly("max_shed"), hourly("demand"))),
            "cost_intercept": (BY_CONSUMER, hourly("cost_intercept")),
            "cost_slope": (BY_CONSUMER, hourly("cost_slope")),
            "active": ("consumer", [consumer.apu is not None for consumer in consumers]),
            "apu_cost": ("consumer", of_apu("cost")),
            "apu_capacity": ("consumer", of_apu("capacity")),
            "fuel": ("consumer", of_apu("fuel")),
            "cost": (BY_GENERATOR, none + [generator.cost for generator in generators]),
            "capacity": (BY_GENERATOR, none + [generator.capacity for generator in generators]),
            "must_run": (BY_GENERATOR, none),
            "output_slope": ("generator", none[0]),  # the rise of the marginal cost
            "price_maker": ("generator", [generator.price_maker for generator in generators]),
            "owner": ("generator", [""] * len(generators)),  # none: it acts by itself
            "price_impact": ("generator", none[0] + np.nan),  # none: it expects `price_slope`
        },
        {
            "hour": hours,
            "consumer": pd.Index(list(study.consumers)),
            "generator": pd.Index(list(study.generators)),
        },
    )


def _may_shed(study: LoadShedding, data: xr.Dataset) -> np.ndarray:
    """The rotation goes on past the last roll, because the look-ahead reaches there."""
    hours, consumers = data.indexes["hour"], data.indexes["consumer"]
    allowed = np.tile(~consumers.isin(study.rotation), (len(hours), 1))
    turn = (hours - 1) // study.rotation_hours
    for position, name in enumerate(study.rotation):
        allowed[turn % len(study.rotation) == position, consumers.get_loc(name)] = True
    return allowed


def _price_slope(study: LoadShedding, cost_slope: np.ndarray, active: np.ndarray) -> np.ndarray:
    """How far the price falls per MW. It is the same under every policy, as in the paper."""
    if study.price_slope == "derived":  # from (A.6), (A.12) and (8a)
        return _side_by_side(2 * cost_slope)
    groups = [cost_slope[:, group].sum(axis=1) for group in (active, ~active)]
    return 0.5 * _side_by_side(np.column_stack(groups))  # (A.5)


def _side_by_side(slopes: np.ndarray) -> np.ndarray:
    """1 / Σ 1/slope in each hour, over those who have a slope."""
    ease = (1 / np.where(slopes > 0, slopes, np.inf)).sum(axis=1)
    return 1 / np.where(ease > 0, ease, np.inf)
