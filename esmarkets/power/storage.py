"""The energy balance of a store, over any dimensions."""

from typing import Any

import numpy as np
import xarray as xr


def storage_balance(
    level: Any,
    charge: Any,
    discharge: Any,
    *,
    along: str,
    hours: Any = 1.0,
    charge_efficiency: Any = 1.0,
    discharge_efficiency: Any = 1.0,
    initial: Any = None,
) -> Any:
    """The constraint on `level`, the energy held at the end of each step along a dimension.

    Without `initial` (a number, an array or a parameter), the first step follows the last.
    """
    before = level.roll({along: 1})
    stored = hours * (charge_efficiency * charge - discharge / discharge_efficiency)
    if initial is None:
        return level - before - stored == 0
    steps = level.indexes[along]
    first = xr.DataArray(np.arange(len(steps)) == 0, {along: steps}).astype(float)
    return level - (1 - first) * before - stored - first * initial == 0
