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
    cyclic: Any = False,
    standing_loss: Any = 0.0,
    inflow: Any = None,
) -> Any:
    """The constraint on `level`, the energy held at the end of each step along a dimension.

    Without `initial` (a number, an array or a parameter), or where `cyclic`, the first step
    follows the last. `standing_loss` is a share each hour, and `inflow` is MW net of spill.
    """
    kept, before = (1 - standing_loss) ** hours, level.roll({along: 1})
    power = charge_efficiency * charge - discharge / discharge_efficiency
    stored = hours * (power if inflow is None else power + inflow)
    if initial is None:
        return level - kept * before - stored == 0
    steps = level.indexes[along]
    first = xr.DataArray(np.arange(len(steps)) == 0, {along: steps}) * (1.0 - cyclic)
    return level - (1 - first) * kept * before - stored - first * kept * initial == 0
