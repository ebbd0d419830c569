"""The constraints of unit commitment, for any model that can look back in time.

    start[t] >= on[t] - on[t - 1]
    Σ start[t - min_up + 1 .. t] <= on[t]
    Σ start[t - min_down + 1 .. t] + on[t - min_down] <= count

`on` counts the like units that run. These are the rows of Rajan and Takriti. They stay exact for
counts, and their relaxation is the convex hull of a unit's schedules.
"""

from collections.abc import Callable
from typing import Any

import linopy
import numpy as np
import xarray as xr

LookBack = Callable[[Any], Any]  # gives a variable as it was so many steps before each step


def switching_rules(
    on: LookBack, start: LookBack, up: xr.DataArray, down: xr.DataArray, count: Any
) -> dict[str, Any]:
    """The constraints `start_up`, `min_up` and `min_down`.

    Args:
        on: How many units run.
        start: How many units start.
        up, down: The minimum times in steps, of at least 1.
        count: How many units there are.
    """
    lags = xr.DataArray(np.arange(int(max(up.max(), down.max()))), dims="lag")
    starts, running = start(lags), on(0)
    recent_up, recent_down = ((starts * (1.0 * (lags < time))).sum("lag") for time in (up, down))
    return {
        "start_up": start(0) - running + on(1) >= 0,
        "min_up": recent_up - running <= 0,
        "min_down": recent_down + on(down) - count <= 0,
    }


def ramp_rule(change: Any, ramp: Any, on: Any) -> Any:
    """Limit a `change` of the output above minimum load to `ramp` for each unit that is `on`.

    For a rise, those are the units on after it. For a fall, they are the units on before it.
    """
    return change - ramp * on <= 0


def at_positions(values: Any, dim: str, position: xr.DataArray) -> Any:
    """A variable's or an array's entries at these positions along `dim`, labelled as they are."""
    if isinstance(values, xr.DataArray):
        return values.drop_vars(dim).isel({dim: position})
    picked = at_positions(values.labels, dim, position)
    bounds = {
        "lower": xr.full_like(picked, -np.inf, float),
        "upper": xr.full_like(picked, np.inf, float),
    }
    data = xr.Dataset({"labels": picked, **bounds}, attrs=values.attrs)
    return linopy.Variable(data, values.model, values.name)
