"""The day-ahead and intraday MILPs of sections 2.2 to 2.5.

Prices, probabilities, positions and offers change with every window. They are 1 or 0 here, and
`milp.py` writes them into the compiled arrays.
"""

from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.solvers.labelled import strict_algebra
from esmarkets.studies.dr_trading.resource import Resource


@strict_algebra()
def day_ahead_model(resource: Resource, hours: int) -> linopy.Model:
    """Problem (2): sell the scheduled power, and settle what each outcome adds or lacks."""
    model = linopy.Model()
    power, realised = _curtailment(model, resource, hours)
    settlement = _imbalance(model, realised, sold=power)
    model.add_objective(power.sum() + settlement, sense="max")
    return model


@strict_algebra()
def intraday_model(
    resource: Resource, hours: int, slots: int, untraded_curtailment: bool
) -> linopy.Model:
    """Problem (3): take whole offers, up to `slots` on each side of an hour, and reschedule."""
    model = linopy.Model()
    power, realised = _curtailment(model, resource, hours)
    hour, slot = _axis("hour", hours), _axis("slot", slots)
    sold_before = model.add_variables(lower=0, coords=[hour], name="sold_before")
    sales = model.add_variables(binary=True, coords=[hour, slot], name="sell").sum("slot")
    purchases = model.add_variables(binary=True, coords=[hour, slot], name="buy").sum("slot")
    sold = sold_before + sales - purchases

    model.add_constraints(sales <= power, name="sales_are_backed")  # (3b)
    model.add_constraints(purchases <= sold_before, name="purchases_cover_sales")
    if not untraded_curtailment:
        model.add_constraints(power <= sold, name="curtailment_is_sold")
    settlement = _imbalance(model, realised, sold)
    model.add_objective((sales - purchases).sum() + settlement, sense="max")  # (3a)
    return model


def _curtailment(model: linopy.Model, resource: Resource, hours: int) -> tuple[Any, Any]:
    """Scheduled and realised power under (4) to (7), with one binary for each possible event."""
    longest = max(resource.durations)
    hour, age = _axis("hour", hours), _axis("age", longest)
    product = _axis("product", len(resource.sizes))
    duration = _axis("duration", longest + 1, first=1)
    start = _axis("start", hours, first=1 - longest)  # an event may be running already
    size = xr.DataArray(list(resource.sizes), [product])

    event = model.add_variables(binary=True, coords=[start, product, duration], name="event")
    power = model.add_variables(lower=0, coords=[hour, product, age], name="power")

    since_start = _values(hour) - _values(start)
    busy = (since_start >= 0) & (since_start < _values(duration) + resource.rest)
    overlap = (event * busy.astype(float)).sum(["start", "product", "duration"])
    model.add_constraints(overlap <= 1, name="one_event_then_rest")  # (4b) to (6a)

    begun = event.sel(start=_values(hour) - _values(age))
    running = (begun * (_values(duration) > _values(age)).astype(float)).sum("duration")
    model.add_constraints(power <= size * running, name="product_size")  # (4a)

    outcome = _axis("outcome", resource.delivered.shape[1])
    shares = np.zeros((len(product), len(age), len(outcome)))
    shares[resource.product[:-1], resource.age[:-1]] = resource.delivered[:-1]
    realised = power * xr.DataArray(shares, [product, age, outcome])  # (7)
    return power.sum(["product", "age"]), realised.sum(["product", "age"])


def _imbalance(model: linopy.Model, realised: Any, sold: Any) -> Any:
    """(2b) to (2d), and (3d) to (3f): a surplus earns the down price, a shortfall pays the up."""
    coords = [realised.indexes["hour"], realised.indexes["outcome"]]
    surplus = model.add_variables(lower=0, coords=coords, name="surplus")
    shortfall = model.add_variables(lower=0, coords=coords, name="shortfall")
    model.add_constraints(realised - sold == surplus - shortfall, name="imbalance")
    return (surplus - shortfall).sum()


def _axis(name: str, end: int, first: int = 0) -> pd.Index:
    return pd.Index(np.arange(first, end), name=name)


def _values(axis: pd.Index) -> xr.DataArray:
    return xr.DataArray(axis.to_numpy(), [axis])
