"""Generators and consumers as blocks of offers and bids."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

CURVE_STEPS = 5  # into which a rising cost is cut
_LOWEST_STEP = 0.25  # of the reference price


class Curve(NamedTuple):
    """By hour and block."""

    price: np.ndarray
    size: np.ndarray


def joined(curves: Sequence[Curve]) -> Curve:
    """One curve, cheapest first in each hour. Blocks whose prices are always equal become one."""
    price, size = (np.hstack(arrays) for arrays in zip(*curves, strict=True))
    price, block = np.unique(price, axis=1, return_inverse=True)
    size = size @ (block.reshape(-1, 1) == np.arange(price.shape[1]))
    order = price.argsort(axis=1, kind="stable")
    return Curve(*(np.take_along_axis(array, order, axis=1) for array in (price, size)))


def offers_of(generators: xr.Dataset) -> Iterator[Curve]:
    available = generators["capacity"] * generators["availability"]
    cost, size = (a.transpose("unit", "hour").values for a in (generators["cost"], available))
    for row in zip(cost, generators["cost_slope"].values, size, strict=True):
        yield _rising(*row)


def _rising(cost: np.ndarray, slope: float, size: np.ndarray) -> Curve:
    """Equal blocks, each at its mean cost."""
    steps = CURVE_STEPS if slope else 1
    middles = size[:, None] * (np.arange(steps) + 0.5) / steps
    sizes = np.repeat(size[:, None] / steps, steps, axis=1)
    return Curve((cost[:, None] + slope * middles).clip(min=0), sizes)


def bids_of(consumers: xr.Dataset, blocks: int, price_cap: float | None) -> Iterator[Curve]:
    """Fixed demand bids its `value`, and what may be shed bids the cost of shedding it."""
    hourly = consumers.transpose("consumer", "hour")
    columns = {str(key): array.values for key, array in hourly.items()}
    for number in range(hourly.sizes["consumer"]):
        row = {key: values[number] for key, values in columns.items()}
        demand = row["demand"].clip(min=0)
        curve = Curve(np.full((len(demand), 1), row["value"]), demand[:, None])
        if row["elastic"]:
            curve = _elastic(demand, row["reference_price"], row["response_slope"], blocks)
        if row["shed_share"]:
            cost = np.full(len(demand), row["shed_cost"])
            curve = _with_shedding(
                curve, _rising(cost, row["shed_slope"], row["shed_share"] * demand)
            )
        yield joined([Curve(curve.price.clip(max=price_cap or np.inf), curve.size)])


def _elastic(demand: np.ndarray, reference: float, slope: np.ndarray, blocks: int) -> Curve:
    """A straight line as steps that grow with the price, dearest first, each at its mean value."""
    choke = np.maximum(reference + slope * demand, 1e-9)
    lowest = _LOWEST_STEP * reference if reference else choke / 100
    edges = np.c_[np.geomspace(choke, lowest, blocks, axis=1), np.zeros(len(demand))]
    per_price = np.divide(1, slope, out=np.zeros(len(slope)), where=slope > 0)
    return Curve((edges[:, :-1] + edges[:, 1:]) / 2, -np.diff(edges) * per_price[:, None])


def _with_shedding(dearest_first: Curve, shed: Curve) -> Curve:
    """At each price, demand is what it was less what is shed there, and never below zero."""
    price, size = dearest_first
    prices = -np.sort(-np.hstack([price, shed.price]), axis=1)
    wanted = ((price[:, None] >= prices[:, :, None]) * size[:, None]).sum(axis=2)
    dropped = ((shed.price[:, None] < prices[:, :, None]) * shed.size[:, None]).sum(axis=2)
    return Curve(prices, np.diff((wanted - dropped).clip(min=0), axis=1, prepend=0))
